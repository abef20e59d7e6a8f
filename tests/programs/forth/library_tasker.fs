\ Tasks take turns in Gforth's order, and those that are left do not keep the program alive.
require tasker.fs
variable trace  : note ( digit -- )  trace @ 10 * + trace ! ;
user own  5 own !
100 newtask constant first  100 newtask constant second  100 newtask constant third
: ones  first activate  3 0 do 1 note pause loop ;
: twos  7 2 2 second pass  hex own !  drop 3 0 do own @ note pause loop ;
: run  ones twos  5 0 do 9 note pause loop ;
run trace @ single-tasking? . . own ? cr          \ expect: -1 92192192199 5

variable turns
: count-turns  third activate  begin 1 turns +! pause again ;
: spin ( n -- turns )  0 do pause loop  turns @ ;
count-turns  1000 spin  third sleep  10 spin  third wake  10 spin
third sleep . . . cr                              \ expect: 1010 1000 1000

100 newtask constant fourth
: speak  fourth activate  ." b" stop ." d" ;
: converse  speak ." a" ." c" fourth wake pause ." e" cr ;
converse                                          \ expect: abcde
third wake
