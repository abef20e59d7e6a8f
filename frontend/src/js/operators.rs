//! Arithmetic, comparison and truth. Native code does these itself on numbers.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use davit_runtime::primitive::{Intrinsic, Order};
use davit_runtime::value::Text;
use davit_runtime::{Heap, Primitive, Result, Value, Vocabulary, fixed};

use super::{is_object, to_number, to_text, truthy};

macro_rules! arithmetic {
    ($name:literal, $doc:literal, $operator:tt) => {
        Primitive::new($name, "( a b -- number )", $doc)
            .does(fixed!(|_, a: Value, b: Value| -> f64 { to_number(a) $operator to_number(b) }))
            .hidden()
    };
}

macro_rules! comparison {
    ($name:literal, $doc:literal, $order:ident, $holds:pat) => {
        Primitive::new($name, "( a b -- flag )", $doc)
            .does(fixed!(|vm, a: Value, b: Value| -> bool {
                matches!(compare(&vm.heap, a, b)?, Some($holds))
            }))
            .fast(Intrinsic::Compare(Order::$order))
            .hidden()
    };
}

/// All hidden: each language offers them under its own names and in its own operand order.
pub static WORDS: Vocabulary = Vocabulary {
    title: "JavaScript's operators",
    words: &[
        Primitive::new("(+)", "( a b -- c )", "Joins as text if either is text, or else adds.")
            .does(fixed!(|vm, a: Value, b: Value| -> Value { add(&vm.heap, a, b)? }))
            .fast(Intrinsic::Add)
            .hidden(),
        arithmetic!("(-)", "a minus b.", -).fast(Intrinsic::Subtract),
        arithmetic!("(*)", "a times b.", *).fast(Intrinsic::Multiply),
        arithmetic!("(/)", "a divided by b.", /).fast(Intrinsic::Divide),
        Primitive::new("(%)", "( a b -- number )", "The remainder, with the sign of a.")
            .does(fixed!(|_, a: Value, b: Value| -> f64 { remainder(to_number(a), to_number(b)) }))
            .hidden(),
        Primitive::new("(===)", "( a b -- flag )", "Equality that never converts.")
            .does(fixed!(|_, a: Value, b: Value| -> bool { strict_equals(a, b) }))
            .fast(Intrinsic::Compare(Order::Equal))
            .hidden(),
        Primitive::new("(!==)", "( a b -- flag )", "The opposite of `(===)`.")
            .does(fixed!(|_, a: Value, b: Value| -> bool { !strict_equals(a, b) }))
            .fast(Intrinsic::Compare(Order::NotEqual))
            .hidden(),
        comparison!("(<)", "Whether a comes before b.", Less, Less),
        comparison!("(>)", "Whether a comes after b.", Greater, Greater),
        comparison!("(<=)", "Whether a is at most b.", AtMost, Less | Equal),
        comparison!("(>=)", "Whether a is at least b.", AtLeast, Greater | Equal),
        Primitive::new("(truthy)", "( x -- flag )", "The value as a condition.")
            .does(fixed!(|_, value: Value| -> bool { truthy(value) }))
            .fast(Intrinsic::Truthy)
            .hidden(),
        Primitive::new("(!)", "( x -- flag )", "Whether the value is falsy.")
            .does(fixed!(|_, value: Value| -> bool { !truthy(value) }))
            .fast(Intrinsic::Not)
            .hidden(),
    ],
};

/// Whole numbers are the usual case, and integer division is several times as quick.
fn remainder(a: f64, b: f64) -> f64 {
    let whole =
        |number: f64| Some(number as i64).filter(|&it| it as f64 == number && it != i64::MAX);
    let exact = whole(a).zip(whole(b)).and_then(|(a, b)| a.checked_rem(b));
    exact.map_or_else(|| a % b, |rest| (rest as f64).copysign(a))
}

/// `===`: numbers and strings by value, the rest by identity.
#[inline]
pub fn strict_equals(a: Value, b: Value) -> bool {
    match (a, b) {
        (Value::Float(a), Value::Float(b)) => a == b,
        (Value::Text(a), Value::Text(b)) => a.same_as(&b),
        _ => a.is(b),
    }
}

/// `==`
pub fn loose_equals(heap: &Heap, a: Value, b: Value) -> Result<bool> {
    let is_absent = |value| matches!(value, Value::Nil | Value::Undefined);
    Ok(if is_absent(a) || is_absent(b) {
        is_absent(a) && is_absent(b)
    } else if is_object(a) && is_object(b) {
        a.is(b)
    } else {
        compare(heap, a, b)? == Some(Equal)
    })
}

/// Whether an operator sees the value as text. Arrays, objects and functions become text first.
#[inline]
pub fn is_textual(value: Value) -> bool {
    value.tag().is_on_heap()
}

/// `+`
#[inline]
pub fn add(heap: &Heap, a: Value, b: Value) -> Result<Value> {
    if is_textual(a) || is_textual(b) {
        return Ok(Value::Text(heap.concat(&*to_text(heap, a)?, &*to_text(heap, b)?)?));
    }
    Ok(Value::Float(to_number(a) + to_number(b)))
}

/// The order behind `<` and its kin: of text if both are, or else of numbers. NaN has none.
#[inline]
pub fn compare(heap: &Heap, a: Value, b: Value) -> Result<Option<Ordering>> {
    if is_textual(a) && is_textual(b) {
        return Ok(Some(compare_text(&*to_text(heap, a)?, &*to_text(heap, b)?)));
    }
    Ok(to_number(a).partial_cmp(&to_number(b)))
}

/// By UTF-16 unit.
pub fn compare_text(a: &Text, b: &Text) -> Ordering {
    if a.is_ascii() || b.is_ascii() {
        return a.as_str().cmp(b.as_str());
    }
    a.encode_utf16().cmp(b.encode_utf16())
}
