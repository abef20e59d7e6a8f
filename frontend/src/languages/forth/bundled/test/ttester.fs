\ Tests of the form  T{ code -> expected results }T  which print only if they fail.
\ The names and the messages are those that suites written for Gforth rely on.
base @ decimal

variable verbose
: testing ( "text" -- )  verbose @ if source type cr then  source nip >in ! ;

\ The depths at `T{` and at `->`, and the results that `->` took, the top one first.
variable start-depth   variable actual-depth   create actual-results  256 cells allot
variable start-fdepth  variable actual-fdepth  create actual-fresults 256 floats allot
\ How many of them a closer such as `RX}T` has checked.
variable xcursor  variable fcursor

: empty-fstack ( F: .. -- .. )
  begin fdepth start-fdepth @ > while fdrop repeat
  begin fdepth start-fdepth @ < while 0e repeat ;
: empty-stack ( .. -- .. )
  begin depth start-depth @ > while drop repeat
  begin depth start-depth @ < while 0 repeat  empty-fstack ;

\ A suite may store a reporter of its own in `error-xt`.
: error1 ( addr u -- )  type source type cr empty-stack ;
variable error-xt  ' error1 error-xt !
: error ( addr u -- )  error-xt perform ;

true constant has-floating  true constant has-floating-stack
fvariable rel-near  1e-12 rel-near f!
fvariable abs-near  0e abs-near f!
true value exact?
: set-exact ( -- )  true to exact? ;
: set-near ( -- )  false to exact? ;
: fexactly= ( F: a b -- ) ( -- flag )  0e f~ ;
: fabs= ( F: a b -- ) ( -- flag )  abs-near f@ f~ ;
: frel= ( F: a b -- ) ( -- flag )  rel-near f@ fnegate f~ ;
: fnearly= { f: a f: b -- flag }  a b fexactly=  a b frel= or  a b fabs= or ;
: fconf= ( F: a b -- ) ( -- flag )  exact? if fexactly= else fnearly= then ;

: (cell-results) ( -- n )  actual-depth @ start-depth @ - ;
: (float-results) ( -- n )  actual-fdepth @ start-fdepth @ - ;
: (expect-room) ( n -- n )  dup 256 > abort" a test may have 256 results on each stack" ;

: f{ ( -- )  fdepth start-fdepth !  fcursor off ;
: f-> ( F: .. -- )
  fdepth actual-fdepth !
  (float-results) (expect-room) 0 +do actual-fresults i floats + f! loop ;
: f} ( F: .. -- )
  fdepth actual-fdepth @ <> if s" WRONG NUMBER OF FP RESULTS: " error exit then
  (float-results) 0 +do
    actual-fresults i floats + f@ fconf= 0= if s" INCORRECT FP RESULT: " error leave then
  loop ;

: t{ ( -- )  depth start-depth !  xcursor off  f{ ;
: -> ( .. -- )
  depth actual-depth !
  (cell-results) (expect-room) 0 +do actual-results i cells + ! loop  f-> ;
: }t ( .. -- )
  depth actual-depth @ = if
    (cell-results) 0 +do
      actual-results i cells + @ <> if s" INCORRECT RESULT: " error leave then
    loop
  else s" WRONG NUMBER OF RESULTS: " error then  f} ;

\ The closers that spell out their results check one at a time, and then the counts.
: xtester ( x -- )
  depth 0=  xcursor @ (cell-results) >= or if
    s" NUMBER OF CELL RESULTS AFTER '->' BELOW ...}T SPECIFICATION: " error exit
  then
  actual-results xcursor @ cells + @ <> if s" INCORRECT CELL RESULT: " error then
  1 xcursor +! ;
: ftester ( F: r -- )
  fdepth 0=  fcursor @ (float-results) >= or if
    s" NUMBER OF FLOAT RESULTS AFTER '->' BELOW ...}T SPECIFICATION: " error
  else
    actual-fresults fcursor @ floats + f@ fconf= 0= if s" INCORRECT FP RESULT: " error then
  then
  1 fcursor +! ;
: f...}t ( -- )
  fcursor @ (float-results) <> if
    s" NUMBER OF FLOAT RESULTS BEFORE '->' DOES NOT MATCH ...}T SPECIFICATION: " error exit
  then
  fdepth start-fdepth @ <> if
    s" NUMBER OF FLOAT RESULTS BEFORE AND AFTER '->' DOES NOT MATCH: " error
  then ;
: ...}t ( -- )
  xcursor @ (cell-results) <> if
    s" NUMBER OF CELL RESULTS BEFORE '->' DOES NOT MATCH ...}T SPECIFICATION: " error
  else depth start-depth @ <> if
    s" NUMBER OF CELL RESULTS BEFORE AND AFTER '->' DOES NOT MATCH: " error
  then then  f...}t ;

\ Defines a closer from its name, in which X is a cell and R a float, the top result last.
: (closer) ( "name" -- )
  parse-name { name length }  name length nextname :
  name length + 3 -  length 2 - 0 do
    dup >r c@ [char] X = if postpone xtester else postpone ftester then  r> 1-
  loop drop
  postpone ...}t postpone ; ;
: (closers) ( "names" -- )  begin >in @ parse-name nip while >in ! (closer) repeat drop ;
(closers) X}T R}T XX}T XR}T RX}T RR}T XXX}T XXR}T XRX}T XRR}T RXX}T RXR}T RRX}T RRR}T
(closers) XXXX}T XXXR}T XXRX}T XXRR}T XRXX}T XRXR}T XRRX}T XRRR}T
(closers) RXXX}T RXXR}T RXRX}T RXRR}T RRXX}T RRXR}T RRRX}T RRRR}T

base !
