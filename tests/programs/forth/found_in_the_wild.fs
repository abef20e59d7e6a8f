\ What public programs do that Gforth 0.7.3 allows.
: factor  over + * ;  ( a b -- a * ( a + b ) )
2 3 factor . cr                               \ expect: 10

\ In a large base, the newer names of floats are still numbers.
24 base !  inf nan -inf  decimal . . . cr     \ expect: -10935 13511 10935
hex inf decimal f0> . cr                      \ expect: -1

require string.fs  variable text
s" ab" text $!  s" c" text $+!  text $@ type cr   \ expect: abc

\ `word` leaves its string at `here`.
: kept ( "name" -- counted )  bl word dup c@ 1+ allot ;
kept one kept two  count type count type cr   \ expect: twoone
