\ The older spelling of tests:  { code -> expected results }  with numbers in hexadecimal.
require test/ttester.fs

: { ( -- )  t{ ;
: } ( .. -- )  }t ;
hex
