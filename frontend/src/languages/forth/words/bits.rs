//! Bits and bytes within a cell or a double.

use davit_runtime::fixed;

use crate::forth_words;

forth_words! { "Bits":
    "mux" "( a b mask -- c )" "The bits of a where the mask has ones, and of b elsewhere."
        ["%0011 %1100 %1010 mux ." => "6"]
        .source("tuck invert and >r and r> or");
    "select" "( a b flag -- a | b )" "Gives a unless the flag is zero." ["5 6 2 select ." => "5"]
        .source("if drop else nip then");
    "log2" "( u -- n )" "The number of the highest bit that is set, or -1."
        ["5 log2 . 0 log2 ." => "2 -1"]
        .does(fixed!(|_, x: i64| -> i64 { 63 - i64::from(x.leading_zeros()) })).changes_nothing();
    "ctz" "( x -- u )" "The zeros below the lowest bit that is set." ["12 ctz ." => "2"]
        .does(fixed!(|_, x: i64| -> i64 { x.trailing_zeros().into() })).changes_nothing();
    "pow2?" "( u -- flag )" "Whether exactly one bit is set."
        ["8 pow2? . 6 pow2? . 0 pow2? ." => "-1 0 0"]
        .source("dup dup 1- and 0= swap 0<> and");
    ">pow2" "( u -- u' )" "Rounds up to a power of two."
        ["5 >pow2 . 8 >pow2 . 0 >pow2 ." => "8 8 1"]
        .source("1 umax 1- log2 1+ 1 swap lshift");
    "rol" "( x u -- x' )" "Rotates left." ["-2 1 rol ." => "-3"]
        .source("2dup lshift -rot negate rshift or");
    "ror" "( x u -- x' )" "Rotates right." ["3 1 ror hex u." => "8000000000000001"]
        .source("negate rol");
    "lrol" "( x u -- x' )" "Rotates the low 32 bits left." ["$180000001 1 lrol ." => "3"]
        .source(">r 4294967295 and r> 31 and lshift dup 32 rshift or 4294967295 and");
    "lror" "( x u -- x' )" "Rotates them right." ["3 1 lror hex." => "$80000001"]
        .source("negate lrol");
    "wrol" "( x u -- x' )" "Rotates the low 16 bits left." ["$18001 1 wrol ." => "3"]
        .source(">r 65535 and r> 15 and lshift dup 16 rshift or 65535 and");
    "wror" "( x u -- x' )" "Rotates them right." ["3 1 wror hex." => "$8001"]
        .source("negate wrol");
    "dlshift" "( d u -- d' )" "Shifts a double left, by u modulo 128."
        ["-1 0 1 dlshift . .  1. 64 dlshift . .  1. 0 dlshift d." => "1 -2 1 0 1"]
        .source("{ low high u } u 64 and if 0 low u lshift \
                 else low u lshift high u lshift low 1 rshift u invert rshift or then");
    "drshift" "( d u -- d' )" "Shifts it right, bringing in zeros."
        ["0 1 1 drshift ud.  -1. 127 drshift d." => "9223372036854775808 1"]
        .source("{ low high u } u 64 and if high u rshift 0 \
                 else low u rshift high 2* u invert lshift or high u rshift then");
    "darshift" "( d u -- d' )" "Shifts it right, keeping the sign." ["-16. 2 darshift d." => "-4"]
        .source("over 0< { u sign } sign xor swap sign xor swap u drshift \
                 sign xor swap sign xor swap");
    "drol" "( d u -- d' )" "Rotates a double left." ["-2. 1 drol d." => "-3"]
        .source("{ low high u } low high u dlshift low high u negate drshift rot or -rot or swap");
    "dror" "( d u -- d' )" "Rotates it right." ["-3. 1 dror d." => "-2"] .source("negate drol");

    "c>s" "( x -- n )" "The low 8 bits, with their sign." ["$1FF c>s ." => "-1"]
        .source("56 lshift 56 arshift");
    "w>s" "( x -- n )" "The low 16 bits, with their sign." ["$FFFE w>s ." => "-2"]
        .source("48 lshift 48 arshift");
    "l>s" "( x -- n )" "The low 32 bits, with their sign." ["$FFFFFFFD l>s ." => "-3"]
        .source("32 lshift 32 arshift");
    "wbe" "( x -- u )" "The low 16 bits, to or from big-endian order." ["$1234 wbe hex." => "$3412"]
        .source("dup 255 and 8 lshift swap 8 rshift 255 and or");
    "lbe" "( x -- u )" "Likewise 32 bits." ["$12345678 lbe hex." => "$78563412"]
        .source("dup wbe 16 lshift swap 16 rshift wbe or");
    "xbe" "( x -- u )" "Likewise 64 bits." ["$1234 xbe hex." => "$3412000000000000"]
        .source("dup lbe 32 lshift swap 32 rshift lbe or");
    "wle" "( x -- u )" "The low 16 bits, to or from little-endian order."
        ["$1234 wle hex." => "$1234"]
        .source("65535 and");
    "lle" "( x -- u )" "Likewise 32 bits." ["$1234 lle hex." => "$1234"] .source("4294967295 and");

    "cset" "( bits addr -- )" "Sets bits in a byte." ["1 pad c!  4 pad cset  pad c@ ." => "5"]
        .source("tuck c@ or swap c!");
    "creset" "( bits addr -- )" "Clears them." ["5 pad c!  3 pad creset  pad c@ ." => "4"]
        .source("tuck c@ swap invert and swap c!");
    "ctoggle" "( bits addr -- )" "Flips them." ["5 pad c!  3 pad ctoggle  pad c@ ." => "6"]
        .source("tuck c@ xor swap c!");
}
