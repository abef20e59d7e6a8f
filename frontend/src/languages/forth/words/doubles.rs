//! Double-cell numbers. The high cell is on top.

use crate::forth_words;

forth_words! { "Double cells":
    "s>d" "( n -- d )" "A cell as a double." ["-3 s>d d." => "-3"] .source("dup 63 arshift");
    "d>s" "( d -- n )" "The low cell." ["-3. d>s ." => "-3"] .source("drop");
    "d+" "( d1 d2 -- sum )" "Adds." ["-1 0 1. d+ d." => "18446744073709551616"]
        .source("rot + >r tuck + tuck u> r> swap -");
    "d-" "( d1 d2 -- difference )" "Subtracts." ["1. 3. d- d." => "-2"]
        .source("rot swap - >r 2dup - -rot u< r> +");
    "m+" "( d n -- sum )" "Adds a cell." ["1. -3 m+ d." => "-2"] .source("s>d d+");
    "dnegate" "( d -- -d )" "Changes the sign." ["3. dnegate d." => "-3"] .source("0 0 2swap d-");
    "dabs" "( d -- ud )" "The magnitude." ["-3. dabs d." => "3"] .source("dup 0< if dnegate then");
    "d2*" "( d -- 2d )" "Doubles." ["-3. d2* d." => "-6"] .source("2dup d+");
    "d2/" "( d -- d/2 )" "Halves, rounding down." ["-3. d2/ d." => "-2"]
        .source("dup 63 lshift rot 1 rshift or swap 2/");
    "ud/mod" "( ud u -- remainder quotient )" "Divides, leaving a double."
        ["0 1 2 ud/mod ud. ." => "9223372036854775808 0"]
        .source(">r 0 r@ um/mod r> swap >r um/mod r>");
    "dmin" "( d1 d2 -- lesser )" "The lesser." ["1. -2. dmin d." => "-2"]
        .source("2over 2over d> if 2swap then 2drop");
    "dmax" "( d1 d2 -- greater )" "The greater." ["1. -2. dmax d." => "1"]
        .source("2over 2over d< if 2swap then 2drop");
    "d=" "( d1 d2 -- flag )" "Whether they are equal." ["1. 1. d= ." => "-1"]
        .source("rot xor -rot xor or 0=");
    "d<>" "( d1 d2 -- flag )" "Whether they differ." ["1. 1. d<> ." => "0"] .source("d= 0=");
    "d<" "( d1 d2 -- flag )" "Whether the first is less." ["-1. 1. d< ." => "-1"]
        .source("rot 2dup = if 2drop u< else > nip nip then");
    "d>" "( d1 d2 -- flag )" "Whether the first is greater." ["-1. 1. d> ." => "0"]
        .source("2swap d<");
    "d<=" "( d1 d2 -- flag )" "Whether the first is at most the second." ["1. 1. d<= ." => "-1"]
        .source("d> 0=");
    "d>=" "( d1 d2 -- flag )" "Whether the first is at least the second." ["0. 1. d>= ." => "0"]
        .source("d< 0=");
    "du<" "( ud1 ud2 -- flag )" "`d<` without signs." ["-1. 1. du< ." => "0"]
        .source("rot 2dup = if 2drop u< else u> nip nip then");
    "du>" "( ud1 ud2 -- flag )" "`d>` without signs." ["-1. 1. du> ." => "-1"] .source("2swap du<");
    "du<=" "( ud1 ud2 -- flag )" "`d<=` without signs." ["-1. 1. du<= ." => "0"] .source("du> 0=");
    "du>=" "( ud1 ud2 -- flag )" "`d>=` without signs." ["-1. 1. du>= ." => "-1"] .source("du< 0=");
    "d0=" "( d -- flag )" "Whether it is zero." ["0. d0= ." => "-1"] .source("or 0=");
    "d0<>" "( d -- flag )" "Whether it is not zero." ["0 1 d0<> ." => "-1"] .source("or 0<>");
    "d0<" "( d -- flag )" "Whether it is negative." ["-1. d0< ." => "-1"] .source("nip 0<");
    "d0>" "( d -- flag )" "Whether it is positive." ["1. d0> ." => "-1"] .source("0 0 d>");
    "d0<=" "( d -- flag )" "Whether it is at most zero." ["1. d0<= ." => "0"] .source("d0> 0=");
    "d0>=" "( d -- flag )" "Whether it is at least zero." ["0. d0>= ." => "-1"] .source("nip 0>=");
    "d." "( d -- )" "Prints a double and a space." ["-12. d." => "-12"] .source("0 d.r space");
    "ud." "( ud -- )" "`d.` without a sign." ["0 1 ud." => "18446744073709551616"]
        .source("0 ud.r space");
}
