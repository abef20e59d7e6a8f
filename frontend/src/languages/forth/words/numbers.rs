//! The rest of the arithmetic on cells.

use super::constant;
use crate::forth_words;
use crate::languages::forth::primitives::layout::{BASE, DECIMALS};

forth_words! { "More arithmetic":
    "true" "( -- -1 )" "The true flag." ["true ." => "-1"] .ops(constant!(-1));
    "false" "( -- 0 )" "The false flag." ["false ." => "0"] .ops(constant!(0));
    "?dup" "( x -- x x | 0 )" "Copies the top item unless it is zero."
        ["0 ?dup 1 ?dup .s" => "<3> 0 1 1"]
        .source("dup if dup then");
    "third" "( a b c -- a b c a )" "Copies the third item." ["1 2 3 third ." => "1"]
        .source("2 pick");
    "fourth" "( a b c d -- a b c d a )" "Copies the fourth item." ["1 2 3 4 fourth ." => "1"]
        .source("3 pick");
    "1+" "( n -- n+1 )" "Adds one." ["4 1+ ." => "5"] .source("1 +");
    "1-" "( n -- n-1 )" "Subtracts one." ["4 1- ." => "3"] .source("1 -");
    "2*" "( n -- 2n )" "Doubles." ["4 2* ." => "8"] .source("1 lshift");
    "2/" "( n -- n/2 )" "Halves, rounding down." ["-3 2/ ." => "-2"] .source("1 arshift");
    "negate" "( n -- -n )" "Changes the sign." ["4 negate ." => "-4"] .source("0 swap -");
    "invert" "( x -- x' )" "Flips every bit." ["0 invert ." => "-1"] .source("-1 xor");
    "sgn" "( n -- -1|0|1 )" "The sign." ["-9 sgn ." => "-1"] .source("-1 max 1 min");
    "under+" "( a b c -- a+c b )" "Adds the top item to the third." ["1 2 3 under+ . ." => "2 4"]
        .source("rot + swap");
    "umin" "( a b -- lesser )" "`min` without signs." ["-1 2 umin ." => "2"]
        .source("2dup u> if swap then drop");
    "umax" "( a b -- greater )" "`max` without signs." ["-1 2 umax ." => "-1"]
        .source("2dup u< if swap then drop");
    "/mod" "( a b -- remainder quotient )" "Divides, rounding down." ["-7 2 /mod . ." => "-4 1"]
        .source("2dup / dup >r * - r>");
    "fm/mod" "( d n -- remainder quotient )" "Divides a double, rounding down."
        ["-7. 2 fm/mod . ." => "-4 1"]
        .source(">r over 0< over = if drop r> /mod else r> (fm/mod) then");
    "*/mod" "( a b c -- remainder quotient )" "Multiplies a by b, and divides the double by c."
        ["5 3 2 */mod . ." => "7 1"]
        .source(">r m* r> fm/mod");
    "*/" "( a b c -- quotient )" "Likewise, without the remainder."
        ["$4000000000000000 6 8 */ hex ." => "3000000000000000"]
        .source("*/mod nip");
    "u/mod" "( a b -- remainder quotient )" "Divides without signs."
        ["-1 2 u/mod hex . ." => "7FFFFFFFFFFFFFFF 1"]
        .source("0 swap um/mod");
    "u/" "( a b -- quotient )" "Likewise, for the quotient." ["-1 -2 u/ ." => "1"]
        .source("u/mod nip");
    "umod" "( a b -- remainder )" "Likewise, for the remainder." ["-1 10 umod ." => "5"]
        .source("u/mod drop");
    "u*/mod" "( a b c -- remainder quotient )" "`*/mod` without signs."
        ["-1 2 4 u*/mod hex . ." => "7FFFFFFFFFFFFFFF 2"]
        .source(">r um* r> um/mod");
    "u*/" "( a b c -- quotient )" "`*/` without signs." ["-1 3 -1 u*/ ." => "3"]
        .source("u*/mod nip");
    "/mods" "( a b -- remainder quotient )" "Divides, rounding towards zero."
        ["-7 2 /mods . ." => "-3 -1"]
        .source(">r s>d r> sm/rem");
    "/s" "( a b -- quotient )" "Likewise, for the quotient." ["-7 2 /s ." => "-3"]
        .source("/mods nip");
    "mods" "( a b -- remainder )" "Likewise, for the remainder." ["-7 2 mods ." => "-1"]
        .source("/mods drop");
    "*/mods" "( a b c -- remainder quotient )" "`*/mod`, rounding towards zero."
        ["-7 3 2 */mods . ." => "-10 -1"]
        .source(">r m* r> sm/rem");
    "*/s" "( a b c -- quotient )" "`*/`, rounding towards zero." ["-7 3 2 */s ." => "-10"]
        .source("*/mods nip");
    "0=" "( x -- flag )" "Whether it is zero." ["0 0= ." => "-1"] .source("0 =");
    "0<>" "( x -- flag )" "Whether it is not zero." ["5 0<> ." => "-1"] .source("0 <>");
    "0<" "( n -- flag )" "Whether it is negative." ["-5 0< ." => "-1"] .source("0 <");
    "0>" "( n -- flag )" "Whether it is positive." ["0 0> ." => "0"] .source("0 >");
    "0<=" "( n -- flag )" "Whether it is at most zero." ["0 0<= ." => "-1"] .source("0 <=");
    "0>=" "( n -- flag )" "Whether it is at least zero." ["-1 0>= ." => "0"] .source("0 >=");
    "within" "( n low high -- flag )" "Whether n is from low up to, but not including, high."
        ["1 1 3 within .  3 1 3 within ." => "-1 0"] .source("over - >r - r> u<");

    "base" "( -- addr )" "The variable that holds the radix of numbers."
        ["2 base !  101 decimal ." => "5"]
        .ops(constant!(BASE));
    "decimal" "( -- )" "Sets the radix to 10." ["hex 10 decimal ." => "16"] .source("10 base !");
    "hex" "( -- )" "Sets the radix to 16." ["255 hex ." => "FF"] .source("16 base !");
    "base-execute" "( xt radix -- )" "Runs a word in another radix."
        ["5 ' . 2 base-execute" => "101"]
        .source("base @ >r base ! catch r> base ! throw");
    "dpl" "( -- addr )" "A variable: the digits after the point in the last number read, or -1."
        ["1.50 dpl ? d." => "2 150"]
        .ops(constant!(DECIMALS));
    "snumber?" "( addr u -- 0 | n -1 | d u' )"
        "Reads a number: nothing, a cell, or a double with one more than `dpl`."
        [r#"s" 12" snumber? . ."# => "-1 12"]
        .source("s>number? if dpl @ dup 0< if nip else 1+ then else 2drop 0 then");
    "sfnumber" "( addr u -- flag ) ( F: -- r | )" "Reads a float as the text interpreter would."
        [r#"s" 1e" sfnumber . f.  s" 1" sfnumber ."# => "-1 1. 0"]
        .source("rec-float 0<>");
    "s>number" "( addr u -- d )" "Reads a number without saying whether it was one."
        [r#"s" 12" s>number d."# => "12"]
        .source("s>number? drop");
    "number?" "( counted -- counted 0 | n -1 | d u )" "`snumber?` for a counted string."
        ["bl word 12 number? . ." => "-1 12"]
        .source("dup >r count snumber? dup if rdrop else r> swap then");
    "number" "( counted -- d )" "Reads a number, or throws." ["bl word 12 number d." => "12"]
        .source("count s>number? 0= -24 and throw");
    "convert" "( ud addr -- ud' addr' )" "`>number` from the byte after addr."
        ["0. bl word 12 convert drop d." => "12"]
        .source("1+ 255 >number drop");
    "digit?" "( c -- n true | false )" "The value of a digit in the present radix."
        ["'7' digit? . ." => "-1 7"]
        .source("toupper 48 - dup 9 u> if 7 - dup 10 < or then dup base @ u< dup 0= if nip then");

    "." "( n -- )" "Prints a number and a space." ["-5 ." => "-5"] .source("s>d d.");
    "u." "( u -- )" "`.` without a sign." ["-1 u." => "18446744073709551615"] .source("0 ud.");
    ".r" "( n width -- )" "Prints a number at the right of a field." ["-5 4 .r" => "  -5"]
        .source(">r s>d r> d.r");
    "u.r" "( u width -- )" "`.r` without a sign." ["5 3 u.r" => "  5"] .source("0 swap ud.r");
    "?" "( addr -- )" "Prints the cell at an address." ["base ?" => "10"] .source("@ .");
    "dec." "( n -- )" "Prints in decimal, whatever the radix." ["hex ff dec." => "255"]
        .source("base @ swap decimal . base !");
    "dec.r" "( n width -- )" "`.r` in decimal." ["hex ff 4 dec.r" => " 255"]
        .source("base @ -rot decimal .r base !");
    "hex." "( u -- )" "Prints in hexadecimal, after a `$`." ["255 hex." => "$FF"]
        .source("36 emit base @ swap hex u. base !");
}
