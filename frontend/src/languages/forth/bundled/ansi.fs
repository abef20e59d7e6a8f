\ Colours and styles on a terminal:  <A red >FG bold A> attr!
\ An attribute has the styles in its lowest four bits, then the background, then the foreground.

0 constant black  1 constant red    2 constant green  3 constant yellow
4 constant blue   5 constant brown  6 constant cyan   7 constant white
1 constant bold   2 constant underline  4 constant blink  8 constant invers

: >bg ( colour -- attribute )  4 lshift ;
: >fg ( colour -- attribute )  8 lshift ;
: bg> ( attribute -- colour )  4 rshift $f and ;
: fg> ( attribute -- colour )  8 rshift $f and ;
: <a ( -- -1 0 )  -1 0 ;
: a> ( -1 attributes.. -- attribute )  begin over -1 <> while or repeat nip ;

\ Colour 0 leaves the terminal's own.
: (attr!) { attribute -- }
  esc[ 0 pn
  attribute fg> if attribute fg> #30 + ;pn then
  attribute bg> if attribute bg> #40 + ;pn then
  attribute bold and if 1 ;pn then
  attribute underline and if 4 ;pn then
  attribute blink and if 5 ;pn then
  attribute invers and if 7 ;pn then
  [char] m emit ;
variable attr
: attr! ( attribute -- )  dup attr ! (attr!) ;
: blackspace ( -- )  0 (attr!) space attr @ (attr!) ;
