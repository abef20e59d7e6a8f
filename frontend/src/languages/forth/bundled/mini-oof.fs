\ Classes with single inheritance and late binding, and nothing else.
\
\ A class is a table: the size of its objects, its own size, then a token for each selector.
\ An object's first cell points to its class. While a class is being declared, those two sizes
\ are on the stack, above the parent.

create object  cell ,  2 cells ,

: class ( parent -- parent table-size object-size )  dup cell+ @  over @ ;
: var { table-size offset bytes -- table-size object-size }
  create offset ,  table-size  offset bytes +
  does> ( object -- addr )  @ + ;
: method { slot object-size -- table-size object-size }
  create slot ,  slot cell+  object-size
  does> ( .. object -- .. )  @ over @ + perform ;
: end-class { parent table-size object-size -- }
  create here { table }  parent  parent cell+ @  mem,
  begin here table - table-size < while ['] noop , repeat
  table-size object-size table 2! ;

: (method-slot) ( class "selector" -- addr )  ' >body @ + ;
: defines ( xt class "selector" -- )  (method-slot) ! ;
: :: ( class "selector" -- )  (method-slot) @ compile, ;
: new { table -- object }  here  table ,  table @ cell - allot ;
