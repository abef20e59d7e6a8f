\ The float stack holds only floats: a cell that reaches it by way of the return stack is
\ converted, and stays a float when it is moved back.
: moved ( n -- ) ( F: -- r )  >r fr> ;
: copied ( n -- ) ( F: -- r )  >r fr@ rdrop ;
: twice ( F: r -- r )  fdup f+ ;

1 moved twice f.  3 copied twice f. cr   \ expect: 2. 6.

: total ( F: -- r )  0e 1000 0 do i moved f+ loop ;
total f. cr                              \ expect: 499500.

: there-and-back ( n -- x )  moved f>r r> 1+ ;
5 ' there-and-back catch . drop cr       \ expect: -12
