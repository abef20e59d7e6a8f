\ A wrong use of a stack's address throws, and the machine goes on.
: fails ( xt -- )  catch . ;
[: sp0 @ @ ;] fails  [: 0 fp0 @ ! ;] fails  [: rp0 @ @ ;] fails cr     \ expect: -9 -9 -9
[: sp@ 100000 cells - @ ;] fails  [: sp@ 8 - -1 type ;] fails cr       \ expect: -9 -9
[: 0 sp! ;] fails  [: sp@ 1+ sp! ;] fails  [: sp@ rp! ;] fails cr      \ expect: -9 -9 -9
[: sp0 @ cell+ sp! ;] fails  [: fp0 @ cell+ fp! ;] fails cr            \ expect: -4 -45
[: 5 rp@ ! ;] fails  [: rp@ cell - rp! ;] fails cr                     \ expect: -9 -9

\ A return address may be moved past data, as after `r>`.
: inline ( -- x )  rp@ @ @  cell rp@ +! ;
: numbers  inline [ 11 , ] . inline [ 22 , ] . ;
numbers cr                                                             \ expect: 11 22

: restart  rp0 @ rp! ." alone" cr ;
: caller  restart ." never" ;
caller ." never"                                                       \ expect: alone
