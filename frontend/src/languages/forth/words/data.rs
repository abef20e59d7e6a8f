//! Addresses, and laying data down in the dictionary.

use super::constant;
use crate::forth_words;
use crate::languages::forth::primitives::layout::{CELL, HERE, LOCALS_POINTER};

forth_words! { "Data":
    "cell" "( -- 8 )" "The bytes in a cell, and in a float." ["cell ." => "8"]
        .ops(constant!(CELL));
    "cells" "( n -- bytes )" "The bytes in n cells." ["3 cells ." => "24"] .source("3 lshift");
    "cell+" "( addr -- addr' )" "The next cell." ["8 cell+ ." => "16"] .source("8 +");
    "cell-" "( addr -- addr' )" "The cell before." ["8 cell- ." => "0"] .source("8 -");
    "th" "( addr n -- addr' )" "Cell n of an array." ["100 2 th ." => "116"] .source("cells +");
    "th@" "( addr n -- x )" "Fetches it." ["create t 5 , 6 ,  t 1 th@ ." => "6"] .source("th @");
    "th!" "( x addr n -- )" "Stores it." ["7 pad 1 th!  pad cell+ ?" => "7"] .source("th !");
    "cell/" "( bytes -- n )" "The cells in so many bytes, rounded down." ["-1 cell/ ." => "-1"]
        .source("3 arshift");
    "/w" "( -- 2 )" "The bytes in 16 bits." ["/w ." => "2"] .ops(constant!(2));
    "/l" "( -- 4 )" "The bytes in 32 bits." ["/l ." => "4"] .ops(constant!(4));
    "chars" "( n -- n )" "The bytes in n characters." ["3 chars ." => "3"] .source("");
    "char+" "( addr -- addr' )" "The next character." ["8 char+ ." => "9"] .source("1 +");
    "char-" "( addr -- addr' )" "The character before." ["8 char- ." => "7"] .source("1 -");
    "sfloats" "( n -- bytes )" "The bytes in n floats of 32 bits." ["3 sfloats ." => "12"]
        .source("2 lshift");
    "sfloat/" "( bytes -- n )" "The floats of 32 bits in so many bytes." ["13 sfloat/ ." => "3"]
        .source("2 arshift");
    "sfloat+" "( addr -- addr' )" "The next float of 32 bits." ["8 sfloat+ ." => "12"]
        .source("4 +");
    "aligned" "( addr -- addr' )" "Rounds up to a whole cell." ["9 aligned ." => "16"]
        .source("7 + -8 and");
    "sfaligned" "( addr -- addr' )" "Rounds up to 32 bits." ["9 sfaligned ." => "12"]
        .source("3 + -4 and");
    "waligned" "( addr -- addr' )" "Rounds up to 16 bits." ["9 waligned ." => "10"]
        .source("1 + -2 and");
    "naligned" "( addr n -- addr' )" "Rounds up to a multiple of n, which is a power of two."
        ["9 16 naligned ." => "16"]
        .source("1- tuck + swap invert and");
    "+!" "( n addr -- )" "Adds to a cell." ["5 pad !  2 pad +!  pad ?" => "7"]
        .source("tuck @ + swap !");
    "c+!" "( n addr -- )" "Adds to a byte." ["255 pad c!  2 pad c+!  pad c@ ." => "1"]
        .source("tuck c@ + swap c!");
    "d+!" "( d addr -- )" "Adds to a double." ["1. pad 2!  -3. pad d+!  pad 2@ d." => "-2"]
        .source("dup >r 2@ d+ r> 2!");
    "f+!" "( addr -- ) ( F: r -- )" "Adds to a float." ["1e pad f!  2e pad f+!  pad f@ f." => "3."]
        .source("dup f@ f+ f!");
    "!@" "( x addr -- old )" "Stores a cell, and gives the old one."
        ["1 pad !  2 pad !@ . pad ?" => "1 2"]
        .source("dup @ -rot !");
    "+!@" "( n addr -- old )" "Adds to a cell, and gives the old one."
        ["1 pad !  2 pad +!@ . pad ?" => "1 3"]
        .source("dup @ -rot +!");
    "?!@" "( x expected addr -- old )" "`!@`, but stores only if the old cell is the expected one."
        ["1 pad !  2 0 pad ?!@ .  3 1 pad ?!@ .  pad ?" => "1 1 3"]
        .source("dup @ >r swap r@ = if ! else 2drop then r>");
    "sc@" "( addr -- n )" "Fetches a byte with its sign." ["255 pad c!  pad sc@ ." => "-1"]
        .source("c@ c>s");
    "c@+" "( addr -- addr' c )" "Fetches a byte, and steps past it."
        [r#""ab" drop c@+ . c@ ."# => "97 98"]
        .source("count");
    "on" "( addr -- )" "Stores true." ["pad on  pad ?" => "-1"] .source("-1 swap !");
    "off" "( addr -- )" "Stores false." ["pad off  pad ?" => "0"] .source("0 swap !");
    "2!" "( a b addr -- )" "Stores a pair, the top item first." ["1 2 pad 2!  pad ?" => "2"]
        .source("tuck ! cell+ !");
    "2@" "( addr -- a b )" "Fetches a pair." ["1 2 pad 2!  pad 2@ . ." => "2 1"]
        .source("dup cell+ @ swap @");
    "erase" "( addr u -- )" "Sets u bytes to zero." ["pad on  pad 8 erase  pad ?" => "0"]
        .source("0 fill");
    "bounds" "( addr u -- end start )" "The limits of a loop over a string."
        ["10 3 bounds . ." => "10 13"]
        .source("over + swap");

    "dp" "( -- addr )" "The variable behind `here`." ["dp @ here = ." => "-1"]
        .ops(constant!(HERE));
    "here" "( -- addr )" "The next free place in the dictionary." ["here 7 , ?" => "7"]
        .source("dp @");
    "->here" "( addr -- )" "Moves it." ["here 1 , dup ->here here = ." => "-1"]
        .source("here - allot");
    "pad" "( -- addr )" "Scratch memory a little above `here`." ["pad here > ." => "-1"]
        .source("here 176 + aligned");
    "align" "( -- )" "Rounds `here` up to a whole cell, with spaces."
        ["1 c, align here 8 mod ." => "0"]
        .source("here dup negate 7 and dup allot blank");
    "sfalign" "( -- )" "Rounds `here` up to 32 bits." ["1 c, sfalign here 4 mod ." => "0"]
        .source("here negate 3 and allot");
    "walign" "( -- )" "Rounds `here` up to 16 bits." ["1 c, walign here 2 mod ." => "0"]
        .source("2 *align");
    "*align" "( n -- )" "Rounds `here` up to a multiple of n, which is a power of two."
        ["1 c, 64 *align here 64 mod ." => "0"]
        .source("here swap naligned ->here");
    "," "( x -- )" "Adds a cell to the dictionary." ["create t 5 , 6 ,  t cell+ ?" => "6"]
        .source("here 8 allot !");
    "c," "( c -- )" "Adds a byte." ["here 65 c, 1 type" => "A"] .source("here 1 allot c!");
    "w," "( x -- )" "Adds 16 bits." ["here 300 w, uw@ ." => "300"] .source("here 2 allot w!");
    "l," "( x -- )" "Adds 32 bits." ["here 70000 l, ul@ ." => "70000"] .source("here 4 allot l!");
    "2," "( a b -- )" "Adds a pair." ["here 1 2 2, 2@ . ." => "2 1"] .source("here 16 allot 2!");
    "f," "( F: r -- )" "Adds a float." ["here 1.5e f, f@ f." => "1.5"] .source("here 8 allot f!");
    "mem," "( addr u -- )" "Adds a run of bytes." [r#"here s" ab" mem, 2 type"# => "ab"]
        .source("here over allot swap move");
    "save-mem-dict" "( addr u -- addr' u )" "Likewise, and gives the copy."
        [r#"s" ab" save-mem-dict type"# => "ab"]
        .source("here -rot tuck mem,");
    "linked" "( var -- )" "Adds a cell, and makes it the first of the list that the variable holds."
        ["variable list  here list linked  list @ = .  list @ ?" => "-1 0"]
        .source("here swap !@ ,");
    "string," "( addr u -- )" "Adds a counted string." [r#"here s" ab" string, count type"# => "ab"]
        .source("dup c, mem,");
    "s," "( addr u -- )" "Adds a counted string, and aligns."
        [r#"here s" ab" s, here swap - ."# => "8"]
        .source("string, align");
    "(lp)" "( -- addr )" "The variable that points to the locals that have addresses." hidden
        .ops(constant!(LOCALS_POINTER));
}
