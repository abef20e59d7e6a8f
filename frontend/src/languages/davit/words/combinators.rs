//! Words that take quotations. They are written in Davit, so that with a literal
//! quotation they inline into plain code and no closure is made.
//!
//! A list is walked in place, by index, so it can serve as a queue that its quotation adds to.
//! Taking an item out would make the walk skip another, and is an error.

use davit_runtime::ir::Op;
use davit_runtime::value::{List, packed};
use davit_runtime::{Error, Gc, Primitive, Result, Value, Vm, Vocabulary, fixed};

/// The source of a loop that runs `$turn` on each item of the local `c`.
macro_rules! walk {
    ($before:literal, $turn:literal, $after:literal) => {
        concat!(
            "-> q (items) -> c ",
            $before,
            " 0 => k  begin c size -> n  k @ n < while  c k @ at  k inc ",
            $turn,
            " c size n < if (shrunk) then  repeat ",
            $after
        )
    };
}

/// The source of a word that reduces a collection, and leaves a long packed list to a primitive.
macro_rules! reduction {
    ($packed:literal, $general:literal) => {
        concat!(
            "(items) -> c  c size 64 < if false else c (packed?) then if c ",
            $packed,
            " else c ",
            $general,
            " then"
        )
    };
}

pub static WORDS: Vocabulary = Vocabulary {
    title: "Combinators",
    words: &[
        Primitive::new("yield", "( q -- ? )", "Runs a quotation.")
            .examples(&[("4 { 3 + } yield .", "7")])
            .ops(|_| vec![Op::Exec]),
        Primitive::new("exec", "( token -- ? )", "Runs a token.")
            .examples(&[("2 ` dup exec * .", "4")])
            .ops(|_| vec![Op::Exec]),
        Primitive::new("times", "( q n -- ? )", "Runs a quotation n times.")
            .examples(&[("1 { 2 * } 10 times .", "1024")])
            .source("-> n -> q  0 => k  begin k @ n < while k inc q yield repeat"),
        Primitive::new(
            "each",
            "( c q -- ? )",
            "Runs q on each item of a list or range, character of a string, or `[ key value ]` \
             of a map.",
        )
        .examples(&[("0 [ 1 2 3 ] { + } each .", "6")])
        .source(walk!("", "q yield", "")),
        Primitive::new("map", "( c q -- list )", "The list of what q makes of each item.")
            .examples(&[("1 3 .. { dup * } map .", "[ 1 4 9 ]")])
            .source(walk!("c (list-to-fill) -> out", "q yield out swap add", "out")),
        Primitive::new(
            "filter",
            "( c q -- list )",
            "The list of the items for which q gives true.",
        )
        .examples(&[("1 5 .. { odd? } filter .", "[ 1 3 5 ]")])
        .source(walk!("c (list-for) -> out", "-> x  x q yield if out x add then", "out")),
        Primitive::new(
            "reduce",
            "( c x q -- x )",
            "Combines the items: q takes the result so far, at first x, and an item.",
        )
        .examples(&[("[ 2 3 4 ] 1 { * } reduce .", "24")])
        .source("-> q  swap q each"),
        Primitive::new(
            "any?",
            "( c q -- flag )",
            "Whether q gives true for some item. It stops at the first.",
        )
        .examples(&[("[ 2 3 ] { odd? } any? .", "true")])
        .source(walk!("", "q yield if true exit then", "false")),
        Primitive::new("(shrunk)", "( -- )", "Fails, since a list lost items during a walk.")
            .does(fixed!(fail_as_shrunk))
            .diverges()
            .hidden(),
        Primitive::new(
            "all?",
            "( c q -- flag )",
            "Whether q gives true for every item. It stops at the first false.",
        )
        .examples(&[("[ 2 3 ] { odd? } all? .", "false")])
        .source("-> q  { q yield if false else true then } any? not"),
        Primitive::new("sum", "( c -- x )", "The sum of the items; 0 if there are none.")
            .examples(&[("1 4 .. sum .", "10")])
            .source(reduction!("(packed-sum)", "0 { + } reduce")),
        Primitive::new("minl", "( c -- n|nil )", "The least number, if there is one.")
            .examples(&[("[ 3 1 2 ] minl .", "1")])
            .source(reduction!(
                "(packed-min)",
                "nil { over nil = if nip else swap min then } reduce"
            )),
        Primitive::new("maxl", "( c -- n|nil )", "The greatest number, if there is one.")
            .examples(&[("[ 1 3 2 ] maxl .", "3")])
            .source(reduction!(
                "(packed-max)",
                "nil { over nil = if nip else swap max then } reduce"
            )),
        Primitive::new("(packed?)", "( c -- flag )", "Whether it is a packed list of numbers.")
            .does(fixed!(|_, collection: Value| -> bool {
                matches!(collection, Value::List(list) if packed::holds_numbers(&list))
            }))
            .changes_nothing()
            .hidden(),
        Primitive::new("(packed-sum)", "( list -- n )", "`sum` of such a list.")
            .does(fixed!(|vm, list: Gc<List>| -> Value {
                packed::sum(&vm.heap, &list).unwrap_or(Value::Int(0))
            }))
            .changes_nothing()
            .hidden(),
        Primitive::new("(packed-min)", "( list -- n|nil )", "`minl` of such a list.")
            .does(fixed!(|_, list: Gc<List>| -> Value {
                packed::least(&list).unwrap_or(Value::Nil)
            }))
            .changes_nothing()
            .hidden(),
        Primitive::new("(packed-max)", "( list -- n|nil )", "`maxl` of such a list.")
            .does(fixed!(|_, list: Gc<List>| -> Value {
                packed::greatest(&list).unwrap_or(Value::Nil)
            }))
            .changes_nothing()
            .hidden(),
        Primitive::new("dip", "( x q -- ? x )", "Runs q with x out of the way.")
            .examples(&[("1 10 { 1+ } dip . .", "10\n2")])
            .source("-> q -> x  q yield x"),
        Primitive::new("keep", "( x q -- ? x )", "Runs q on x, and pushes x again.")
            .examples(&[("5 { 1+ } keep . .", "5\n6")])
            .source("-> q -> x  x q yield x"),
        Primitive::new("bi", "( x p q -- ? )", "Runs p on x, then q on x.")
            .examples(&[("5 { 1+ } { 1- } bi * .", "24")])
            .source("-> q -> p -> x  x p yield x q yield"),
        Primitive::new("bi*", "( x y p q -- ? )", "Runs p on x, then q on y.")
            .examples(&[("5 7 { 1+ } { 1- } bi* = .", "true")])
            .source("-> q -> p -> y  p yield y q yield"),
        Primitive::new("bi@", "( x y q -- ? )", "Runs q on x, then on y.")
            .examples(&[("-3 -4 { abs } bi@ + .", "7")])
            .source("-> q -> y  q yield y q yield"),
    ],
};

/// `(shrunk)`
fn fail_as_shrunk(_: &mut Vm) -> Result<()> {
    Err(Error::other("the quotation took items out of the list that it walks")
        .hint("walk a copy, made by `{ } map`, or keep the items you want with `filter`"))
}
