//! Arithmetic and comparison. Unlike JavaScript's, these treat only a string as text.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use davit_runtime::ir::Op;
use davit_runtime::primitive::{Intrinsic, Order};
use davit_runtime::{Primitive, Result, Value, Vm, Vocabulary, fixed};

use crate::js::{self, math, operators};

const MINUS_ONE: Op = Op::Lit(Value::Float(-1.0));

macro_rules! math {
    ($name:literal, $x:literal => $y:literal) => {
        Primitive::new($name, "( x -- y )", concat!("As JavaScript's `Math.", $name, "`."))
            .examples(&[(concat!($x, " ", $name, " 100 * round 100 / log"), $y)])
            .ops(|_| vec![math::WORDS.op(concat!("Math.", $name))])
    };
}

macro_rules! comparison {
    ($name:literal, $doc:literal, $order:ident, $holds:pat, $printed:literal) => {
        Primitive::new($name, "( a b -- flag )", $doc)
            .examples(&[(concat!("[2 2 ", $name, " {10} {9} ", $name, "] log"), $printed)])
            .does(fixed!(|_, a: Value, b: Value| -> bool { matches!(order(a, b), Some($holds)) }))
            .fast(Intrinsic::Compare(Order::$order))
    };
}

fn order(a: Value, b: Value) -> Option<Ordering> {
    match (a, b) {
        (Value::Text(a), Value::Text(b)) => Some(operators::compare_text(&a, &b)),
        _ => js::to_number(a).partial_cmp(&js::to_number(b)),
    }
}

pub static WORDS: Vocabulary = Vocabulary {
    title: "Arithmetic and comparison",
    words: &[
        Primitive::new("+", "( a b -- c )", "Joins as text if either is a string, or else adds.")
            .examples(&[("[1 2 + 1 {2} + [1] #t +] log", "[ 3, '12', 2 ]")])
            .does(fixed!(add))
            .fast(Intrinsic::Add),
        Primitive::new("-", "( a b -- c )", "a minus b.")
            .examples(&[("{9} 2 - log", "7")])
            .ops(|_| vec![operators::WORDS.op("(-)")]),
        Primitive::new("*", "( a b -- c )", "a times b.")
            .examples(&[("1.5 4 * log", "6")])
            .ops(|_| vec![operators::WORDS.op("(*)")]),
        Primitive::new("/", "( a b -- c )", "a divided by b. Dividing by zero is no error.")
            .examples(&[("[1 4 / 1 0 /] log", "[ 0.25, Infinity ]")])
            .ops(|_| vec![operators::WORDS.op("(/)")]),
        Primitive::new("pow", "( a b -- c )", "a to the power b.")
            .examples(&[("3 4 pow log", "81")])
            .ops(|_| vec![math::WORDS.op("Math.pow")]),
        // Subtraction, because it never joins text.
        Primitive::new("incr", "( a -- n )", "Adds 1.")
            .examples(&[("{9} incr log", "10")])
            .ops(|_| vec![MINUS_ONE, operators::WORDS.op("(-)")]),
        Primitive::new("decr", "( a -- n )", "Subtracts 1.")
            .examples(&[("9 decr log", "8")])
            .ops(|_| vec![Op::Lit(Value::Float(1.0)), operators::WORDS.op("(-)")]),
        Primitive::new("neg", "( a -- n )", "Negates.")
            .examples(&[("9 neg log", "-9")])
            .ops(|_| vec![MINUS_ONE, operators::WORDS.op("(*)")]),
        math!("abs", "-2" => "2"),
        math!("sign", "-2" => "-1"),
        math!("floor", "-1.5" => "-2"),
        math!("ceil", "1.25" => "2"),
        math!("round", "-1.5" => "-1"),
        math!("trunc", "-1.75" => "-1"),
        math!("sqrt", "2" => "1.41"),
        math!("cbrt", "2" => "1.26"),
        math!("exp", "2" => "7.39"),
        math!("expm1", "2" => "6.39"),
        math!("log1p", "2" => "1.1"),
        math!("log2", "10" => "3.32"),
        math!("log10", "2" => "0.3"),
        math!("fround", "16777217" => "16777216"),
        math!("clz32", "256" => "23"),
        math!("sin", "2" => "0.91"),
        math!("cos", "2" => "-0.42"),
        math!("tan", "2" => "-2.19"),
        math!("asin", "1" => "1.57"),
        math!("acos", "-1" => "3.14"),
        math!("atan", "2" => "1.11"),
        math!("sinh", "2" => "3.63"),
        math!("cosh", "2" => "3.76"),
        math!("tanh", "2" => "0.96"),
        math!("asinh", "2" => "1.44"),
        math!("acosh", "3" => "1.76"),
        math!("atanh", "0.9" => "1.47"),
        comparison!(
            "<",
            "Whether a comes first: as text if both are strings, else as numbers.",
            Less,
            Less,
            "[ false, true ]"
        ),
        comparison!("<=", "Whether a is at most b.", AtMost, Less | Equal, "[ true, true ]"),
        comparison!(">", "Whether a comes after b.", Greater, Greater, "[ false, false ]"),
        comparison!(">=", "Whether a is at least b.", AtLeast, Greater | Equal, "[ true, false ]"),
        Primitive::new(
            "=",
            "( a b -- flag )",
            "Never converts. A shared value equals only itself.",
        )
        .examples(&[("[{a} {a} = 1 {1} = [] [] =] log", "[ true, false, false ]")])
        .ops(|_| vec![operators::WORDS.op("(===)")]),
        Primitive::new("#t", "( -- flag )", "True.")
            .examples(&[("#t log", "true")])
            .ops(|_| vec![Op::Lit(Value::Bool(true))]),
        Primitive::new("#f", "( -- flag )", "False.")
            .examples(&[("#f log", "false")])
            .ops(|_| vec![Op::Lit(Value::Bool(false))]),
        Primitive::new("not", "( v -- flag )", "True for `#f`, 0, NaN, the empty string and null.")
            .examples(&[("[{} not 2 not] log", "[ true, false ]")])
            .ops(|_| vec![operators::WORDS.op("(truthy)"), operators::WORDS.op("(!)")]),
    ],
};

/// `+`
fn add(vm: &mut Vm, a: Value, b: Value) -> Result<Value> {
    match (a, b) {
        (Value::Text(_), _) | (_, Value::Text(_)) => js::add(&vm.heap, a, b),
        _ => Ok(Value::Float(js::to_number(a) + js::to_number(b))),
    }
}
