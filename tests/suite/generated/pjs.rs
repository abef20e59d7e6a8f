//! PJS programs whose numbers sometimes turn into other values, and whose names get rivals.

use super::template::{Expander, Grammar};

/// A `Step` has the effect `( x -- x )`, and a `Test` `( x -- x flag )`. `TO` and `GIVE` stand
/// for the prefixes of `:name` and `:.name`.
const GRAMMAR: Grammar = &[
    ("Value", &["0", "1", "2", "-3", "0.5", "7", "1000", "|", "<Value> <Step>", "<Odd>"]),
    ("Odd", &["{4}", "{}", "#t", "#f", "[2]", "0 0 /", "0 neg", "@absent", "[1 2] 2 get1"]),
    ("Operator", &["+", "+", "-", "*", "/", "<", "=", "swap drop"]),
    ("Test", &["dup 2 <", "dup 1 =", "dup not", "|", "dup <Value> >=", "dup <Step>"]),
    (
        "Step",
        &[
            "incr",
            "decr",
            "neg",
            "abs",
            "floor",
            "sqrt",
            "$word",
            "$word",
            "|",
            "<Value> <Operator>",
            "<Value> <Operator>",
            "<Step> <Step>",
            "<Step> <Step> <Step>",
            "dup <Step> <Operator>",
            "<Value> 2 nth <Operator> 1 rotn -",
            "( <Test> -> <Step> ; <Test> -> <Step> ; <Step> )",
            "( <Test> -> <Step> )",
            "( <Test> ?end <Step> )",
            "( <Test> , <Step> 1 ) drop",
            "( <Test> ; <Step> 1 ) drop",
            "(: drop <Step> ) 4 times",
            "(: * 9 / ) 30 times",
            "(: <Step> ) !",
            "0 ( swap <Step> swap incr dup 5 < while ) drop",
            "[ dup <Step> <Value> ] 0 get1 swap drop",
            "<Value> 2 items {,} s 0 -",
            "dup .=field ( [] sel <Step> ) .field <Operator>",
            "( <b> 2 nth <Step> </b> {textContent} get1 swap drop )",
        ],
    ),
    (
        "Entry",
        &[
            "(: <Step> ) TO &word",
            "(: dup 3 < -> ; dup 12 < -> decr @2 <Step> ; drop 4 ) TO &word",
            "(: <Value> <Step> ) TO &constant",
            "<Value> (: drop <Step> ) 20 times log",
            "[ (: <Step> ) 12 times ] log",
            "<Value> <Step> log (: <Step> log ) & <Step> log",
            "1 $word log (: 2 * ) TO $word 1 $word log",
            "(: 3 + ) GIVE $word 1 $word log ( [] sel 1 $word log )",
            "(: 2 + ) :incr $constant <Step> log",
        ],
    ),
];

pub fn program(seed: u64) -> Vec<String> {
    let mut expander = Expander::new(GRAMMAR, seed);
    let first = ["", "", "", "(: {never.pjs} vocab) drop"][expander.rng.usize(..4)].to_string();
    let entries =
        (0..12).map(|_| expander.expand("Entry", 4).replace("TO ", ":").replace("GIVE ", ":."));
    [first].into_iter().chain(entries).collect()
}
