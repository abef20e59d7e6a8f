\ Named objects, pointers and arrays of oof.fs.
require oof.fs
object class shape
  cell var size  method draw  method area  method follow  early hello  ptr next
how:
  : init  size ! ;
  : draw  ." shape " size ? area . ;
  : area  0 ;
  : follow  bind next ;
  : hello  ." hi " ;
class;
shape class square
  cell var side  static made  defer hook
how:
  : init  dup side ! super init  1 made +! ;
  : area  side @ dup * ;
  : draw  ." square " super draw  shape :: area . ;
class;

3 square : a  4 shape : b
a draw b draw a hello a side ? cr                 \ expect: square shape 3 9 0 shape 4 0 hi 3 
shape ptr p  5 square new bind p
: show  p area .  b self bind p  p area . ;
show cr                                           \ expect: 25 0
7 8 9 3 square [] row  : last  2 row area . ;
0 row area . last cr                              \ expect: 49 81
a self b bind next  b next area .  b self a follow  a next size ? cr   \ expect: 9 4
: inside  a self shape with area . size ? endwith ;
inside  a ' area a send . cr                      \ expect: 9 3 9
: area,  a postpone area ; immediate  : sent  a self shape with area, endwith ;
sent . cr                                         \ expect: 9
2 square new bind p  p dispose
shape self a class? .  square self b class? .  a made ? cr   \ expect: -1 0 6
:noname ." hook" ; a is hook  a hook cr           \ expect: hook
s" a absent" ' evaluate catch . cr                \ expect: -2
