//! Short words that are other words in a row.

use davit_runtime::{Primitive, Vocabulary};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Shorthands",
    words: &[
        Primitive::new("1+", "( n -- n )", "Adds 1.").examples(&[("4 1+ .", "5")]).source("1 +"),
        Primitive::new("1-", "( n -- n )", "Subtracts 1.")
            .examples(&[("4 1- .", "3")])
            .source("1 -"),
        Primitive::new("neg", "( n -- n )", "Multiplies by -1.")
            .examples(&[("4 neg .", "-4")])
            .source("-1 *"),
        Primitive::new("/mod", "( a b -- remainder quotient )", "Both `mod` and `div`.")
            .examples(&[("17 5 /mod . .", "3\n2")])
            .source("2dup mod -rot div"),
        Primitive::new("odd?", "( n -- flag )", "Whether n, rounded, is odd.")
            .examples(&[("-3 odd? .", "true")])
            .source("2 mod 0 !="),
        Primitive::new("even?", "( n -- flag )", "Whether n, rounded, is even.")
            .examples(&[("-3 even? .", "false")])
            .source("2 mod 0 ="),
        Primitive::new("inc", "( address -- )", "Adds 1 to a variable.")
            .examples(&[("var: n  n inc  n @ .", "1")])
            .source("-> a  a @ 1 + a !"),
        Primitive::new("dec", "( address -- )", "Subtracts 1 from a variable.")
            .examples(&[("var: n  n dec  n @ .", "-1")])
            .source("-> a  a @ 1 - a !"),
        Primitive::new("1st", "( c -- x )", "The item at index 0.")
            .examples(&[("[ 5 6 ] 1st .", "5")])
            .source("0 at"),
        Primitive::new("2nd", "( c -- x )", "The item at index 1.")
            .examples(&[("[ 5 6 ] 2nd .", "6")])
            .source("1 at"),
    ],
};
