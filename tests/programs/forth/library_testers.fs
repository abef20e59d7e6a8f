\ The tester prints nothing for a test that passes, and Gforth's message for one that fails.
require test/ttester.fs
T{ 1 2 + 4e -> 3 4e }T  T{ 1e 2 -> 1e 2 RX}T  testing nothing is shown
T{ 1 -> 2 }T
\ expect: INCORRECT RESULT: T{ 1 -> 2 }T
: brief ( addr u -- )  type cr empty-stack ;  ' brief error-xt !
7 T{ 1 2 -> 1 }T . cr   \ expect: WRONG NUMBER OF RESULTS:
                        \ expect: 7
T{ 1e -> 1.0000000000001e }T   \ expect: INCORRECT FP RESULT:
set-near  T{ 1e -> 1.0000000000001e }T
T{ 1e -> }T             \ expect: WRONG NUMBER OF FP RESULTS:
T{ 1 2 -> 1 2 X}T       \ expect: NUMBER OF CELL RESULTS BEFORE '->' DOES NOT MATCH ...}T SPECIFICATION:
T{ 1 -> 5 1 X}T         \ expect: NUMBER OF CELL RESULTS BEFORE AND AFTER '->' DOES NOT MATCH:
T{ 1e -> 5e 1e R}T      \ expect: NUMBER OF FLOAT RESULTS BEFORE AND AFTER '->' DOES NOT MATCH:

require test/tester.fs
{ F 1+ -> 10 }  { 1 -> 2 }   \ expect: INCORRECT RESULT:
