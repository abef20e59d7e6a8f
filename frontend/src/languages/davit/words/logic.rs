//! Comparison, booleans and bits.

use std::cmp::Ordering::{Greater, Less};

use davit_runtime::ir::Op;
use davit_runtime::primitive::{Intrinsic, Order};
use davit_runtime::value::number::order;
use davit_runtime::value::{Tag, number};
use davit_runtime::{Error, ErrorKind, Heap, Primitive, Result, Value, Vm, Vocabulary, fixed};
use num_bigint::BigInt;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Comparison and logic",
    words: &[
        Primitive::new("true", "( -- flag )", "Only `true` and `false` are conditions.")
            .examples(&[("true if 'yes' . then", "yes")])
            .ops(|_| vec![Op::Lit(Value::Bool(true))]),
        Primitive::new("false", "( -- flag )", "The other boolean.")
            .examples(&[("false not .", "true")])
            .ops(|_| vec![Op::Lit(Value::Bool(false))]),
        Primitive::new("nil", "( -- nil )", "The absent value.")
            .examples(&[("<map> 'key' at nil = .", "true")])
            .ops(|_| vec![Op::Lit(Value::Nil)]),
        Primitive::new(
            "=",
            "( a b -- flag )",
            "Whether two values are equal: numbers by value, collections by content.",
        )
        .examples(&[("2 2.0 = .", "true"), ("[ 1 ] [ 1 ] = .", "true")])
        .does(fixed!(|_, a: Value, b: Value| -> bool { a.equals(b) }))
        .fast(Intrinsic::Compare(Order::Equal)),
        Primitive::new("!=", "( a b -- flag )", "The opposite of `=`.")
            .examples(&[("'1' 1 != .", "true")])
            .does(fixed!(|_, a: Value, b: Value| -> bool { !a.equals(b) }))
            .fast(Intrinsic::Compare(Order::NotEqual)),
        Primitive::new(
            "same?",
            "( a b -- flag )",
            "Whether two lists, maps or bytes are the very same one. For other values it is `=`.",
        )
        .examples(&[("[ 1 ] [ 1 ] same? . [ 1 ] dup same? .", "false\ntrue")])
        .changes_nothing()
        .does(fixed!(|_, a: Value, b: Value| -> bool {
            match a {
                Value::List(_) | Value::Map(_) | Value::Object(_) => a.is(b),
                _ => a.equals(b),
            }
        })),
        Primitive::new("<", "( a b -- flag )", "Whether the number a is less than b.")
            .examples(&[("2 3 < .", "true")])
            .does(fixed!(|_, a: Value, b: Value| -> bool { order(a, b)? == Some(Less) }))
            .fast(Intrinsic::Compare(Order::Less)),
        Primitive::new(">", "( a b -- flag )", "Whether the number a is greater than b.")
            .examples(&[("2 3 > .", "false")])
            .does(fixed!(|_, a: Value, b: Value| -> bool { order(a, b)? == Some(Greater) }))
            .fast(Intrinsic::Compare(Order::Greater)),
        Primitive::new("<=", "( a b -- flag )", "The opposite of `>`.")
            .examples(&[("3 3 <= .", "true")])
            .does(fixed!(|_, a: Value, b: Value| -> bool { order(a, b)? != Some(Greater) }))
            .fast(Intrinsic::Compare(Order::NotGreater)),
        Primitive::new(">=", "( a b -- flag )", "The opposite of `<`.")
            .examples(&[("2 3 >= .", "false")])
            .does(fixed!(|_, a: Value, b: Value| -> bool { order(a, b)? != Some(Less) }))
            .fast(Intrinsic::Compare(Order::NotLess)),
        Primitive::new(
            "type-of",
            "( x -- symbol )",
            "The type: `:integer`, `:float`, `:string`, `:list`, `:map`, `:nil`, `:error` and \
             so on.",
        )
        .examples(&[("[ ] type-of :list = .", "true")])
        .does(fixed!(|vm, value: Value| -> Value {
            Value::Symbol(vm.heap.shared_text(value.type_name()))
        }))
        .fast(Intrinsic::TypeName),
        Primitive::new("(quotation?)", "( x -- flag )", "Whether `yield` can run it.")
            .does(fixed!(|_, value: Value| -> bool { matches!(value, Value::Quot(_)) }))
            .fast(Intrinsic::Is(Tag::Quot))
            .hidden(),
        Primitive::new("and", "( a b -- c )", "Logical on booleans, bitwise on integers.")
            .examples(&[("true false and . 6 3 and .", "false\n2")])
            .does(fixed!(|vm, a: Value, b: Value| -> Value {
                bitwise(&vm.heap, a, b, |a, b| a & b, |a, b| a & b)?
            }))
            .fast(Intrinsic::And),
        Primitive::new("or", "( a b -- c )", "Logical on booleans, bitwise on integers.")
            .examples(&[("true false or . 6 3 or .", "true\n7")])
            .does(fixed!(|vm, a: Value, b: Value| -> Value {
                bitwise(&vm.heap, a, b, |a, b| a | b, |a, b| a | b)?
            }))
            .fast(Intrinsic::Or),
        Primitive::new("&&", "( flag q -- flag )", "Like `and`, but runs q only after `true`.")
            .examples(&[("false { 1 0 div 0 = } && .", "false")])
            .source("-> q  if q yield else false then"),
        Primitive::new("||", "( flag q -- flag )", "Like `or`, but runs q only after `false`.")
            .examples(&[("true { 1 0 div 0 = } || .", "true")])
            .source("-> q  if true else q yield then"),
        Primitive::new(
            "xor",
            "( a b -- c )",
            "Exclusive or: logical on booleans, bitwise on integers.",
        )
        .examples(&[("true true xor . 6 3 xor .", "false\n5")])
        .does(fixed!(|vm, a: Value, b: Value| -> Value {
            bitwise(&vm.heap, a, b, |a, b| a ^ b, |a, b| a ^ b)?
        }))
        .fast(Intrinsic::Xor),
        Primitive::new(
            "not",
            "( a -- b )",
            "Negates a boolean, or inverts the bits of an integer.",
        )
        .examples(&[("true not . 5 not .", "false\n-6")])
        .does(fixed!(|vm, a: Value| -> Value {
            let ones = if matches!(a, Value::Bool(_)) { Value::Bool(true) } else { Value::Int(-1) };
            bitwise(&vm.heap, a, ones, |a, b| a ^ b, |a, b| a ^ b)?
        }))
        .fast(Intrinsic::Not),
        Primitive::new(
            "lshift",
            "( n count -- n )",
            "Multiplies an integer by 2 to the power count, exactly.",
        )
        .examples(&[("1 64 lshift .", "18446744073709551616")])
        .does(fixed!(shift_left))
        .fast(Intrinsic::ShiftLeft),
        Primitive::new(
            "rshift",
            "( n count -- n )",
            "Divides an integer by 2 to the power count, rounding down.",
        )
        .examples(&[("-7 1 rshift .", "-4")])
        .does(fixed!(shift_right))
        .fast(Intrinsic::ShiftRight),
    ],
};

/// `lshift`
fn shift_left(vm: &mut Vm, n: Value, count: i64) -> Result<Value> {
    Ok(match (n, shift_count(count)?) {
        (Value::Int(n), count @ 0..64) if n << count >> count == n => Value::Int(n << count),
        (Value::Int(0), _) => n,
        (_, count) => {
            number::admit_bits(n.to_big()?.bits() + count)?;
            vm.heap.integer(&*n.to_big()? << count)
        }
    })
}

/// `rshift`
fn shift_right(vm: &mut Vm, n: Value, count: i64) -> Result<Value> {
    Ok(match (n, shift_count(count)?) {
        (Value::Int(n), count) => Value::Int(n >> count.min(63)),
        (_, count) => vm.heap.integer(&*n.to_big()? >> count),
    })
}

#[inline(always)]
fn bitwise(
    heap: &Heap,
    a: Value,
    b: Value,
    small: fn(i64, i64) -> i64,
    big: fn(&BigInt, &BigInt) -> BigInt,
) -> Result<Value> {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => Ok(Value::Int(small(a, b))),
        (Value::Bool(a), Value::Bool(b)) => Ok(Value::Bool(small(a.into(), b.into()) != 0)),
        (Value::Bool(_), _) => Err(Error::expected("true or false", b)),
        (Value::Int(_) | Value::Unsigned(_) | Value::Big(_), _) => {
            Ok(heap.integer(big(&*a.to_big()?, &*b.to_big()?)))
        }
        _ => Err(Error::expected("a boolean or an integer", a)),
    }
}

fn shift_count(count: i64) -> Result<u64> {
    u64::try_from(count)
        .map_err(|_| Error::new(ErrorKind::Range, format!("cannot shift by {count} bits")))
}
