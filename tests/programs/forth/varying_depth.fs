\ Everyday words whose effect depends on a value must mean the same once they are hot.
: halve ( n -- n/2 true | false )  dup 1 and if drop false else 2/ true then ;
: sum-halves ( -- n )  0 2000 0 do i halve if + then loop ;
sum-halves . cr                                   \ expect: 499500

: count-down ( n -- turns )  0 swap begin ?dup while 1- swap 1+ swap repeat ;
: or-seven ( n -- n' )  ?dup 0= if 7 then ;
: first-set ( -- n )  0 begin 1+ dup 500 > over and ?dup until nip ;
: kept ( n -- n' )  ?dup 0<> if 1+ else 0 then ;
1000 count-down . 0 or-seven . 3 or-seven . first-set . 0 kept . 4 kept . cr
\ expect: 1000 7 3 501 0 5

\ A jump lands between `?dup` and `if`, so the two must not be joined.
: landing ( n flag -- )  if ?dup then if ." yes " else ." no " then ;
5 0 landing  0 -1 landing  5 -1 landing . cr      \ expect: yes no yes 5

: spread ( n -- 0 .. n-1 )  0 do i loop ;
: total ( .. n -- sum )  0 swap 0 do + loop ;
1000 spread 1000 total . cr                       \ expect: 499500

: literal-depths  3 pick 2 roll 0 roll ;
: computed-depths  pick swap roll ;
1 2 3 4 literal-depths .s clearstack cr           \ expect: <5> 1 2 4 1 3
10 20 30 1 3 computed-depths .s clearstack cr     \ expect: <4> 10 20 10 30
