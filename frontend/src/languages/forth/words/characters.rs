//! Extended characters: code points, and the UTF-8 that stands for them in memory.

use davit_runtime::{Result, Vm, fixed};
use unicode_width::UnicodeWidthChar;

use crate::forth_words;
use crate::languages::forth::primitives::Examples;

const WIDTH: Examples = &[(r#""aé日" x-width .  $301 xc-width ."#, "4 0")];

forth_words! { "Extended characters":
    "xc@" "( addr -- xc )" "Fetches a code point." [r#"s" é" drop xc@ ."# => "233"]
        .source("xc@+ nip");
    "xchar+" "( addr -- addr' )" "Steps past a code point."
        [r#"s" é" drop dup xchar+ swap - ."# => "2"]
        .source("xc@+ drop");
    "xchar-" "( addr -- addr' )" "Steps back over a code point."
        [r#""é" + dup xchar- - ."# => "2"]
        .source("4 0 do 1- dup c@ 192 and 128 <> ?leave loop");
    "(xc-length)" "( c -- u )" "The bytes in a code point that starts with this one." hidden
        .source(">r 1 r@ 191 > - r@ 223 > - r> 239 > -");
    "x-size" "( addr u -- u' )" "The bytes in the first code point of a string."
        [r#""äb" x-size ."# => "2"]
        .source("if c@ (xc-length) else drop 0 then");
    "+x/string" "( addr u -- addr' u' )" "Drops the first code point."
        [r#""äb" +x/string type"# => "b"]
        .source("2dup x-size over min /string");
    "x\\string-" "( addr u -- addr u' )" "Drops the last." [r#""aä" x\string- type"# => "a"]
        .source("dup if over + xchar- over - 0 max then");
    "xc@+?" "( addr u -- addr' u' xc )" "Takes the first code point."
        [r#""äb" xc@+? . type"# => "228 b"]
        .source("over xc@ >r +x/string r>");
    "xc!+?" "( xc addr u -- addr' u' flag )" "Stores a code point in a buffer, if it fits."
        ["228 pad 1 xc!+? . . pad - .  228 pad 3 xc!+? . . pad - ." => "0 1 0 -1 1 2"]
        .source("{ xc to room } xc xc-size room u> \
                 if to room false else xc to xc!+ room xc xc-size - true then");
    "xc," "( xc -- )" "Adds a code point to the dictionary." ["here 228 xc, 2 type" => "ä"]
        .source("here over xc-size allot xc!+ drop");
    "-trailing-garbage" "( addr u -- addr u' )" "Drops a last code point that is not whole."
        [r#""aä" -trailing-garbage nip .  "aä" 1- -trailing-garbage nip ."# => "3 1"]
        .source("2dup x\\string- nip >r 2dup r@ /string tuck x-size = r> swap 0= \
                 if nip else drop then");
    "xhold" "( xc -- )" "Adds a code point to a pictured number." ["0. <# 228 xhold #> type" => "ä"]
        .source("(xc-buffer) xc!+ (xc-buffer) tuck - holds");
    "(xc-buffer)" "( -- addr )" "Room for one code point." hidden .ops(super::variable::<1>);
    "xc-width" "( xc -- n )" "The columns that a code point takes on a terminal." WIDTH
        .does(fixed!(width)).changes_nothing();
    "x-width" "( addr u -- n )" "The columns that a string takes." WIDTH
        .source("0 -rot begin dup 0> while xc@+? xc-width -rot 2>r + 2r> repeat 2drop");
    "xkey" "( -- xc )" "Waits for one code point of input." ["xkey ." => "4"]
        .source("key (rest-of-key)");
    "ekey>xchar" "( event -- xc true | event false )" "Whether the event starts a code point."
        ["ekey ekey>xchar . .  k-up ekey>xchar . drop" => "-1 4 0"]
        .source("ekey>char dup if swap (rest-of-key) swap then");
    "(rest-of-key)" "( c -- xc )" "Reads the bytes that follow the first." hidden
        .source("dup (xc-length) { length } length 1 > \
                 if 127 length rshift and length 1 do 6 lshift key 63 and or loop then");
}

/// `xc-width`. A control character, or a number that is no code point, counts as one column.
fn width(_: &mut Vm, code: i64) -> Result<i64> {
    let character = u32::try_from(code).ok().and_then(char::from_u32);
    Ok(character.and_then(UnicodeWidthChar::width).unwrap_or(1) as i64)
}
