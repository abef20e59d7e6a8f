\ `addr` moves a local to memory, even for the uses that were compiled before it.
: count-up ( -- n )  0 { n }  begin n 500 < while  1 +to n  1 addr n +!  repeat n ;
: typed { c: byte d: wide f: real -- }
  255 addr byte c+!  -7. addr wide d+!  0.5e addr real f+!  byte . wide d. real f. ;
count-up .  3 5. 2e typed cr                                    \ expect: 500 2 -2 2.5

\ A prefix stands for `to` or one of its kin, while interpreting, compiling and postponing.
0 value total  defer show
`. =>show  5 ->total  2 +>total  '>total @ show  @>show `. = . cr   \ expect: 7 -1
: gather { n }  1000 0 do i +>n loop  n ->total ;
0 gather total . cr                                             \ expect: 499500
: doubling  ]] total +>total `negate execute [[ ; immediate
: twice  1 doubling ;
twice . total . cr                                              \ expect: -1 999000

\ A word or a number of that spelling comes first, and a vocabulary may be named before a word.
: ->total  ." own " ;
vocabulary outer  also outer definitions  vocabulary inner  7 in inner constant seven
previous definitions
->total '>' . outer:inner:seven . cr                            \ expect: own 62 7

\ Fields that are values.
begin-structure point  value: x  fvalue: weight  end-structure
create origin point allot
: drift ( point -- )  1000 0 do  2 over +to x  0.5e dup +to weight  loop drop ;
0 origin to x  0e origin to weight  origin drift  origin x . origin weight f. cr
\ expect: 2000 500.

\ A local is postponed as a literal of its type.
: constants { n d: wide f: real xt: action }  ]] n wide real action [[ ;
: report  [ 1 2. 3e ' f. constants ] d. . ;
report cr                                                       \ expect: 3. 2 1

1 ->missing                             \ expect error: unknown word `->missing`
