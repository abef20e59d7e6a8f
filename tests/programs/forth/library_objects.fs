\ Classes, interfaces and scopes of objects.fs.
require objects.fs
interface  selector label  :noname drop 1 ; method weight  end-interface labelled

object class
  inst-value side
  cell% field tag
  selector area
  protected  : squared dup * ;  public
  m: [to-inst] side ;m overrides construct
  m: side squared ;m overrides area
end-class square

square class
  labelled implementation
  cell% inst-var height
  m: height !  this [parent] construct ;m overrides construct
  m: height @ 0= if 0 exitm then  this [parent] area height @ * ;m overrides area
  m: ." box " ;m overrides label
end-class box
box class end-class crate

3 square heap-new constant s  2 5 box dict-new constant b  2 0 crate heap-new constant c
s area . b area . c area . cr                            \ expect: 9 20 0
b label c label c weight . cr                            \ expect: box box 1
b bind square area .  : f [bind] square area ;  c f . cr \ expect: 4 4
box class-inst-size 2@ . .  7 s tag ! s tag ? cr         \ expect: 32 8 7
[defined] side . [defined] squared . cr                  \ expect: 0 0

crate methods  m: ." crate " side . ;m overrides label  end-methods
c label b label cr                                       \ expect: crate 2 box

object class  selector absent  m: this absent ;m method relay  end-class hollow
s to-this  hollow heap-new ' relay catch . drop  this s = . cr   \ expect: -2 -1
