\ The generator that programs for Gforth require, so a seed gives the same numbers here.
variable seed
$10450405 constant generator
: seed! ( x -- )  seed ! ;
: rnd ( -- u )  generator seed @ * 1+  dup seed ! ;
: random ( n -- below-n )  rnd um* swap drop ;
