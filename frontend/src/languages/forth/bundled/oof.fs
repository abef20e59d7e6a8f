\ Classes whose objects have names that parse a selector, as in `circle draw`.
\
\ A member of a class is an ordinary word that acts on the active object, `^`. The name of an
\ object makes it active, runs or compiles the member that follows, and restores the outer one.
\ An object's first cell points to its class's table of methods and statics, whose own first cell
\ is the class. A class starts with that pointer too, and so is an object without variables.

get-current  vocabulary Objects  also Objects definitions  constant outside

0 value ^
: activate-object ( object -- )  to ^ ;
: class-of ( object -- class )  @ @ ;

0
  field: >table
  field: >table-size
  field: >object-size
  field: >parent
  field: >members
constant /class

wordlist constant declaring-words  \ Those between `class` and `class;`.
wordlist constant outer-selectors  \ Those that only make sense after a name, such as `:`.
0 value open-class                 \ The class between `class` and `class;`.
0 value outer-list                 \ Where definitions went before that.
0 value receiver                   \ The class of the name whose selector is being read.

\ The classes that `with` has opened, innermost last.
create with-classes 8 cells allot  variable open-withs
: innermost-with ( -- addr )  with-classes open-withs @ 1- th ;

\ The class in which selectors are looked for.
: scope ( -- class | 0 )
  receiver ?dup if exit then  open-withs @ if innermost-with @ else open-class then ;

: find-member { name length class -- nt | 0 }
  begin class while
    name length class >members @ find-name-in ?dup if exit then  class >parent @ to class
  repeat 0 ;
: parse-selector ( "name" -- nt )
  parse-name 2dup scope find-member ?dup if nip nip exit then
  outer-selectors find-name-in dup 0= abort" the class has no such selector" ;
: run-or-compile ( .. xt -- .. )  state @ if compile, else execute then ;
: give ( x -- x | )  state @ if postpone literal then ;

\ The object is on the stack, or will be when the code that is being compiled runs.
: send-next { class -- }
  receiver { outer-receiver }  class to receiver
  state @ if
    ]] ^ >r activate-object [[  parse-selector name>compile execute  ]] r> activate-object [[
  else
    ^ { outer }  activate-object  parse-selector name>interpret execute  outer activate-object
  then
  outer-receiver to receiver ;

\ The body of each kind of member or name holds a value, its kind, and perhaps a class.
1 constant late-bound  2 constant early-bound  3 constant deferred
4 constant global-pointer  5 constant member-pointer
: named ( value kind class "name" -- )  create rot , swap , , ;
: >kind ( body -- addr )  cell+ ;
: >class ( body -- addr )  2 cells + ;
: kind-of ( nt -- kind )  name>interpret >body dup if >kind @ then ;
: body-of ( nt -- body )  name>interpret >body ;

: name-object ( object "name" -- )
  0 over class-of named immediate  does> dup >r @ give r> >class @ send-next ;
: name-array ( first-object "name" -- )
  0 over class-of named immediate
  does> ( index "selector" -- ) { body }
    body >class @ >object-size @ give ['] * run-or-compile  body @ give ['] + run-or-compile
    body >class @ send-next ;
: in-active ( offset -- addr )  ^ + ;
: pointer-place { body -- addr }
  body >kind @ global-pointer = if body give else body @ give ['] in-active run-or-compile then ;
: name-pointer ( value kind class "name" -- )
  named immediate
  does> { body }  body pointer-place ['] @ run-or-compile  body >class @ send-next ;

: add-variable ( size -- offset )  open-class >object-size dup @ -rot +! ;
: add-slot { x -- offset }
  open-class >table-size @ { offset }  cell open-class >table-size +!
  open-class >table @ offset cell+ resize throw  dup open-class >table !
  offset + x swap !  offset ;
: add-method ( xt "name" -- )  add-slot late-bound 0 named  does> @ ^ @ + perform ;
: add-pointer { class -- }  cell add-variable member-pointer class name-pointer ;
: unbound ( -- )  true abort" the class has no method for this selector" ;

: members>order ( class -- )  dup >parent @ ?dup if recurse then  >members @ >order ;
: members-previous ( class -- )  begin previous >parent @ ?dup 0= until ;
: open { class -- }
  class to open-class  get-current to outer-list  class >members @ set-current
  class members>order  declaring-words >order ;
: new-class { parent table size object-size -- class }
  table size save-mem drop  align here { copy class }
  copy , size , object-size , parent , wordlist ,  class copy !  class ;

: init-object { class object -- }
  object class >object-size @ erase  class >table @ object !
  ^ { outer }  object activate-object  object @ cell+ perform  outer activate-object ;
\ The last object takes the top items.
: init-objects { count class first -- first }
  count 0 +do class  class >object-size @ count i - 1- * first +  init-object loop  first ;
: in-heap ( .. n -- first )
  ^ class-of  2dup >object-size @ * allocate throw  init-objects ;
: in-dictionary ( .. n -- first )
  ^ class-of  2dup >object-size @ * align here swap allot  init-objects ;

: subclass? { class ancestor -- flag }
  begin class 0<> class ancestor <> and while class >parent @ to class repeat  class 0<> ;
: store-pointer ( object class addr -- )
  >r over if over class-of swap subclass? 0= abort" the object is of another class" else drop then
  r> ! ;
: parse-pointer ( "name" -- body )
  parse-name 2dup scope find-member ?dup if nip nip else find-name then
  dup if dup kind-of global-pointer member-pointer 1+ within else 0 then
  0= abort" expected the name of an object pointer"  body-of ;
: link-pointer ( "name" -- class addr )  parse-pointer dup >r >class @ give r> pointer-place ;
\ Runs or compiles the method that a selector has in `scope`, whatever the active object's is.
: bind-early ( "selector" -- )
  parse-selector dup kind-of late-bound =
  if body-of @ scope >table @ + @ else name>interpret then  run-or-compile ;
: expect-compiling ( -- )  state @ 0= abort" this selector only works inside a definition" ;

declaring-words set-current
: var ( size "name" -- )  add-variable 0 0 named  does> @ ^ + ;
: static ( "name" -- )  0 add-slot 0 0 named  does> @ ^ @ + ;
: method ( "name" -- )  ['] unbound add-method ;
: early ( "name" -- )  ['] unbound early-bound 0 named  does> perform ;
: defer ( "name" -- )  cell add-variable deferred 0 named  does> @ ^ + perform ;
: ptr ( "name" -- )  open-class add-pointer ;
: asptr { class -- } ( "pointer" "name" )  parse-pointer @ member-pointer class name-pointer ;
: how: ( -- ) ;
: class; ( -- )
  previous open-class members-previous  outer-list set-current  0 to open-class ;
\ A name that has not been declared becomes a plain member.
: : ( "name" -- colon-sys )
  >in @ { start }  parse-name open-class find-member { member }
  member if member kind-of else 0 then case
    late-bound of member body-of @ open-class >table @ + endof
    early-bound of member body-of endof
    drop start >in ! : exit
  endcase { place }
  noname :  latestxt place ! ;

outer-selectors set-current
: class ( "name" -- )
  ^ class-of { parent }
  parent  parent >table @  parent >table-size @  parent >object-size @  new-class
  dup name-object open ;
: definitions ( -- )  ^ class-of open ;
: : ( .. "name" -- )  1 in-dictionary name-object ;
: [] ( .. n "name" -- )  in-dictionary name-array ;
: ptr ( "name" -- )
  open-class if ^ class-of add-pointer else 0 global-pointer ^ class-of name-pointer then ;
: asptr ( object "name" -- )  global-pointer ^ class-of name-pointer ;
: :: ( "selector" -- )  expect-compiling  ]] r@ activate-object [[  bind-early ; immediate
: ' ( "selector" -- xt )  parse-selector name>interpret give ; immediate
: postpone ( "selector" -- )  parse-selector name>compile postpone, ; immediate
\ The name before it restores an object as it ends, and is given this one in place of the outer.
: with ( object -- )
  expect-compiling  open-withs @ 8 = abort" `with` is nested too deeply"
  scope  1 open-withs +!  innermost-with !
  postpone >r  scope members>order ; immediate

outside set-current
: bind ( object "pointer" -- )  link-pointer ['] store-pointer run-or-compile ; immediate
0 here 0 , cell cell new-class  dup name-object object  dup to open-class
>members @ set-current
: self ( -- object )  ^ ;
: ^ ( -- object )  ^ ;
: class? ( object -- flag )  class-of ^ class-of swap subclass? ;
: new ( .. -- object )  1 in-heap ;
: new[] ( .. n -- first-object )  in-heap ;
: send ( .. xt -- .. )  execute ;
: super ( "selector" -- )
  receiver { outer }  scope >parent @ to receiver  bind-early  outer to receiver ; immediate
: endwith ( -- )
  ]] r> activate-object [[  innermost-with @ members-previous  -1 open-withs +! ; immediate
: bind ( object "pointer" -- )  postpone bind ; immediate
: link ( "pointer" -- class addr )  link-pointer ; immediate
: bound ( object class addr -- )  store-pointer ;
: is ( xt "name" -- )
  >in @ { start }  parse-name scope find-member { member }
  member if member kind-of deferred = else false then
  if member body-of @ give ['] in-active run-or-compile ['] ! run-or-compile
  else start >in !  state @ if postpone is else ['] is execute then then ; immediate
\ `init` must come first, where `init-object` looks for it. `free` leaves the dictionary alone.
' noop add-method init
:noname ( -- )  ^ free drop ;  add-method dispose

0 to open-class  outside set-current  previous
