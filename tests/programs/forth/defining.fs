\ Folding constants and `does>` children must not change what later patches mean.
5 constant five   : early five ;
6 ' five >body !  : late five ;
early . late . five . cr                          \ expect: 5 6 6

create counter 0 ,  does> 1 over +! @ ;
: count-to ( n -- last )  0 swap 0 do drop counter loop ;
1000 count-to . cr                                \ expect: 1000

\ The first action installs the second.
: once create does> drop ." first " does> drop ." again " ;
once greet  greet greet greet cr                  \ expect: first again again

defer step  ' 1+ is step
: run ( -- n )  0 1000 0 do step  i 499 = if ['] 1- is step then loop ;
run . cr                                          \ expect: 0

\ A new body sees the old word, and old callers keep it.
warnings off
: greeting ." old " ;  : caller greeting ;  : greeting greeting ." new " ;
caller greeting cr                                \ expect: old old new

: adder ( n -- xt )  >r :noname r> postpone literal postpone + postpone ; ;
: apply-all ( -- n )  0 500 0 do i adder execute loop ;
apply-all . cr                                    \ expect: 124750

\ A word list as a table, with keys that are not text.
table constant squares
: key-of ( n -- addr u )  pad ! pad cell ;
: fill-squares  get-current squares set-current
  10000 0 do i key-of save-mem nextname i i * constant loop set-current ;
fill-squares  9999 key-of squares search-wordlist drop execute . cr   \ expect: 99980001

\ What alignment skips holds spaces, before a header too, and programs have come to rely on it.
1 c, here align c@ .  1 c, here constant gap  gap c@ .  latest .name cr   \ expect: 32 32 gap

1 c,  here marker undo  vocabulary extra  also extra definitions  : five 0 ;  100 allot
undo here = . five . order cr                     \ expect: -1 6 Forth Forth Root     Forth
