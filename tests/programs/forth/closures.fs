\ A closure is a token like any other, and each has its own copies of its values.
: adder ( n -- xt )  [{: n :}h n + ;] ;
: sum-with ( xt -- n )  {: xt: step :}  0 1000 0 do step loop ;
3 adder constant add-3
add-3 sum-with .  5 adder sum-with .  ' 1+ sum-with . cr        \ expect: 3000 5000 1000

defer hook  add-3 is hook
add-3 alias 3+
: compiled  [ add-3 compile, ] ;
1 hook .  1 3+ .  1 compiled .  1 add-3 catch . . cr            \ expect: 4 4 4 0 4

create table-end  add-3 set-does>
: end-of-table  table-end ;
end-of-table ' table-end >body - . cr                           \ expect: 3

\ Each type is carried, whether the closure is made by a word or while interpreting.
: typed  [{: a f: b d: c c: e xt: f | zero :}d a . b f. c d. e . zero f ;] ;
5 3.5e 1234. 257 ' . typed execute cr                           \ expect: 5 3.5 1234 1 0
5 3.5e 1234. 257 [{: a f: b d: c c: e :}h a . b f. c d. e . ;] execute cr
\ expect: 5 3.5 1234 1

\ What a call does to its locals does not last.
0 [{: n :}d 1 +to n n . ;] dup execute execute cr               \ expect: 1 1

\ One that lies among the locals is made anew on each turn, and takes no memory that lasts.
: each-below ( n xt -- )  {: xt: visit :}  0 ?do i visit loop ;
: products ( -- n )
  0 {: w^ sum :}
  400 0 do  4 i sum [{: factor total :}l factor * total +! ;] each-below  loop  sum @ ;
here products . here = . cr                                     \ expect: 478800 -1

\ Making a second closure inside the first leaves the first one's values alone.
: curried ( a -- xt )  [{: a :}d a [{: b a :}d a b - ;] a . ;] ;
1 10 curried execute execute . cr                               \ expect: 10 9

\ Knuth's man or boy test.
: man-or-boy {: w^ k x1 x2 x3 xt: x4 xt: x5 | w^ b :} recursive
  k @ 0<= if x4 x5 + exit then
  b k x1 x2 x3 action-of x4 [{: b k x1 x2 x3 x4 :}l
    -1 k +!  k @ b @ x1 x2 x3 x4 man-or-boy ;]
  dup b ! execute ;
10 [: 1 ;] [: -1 ;] 2dup swap [: 0 ;] man-or-boy . cr           \ expect: -67

\ A closure for one call frees itself, so the next takes its place.
: once ( n -- xt )  [{: n :}h1 n ;] ;
1 once dup execute . 2 once = . cr                              \ expect: 1 -1

\ High bits do not make a token of a number that is none.
: wild ( -- )  1 40 lshift 5 + execute ;
' wild catch . cr                                               \ expect: -9

: unfinished  [{: n :} n ;] ;           \ expect error: the locals of a closure end with `:}l`
