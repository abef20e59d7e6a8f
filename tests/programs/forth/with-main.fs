\ What the load defines and stores must reach `main`, also through an image.
create primes 2 , 3 , 5 ,
: array ( n "name" -- ) create cells allot does> swap cells + ;
4 array slots  9 2 slots !
16 allocate throw constant block  77 block !
fvariable half  0.5e half f!
defer step  ' 1+ is step
5 value level
s" my own fault" exception constant fault
vocabulary tools  also tools definitions  : tool 11 ;  previous definitions
c-function: c-getenv getenv ( str -- str )
c-function: c-ldexp ldexp ( f64 i32 -- f64 )
: sum ( n -- n ) 0 swap 0 do i + loop ;
\ Memory that did not exist when the program was loaded.
: far ( -- n ) 300000000 allocate throw 299000000 + 0 5000 0 do i 2 pick ! over @ + loop nip ;

: main
  primes 2 cells + ? 2 slots ? block ? cr                \ expect: 5 9 77
  16 allocate throw block <> . cr                        \ expect: -1
  half f@ 3 c-ldexp f. level step . cr                   \ expect: 4. 6
  s" NO_SUCH_VARIABLE" c-getenv . . cr                   \ expect: 0 0
  s" also tools : more tool 1+ ; more" evaluate . cr     \ expect: 12
  100000 sum . far . cr                                  \ expect: 4999950000 12497500
  0 ['] @ catch . drop cr                                \ expect: -9
  fault throw ;                                          \ expect error: my own fault
main bye
