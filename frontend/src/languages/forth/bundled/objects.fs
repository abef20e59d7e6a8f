\ Classes, selectors and interfaces, with the receiving object on top of the stack.
\
\ An object's first cell points to its class's map, which has a token for each selector. Below the
\ map lie the class, and a second table for the selectors of interfaces. Those are numbered across
\ all interfaces, so that one means the same slot in every class.

get-current  wordlist dup >order set-current  constant outside  \ What follows is private.

\ A table that grows is described by an address and a size, as `2@` gives them.
: grow { bytes table -- }
  table 2@ { start size }  bytes size <= if exit then
  start bytes resize throw  dup size + bytes size - erase  bytes table 2! ;
: copy-table { from to -- }  from 2@ nip to grow  from 2@ to 2@ drop swap move ;

0
  2field: >tokens            \ The map, with the cells below it.
  2field: >interface-tokens
  2field: >instance-type
  field: >parent
  field: >members            \ The word list of its instance variables and protected words.
constant /class
2 cells constant /below-map
: map>class ( map -- class )  /below-map - @ ;
: map>interface-tokens ( map -- addr )  cell - @ ;
: map-of ( class -- map )  >tokens 2@ drop /below-map + ;
: link-map { class -- }  class >interface-tokens 2@ drop  class  class >tokens 2@ drop 2! ;

\ An interface is the offsets at which its selectors start and end. Their first methods are here.
2variable interface-defaults
false value in-interface?

\ The body of a selector is its offset, and whether it belongs to an interface.
: slot { selector map -- addr }
  selector >body dup @ swap cell+ @ if map map>interface-tokens else map then + ;
: add-token { xt table -- offset }
  table 2@ nip  dup cell+ table grow  xt over table 2@ drop + ! ;
: class-selector ( offset "name" -- )
  create , false ,  does> ( .. object -- .. )  @ over @ + perform ;
: interface-selector ( offset "name" -- )
  create , true ,  does> ( .. object -- .. )  @ over @ map>interface-tokens + perform ;
: missing-method ( object -- )  true abort" the object's class has no method for this selector" ;

: new-class ( -- class )  align here /class allot  dup /class erase  wordlist over >members ! ;
variable public-list

outside set-current

variable current-interface
0 value this
: to-this ( object -- )  to this ;
: object-map ( object -- addr ) ;
: class->map ( class -- map )  map-of ;
: class-inst-size ( class -- addr )  >instance-type ;
: class-parent ( class -- addr )  >parent ;
: class-wordlist ( class -- addr )  >members ;

: class>order ( class -- )  dup >parent @ ?dup if recurse then  >members @ >order ;
: class-previous ( class -- )  begin previous >parent @ ?dup 0= until ;
: protected ( -- )
  current-interface @ >members @ { members }
  get-current members <> if get-current public-list ! then  members set-current ;
: public ( -- )  public-list @ ?dup if set-current then  public-list off ;

: methods ( class -- )  dup current-interface !  class>order ;
: end-methods ( -- )  current-interface @ class-previous  public ;
: class { parent -- align size }
  new-class { child }  parent child >parent !
  parent >tokens child >tokens copy-table
  parent >interface-tokens child >interface-tokens copy-table
  child link-map  child methods  parent >instance-type 2@ ;
: end-class-noname ( align size -- class )
  current-interface @ >instance-type 2!  end-methods  current-interface @ ;
: end-class ( align size "name" -- )  end-class-noname constant ;

: interface ( -- )
  true to in-interface?  align here current-interface !  interface-defaults 2@ nip dup , , ;
: end-interface-noname ( -- interface )
  false to in-interface?  current-interface @  interface-defaults 2@ nip over cell+ ! ;
: end-interface ( "name" -- )  end-interface-noname constant ;
: implementation ( interface -- )
  dup @ swap cell+ @  current-interface @ { start end class }
  end class >interface-tokens grow  class link-map
  interface-defaults 2@ drop start +  class >interface-tokens 2@ drop start +  end start - move ;

: method ( xt "name" -- )
  in-interface? if interface-defaults add-token interface-selector exit then
  current-interface @ { class }
  class >tokens add-token /below-map - class-selector ;
: selector ( "name" -- )  ['] missing-method method ;
: class-override! ( xt selector map -- )  slot ! ;
: overrides ( xt "selector" -- )  ' current-interface @ map-of class-override! ;

: <bind> ( class selector -- xt )  swap map-of slot @ ;
: bind' ( "class" "selector" -- xt )  ' execute ' <bind> ;
: bind ( .. object "class" "selector" -- .. )  bind' execute ;
: [bind] ( "class" "selector" -- )  bind' compile, ; immediate
: current' ( "selector" -- xt )  current-interface @ ' <bind> ;
: [current] ( "selector" -- )  current' compile, ; immediate
: [parent] ( "selector" -- )  current-interface @ >parent @ ' <bind> compile, ; immediate

\ A method keeps the outer `this` on the return stack.
: m: ( -- xt colon-sys )  :noname ]] this >r to-this [[ ;
: :m ( "name" -- colon-sys )  : ]] this >r to-this [[ ;
: exitm ( -- )  ]] r> to-this exit [[ ; immediate
: ;m ( colon-sys -- )  ]] r> to-this ; [[ ; immediate
: catch ( .. xt -- .. n )  this { outer }  catch  outer to-this ;

: (member) ( align size align2 size2 "name" -- align' size' )
  get-current >r  current-interface @ >members @ set-current  create-field  r> set-current ;
: inst-var ( align size align2 size2 "name" -- align' size' )  (member) does> @ this + ;
: inst-value ( align size "name" -- align' size' )  cell% (member) does> @ this + @ ;
: <to-inst> ( x xt -- )  >body @ this + ! ;
: [to-inst] ( "name" -- )  ' >body @ ]] literal this + ! [[ ; immediate

new-class  /below-map over >tokens grow  dup link-map  methods  cell%
  ' drop method construct ( .. object -- )
  :noname ( object -- )  ." object:" dup . ." class:" @ map>class . ;  method print
  selector equal ( object1 object2 -- flag )
end-class object

: init-object { class memory -- }  class map-of memory !  memory construct ;
: xt-new ( .. class xt -- object )
  over >instance-type 2@ rot execute  dup >r init-object r> ;
: dict-new ( .. class -- object )  ['] %allot xt-new ;
: heap-new ( .. class -- object )  ['] %alloc xt-new ;

previous
