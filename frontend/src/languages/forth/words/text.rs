//! The rest of the words for strings, the terminal and files.

use davit_runtime::Vm;
use davit_runtime::ir::Op;

use super::{constant, variable};
use crate::forth_words;
use crate::languages::forth::primitives::layout::{INPUT_FILE, OUTPUT_FILE};
use crate::languages::forth::primitives::streams::{STDERR, STDIN, STDOUT};
use crate::languages::forth::primitives::{Examples, allocator, files, memory};

const PLACE: Examples = &[(r#"s" ab" pad place  s" c" pad +place  pad count type"#, "abc")];
const EXPECT: Examples = &[("span on  pad 80 expect  span ?", "0")];
const EVENTS: Examples = &[("ekey ekey>char . .  4 ekey>fkey . drop", "-1 4 0")];

forth_words! { "More strings, input and output":
    "count" "( counted -- addr u )" "The text of a counted string." PLACE .source("dup 1+ swap c@");
    "place" "( addr u counted -- )" "Stores a counted string." PLACE
        .source("over >r dup >r 1+ swap move r> r> swap c!");
    "+place" "( addr u counted -- )" "Appends to a counted string." PLACE
        .source("2dup 2>r count + swap move 2r> tuck c@ + swap c!");
    "/string" "( addr u n -- addr' u' )" "Drops the first n bytes."
        [r#"s" hello" 2 /string type"# => "llo"]
        .source("tuck - >r + r>");
    "safe/string" "( addr u n -- addr' u' )"
        "Likewise, but never more than there are, nor fewer than 0."
        [r#"s" ab" 5 safe/string nip ."# => "0"]
        .source("0 max over umin /string");
    "scan-back" "( addr u c -- addr u' )"
        "A string up to and including its last c, or else nothing."
        [r#"s" a.b.c" '.' scan-back type"# => "a.b."]
        .source("{ c } begin dup while 2dup + 1- c@ c <> while 1- repeat then");
    "insert" "( addr u buffer size -- )"
        "Puts a string at the start of a buffer, whose end is lost."
        [r#"s" abcd" 2dup s" XY" 2swap insert type"# => "XYab"]
        .source("rot over min { text buffer size added } \
                 buffer buffer added + size added - move text buffer added move");
    "delete" "( buffer size u -- )"
        "Removes the first u bytes of a buffer, and pads it with spaces."
        [r#"s" abcd" 2dup 1 delete type .( |)"# => "bcd |"]
        .source("over min { buffer size gone } \
                 buffer gone + buffer size gone - move buffer size + gone - gone blank");
    "blank" "( addr u -- )" "Sets u bytes to spaces." ["pad 2 blank  pad c@ ." => "32"]
        .source("32 fill");
    "str=" "( addr1 u1 addr2 u2 -- flag )" "Whether two strings are equal."
        [r#"s" a" s" a" str= ."# => "-1"]
        .source("compare 0=");
    "str<" "( addr1 u1 addr2 u2 -- flag )" "Whether the first sorts first."
        [r#"s" a" s" b" str< ."# => "-1"]
        .source("compare 0<");
    "string-prefix?" "( addr1 u1 addr2 u2 -- flag )" "Whether the first starts with the second."
        [r#"s" hello" s" he" string-prefix? ."# => "-1"] .source("tuck 2>r min 2r> str=");
    "string-suffix?" "( addr1 u1 addr2 u2 -- flag )" "Whether the first ends with the second."
        [r#"s" hello" s" lo" string-suffix? .  s" o" s" lo" string-suffix? ."# => "-1 0"]
        .source("2>r dup r@ - safe/string 2r> str=");
    "capsstring-prefix?" "( addr1 u1 addr2 u2 -- flag )" "`string-prefix?`, ignoring case."
        [r#"s" hello" s" HE" capsstring-prefix? ."# => "-1"]
        .source("tuck 2>r min 2r> capscompare 0=");
    "capssearch" "( addr1 u1 addr2 u2 -- addr3 u3 flag )" "`search`, ignoring case."
        [r#"s" hello" s" LL" capssearch . type  s" a" s" b" capssearch . type"# => "-1 llo0 a"]
        .source("{ text length wanted size } length size - 1+ 0 \
                 +do text length i /string 2dup wanted size capsstring-prefix? \
                 if true unloop exit then 2drop loop text length false");
    "toupper" "( c -- c' )" "An ASCII letter in upper case." ["'a' toupper emit" => "A"]
        .source("dup 97 - 26 u< 32 and -");
    "save-mem" "( addr u -- addr' u )" "A copy in allocated memory."
        [r#"s" ab" save-mem type"# => "ab"]
        .source("swap >r dup allocate throw swap 2dup r> -rot move");
    "free-mem-var" "( addr -- )" "Frees the string that a `2variable` holds, and stores 0 0."
        [r#"2variable s  s" ab" s 2!  s free-mem-var  s 2@ . ."# => "0 0"]
        .source("dup 2@ drop free throw 0 0 rot 2!");
    "extend-mem" "( addr1 u1 u -- addr addr2 u2 )"
        "Grows an allocated string; addr is the new part."
        [r#"s" ab" save-mem 3 extend-mem . - ."# => "5 2"]
        .source("over >r + dup >r resize throw r> over r> + -rot");
    "append" "( addr1 u1 addr2 u2 -- addr u )"
        "Appends the second string to the first, which is allocated."
        [r#"s" a" save-mem s" b" append type"# => "ab"]
        .source("2swap 2 pick extend-mem 2>r swap move 2r>");
    "s+" "( addr1 u1 addr2 u2 -- addr u )" "Joins two strings in allocated memory."
        [r#"s" a" s" b" s+ type"# => "ab"]
        .source("2swap save-mem 2swap append");

    "bl" "( -- 32 )" "The space character." ["bl ." => "32"] .ops(constant!(32));
    "#tab" "( -- 9 )" "The tab character." ["#tab ." => "9"] .ops(constant!(9));
    "#lf" "( -- 10 )" "The line feed." ["#lf ." => "10"] .ops(constant!(10));
    "#ff" "( -- 12 )" "The form feed." ["#ff ." => "12"] .ops(constant!(12));
    "#cr" "( -- 13 )" "The carriage return." ["#cr ." => "13"] .ops(constant!(13));
    "#esc" "( -- 27 )" "The escape character." ["#esc ." => "27"] .ops(constant!(27));
    "#bell" "( -- 7 )" "The character that rings." ["#bell ." => "7"] .ops(constant!(7));
    "#del" "( -- 127 )" "The delete character." ["#del ." => "127"] .ops(constant!(127));
    "#bs" "( -- 8 )" "The backspace." ["#bs ." => "8"] .ops(constant!(8));
    "#eof" "( -- 4 )" "What `key` gives at the end of the input." ["#eof ." => "4"]
        .ops(constant!(4));
    "newline" "( -- addr u )" "The string that ends a line." ["newline . c@ ." => "1 10"]
        .ops(newline);
    "cr" "( -- )" "Ends the line." ["1 . cr 2 ." => "1 \n2"] .source("10 emit");
    "space" "( -- )" "Writes a space." ["space 1 ." => " 1"] .source("32 emit");
    "backspaces" "( n -- )" "Writes n backspaces." ["2 backspaces" => "\x08\x08"]
        .source("0 +do #bs emit loop");
    "typewhite" "( addr u -- )" "Writes the tabs of a string, and a space for each other byte."
        [r#""a\tb" typewhite 1 ."# => " \t 1"]
        .source("1 mem+do i c@ #tab = if #tab else bl then emit loop");
    "bell" "( -- )" "Rings the terminal's bell." ["bell" => "\x07"] .source("7 emit");
    "at-deltaxy" "( columns rows -- )" "Moves the terminal's cursor from where it is."
        ["2 -1 at-deltaxy  0 0 at-deltaxy" => "\x1b[1A\x1b[2C"]
        .source("dup 0< if negate 65 else 66 then (move-cursor) \
                 dup 0< if negate 68 else 67 then (move-cursor)");
    "(move-cursor)" "( u c -- )" "Writes the sequence that c ends, unless u is zero." hidden
        .source("over if #esc emit 91 emit swap 0 dec.r emit else 2drop then");
    "rows" "( -- u )" "The height of the terminal." ["rows ." => "24"] .source("form drop");
    "cols" "( -- u )" "The width of the terminal." ["cols ." => "80"] .source("form nip");
    "edit-line" "( addr n u -- u' )" "`accept`, after showing the u bytes that are there already."
        [r#""ab" pad swap move  pad 80 2 edit-line ."# => "ab2"]
        .source("{ text room used } text used type text room used /string accept used +");
    "expect" "( addr n -- )" "The old `accept`, which leaves the length in `span`." EXPECT
        .source("accept span !");
    "span" "( -- addr )" "That variable." EXPECT .ops(variable::<1>);
    "ekey>char" "( event -- c true | event false )" "Whether the event is a character." EVENTS
        .source("dup 256 u<");
    "ekey>fkey" "( event -- key flag )" "Whether it is a key such as `k-left`." EVENTS
        .source("dup 255 u>");

    "stdin" "( -- file )" "Standard input." ["stdin infile-id = ." => "-1"] .ops(constant!(STDIN));
    "stdout" "( -- file )" "Standard output." ["stdout outfile-id = ." => "-1"]
        .ops(constant!(STDOUT));
    "stderr" "( -- file )" "Standard error." [r#"s" oops" stderr write-line ."# => "0"]
        .ops(constant!(STDERR));
    "infile-id" "( -- file )" "The value that says where `key` and `accept` read."
        ["stdin to infile-id  key ." => "4"]
        .ops(|_| vec![Op::int(INPUT_FILE), memory::WORDS.op("@")]);
    "outfile-id" "( -- file )" "The value that says where `type` and `emit` write."
        ["stderr to outfile-id 1 .  stdout to outfile-id 2 ." => "2"]
        .ops(|_| vec![Op::int(OUTPUT_FILE), memory::WORDS.op("@")]);
    "infile-execute" "( xt file -- )" "Runs a word with its input from a file."
        ["' key stdin infile-execute ." => "4"]
        .source("infile-id >r ['] infile-id >body ! catch r> ['] infile-id >body ! throw");
    "outfile-execute" "( xt file -- )" "Runs a word with its output to a file."
        ["1 ' . stderr outfile-execute 2 ." => "2"]
        .source("outfile-id >r ['] outfile-id >body ! catch r> ['] outfile-id >body ! throw");
    "r/o" "( -- method )" "Opens for reading." ["r/o ." => "0"] .ops(constant!(files::READ_ONLY));
    "r/w" "( -- method )" "Opens for reading and writing." ["r/w ." => "2"]
        .ops(constant!(files::READ_WRITE));
    "w/o" "( -- method )" "Opens for writing." ["w/o ." => "4"] .ops(constant!(files::WRITE_ONLY));
    "bin" "( method -- method' )" "Marks a method as binary, which changes nothing."
        ["r/o bin ." => "1"]
        .source("1 or");
    "write-line" "( addr u file -- ior )" "Writes a string and a line feed."
        [r#"s" hi" stdout write-line ."# => "hi\n0"]
        .source("dup >r write-file ?dup if rdrop else 10 r> emit-file then");
}

/// `newline`
fn newline(vm: &mut Vm) -> Vec<Op> {
    <[i64; 2]>::from(allocator::keep(vm, b"\n").unwrap_or_default()).map(Op::int).into()
}
