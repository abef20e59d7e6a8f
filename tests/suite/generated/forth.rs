//! Forth programs: wrapping arithmetic, memory, floats, varying depths and faults.

use super::template::{Expander, Grammar};

#[rustfmt::skip]
const GRAMMAR: Grammar = &[
    ("Small", &["0", "1", "2", "3", "5"]),
    ("Edge", &[
        "-1", "0", "63", "64", "255", "-256", "2147483647", "4294967296", "4611686018427387904",
        "9223372036854775807", "9223372036854775806", "-9223372036854775808", "-9223372036854775807",
    ]),
    ("Cell", &[
        "<Small>", "<Small>", "7", "-3", "100", "<Edge>", "$Cell", "$Cell", "$Cell", "$Cell", "$Var @", "$Value", "|",
        "<Cell> <Cell> <Binary>", "<Cell> <Cell> <Binary>", "<Cell> <Cell> <Binary>", "<Cell> <Unary>",
        "<Cell> <Unary>", "<Cell> <Divisor> <Division>", "<Cell> <Cell> <Divisor> <Wide>", "<Flag>",
        "<Flag> if <Cell> else <Cell> then", "<Cell> <Flag> if <Unary> else <Small> <Binary> then",
        "<Cell> <Cell> $Word", "<Cell> <Cell> $Word", "<Small> $Recursive", "<Address> <Fetch>", "$Child",
        "<Cell> <Cell> <Cell> <Shuffle> - xor", "<Cell> >r <Cell> r> +", "<Cell> $Maybe if + else 9 then",
        "<Cell> <Turns> 0 ?do i { %Cell } <Cell> + loop", "<Cell> ?dup if <Cell> + else 4 then",
        "<Cell> <Cell> ['] $Word execute", "<Cell> <Cell> $Deferred", "<Cell> <Cell> <Cell> 1 and pick + +",
        "<Cell> <Cell> ['] $Word catch ?dup if nip nip then", "<Float> 1e15 fmin -1e15 fmax f>s",
        "<Cell> 3 and case 0 of <Cell> endof 1 of <Cell> endof dup endcase", "<Cell> $Leaves",
        "depth >r <Cell> <Flag> if 1 then depth r> - 2 = if + then", "<Cell> s\" 1+\" evaluate",
    ]),
    ("Binary", &["+", "+", "-", "*", "and", "or", "xor", "min", "max", "lshift", "rshift", "um* xor", "m* +"]),
    ("Unary", &["1+", "1-", "2*", "2/", "negate", "invert", "abs", "cells", "255 and", "8 rshift", "3 lshift"]),
    ("Division", &["/", "mod", "/mod +", "0 swap um/mod -"]),
    ("Wide", &["*/", "um/mod +", "fm/mod +", "sm/rem +", "within", "within", "m+ xor"]),
    ("Divisor", &["2", "3", "8", "-1", "-5", "1000003", "|", "<Cell> 1 or", "<Cell> 15 and 1+", "<Cell> 7 and"]),
    ("Shuffle", &["rot", "-rot", "swap", "nip dup", "drop over", "drop tuck", "2 pick nip", "2 roll"]),
    ("Turns", &["0", "1", "3", "4", "6", "|", "<Cell> 3 and"]),
    ("Flag", &[
        "true", "0", "$Cell 2 <", "$Cell 1 and", "|", "<Cell> <Cell> <Order>", "<Cell> <Cell> <Order>", "<Cell> 0=",
        "<Cell> 0<", "<Flag> 0=", "<Flag> <Flag> and", "<Flag> <Flag> or", "<Flag> invert", "<Float> <Float> f<",
        "<Float> f0=",
    ]),
    ("Order", &["<", ">", "=", "<>", "u<", "u>", "<=", ">="]),
    ("Address", &[
        "area", "area 9 +", "$Var", "|", "area <Cell> 63 and +", "area <Cell> 7 and cells +", "area <Cell> 127 and +",
        "<Cell> 31 and if area else <Edge> then",
    ]),
    ("Fetch", &["@", "@", "c@"]),
    ("Float", &[
        "0.5e", "-2.5e", "0e", "1e18", "3e", "real f@", "|", "<Float> <Float> f+", "<Float> <Float> f-",
        "<Float> <Float> f*", "<Float> 4e f/", "<Float> fabs fsqrt", "<Float> fnegate", "<Float> floor",
        "<Float> fround", "<Cell> s>f", "<Cell> <Cell> d>f", "<Float> <Float> fswap fover f* f+",
        "<Flag> if <Float> else <Float> then", "<Float> <Turns> 0 ?do <Float> f+ loop", "<Float> $Real",
    ]),
    ("Do", &[
        "", "1 $Var +!", "$Cell .", "|", "<Cell> <Address> !", "<Cell> <Address> c!", "<Cell> <Address> +!", "<Cell> .",
        "<Cell> to $Value", "<Float> 1e9 fmin real f!", "<Do> <Do>", "<Do> <Do>", "<Flag> if <Do> then",
        "<Flag> if <Do> else <Do> then", "<Turns> 0 ?do i { %Cell } <Do> loop",
        "4 0 do <Flag> if leave then <Do> loop", "0 <Turns> do i . <Do> -2 +loop",
        "<Edge> dup 7 + swap do i . <Small> 1+ +loop", "<Edge> dup 7 - swap do i . <Small> invert +loop",
        "3 0 do 2 0 do i j <Binary> . loop loop", "0 begin <Do> 1+ dup 3 >= until drop",
        "3 begin dup while <Flag> while <Do> 1- repeat then drop",
        "<Cell> 3 and { @0 } @0 0 ?do <Cell> loop @0 0 ?do . loop", "<Cell> 61 mod 7 = 5 and throw",
    ]),
    ("Define", &[
        "variable &Var", "<Edge> value &Value", ": &Word { %Cell %Cell } <Do> <Cell> ;", ": &Word <Cell> + swap - ;",
        ": &Word { %Cell %Cell } 3 0 do <Do> <Flag> if <Cell> unloop exit then loop <Cell> ;",
        ": &Recursive { @0 } @0 { %Cell } @0 1 < if <Cell> else @0 1- recurse <Cell> + then ;",
        ": &Recursive dup 2 < if exit then dup 1- recurse swap 2 - recurse + ;", ": &Real <Float> f+ <Do> ;",
        ": &Maybe { %Cell } <Flag> if <Cell> <Cell> true else false then ;",
        ": @0 create , does> @ <Cell> + ; <Edge> @0 &Child", "defer &Deferred :noname <Cell> + - ; is @2",
        ": @0 dup 1 and if r> drop then ; : &Leaves @0 <Cell> + ;",
    ]),
    ("Run", &[
        ": @0 <Do> <Cell> ; @0 @0", ": @0 { %Cell } <Do> <Cell> ; 1 @0 2 @0 <Edge> @0 3 @0",
        ": @0 0 12 0 do i { %Cell } <Do> <Cell> + loop <Float> ; @0",
        ": @0 { %Cell } <Cell> ; : @1 0 450 0 do i @0 + loop ; @1",
    ]),
];

pub fn program(seed: u64) -> Vec<String> {
    let mut expander = Expander::new(GRAMMAR, seed);
    let kinds = [("Define", 2); 6].into_iter().chain([("Run", 3), ("Run", 4), ("Run", 3)]);
    let entries = kinds.map(|(kind, depth)| expander.expand(kind, depth + 1));
    let (before, after) =
        ("create area 200 allot area 200 erase fvariable real", "area @ area 64 + @");
    [before.into()].into_iter().chain(entries).chain([after.into()]).collect()
}
