\ Locals may be declared anywhere, are seen where every path has them, and come in each type.
: x ( -- n )  100 ;
: scoped ( flag -- n )  if 1 { x } x drop then x ;
: past-exit ( flag -- n )  if 1 { x } else 0 exit then x ;
: after-loop ( -- n )  0 begin 1+ dup { x } x 500 < while repeat drop x ;
-1 scoped . -1 past-exit . after-loop . cr        \ expect: 100 1 500

: typed { c: byte d: wide f: real -- }  byte . wide d. real f. ;
257 -5. 2.5e typed cr                             \ expect: 1 -5 2.5

: hot-floats ( F: -- r )  0e { f: sum }  1000 0 do sum i s>f f+ to sum loop sum ;
hot-floats f. cr                                  \ expect: 499500.

\ Each call has its own addresses, and a throw gives them back.
: nested { w^ n -- sum }  n @ if n @ 1- recurse n @ + else 0 then ;
: where { w^ n -- addr }  n ;
: fails { w^ n -- }  1 throw ;
100 nested .  0 where  0 ' fails catch 2drop  0 where = . cr    \ expect: 5050 -1

: buffered {: n | text[ 2 cells ] -- :}  text[ n '*' fill  text[ n type ;
3 buffered cr                                     \ expect: ***
