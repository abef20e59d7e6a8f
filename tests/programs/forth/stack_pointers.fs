\ The address of a stack item can be used like any other, while compiled callers hold the items.
: sum-below { n -- sum }  sp@ { top }  0 n 0 do top i cells + @ + loop ;
: sums ( -- n )  0 500 0 do i 1 2 3 sum-below >r drop 2drop r> + loop ;
sums . cr                                         \ expect: 126250

\ The store is made by a word that knows nothing of stacks, and has run hot on a variable.
variable plain
: bump ( addr -- )  1 swap +! ;
: warm  1000 0 do plain bump loop ;
: counted ( -- n )  0 sp@ { counter }  1000 0 do counter bump loop ;
warm counted . cr                                 \ expect: 1000

\ A `catch` around the access must not take it for a fault.
: guarded ( -- n )  0 sp@ { counter }  1000 0 do counter ['] bump catch throw loop ;
guarded . cr                                      \ expect: 1000

1 2 3 4 sp@ dup 2 cells + 2 cells move .s cr      \ expect: <4> 3 4 3 4
clearstack  $6f6c6c6568 sp@ 5 type drop cr        \ expect: hello
: back  1 2 3 sp@ >r drop drop 0 0 0 0 2drop 2drop r> sp! ;
back drop drop . cr                               \ expect: 1

1e 2e 7e fp@ float+ f! f. f. cr                   \ expect: 7. 1.

: has? ( addr u c -- flag )  >r rp@ 1 search nip nip rdrop ;
: vowels ( -- n )  0 1000 0 do s" aeiou" i 128 mod has? - loop ;
vowels . cr                                       \ expect: 37

\ Return addresses lie between the items, so a word can see its caller's loop.
: index ( -- n )  rp@ cell+ @ ;
: skip-one ( -- )  1 rp@ cell+ +! ;
: evens ( -- n )  0 1000 0 do index + skip-one loop ;
evens . cr                                        \ expect: 249500
: nesting ( n -- cells )  ?dup if 1- recurse else rp0 @ rp@ - cell / then ;
500 nesting 0 nesting - . cr                      \ expect: 500

\ Room made on the return stack.
: stashed ( F: r -- r )  rp@ cell - dup rp! f!  rp@ f@  rp@ cell+ rp! ;
2.5e stashed f. cr                                \ expect: 2.5

\ Exceptions, as they are made in a Forth that lacks them.
variable handler
: attempt ( xt -- n )  sp@ >r handler @ >r rp@ handler ! execute r> handler ! rdrop 0 ;
: fail ( n -- )  ?dup if handler @ rp! r> handler ! r> swap >r sp! drop r> then ;
: dive ( n -- )  5 0 do dup 3 mod fail loop drop ;
: failures ( -- n )  0 1000 0 do i ['] dive attempt dup if nip then + loop ;
failures . cr                                     \ expect: 999
: inner  7 fail ;  : outer  ['] inner attempt 1+ fail ;
' outer attempt . cr                              \ expect: 8
