\ Cooperative tasks. Those that are awake form a ring, and `pause` runs the next.

get-current  wordlist dup >order set-current  constant outside  \ What follows is private.

#4096 constant /user-area
#16384 constant /locals
0
  field: >next      \ 0 while it sleeps.
  field: >previous
  field: >base
  field: >locals-pointer
  /user-area +field >user-area
constant /task

create main-task /task allot  main-task /task erase
main-task main-task >next !  main-task main-task >previous !
main-task value running
0 value user-area-used

: join { first second -- }  second first >next !  first second >previous ! ;
: switch-to { task -- }
  running { from }  task from = if exit then
  base @ from >base !  lp@ from >locals-pointer !
  task to running  task >base @ base !  task >locals-pointer @ lp!
  from task (task-switch) ;

outside set-current

: up@ ( -- task )  running ;
: user ( "name" -- )
  user-area-used /user-area >= abort" there is no room for another user variable"
  create 0 >user-area user-area-used + ,  cell +to user-area-used
  does> ( -- addr )  @ running + ;
: user' ( "name" -- offset )  ' >body @ state @ if postpone literal then ; immediate

\ The stacks of a task grow as they need to. It starts with a copy of the user variables.
: newtask ( stack-size -- task )
  drop  /task /locals + allocate throw { task }
  running task /task move  task >next off  base @ task >base !  task ;

: single-tasking? ( -- flag )  running >next @ running = ;
: pause ( -- )  running >next @ switch-to ;
\ A task that wakes has the next turn.
: wake { task -- }
  task >next @ if exit then  task running >next @ join  running task join ;
: sleep { task -- }
  task >next @ { next }  next 0= next task = or if exit then
  task >previous @ next join  task >next off
  task running = if next switch-to then ;
: stop ( -- )  running sleep ;
: kill ( task -- )  sleep ;
: kill-task ( -- )  begin single-tasking? abort" the last task that is awake has ended" stop again ;

\ A task starts by returning to the word that called `activate` or `pass`.
: (return-to) ( return-address -- )  >r ;
: (run-task) ( .. return-address -- )  (return-to) kill-task ;
: (start-task) { count task return-address -- }
  task running = abort" a task cannot start itself"
  task /task + /locals + task >locals-pointer !
  return-address count 1+ ['] (run-task) task (task-prepare)  task wake ;
: pass ( .. n task -- )  r> (start-task) ;
: activate ( task -- )  0 swap r> (start-task) ;

\ Input and output let the other tasks run.
: key ( -- c )  begin single-tasking? 0= while key? 0= while pause repeat then  key ;
: emit ( c -- )  emit pause ;
: type ( addr u -- )  type pause ;
: cr ( -- )  cr pause ;
: space ( -- )  space pause ;
: spaces ( n -- )  spaces pause ;
: . ( n -- )  0 .r pause space ;
: u. ( u -- )  0 u.r pause space ;
: ." ( "text" -- )  [char] " parse  state @ if ]] sliteral type [[ else type then ; immediate

previous
