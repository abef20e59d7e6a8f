\ Return addresses can be dropped, moved, swapped and read through, in hot code too.
: ?leave-caller ( flag -- )  if r> drop then ;
: odd+ ( sum n -- sum' )  dup 1 and 0= dup if nip then ?leave-caller + ;
: sum-odd ( -- n )  0 1000 0 do i odd+ loop ;
sum-odd . cr                                      \ expect: 250000

: two-up  rdrop rdrop ;  : middle  two-up ." middle " ;  : upper  middle ." upper " ;
: top  upper ." top " ;
top cr                                            \ expect: top

: peek ( -- x )  r> r@ swap >r ;
: push ( x -- )  r> swap >r >r ;   : pop ( -- x )  r> r> swap >r ;
: indices ( -- n )  0 1000 0 do peek + loop ;
: stashed ( -- n )  7 push 0 1000 0 do 1+ loop pop + ;
indices . stashed . cr                            \ expect: 499500 1007

: yield  r> r> swap >r >r ;
: producer  ." a " yield ." c " yield ." e " ;
: consumer  producer ." b " yield ." d " ;
consumer cr                                       \ expect: a b c d e

\ The rest of the caller is run once for each number.
: enter  >r ;
: each ( n -- i )  r> swap 0 do i over >r swap enter r> loop drop ;
: squares  4 each dup * . ;
squares cr                                        \ expect: 0 1 4 9

: target  ." target " ;
: jump ( xt -- )  >body >r ;
: jumper  ['] target jump ." back " ;
jumper cr                                         \ expect: target back

: inline ( -- x )  r> dup cell+ >r @ ;
: numbers  inline [ 11 , ] . inline [ 22 , ] . ;
numbers cr                                        \ expect: 11 22

defer stop  :noname r> drop ; is stop
: stops  ." before " stop ." after " ;  : around  stops ." around " ;
around cr                                         \ expect: before around

: escaper create does> drop r> drop ;  escaper escape
: escapes  ." in " escape ." never " ;
escapes cr                                        \ expect: in

\ At top level the return stack lasts from line to line.
1 2 2>r
2r> . . cr                                        \ expect: 2 1

: careless  3 0 do exit loop ;
careless                                          \ expect error: not a return address
