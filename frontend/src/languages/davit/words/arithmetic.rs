//! Arithmetic on numbers, and element by element on lists and ranges.

use std::cmp::Ordering;

use davit_runtime::primitive::Intrinsic;
use davit_runtime::value::number::order;
use davit_runtime::value::packed::Operation;
use davit_runtime::value::{Scaled, number};
use davit_runtime::{Heap, Primitive, Result, Value, Vocabulary, fixed};
use num_traits::Signed;

use super::broadcast::{self, each_number};

/// Gives a declaration the behaviour of an [`Operation`], and a form that overwrites each input.
macro_rules! elementwise {
    ($operation:ident, $declaration:expr) => {{
        const DECLARED: Primitive = $declaration.makes_temporary();
        DECLARED.does(applying!($operation, None)).in_place(&[
            DECLARED.does(applying!($operation, Some(0))),
            DECLARED.does(applying!($operation, Some(1))),
        ])
    }};
}

macro_rules! applying {
    ($operation:ident, $spare:expr) => {
        fixed!(|vm, a: Value, b: Value| -> Value {
            broadcast::binary(&vm.heap, Operation::$operation, [a, b], $spare)?
        })
    };
}

const SQRT: Primitive = Primitive::new(
    "sqrt",
    "( n -- float )",
    "The square root. Applies to each item of a collection.",
)
.examples(&[("81 sqrt .", "9.0")])
.fast(Intrinsic::Sqrt)
.makes_temporary();

pub static WORDS: Vocabulary = Vocabulary {
    title: "Arithmetic",
    words: &[
        elementwise!(
            Add,
            Primitive::new(
                "+",
                "( a b -- c )",
                "Adds. Like `- * / pow`, it applies to each item of a list or range.",
            )
            .examples(&[
                ("9223372036854775807 1 + .", "9223372036854775808"),
                ("[ 1 2 ] 0.5 + .", "[ 1.5 2.5 ]"),
            ])
            .fast(Intrinsic::Add)
        ),
        elementwise!(
            Subtract,
            Primitive::new("-", "( a b -- c )", "Subtracts b from a.")
                .examples(&[("7 2 - .", "5")])
                .fast(Intrinsic::Subtract)
        ),
        elementwise!(
            Multiply,
            Primitive::new("*", "( a b -- c )", "Multiplies, or repeats a string.")
                .examples(&[("6 7 * .", "42"), ("'ab' 3 * .", "ababab")])
                .fast(Intrinsic::Multiply)
        ),
        elementwise!(
            Divide,
            Primitive::new("/", "( a b -- float )", "Divides, always in floats.")
                .examples(&[("6 3 / .", "2.0"), ("1 0 / .", "Infinity")])
                .fast(Intrinsic::Divide)
        ),
        elementwise!(
            Power,
            Primitive::new("pow", "( a b -- float )", "Raises a to the power b.")
                .examples(&[("2 10 pow .", "1024.0")])
                .changes_nothing()
        ),
        Primitive::new(
            "div",
            "( a b -- n )",
            "The quotient, cut towards zero. Floats are rounded first.",
        )
        .examples(&[("-17 5 div .", "-3")])
        .does(fixed!(|vm, a: Value, b: Value| -> Value { divide_rounded(&vm.heap, a, b)?.0 }))
        .fast(Intrinsic::Quotient),
        Primitive::new(
            "mod",
            "( a b -- n )",
            "The remainder of `div`, with the sign of a. `fmod` keeps fractions.",
        )
        .examples(&[("-17 5 mod .", "-2")])
        .does(fixed!(|vm, a: Value, b: Value| -> Value { divide_rounded(&vm.heap, a, b)?.1 }))
        .fast(Intrinsic::Remainder),
        Primitive::new("abs", "( n -- n )", "The magnitude.")
            .examples(&[("-2.5 abs .", "2.5")])
            .does(fixed!(|vm, n: Value| -> Value { each_number(&vm.heap, n, magnitude)? }))
            .fast(Intrinsic::Abs),
        Primitive::new("min", "( a b -- n )", "The lesser number, or NaN if either is.")
            .examples(&[("3 -7 min .", "-7")])
            .does(fixed!(|_, a: Value, b: Value| -> Value {
                if order(a, b)? == Some(Ordering::Less) || is_nan(a) { a } else { b }
            }))
            .fast(Intrinsic::Min),
        Primitive::new("max", "( a b -- n )", "The greater number, or NaN if either is.")
            .examples(&[("3 -7 max .", "3")])
            .does(fixed!(|_, a: Value, b: Value| -> Value {
                if order(a, b)? == Some(Ordering::Less) || is_nan(b) { b } else { a }
            }))
            .fast(Intrinsic::Max),
        Primitive::new(
            "round",
            "( n -- int )",
            "The nearest integer; halves go up. Applies to each item of a collection.",
        )
        .examples(&[("2.5 round . -2.5 round .", "3\n-2")])
        .does(fixed!(|vm, n: Value| -> Value { broadcast::round(&vm.heap, n)? }))
        .fast(Intrinsic::Round)
        .makes_temporary(),
        Primitive::new("floor", "( n -- int )", "The greatest integer that is not above n.")
            .examples(&[("-2.5 floor .", "-3")])
            .does(fixed!(|vm, n: Value| -> Value { each_number(&vm.heap, n, round_down)? }))
            .fast(Intrinsic::Floor),
        Primitive::new("ceil", "( n -- int )", "The least integer that is not below n.")
            .examples(&[("[ 2.1 -2.9 ] ceil .", "[ 3 -2 ]")])
            .source("0 swap - floor neg"),
        SQRT.does(fixed!(|vm, n: Value| -> Value { broadcast::square_root(&vm.heap, n, None)? }))
            .in_place(&[SQRT.does(fixed!(|vm, n: Value| -> Value {
                broadcast::square_root(&vm.heap, n, Some(n))?
            }))]),
    ],
};

/// `abs`
fn magnitude(heap: &Heap, n: Value) -> Result<Value> {
    Ok(match n {
        Value::Int(n) if n != i64::MIN => Value::Int(n.abs()),
        _ if n.is_integer() => heap.integer(n.to_big()?.abs()),
        _ => Value::Float(n.to_float()?.abs()),
    })
}

/// `floor`
fn round_down(heap: &Heap, n: Value) -> Result<Value> {
    Ok(match n {
        _ if n.is_integer() => n,
        _ => number::integer_from_float(heap, n.to_float()?.floor())?,
    })
}

#[inline(always)]
pub fn is_nan(value: Value) -> bool {
    matches!(value, Value::Float(it) if it.is_nan())
}

#[inline(always)]
pub fn sqrt(n: Value) -> Result<f64> {
    number::function_of(n, f64::sqrt, Scaled::sqrt)
}

#[inline(always)]
pub fn multiply(heap: &Heap, a: Value, b: Value) -> Result<Value> {
    let ((Value::Text(text), count) | (count, Value::Text(text))) = (a, b) else {
        return number::multiply(heap, a, b);
    };
    let count = if text.is_empty() { 0 } else { count.to_float()? as usize };
    heap.admit(text.len().saturating_mul(count))?;
    Ok(Value::Text(heap.text(&text.repeat(count))))
}

#[inline(always)]
fn divide_rounded(heap: &Heap, a: Value, b: Value) -> Result<(Value, Value)> {
    number::divide_integers(heap, number::round(heap, a)?, number::round(heap, b)?)
}
