\ Methods are inherited, overridden and bound early, in hot code too.
require mini-oof.fs
object class  cell var side  method area  method unset  end-class square
square class  cell var height  end-class box
:noname side @ dup * ; square defines area
:noname dup [ square :: area ] swap height @ * ; box defines area

square new constant s  3 s side !
box new constant b  2 b side !  5 b height !
: total ( -- n )  0 1000 0 do i 1 and if s else b then area + loop ;
total . cr                         \ expect: 14500
s unset s = .  box 2@ . . cr       \ expect: -1 24 32
