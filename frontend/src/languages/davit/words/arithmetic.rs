//! Arithmetic on numbers, and element by element on lists and ranges.

use std::cmp::Ordering;

use davit_runtime::primitive::Intrinsic;
use davit_runtime::value::number::order;
use davit_runtime::value::{Scaled, items_of, number};
use davit_runtime::{Error, ErrorKind, Heap, Primitive, Result, Value, Vm, Vocabulary, fixed};
use num_traits::Signed;

/// Broadcasting recurses on the host stack, so it refuses lists nested deeper than this.
const DEEPEST: usize = 500;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Arithmetic",
    words: &[
        Primitive::new(
            "+",
            "( a b -- c )",
            "Adds. Like `- * / pow`, it applies to each item of a list or range.",
        )
        .examples(&[
            ("9223372036854775807 1 + .", "9223372036854775808"),
            ("[ 1 2 ] 0.5 + .", "[ 1.5 2.5 ]"),
        ])
        .does(fixed!(|vm, a: Value, b: Value| -> Value {
            binary(&vm.heap, a, b, number::add, [0, 0])?
        }))
        .fast(Intrinsic::Add),
        Primitive::new("-", "( a b -- c )", "Subtracts b from a.")
            .examples(&[("7 2 - .", "5")])
            .does(fixed!(|vm, a: Value, b: Value| -> Value {
                binary(&vm.heap, a, b, number::subtract, [0, 0])?
            }))
            .fast(Intrinsic::Subtract),
        Primitive::new("*", "( a b -- c )", "Multiplies, or repeats a string.")
            .examples(&[("6 7 * .", "42"), ("'ab' 3 * .", "ababab")])
            .does(fixed!(|vm, a: Value, b: Value| -> Value {
                binary(&vm.heap, a, b, multiply, [1, 1])?
            }))
            .fast(Intrinsic::Multiply),
        Primitive::new("/", "( a b -- float )", "Divides, always in floats.")
            .examples(&[("6 3 / .", "2.0"), ("1 0 / .", "Infinity")])
            .does(fixed!(|vm, a: Value, b: Value| -> Value {
                binary(&vm.heap, a, b, number::divide, [0, 1])?
            }))
            .fast(Intrinsic::Divide),
        Primitive::new("pow", "( a b -- float )", "Raises a to the power b.")
            .examples(&[("2 10 pow .", "1024.0")])
            .changes_nothing()
            .does(fixed!(|vm, a: Value, b: Value| -> Value {
                binary(&vm.heap, a, b, |_, a, b| number::power(a, b), [1, 1])?
            })),
        Primitive::new(
            "div",
            "( a b -- n )",
            "The quotient, cut towards zero. Floats are rounded first.",
        )
        .examples(&[("-17 5 div .", "-3")])
        .does(fixed!(|vm, a: Value, b: Value| -> Value { divide_rounded(&vm.heap, a, b)?.0 }))
        .fast(Intrinsic::Quotient),
        Primitive::new("mod", "( a b -- n )", "The remainder of `div`, with the sign of a.")
            .examples(&[("-17 5 mod .", "-2")])
            .does(fixed!(|vm, a: Value, b: Value| -> Value { divide_rounded(&vm.heap, a, b)?.1 }))
            .fast(Intrinsic::Remainder),
        Primitive::new("abs", "( n -- n )", "The magnitude.")
            .examples(&[("-2.5 abs .", "2.5")])
            .does(fixed!(magnitude))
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
        .does(fixed!(|vm, n: Value| -> Value { unary(&vm.heap, n, number::round, DEEPEST)? }))
        .fast(Intrinsic::Round),
        Primitive::new("floor", "( n -- int )", "The greatest integer that is not above n.")
            .examples(&[("-2.5 floor .", "-3")])
            .does(fixed!(round_down))
            .fast(Intrinsic::Floor),
        Primitive::new(
            "sqrt",
            "( n -- float )",
            "The square root. Applies to each item of a collection.",
        )
        .examples(&[("81 sqrt .", "9.0")])
        .does(fixed!(|vm, n: Value| -> Value {
            unary(&vm.heap, n, |_, n| sqrt(n).map(Value::Float), DEEPEST)?
        }))
        .fast(Intrinsic::Sqrt),
    ],
};

/// `abs`
fn magnitude(vm: &mut Vm, n: Value) -> Result<Value> {
    Ok(match n {
        Value::Int(n) if n != i64::MIN => Value::Int(n.abs()),
        _ if n.is_integer() => vm.heap.integer(n.to_big()?.abs()),
        _ => Value::Float(n.to_float()?.abs()),
    })
}

/// `floor`
fn round_down(vm: &mut Vm, n: Value) -> Result<Value> {
    Ok(match n {
        _ if n.is_integer() => n,
        _ => number::integer_from_float(&vm.heap, n.to_float()?.floor())?,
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
fn multiply(heap: &Heap, a: Value, b: Value) -> Result<Value> {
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

type Binary = fn(&Heap, Value, Value) -> Result<Value>;

#[inline(always)]
fn is_sequence(value: Value) -> bool {
    matches!(value, Value::List(_) | Value::Range(_))
}

/// `padding` stands in for the items that the shorter side lacks.
#[inline(always)]
fn binary(heap: &Heap, a: Value, b: Value, apply: Binary, padding: [i64; 2]) -> Result<Value> {
    if is_sequence(a) || is_sequence(b) {
        return broadcast(heap, [a, b], apply, padding, DEEPEST);
    }
    apply(heap, a, b)
}

fn broadcast(
    heap: &Heap,
    sides: [Value; 2],
    apply: Binary,
    padding: [i64; 2],
    depth: usize,
) -> Result<Value> {
    let items = |side: Value| is_sequence(side).then(|| items_of(heap, side)).transpose();
    let lists = [items(sides[0])?, items(sides[1])?];
    let Some(len) = lists.iter().flatten().map(|list| list.len()).max() else {
        return apply(heap, sides[0], sides[1]);
    };
    let (depth, result) = (deeper(heap, depth)?, heap.list(&[]));
    for index in 0..len {
        let pair = [0, 1].map(|side| match lists[side] {
            Some(list) => list.get(index).unwrap_or(Value::Int(padding[side])),
            None => sides[side],
        });
        result.push(heap, broadcast(heap, pair, apply, padding, depth)?)?;
    }
    Ok(Value::List(result))
}

fn unary(
    heap: &Heap,
    value: Value,
    apply: fn(&Heap, Value) -> Result<Value>,
    depth: usize,
) -> Result<Value> {
    if !is_sequence(value) && !matches!(value, Value::Map(_)) {
        return apply(heap, value);
    }
    let (depth, result) = (deeper(heap, depth)?, heap.list(&[]));
    for item in items_of(heap, value)?.iter() {
        result.push(heap, unary(heap, item, apply, depth)?)?;
    }
    Ok(Value::List(result))
}

fn deeper(heap: &Heap, depth: usize) -> Result<usize> {
    heap.check_progress()?;
    depth.checked_sub(1).ok_or_else(|| {
        Error::new(ErrorKind::Range, format!("arithmetic on lists nested more than {DEEPEST} deep"))
    })
}
