\ Two loops cross: the second starts inside the first and ends after it. What the second stores
\ beyond the first's last jump must be seen at the first's head.
variable total

: crossed ( sum n -- sum )
  0 total !
  begin swap total @ + swap
    begin 1- dup 0< if drop exit then
      dup 3 mod [ 1 cs-roll ] until
    1 total +!
  again ;
0 100000 crossed . total ? cr   \ expect: 1111122222 66666

\ A chain of three, where the store is two loops away from the load.
: chained ( sum n -- sum )
  0 total !
  begin swap total @ + swap
    begin 1- dup 0< if drop exit then
      dup 3 mod [ 1 cs-roll ] until
    begin dup 1 and [ 1 cs-roll ] until
    1 total +!  1-
  again ;
0 6000 chained . total ? cr     \ expect: 1000000 2000

\ A branch lands in the middle of a loop.
: from-the-middle ( n -- )
  dup 1 and if begin dup . 1- [ 1 cs-roll ] then 1- dup 0< until drop ;
4 from-the-middle  5 from-the-middle cr   \ expect: 3 1 5 3 1
