\ The generator that programs for Gforth require, so a seed gives the same numbers here.
variable seed
: rnd ( -- u )  $10450405 seed @ * 1+  dup seed ! ;
: random ( n -- below-n )  rnd um* swap drop ;
