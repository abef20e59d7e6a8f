\ A loop ends when its index crosses the limit, in either direction and across the wrap.
-1 1 rshift constant biggest
: turns ( limit start step -- n )  0 2swap do 1+ over +loop nip ;
10 0 3 turns .  0 10 -3 turns .  0 0 -1 turns . cr          \ expect: 4 4 1
biggest 2 + biggest 2 - 1 turns .  0 0 biggest turns . cr   \ expect: 4 3

: limit-below  7 5 do r> r> 2dup >r >r . . leave loop ;
limit-below cr                                              \ expect: 7 5

: find-digit ( addr u -- )
  bounds ?do i c@ digit? 0= while loop ." none " else . unloop then ;
s" ab7c" find-digit  s" xyz" find-digit cr                  \ expect: 7 none

: two-exits ( n -- )
  begin dup while dup 7 mod while 1- repeat ." seven " else ." zero " then . ;
20 two-exits  5 two-exits cr                                \ expect: seven 14 zero 0

: into-the-middle  3 ahead begin dup . [ 1 cs-roll ] then 1- dup 0< until drop ;
into-the-middle cr                                          \ expect: 2 1 0
