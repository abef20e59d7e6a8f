\ Conway's Life on a torus. `davit examples/forth/life.fs 12` shows a glider after 12 steps.

8 constant size
size size * constant area

: grid ( "name" -- )  create here area allot area erase
  does> ( x y -- addr )  swap size mod size * + swap size mod + ;
grid now   grid later

: neighbours { x y -- n }
  x y now c@ negate
  y 2 + y 1- do  x 2 + x 1- do  i j now c@ +  loop  loop ;

: lives? ( x y -- flag )  2dup neighbours  -rot now c@ or  3 = ;

: step ( -- )
  size 0 do  size 0 do  i j lives? 1 and  i j later c!  loop  loop
  0 0 later  0 0 now  area move ;

: show ( -- )
  size 0 do  size 0 do  i j now c@ if '#' else '.' then emit  loop  cr  loop ;

: born ( x y -- )  now 1 swap c! ;
: glider ( -- )  1 0 born  2 1 born  0 2 born  1 2 born  2 2 born ;

: steps ( -- n )
  next-arg dup 0= if 2drop 4 exit then
  s>number? 0= abort" the argument must be a number of steps" d>s ;

: main ( -- )  glider  steps 0 ?do step loop  show ;

main
