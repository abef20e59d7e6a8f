//! The rest of the words for string variables, and arrays of those.

use super::variable;
use crate::forth_words;
use crate::languages::forth::primitives::Examples;

const SPLIT: Examples =
    &[(r#""a,b" ',' $split nosplit? . type type  "a" ',' $split nosplit? ."#, "0 ba-1")];
const ARRAY: Examples = &[(
    r#"variable a  "x" 1 a $[]!  "y" 1 a $[]+!  "z" a $+[]!  a $[]# .  1 a $[]@ type
       9 a $[]@ . drop  0 a $[] ?  a $[].  a $[]free  a ?"#,
    "3 xy0 0 \nxy\nz\n0",
)];
const SLURP: Examples = &[(
    r#""t" w/o create-file throw value f  "a\nb\n" f write-file throw  f close-file throw
       variable s  "t" s $slurp-file  "t" s $+slurp-file  s $@len .
       variable a  "t" a $[]slurp-file  a ' type $[]map"#,
    "8 ab",
)];
const SLURP_OPEN: Examples = &[(
    r#"variable s  "a" s $!  stdin s $+slurp s $@len .  stdin s $slurp s $@len .
       variable a  stdin a $[]slurp  a $[]# ."#,
    "1 0 0",
)];

forth_words! { "More string variables":
    "$@" "( var -- addr u )" "The string in a variable."
        [r#"variable s  "ab" s $!  s $@ type"# => "ab"]
        .source("@ dup if dup cell+ swap @ else 0 then");
    "$@len" "( var -- u )" "Its length." ["variable s  s $@len ." => "0"] .source("$@ nip");
    "$." "( var -- )" "Prints it." [r#"variable s  "ab" s $!  s $."# => "ab"] .source("$@ type");
    "$free" "( var -- )" "Frees it, and stores zero."
        [r#"variable s  "ab" s $!  s $free  s ?"# => "0"]
        .source("0 swap !@ free throw");
    "$init" "( var -- )" "Stores an empty string, whatever the variable held."
        ["-1 pad !  pad $init  pad $@len ." => "0"]
        .source("dup off 0 swap $!len");
    "$+!len" "( u var -- addr )" "Adds u bytes, and gives the address of the first."
        ["variable s  2 s $+!len 2 '*' fill  s $." => "**"]
        .source("{ added var } var $@len dup added + var $!len var @ cell+ +");
    "c$+!" "( c var -- )" "Appends a byte." ["variable s  'a' s c$+!  s $." => "a"]
        .source("1 swap $+!len c!");
    "$split" "( addr u c -- addr u1 addr2 u2 )"
        "The parts of a string before and after the first c."
        SPLIT
        .source(">r 2dup r> scan dup >r dup 1 min /string 2swap r> - 2swap");
    "nosplit?" "( addr u1 addr2 u2 -- addr u1 addr2 u2 flag )" "Whether `$split` found no c." SPLIT
        .source("2over + third =");
    "$iter" "( .. var c xt -- .. )" "Gives a word each part of a string that c separates."
        [r#"variable s  "a,b" s $!  s ',' [: type space ;] $iter"# => "a b"]
        .source("{ var c xt } var $@ begin dup while c $split 2>r xt execute 2r> repeat 2drop");

    "$exec" "( xt var -- ? )" "Runs a word, and appends what it prints to a variable."
        ["variable s  [: 1 . 2 . ;] s $exec  s $@len ." => "4"]
        .source("(string-file) outfile-execute");
    "$tmp" "( xt -- ? addr u )" "What a word prints, as a string that lasts for 15 more uses."
        [r#"[: ." a" [: ." b" ;] $tmp type ;] $tmp  [: ." c" ;] $tmp type type"# => "cab"]
        .source("(temporaries) dup @ 15 and 1+ 2dup swap ! th >r r@ $free r@ $exec r> $@");
    "(temporaries)" "( -- addr )" "The number of the last variable that `$tmp` used, then all 16."
        hidden
        .ops(variable::<17>);
    ">string-execute" "( xt -- ? addr u )" "What a word prints, in allocated memory."
        ["7 ' . >string-execute over >r type r> free ." => "7 0"]
        .source("cell allocate throw { xt var } var off xt var ['] $exec catch \
                 dup 0= if var $@ save-mem rot then var $free var free throw throw");

    "$slurp" "( file var -- )" "Stores the rest of a file." SLURP_OPEN .source("dup $free $+slurp");
    "$+slurp" "( file var -- )" "Appends it." SLURP_OPEN
        .source(">r slurp-fid r> (append-and-free)");
    "$slurp-file" "( addr u var -- )" "Stores the file of that name." SLURP
        .source(">r slurp-file r@ $free r> (append-and-free)");
    "$+slurp-file" "( addr u var -- )" "Appends it." SLURP
        .source(">r slurp-file r> (append-and-free)");
    "(append-and-free)" "( addr u var -- )" "Appends an allocated string, and frees it." hidden
        .source("third >r $+! r> free throw");

    "$[]" "( n array -- var )" "String variable n of an array, which grows to have it." ARRAY
        .source("{ n array } n 1+ cells array $@len - dup 0> \
                 if dup array $+!len swap erase else drop then array $@ drop n th");
    "$[]#" "( array -- n )" "The number of strings in an array." ARRAY .source("$@len cell/");
    "$[]@" "( n array -- addr u )" "String n, which is empty if there is none." ARRAY
        .source("2dup $[]# u< if $[] $@ else 2drop 0 0 then");
    "$[]!" "( addr u n array -- )" "Stores string n." ARRAY .source("$[] $!");
    "$[]+!" "( addr u n array -- )" "Appends to string n." ARRAY .source("$[] $+!");
    "$+[]!" "( addr u array -- )" "Adds a string at the end of an array." ARRAY
        .source("dup $[]# swap $[]!");
    "$[]map" "( array xt -- ? )" "Gives a word each string." SLURP
        .source("{ array xt } array $[]# 0 ?do i array $[]@ xt execute loop");
    "$[]." "( array -- )" "Prints each on a line." ARRAY
        .source("$@ cell mem+do i $. cr loop");
    "$[]free" "( array -- )" "Frees the strings and the array." ARRAY
        .source("dup $@ cell mem+do i $free loop $free");
    "$[]slurp" "( file array -- )" "Stores the lines that are left in a file." SLURP_OPEN
        .source(">r slurp-fid r> (store-lines)");
    "$[]slurp-file" "( addr u array -- )" "Stores the lines of the file of that name." SLURP
        .source(">r slurp-file r> (store-lines)");
    "(store-lines)" "( addr u array -- )" "Stores the lines of an allocated string, and frees it."
        hidden
        .source("{ text length array } array $[]free text length \
                 begin dup while #lf $split 2swap \
                 dup if 2dup + 1- c@ #cr = + then array $+[]! repeat 2drop text free throw");
}
