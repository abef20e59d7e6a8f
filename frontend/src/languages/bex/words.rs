//! The built-in words. Those with no behaviour here are branches or calls, which `lower` makes;
//! it also turns the boolean of a comparison into 1 or 0.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use davit_runtime::ir::{Shuffle, StackId};
use davit_runtime::primitive::{Intrinsic, Order};
use davit_runtime::value::number::order;
use davit_runtime::value::{Text, number};
use davit_runtime::{Error, Gc, Primitive, Result, Value, Vm, Vocabulary, fixed};

use super::lines;

pub fn builtin(name: &str) -> Option<&'static Primitive> {
    WORDS.words.iter().find(|word| word.name == name && !word.hidden)
}

const fn data(take: u8, order: &[u8]) -> Shuffle {
    Shuffle::new(StackId::Data, take, order)
}

const fn remainder(name: &'static str) -> Primitive {
    Primitive::new(name, "( a b -- n )", "The remainder of a divided by b, with the sign of a.")
        .examples(&[("17 0 - 5 mod emit 17 5 rem emit", "-2\n2")])
        .does(fixed!(|vm, a: Value, b: Value| -> Value {
            number::divide_integers(&vm.heap, a, b)?.1
        }))
        .fast(Intrinsic::Remainder)
}

fn ordered(a: Value, b: Value, wanted: &[Ordering]) -> Result<bool> {
    Ok(order(a, b)?.is_some_and(|it| wanted.contains(&it)))
}

pub static WORDS: Vocabulary = Vocabulary {
    title: "Bex",
    words: &[
        Primitive::new("+", "( a b -- a+b )", "Adds.")
            .examples(&[("9223372036854775807 2 + emit", "9223372036854775809")])
            .does(fixed!(|vm, a: Value, b: Value| -> Value { number::add(&vm.heap, a, b)? }))
            .fast(Intrinsic::Add),
        Primitive::new("-", "( a b -- b-a )", "The top item minus the second.")
            .examples(&[("2 7 - emit", "5")]),
        Primitive::new("*", "( a b -- a*b )", "Multiplies.")
            .examples(&[("12 12 * emit", "144")])
            .does(fixed!(|vm, a: Value, b: Value| -> Value { number::multiply(&vm.heap, a, b)? }))
            .fast(Intrinsic::Multiply),
        Primitive::new("/", "( a b -- a/b )", "Divides, cutting towards zero. Gives 0 if b is 0.")
            .examples(&[("7 2 / emit 7 0 / emit", "3\n0")])
            .does(fixed!(divide))
            .fast(Intrinsic::Quotient),
        remainder("mod"),
        remainder("rem"),
        Primitive::new(
            "=",
            "( a b -- flag )",
            "1 for equal integers or quotes of one word, else 0.",
        )
        .examples(&[("`dup `dup = emit `3 3 = emit", "1\n0")])
        .does(fixed!(|_, a: Value, b: Value| -> bool { a.equals(b) }))
        .fast(Intrinsic::Compare(Order::Equal)),
        Primitive::new("<", "( a b -- flag )", "1 if a is less than b, else 0.")
            .examples(&[("1 2 < emit", "1")])
            .does(fixed!(|_, a: Value, b: Value| -> bool { ordered(a, b, &[Less])? }))
            .fast(Intrinsic::Compare(Order::Less)),
        Primitive::new(">", "( a b -- flag )", "1 if a is greater than b, else 0.")
            .examples(&[("1 2 > emit", "0")])
            .does(fixed!(|_, a: Value, b: Value| -> bool { ordered(a, b, &[Greater])? }))
            .fast(Intrinsic::Compare(Order::Greater)),
        Primitive::new("<=", "( a b -- flag )", "1 if a is at most b, else 0.")
            .examples(&[("2 2 <= emit", "1")])
            .does(fixed!(|_, a: Value, b: Value| -> bool { ordered(a, b, &[Less, Equal])? }))
            .fast(Intrinsic::Compare(Order::AtMost)),
        Primitive::new(">=", "( a b -- flag )", "1 if a is at least b, else 0.")
            .examples(&[("1 2 >= emit", "0")])
            .does(fixed!(|_, a: Value, b: Value| -> bool { ordered(a, b, &[Greater, Equal])? }))
            .fast(Intrinsic::Compare(Order::AtLeast)),
        Primitive::new("drop", "( a -- )", "Discards the top item.")
            .examples(&[("1 2 drop emit", "1")])
            .shuffle(data(1, &[])),
        Primitive::new("dup", "( a -- a a )", "Copies the top item.")
            .examples(&[("3 dup * emit", "9")])
            .shuffle(data(1, &[0, 0])),
        Primitive::new("swap", "( a b -- b a )", "Exchanges the top two items.")
            .examples(&[("1 2 swap emit", "1")])
            .shuffle(data(2, &[1, 0])),
        Primitive::new("over", "( a b -- a b a )", "Copies the second item.")
            .examples(&[("1 2 over emit", "1")])
            .shuffle(data(2, &[0, 1, 0])),
        Primitive::new("rotate", "( a b c -- b c a )", "Brings the third item to the top.")
            .examples(&[("7 8 9 rotate emit", "7")])
            .shuffle(data(3, &[1, 2, 0])),
        Primitive::new("identity", "( -- )", "Does nothing.")
            .examples(&[("4 `identity apply emit", "4")])
            .shuffle(data(0, &[])),
        Primitive::new("apply", "( quote -- ? )", "Runs the quoted word.")
            .examples(&[("2 3 `+ apply emit", "5")]),
        Primitive::new("then", "( a b condition -- a|b )", "Keeps a unless the condition is 0.")
            .examples(&[("5 6 `+ `* 1 then apply emit", "11")]),
        Primitive::new("else", "( a b condition -- a|b )", "Keeps b unless the condition is 0.")
            .examples(&[("5 6 `+ `* 1 else apply emit", "30")]),
        Primitive::new("emit", "( a -- a )", "Prints the top item on a line, and keeps it.")
            .examples(&[("1 emit `emit emit", "1\n<quoted function>")])
            .does(fixed!(emit)),
        Primitive::new("(subtract)", "( a b -- a-b )", "")
            .does(fixed!(|vm, a: Value, b: Value| -> Value { number::subtract(&vm.heap, a, b)? }))
            .fast(Intrinsic::Subtract)
            .hidden(),
        // A Davit program that imports a module may pass it any value.
        Primitive::new("(true?)", "( x -- bool )", "")
            .does(fixed!(is_true))
            .fast(Intrinsic::Truthy)
            .hidden(),
        Primitive::new("(unknown)", "( name -- )", "")
            .does(fixed!(fail_as_unknown))
            .diverges()
            .hidden(),
        Primitive::new("(next-line)", "( source -- word? flag )", "")
            .on_stack(lines::next_line)
            .hidden(),
    ],
};

/// `/`
fn divide(vm: &mut Vm, a: Value, b: Value) -> Result<Value> {
    Ok(match b {
        Value::Int(0) => a.to_big().map(|_| b)?,
        _ => number::divide_integers(&vm.heap, a, b)?.0,
    })
}

/// `emit`
fn emit(vm: &mut Vm, item: Value) -> Result<Value> {
    match item {
        Value::Quot(_) => vm.output.write("<quoted function>\n")?,
        _ => vm.output.write(item.show(&vm.heap)? + "\n")?,
    }
    Ok(item)
}

/// `(true?)`
fn is_true(_: &mut Vm, condition: Value) -> Result<bool> {
    Ok(match condition {
        Value::Int(it) => it != 0,
        Value::Float(it) => it.abs() > 0.0,
        Value::Bool(it) => it,
        _ => true,
    })
}

/// `(unknown)`
fn fail_as_unknown(_: &mut Vm, name: Gc<Text>) -> Result<()> {
    let error = Error::unknown_word(&name);
    Err(if name.contains('.') { error.hint("only a module can import another") } else { error })
}
