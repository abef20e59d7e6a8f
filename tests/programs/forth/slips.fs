\ Slips that Gforth lets pass.

\ A `leave` outside any loop compiles, and the loops after it are not disturbed.
: checked ( flag -- )  if abort leave then  3 0 do i 2 = ?leave i . loop ;
0 checked cr                                                    \ expect: 0 1

\ A definition that ends in `exit` runs without its `;`, and may be taken up again.
variable one  variable two
: open-into ( var -- )  >r :noname postpone [ 2drop 2drop drop latestxt r> ! ;
one open-into ] 1 exit [
two open-into ] dup if 2 exit [ ] then 3 exit [
one @ execute .  0 two @ execute . drop cr                      \ expect: 1 3
