\ Compiled code assumes that an index stays within its array. One that strays must still reach
\ what lies there, and the loop must see the change.
create items 4 cells allot  variable total
total items - constant distance
: run ( n -- )
  0 total !
  0 do 1 total +!  1000  i 700 = distance and items + !  loop ;

600 run total ? cr   \ expect: 600
900 run total ? cr   \ expect: 1199
900 run total ? cr   \ expect: 1199
