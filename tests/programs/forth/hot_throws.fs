\ A throw that has become a jump keeps the message of what was caught before it.
: odd ( n -- ) 1 and if 5 throw then ;
: fails ( -- ) true abort" too hot" ;
: again-fails ( -- ) ['] fails catch throw ;
: tally ( -- n ) 0 1000 0 do 7 i ['] odd catch dup if nip then + + loop ;
: relays ( -- n ) 0 1000 0 do ['] again-fails catch + loop ;

tally . cr                          \ expect: 9500
relays . cr                         \ expect: -2000
again-fails                         \ expect error: too hot
