//! The words that call functions. `compile::control` gives them their meaning; these bodies
//! serve when one is limited by `<`, or passed as a value.

use davit_runtime::{Primitive, Vocabulary};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Control and iterators",
    words: &[
        Primitive::new(
            "if",
            "( cond f -- )",
            "Calls f if cond, or the result of calling it, is truthy.",
        )
        .examples(&[("if > 2 1 :( . 'yes' )", "yes")])
        .source("if @@"),
        Primitive::new("doif", "( f cond -- )", "`if` with its operands the other way round.")
            .examples(&[("doif :( . 'yes' ) > 2 1", "yes")])
            .source("doif @@"),
        Primitive::new(
            "while",
            "( test f -- )",
            "Calls test, and then f, until test gives a falsy value.",
        )
        .examples(&[("while :( < n 2 ) :( . n n= + n 1 ) n= 0", "1\n2")])
        .source("while @@"),
        Primitive::new(
            "dowhile",
            "( f test -- )",
            "`while` with its operands the other way round.",
        )
        .examples(&[("dowhile :( . n n= + n 1 ) :( < n 2 ) n= 0", "1\n2")])
        .source("dowhile @@"),
        Primitive::new("repeat", "( f -- )", "Calls f and pops an item, until that is `false`.")
            .examples(&[("repeat :( < n 2 . n n= + n 1 ) n= 0", "1\n2")])
            .source("repeat @@"),
        Primitive::new(
            "each",
            "( f coll -- )",
            "Calls f with each item, or each key and value, until it gives `false`.",
        )
        .examples(&[("each :( .< @2 ) `{x: 1, y: 2}`", "x 1\ny 2")])
        .source("each @@"),
        Primitive::new(
            "map",
            "( f coll -- coll )",
            "What f gives for each value, in the same shape.",
        )
        .examples(&[(". map :( * 10 @ ) `{x: 1, y: 2}`", "{ x: 10, y: 20 }")])
        .source("map @@"),
        Primitive::new(
            "filter",
            "( f coll -- coll )",
            "The values for which f gives something truthy.",
        )
        .examples(&[(". filter :( > @ 1 ) `[1, 2, 3]`", "[ 2, 3 ]")])
        .source("filter @@"),
        Primitive::new(
            "reduce",
            "( f coll -- value )",
            "Folds with f, which gets the running value and an item. `reduce<3` takes a start.",
        )
        .examples(&[(". reduce :* `[2, 3, 4]`", "24"), (". reduce<3 :+ [] 'none'", "none")])
        .source(
            "@@
            if `this === true` :( (reduce-from) @@ )
            if `this !== true` :( reduce @@ )",
        ),
        Primitive::new("(reduce-from)", "( f coll start -- value )", "`reduce<3`.")
            .source("(reduce-from) @@")
            .hidden(),
    ],
};
