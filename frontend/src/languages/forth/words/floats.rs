//! The rest of the float words.

use davit_runtime::ir::Op;

use crate::forth_words;
use crate::languages::forth::primitives::layout::PRECISION;
use crate::languages::forth::primitives::{Examples, memory};

const DIGITS: Examples = &[("3 set-precision pi f. precision .", "3.14 3")];
const VECTORS: Examples =
    &[("create v 1e f, 2e f, 3e f,  v 8 v 8 3 v* f.  2e v 8 v 8 3 faxpy  v f@ f.", "14. 3.")];

forth_words! { "More floats":
    "pi" "( F: -- r )" "Half a turn in radians." ["pi f." => "3.14159265358979"]
        .source("3.141592653589793e");
    "infinity" "( F: -- r )" "What is greater than any number." ["infinity 1e308 f> ." => "-1"]
        .source("1e 0e f/");
    "-infinity" "( F: -- r )" "What is less than any." ["-infinity -1e308 f< ." => "-1"]
        .source("-1e 0e f/");
    "nan" "( F: -- r )" "What is not a number." ["nan nan f= ." => "0"] .source("0e 0e f/ fabs");
    "f-rot" "( F: a b c -- c a b )" "Sinks the top float to third place."
        ["1e 2e 3e f-rot f." => "2."]
        .source("frot frot");
    "fthird" "( F: a b c -- a b c a )" "Copies the third float." ["1e 2e 3e fthird f." => "1."]
        .source("2 fpick");
    "ffourth" "( F: a b c d -- a b c d a )" "Copies the fourth float."
        ["1e 2e 3e 4e ffourth f." => "1."]
        .source("3 fpick");
    "fclearstack" "( F: .. -- )" "Empties the float stack." ["1e fclearstack fdepth ." => "0"]
        .on_stack(|vm| vm.floats.replace(&[]));
    "f0=" "( -- flag ) ( F: r -- )" "Whether it is zero." ["0e f0= ." => "-1"] .source("0e f=");
    "f0<>" "( -- flag ) ( F: r -- )" "Whether it is not zero." ["0e f0<> ." => "0"]
        .source("0e f<>");
    "f0<" "( -- flag ) ( F: r -- )" "Whether it is negative." ["-1e f0< ." => "-1"]
        .source("0e f<");
    "f0>" "( -- flag ) ( F: r -- )" "Whether it is positive." ["-1e f0> ." => "0"] .source("0e f>");
    "f0<=" "( -- flag ) ( F: r -- )" "Whether it is at most zero." ["0e f0<= ." => "-1"]
        .source("0e f<=");
    "f0>=" "( -- flag ) ( F: r -- )" "Whether it is at least zero." ["0e f0>= ." => "-1"]
        .source("0e f>=");
    "f~abs" "( -- flag ) ( F: a b r -- )" "Whether they differ by less than r."
        ["1e 1.5e 1e f~abs ." => "-1"]
        .source("frot frot f- fabs f>");
    "f~rel" "( -- flag ) ( F: a b r -- )"
        "Whether they differ by less than that share of their sum."
        ["100e 101e 0.01e f~rel ." => "-1"]
        .source("frot frot fover fabs fover fabs f+ frot frot f- fabs frot frot f* f<");
    "fmin" "( F: a b -- lesser )" "The lesser." ["1e 2e fmin f." => "1."]
        .source("fover fover f< if fdrop else fnip then");
    "fmax" "( F: a b -- greater )" "The greater." ["1e 2e fmax f." => "2."]
        .source("fover fover f< if fnip else fdrop then");
    "1/f" "( F: r -- 1/r )" "The reciprocal." ["4e 1/f f." => "0.25"] .source("1e fswap f/");
    "f2*" "( F: r -- 2r )" "Doubles." ["4e f2* f." => "8."] .source("2e f*");
    "f2/" "( F: r -- r/2 )" "Halves." ["4e f2/ f." => "2."] .source("0.5e f*");
    "f**2" "( F: r -- square )" "Squares." ["4e f**2 f." => "16."] .source("fdup f*");
    "fm*" "( n -- ) ( F: r -- r' )" "Multiplies by a cell." ["1.5e 2 fm* f." => "3."]
        .source("s>f f*");
    "fm/" "( n -- ) ( F: r -- r' )" "Divides by a cell." ["3e 2 fm/ f." => "1.5"] .source("s>f f/");
    "fm*/" "( a b -- ) ( F: r -- r' )" "Multiplies by a and divides by b."
        ["3e 3 2 fm*/ f." => "4.5"]
        .source("swap fm* fm/");
    "fmod" "( F: a b -- remainder )" "The remainder, which has the sign of b."
        ["7.5e 2e fmod f." => "1.5"]
        .source("fover fover f/ floor f* f-");
    "v*" "( addr1 stride1 addr2 stride2 count -- ) ( F: -- r )" "The dot product of two vectors."
        VECTORS
        .source("{ x x-stride y y-stride count } 0e count 0 \
                 ?do x i x-stride * + f@ y i y-stride * + f@ f* f+ loop");
    "faxpy" "( addr1 stride1 addr2 stride2 count -- ) ( F: a -- )"
        "Adds a times the first vector to the second." VECTORS
        .source("{ x x-stride y y-stride count } count 0 \
                 ?do fdup x i x-stride * + f@ f* y i y-stride * + f+! loop fdrop");
    "fsincos" "( F: angle -- sine cosine )" "The sine and the cosine."
        ["0e fsincos f. f." => "1. 0."]
        .source("fdup fsin fswap fcos");
    ">float" "( addr u -- flag ) ( F: -- r | )" "Reads a float, which need not have an exponent."
        [r#"s" 2.5" >float . f."# => "-1 2.5"] .source("(>float) dup 0= if fdrop then");
    "precision" "( -- u )" "The significant digits that floats are printed with." DIGITS
        .ops(|_| vec![Op::int(PRECISION), memory::WORDS.op("@")]);
    "set-precision" "( u -- )" "Changes them." DIGITS
        .ops(|_| vec![Op::int(PRECISION), memory::WORDS.op("!")]);
}
