//! Davit programs: mostly well typed, with overflow, changes of type and errors mixed in.

use super::template::{Expander, Grammar};

#[rustfmt::skip]
const GRAMMAR: Grammar = &[
    ("Small", &["0", "1", "2", "3", "5"]),
    ("Edge", &[
        "-1", "0", "63", "64", "255", "-256", "2147483647", "4294967296", "3037000500", "4611686018427387904",
        "9223372036854775807", "9223372036854775806", "-9223372036854775808", "-9223372036854775807",
        "9223372036854775808",
    ]),
    ("Int", &[
        "<Small>", "<Small>", "7", "-3", "100", "<Edge>", "$Int", "$Int", "$Int", "$Int", "$Var @", "$Var @", "|",
        "<Int> <Int> +", "<Int> <Int> -", "<Int> <Edge> *", "<Int> <Int> 255 and *", "<Int> 1+", "<Int> neg",
        "<Int> abs", "<Int> <Divisor> mod", "<Int> <Divisor> div", "<Int> <Int> and", "<Int> <Int> or",
        "<Int> <Int> xor", "<Int> not", "<Int> <Count> lshift", "<Int> <Count> rshift", "<Int> <Int> min",
        "<Int> <Int> max", "<Float> 1e30 min -1e30 max round", "<Float> 1e19 min -1e19 max floor",
        "<Bool> if <Int> else <Int> then", "<Int> -> %Int <Int>", "<Int> => %Var <Do> <Int>", "<Any> $Any>Int",
        "<Int> <Int> $Binary", "<Int> <Int> $Binary", "<Small> $Recursive", "<Sequence> size", "<Text> size", "'xyz' <Index> at >code", "<Table> <Small> at",
        "<Ints> <Index> at", "<Int> <Int> <Int> <Shuffle> - +", "<Int> >r <Int> r> +",
        "<Int> <Turns> 0 do i -> %Int <Int> + loop", "<Int> <Sequence> { -> %Int <Int> + } each",
        "<Int> <Quotation> yield", "<Int> <Quotation> <Small> times", "<Int> <Int> <Quotation> dip -",
        "<Int> <Quotation> keep +", "<Int> <Quotation> <Quotation> bi -", "<Record> <Key> at",
        "<Int> 3 mod case 0 of <Int> endof 1 of <Int> endof endcase", "<Ints> dup <Int> add pop",
        "<Int> <Bool> if <Int> <Int> true else false then if + + then", "<Int> $Deferred", "<Rarely>",
        "depth >r <Int> <Bool> if 1 then depth r> - 2 = if + then", "<Int> '1+' eval",
    ]),
    ("Rarely", &["1", "2", "3", "|", "<Float>", "<Any>", "<Int>", "<Int>", "<Int> <Int> div", "<Ints> <Int> at"]),
    ("Divisor", &["2", "3", "8", "-1", "-5", "1000003", "7", "1", "9223372036854775807", "|", "<Int> 1 or", "<Int> 15 and 1+"]),
    ("Count", &["0", "1", "8", "62", "63", "64", "|", "<Int> 63 and", "<Int> 7 and"]),
    ("Index", &["0", "1", "2", "$Place", "$Place", "2 $Place -", "|", "<Int> 1 and", "<Int> abs 3 mod"]),
    ("Turns", &["0", "1", "3", "4", "6", "|", "<Int> 3 and"]),
    ("Shuffle", &["rot", "-rot", "swap", "nip dup", "drop over", "drop tuck", "2dup 2drop"]),
    ("Float", &[
        "0.5", "-2.5", "0.0", "-0.0", "1e18", "1e300", "3.0", "$Float", "$Float", "|", "<Number> <Float> +",
        "<Float> <Number> -", "<Float> <Number> *", "<Number> <Number> /", "<Number> abs sqrt",
        "<Float> <Float> min", "<Float> <Float> max", "<Float> abs", "<Float> -> %Float <Float>",
        "<Float> <Turns> 0 do <Number> + loop", "[ <Float> <Float> <Float> ] <Index> at",
    ]),
    ("Number", &["<Int>", "<Float>", "|", "<Bool> if <Int> else <Float> then", "<Number> <Number> +"]),
    ("Bool", &[
        "true", "false", "$Int 2 <", "$Int odd?", "$Var @ 3 >", "|", "<Int> <Int> <Order>", "<Int> <Int> <Order>",
        "<Number> <Number> <Order>", "<Float> NaN <Order>", "<Any> <Any> =", "<Any> nil !=", "<Text> <Text> =",
        "<Key> <Key> !=", "<Bool> not", "<Bool> <Bool> and", "<Bool> <Bool> or", "<Bool> <Bool> xor",
        "<Bool> <Bool> =", "[ <Bool> <Bool> <Bool> ] <Index> at", "<Bool> if <Bool> else false then",
    ]),
    ("Order", &["<", ">", "<=", ">=", "=", "!="]),
    ("Text", &["''", "'a'", "'b'", "'ab'", "'ac'", "'é'", "|", "<Int> >str", "'abc' <Index> at"]),
    ("Table", &["#[ 0 1 1 2 2.0 3 3 4 5 6 ]#", "|", "<Table> dup <Small> <Int> put",
        "<Table> -> @0 <Int> 7 and -> @1 @0 @1 @0 @1 at nil = if 0 else @0 @1 at 1+ then put @0"]),
    ("Key", &[":x", ":y", "'x'"]),
    ("Record", &[
        "#[ :x 1 :y 2 'x' 3 ]#", "$Record", "|", "#[ 'x' <Int> :y <Int> :x <Int> ]#",
        "<Record> dup <Key> <Int> put", "<Bool> if <Record> else <Record> then",
    ]),
    ("Ints", &[
        "[ 1 2 3 ]", "3 0 <array>", "$Ints", "$Ints", "|", "[ <Int> <Int> <Int> ]", "[ 4 0 do i <Int> + loop ]",
        "1 4 .. <Quotation> map", "3 nil <array> -> @0 3 0 do @0 i <Int> put loop @0",
    ]),
    ("Sequence", &[
        "<Ints>", "1 3 ..", "9 2 -3 ...", "<list>", "|", "<Sequence> { -> %Int <Bool> } filter",
        "<Sequence> <Quotation> map", "<Bool> if <Ints> else 0 2 .. then",
    ]),
    ("Quotation", &[
        "{ 1+ }", "{ }", "$Quotation", "$Quotation", "|", "{ <Int> + }", "{ -> %Int <Int> }", "{ <Do> }",
        "{ <Bool> if exit then <Int> - }", "<Bool> if <Quotation> else <Quotation> then", "<Int> $Maker",
    ]),
    ("Any", &[
        "nil", "<Int>", "<Float>", "<Bool>", "<Text>", "<Key>", "$Any", "|", "<Ints>", "<Record>",
        "<Bool> if <Any> else <Any> then", "[ <Any> <Any> <Any> ] <Index> at", "<Any> -> %Any <Any>",
    ]),
    ("Do", &[
        "", "$Var inc", "$Var inc", "$Var dec", "$Int .", "|", "<Int> $Var !", "$Var @ <Int> + $Var !", "<Any> .",
        "<Do> <Do>", "<Do> <Do>", "<Bool> if <Do> then", "<Bool> if <Do> else <Do> then", "<Int> -> %Int <Do>",
        "<Int> => %Var <Do> $Var @ .", "<Ints> -> %Ints <Do> <Do> $Ints .", "<Record> -> %Record <Do> $Record .",
        "<Quotation> -> %Quotation <Do> <Do>", "$Ints <Index> <Int> put", "$Ints <Index> <Rarely> put",
        "<Turns> 0 do i -> %Int <Do> loop", "<Turns> 0 do <Bool> if leave then <Do> loop", "$Var $Bump",
        "0 <Turns> do i -> %Int <Do> -2 +loop", "<Edge> dup 3 - do i -> %Int <Do> <Small> 1+ +loop",
        "0 => @0 begin @0 @ <Turns> < while <Do> @0 inc repeat", "0 begin <Do> 1+ dup 3 >= until drop",
        "<Ints> -> @0 @0 -> %Ints 3 0 do i -> %Place @0 i at <Int> + $Var ! <Do> loop",
        "<Ints> -> @0 @0 <Int> add <Do> @0 3 at . @0 pop . @0 size .",
        "<list> -> @0 <Turns> 0 do @0 <Any> add loop @0 .", "<Sequence> { -> %Int <Do> } each",
        "<Int> 3 and -> @0 @0 0 do <Int> loop @0 0 do . loop", "<Int> 61 mod 7 = if <Any> abort then",
    ]),
    ("Define", &[
        "var: &Var", "[ 1 2 3 ] val: &Ints", ": &Binary -> %Int -> %Int <Do> <Int> ;", ": &Binary <Int> + swap - ;",
        ": &Binary -> %Int => %Var <Turns> 0 do <Do> <Bool> if <Int> unloop exit then loop <Int> ;",
        ": &Any>Int -> %Any <Any> . <Int> ;", ": &Maker -> %Int <Int> => %Var { <Do> <Int> + } ;",
        ": &Recursive -> @0 @0 -> %Int @0 1 < if <Int> else @0 1- @2 <Int> + then ;",
        ": &Recursive dup 2 < if exit then dup 1- @2 swap 2 - @2 + <Edge> + ;", ": &Bump -> %Var <Do> ;",
        "defer: &Deferred { <Int> + } is: @2",
    ]),
    ("Run", &[
        ": @0 <Do> <Any> ; @0 @0", ": @0 -> %Int <Do> <Int> ; 1 @0 2 @0 <Edge> @0 0.5 @0 3 @0",
        "0 => @0 12 0 do i -> %Int <Do> @0 @ <Int> + @0 ! loop @0 @", ": @0 -> %Int <Any> . ; 0 9 .. { @0 } each",
        ": @0 1 => %Var 9 0 do i -> %Int <Do> <Do> loop $Var @ ; @0 @0",
        ": @0 -> %Int <Int> ; 0 450 0 do i @0 + i 400 = if <Edge> + then loop",
    ]),
];

pub fn program(seed: u64) -> Vec<String> {
    let mut expander = Expander::new(GRAMMAR, seed);
    let kinds = [("Define", 2); 5].into_iter().chain([("Run", 3), ("Run", 4), ("Run", 3)]);
    kinds.map(|(kind, depth)| expander.expand(kind, depth + 1)).collect()
}
