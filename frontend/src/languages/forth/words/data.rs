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
    "chars" "( n -- n )" "The bytes in n characters." ["3 chars ." => "3"] .source("");
    "char+" "( addr -- addr' )" "The next character." ["8 char+ ." => "9"] .source("1 +");
    "char-" "( addr -- addr' )" "The character before." ["8 char- ." => "7"] .source("1 -");
    "sfloats" "( n -- bytes )" "The bytes in n floats of 32 bits." ["3 sfloats ." => "12"]
        .source("2 lshift");
    "sfloat+" "( addr -- addr' )" "The next float of 32 bits." ["8 sfloat+ ." => "12"]
        .source("4 +");
    "aligned" "( addr -- addr' )" "Rounds up to a whole cell." ["9 aligned ." => "16"]
        .source("7 + -8 and");
    "sfaligned" "( addr -- addr' )" "Rounds up to 32 bits." ["9 sfaligned ." => "12"]
        .source("3 + -4 and");
    "naligned" "( addr n -- addr' )" "Rounds up to a multiple of n, which is a power of two."
        ["9 16 naligned ." => "16"]
        .source("1- tuck + swap invert and");
    "+!" "( n addr -- )" "Adds to a cell." ["5 pad !  2 pad +!  pad ?" => "7"]
        .source("tuck @ + swap !");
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
    "pad" "( -- addr )" "Scratch memory a little above `here`." ["pad here > ." => "-1"]
        .source("here 176 + aligned");
    "align" "( -- )" "Rounds `here` up to a whole cell, with spaces."
        ["1 c, align here 8 mod ." => "0"]
        .source("here dup negate 7 and dup allot blank");
    "sfalign" "( -- )" "Rounds `here` up to 32 bits." ["1 c, sfalign here 4 mod ." => "0"]
        .source("here negate 3 and allot");
    "," "( x -- )" "Adds a cell to the dictionary." ["create t 5 , 6 ,  t cell+ ?" => "6"]
        .source("here 8 allot !");
    "c," "( c -- )" "Adds a byte." ["here 65 c, 1 type" => "A"] .source("here 1 allot c!");
    "w," "( x -- )" "Adds 16 bits." ["here 300 w, uw@ ." => "300"] .source("here 2 allot w!");
    "l," "( x -- )" "Adds 32 bits." ["here 70000 l, ul@ ." => "70000"] .source("here 4 allot l!");
    "2," "( a b -- )" "Adds a pair." ["here 1 2 2, 2@ . ." => "2 1"] .source("here 16 allot 2!");
    "f," "( F: r -- )" "Adds a float." ["here 1.5e f, f@ f." => "1.5"] .source("here 8 allot f!");
    "mem," "( addr u -- )" "Adds a run of bytes." [r#"here s" ab" mem, 2 type"# => "ab"]
        .source("here over allot swap move");
    "string," "( addr u -- )" "Adds a counted string." [r#"here s" ab" string, count type"# => "ab"]
        .source("dup c, mem,");
    "s," "( addr u -- )" "Adds a counted string, and aligns."
        [r#"here s" ab" s, here swap - ."# => "8"]
        .source("string, align");
    "(lp)" "( -- addr )" "The variable that points to the locals that have addresses." hidden
        .ops(constant!(LOCALS_POINTER));
}
