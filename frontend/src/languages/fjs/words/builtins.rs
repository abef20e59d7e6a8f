//! The words that work on values. Effects are written top first, as a line of source reads.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use davit_runtime::{Error, Primitive, Result, Value, Vm, Vocabulary};

use super::Call;
use crate::js::{self, to_number, truthy};
use crate::languages::fjs::host::{basics, console, properties};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Values",
    words: &[
        Primitive::new(".", "( a -- )", "Prints a line. Counted: all the items on one line.")
            .examples(&[(". 'hi'", "hi"), (".< 1 'and' []", "1 and []")])
            .on_stack(|vm| {
                padded(vm, 1, |vm, call| console::log(vm, &call.arguments).map(|()| Vec::new()))
            }),
        Primitive::new("dup", "( a -- a a )", "Copies the top item. Counted: the group.")
            .examples(&[(".< dup<2 1 2 3", "1 2 1 2 3")])
            .on_stack(|vm| optional(vm, 1, |_, call| Ok(call.arguments.repeat(2)))),
        Primitive::new("drop", "( a -- )", "Discards the top item. Counted: the group.")
            .examples(&[(".< drop<2 1 2 3", "3")])
            .on_stack(|vm| optional(vm, 1, |_, _| Ok(Vec::new()))),
        Primitive::new("swap", "( a b -- b a )", "Exchanges two items. Counted: sinks the top.")
            .examples(&[(".< swap<3 1 2 3 4", "2 3 1 4")])
            .on_stack(|vm| {
                padded(vm, 2, |_, call| {
                    Ok(call.from(1).iter().chain(call.arguments.first()).copied().collect())
                })
            }),
        Primitive::new("over", "( a b -- b a b )", "Copies the second item up. Counted: the last.")
            .examples(&[(".< over<3 1 2 3 4", "3 1 2 3 4")])
            .on_stack(|vm| optional(vm, 2, |_, call| Ok(last_and_all(call).collect()))),
        Primitive::new("rot", "( a b c -- c a b )", "Moves the third item up. Counted: the last.")
            .examples(&[(".< rot< 1 2 3 4", "4 1 2 3")])
            .on_stack(|vm| {
                optional(vm, 3, |_, call| {
                    Ok(last_and_all(call).take(call.arguments.len()).collect())
                })
            }),
        Primitive::new("+", "( a b -- c )", "Adds, or joins text. Counted: all the items.")
            .examples(&[(". + 1 2", "3"), (". +< 1 2 '!'", "12!")])
            .on_stack(|vm| optional(vm, 2, sum)),
        Primitive::new("-", "( a b -- c )", "a minus b. Counted: minus each further item.")
            .examples(&[(". -< 9 2 3", "4")])
            .on_stack(|vm| arithmetic(vm, |a, b| a - b)),
        Primitive::new("*", "( a b -- c )", "Multiplies. Counted: all the items.")
            .examples(&[(". *< 2 3 7", "42")])
            .on_stack(|vm| arithmetic(vm, |a, b| a * b)),
        Primitive::new("/", "( a b -- c )", "a divided by b. Counted: by each further item.")
            .examples(&[(". / 7 2", "3.5")])
            .on_stack(|vm| arithmetic(vm, |a, b| a / b)),
        Primitive::new(
            "=",
            "( a b -- flag )",
            "Strict equality. Counted: of each neighbouring pair.",
        )
        .examples(&[(". = 2 '2'", "false"), (". =< 2 2 2", "true")])
        .on_stack(|vm| pairwise(vm, true, |_, a, b| Ok(js::strict_equals(a, b)))),
        Primitive::new("not=", "( a b -- flag )", "The opposite of `=`, for each pair if counted.")
            .examples(&[(". not= 2 '2'", "true")])
            .on_stack(|vm| pairwise(vm, false, |_, a, b| Ok(!js::strict_equals(a, b)))),
        Primitive::new("<", "( a b -- flag )", "Whether a is less than b. Counted: all rise.")
            .examples(&[(". << 1 5 7", "true")])
            .on_stack(|vm| ordered(vm, &[Less])),
        Primitive::new(">", "( a b -- flag )", "Whether a is greater than b. Counted: all fall.")
            .examples(&[(". > 'b' 'a'", "true")])
            .on_stack(|vm| ordered(vm, &[Greater])),
        Primitive::new("<=", "( a b -- flag )", "Whether a is at most b. Counted: none falls.")
            .examples(&[(". <=< 1 1 2", "true")])
            .on_stack(|vm| ordered(vm, &[Less, Equal])),
        Primitive::new(">=", "( a b -- flag )", "Whether a is at least b. Counted: none rises.")
            .examples(&[(". >= 1 2", "false")])
            .on_stack(|vm| ordered(vm, &[Greater, Equal])),
        Primitive::new(
            "and",
            "( a b -- c )",
            "a if it is falsy, or else b. Counted: all are truthy.",
        )
        .examples(&[(". and 1 2", "2"), (". and< 1 2 0", "false")])
        .on_stack(|vm| logical(vm, false)),
        Primitive::new(
            "or",
            "( a b -- c )",
            "a if it is truthy, or else b. Counted: any is truthy.",
        )
        .examples(&[(". or 0 'b'", "b"), (". or< 0 0 3", "true")])
        .on_stack(|vm| logical(vm, true)),
        Primitive::new("not", "( a -- flag )", "Whether a is falsy. Counted: for each item.")
            .examples(&[(".< not< 0 1", "true false")])
            .on_stack(|vm| {
                padded(vm, 1, |_, call| {
                    Ok(call.arguments.iter().map(|&it| Value::Bool(!truthy(it))).collect())
                })
            }),
        Primitive::new("truthy", "( a -- flag )", "Whether a is truthy. Counted: whether all are.")
            .examples(&[(". truthy 'text'", "true")])
            .on_stack(|vm| {
                padded(vm, 1, |_, call| {
                    Ok(vec![Value::Bool(call.arguments.iter().all(|&it| truthy(it)))])
                })
            }),
        Primitive::new("[]", "( -- array )", "A new array. Counted: of the items.")
            .examples(&[(". []< 1 2", "[ 1, 2 ]")])
            .on_stack(|vm| {
                padded(vm, 0, |vm, call| Ok(vec![Value::List(vm.heap.list(&call.arguments))]))
            }),
        Primitive::new("{}", "( -- object )", "A new object. Counted: of keys and values.")
            .examples(&[(". {}< 'x' 1", "{ x: 1 }")])
            .on_stack(|vm| {
                padded(vm, 0, |vm, call| {
                    Ok(vec![Value::Map(properties::object(vm, &call.arguments)?)])
                })
            }),
        Primitive::new("get", "( coll key -- value )", "A property. Counted: one for each key.")
            .examples(&[(".< get< `[5, 6, 7]` 2 0", "7 5")])
            .on_stack(|vm| {
                padded(vm, 2, |vm, call| {
                    call.from(1).iter().map(|&key| properties::get(vm, call.at(0), key)).collect()
                })
            }),
        Primitive::new(
            "set",
            "( coll key value -- value )",
            "Stores a property. Counted: stores pairs, and leaves nothing.",
        )
        .examples(&[(". o set< o 'x' 1 'y' 2 o= {}", "{ x: 1, y: 2 }")])
        .on_stack(|vm| padded(vm, 3, set)),
        Primitive::new("new", "( class arguments… -- value )", "An Array, Object or Error.")
            .examples(&[(". message. new :Error 'oh no'", "oh no")])
            .on_stack(|vm| {
                let call = Call::take_all(vm)?;
                let made = basics::construct(vm, call.at(0), call.from(1))?;
                call.leave(vm, &[made])
            }),
        Primitive::new("throw", "( a -- )", "Stops the program with a as its error.")
            .examples(&[("if false :( throw 'unreached' )", "")])
            .on_stack(|vm| padded(vm, 1, |vm, call| Err(thrown(vm, call.at(0))?))),
    ],
};

/// A word to which missing operands are undefined. Its results are top first.
pub fn padded(
    vm: &mut Vm,
    operands: usize,
    word: impl FnOnce(&mut Vm, &Call) -> Result<Vec<Value>>,
) -> Result<()> {
    let mut call = Call::take(vm, operands)?;
    if !call.is_counted() {
        call.arguments.resize(operands, Value::Undefined);
    }
    let results = word(vm, &call)?;
    call.leave(vm, &results)
}

/// A word that does nothing if it lacks operands.
fn optional(
    vm: &mut Vm,
    operands: usize,
    word: impl FnOnce(&mut Vm, &Call) -> Result<Vec<Value>>,
) -> Result<()> {
    let call = Call::take(vm, operands)?;
    if !call.is_counted() && call.arguments.len() < operands {
        return call.leave(vm, &call.arguments);
    }
    let results = word(vm, &call)?;
    call.leave(vm, &results)
}

fn last_and_all(call: &Call) -> impl Iterator<Item = Value> {
    call.arguments.last().into_iter().chain(&call.arguments).copied()
}

fn sum(vm: &mut Vm, call: &Call) -> Result<Vec<Value>> {
    let total = if !call.is_counted() {
        js::add(&vm.heap, call.at(0), call.at(1))?
    } else {
        let has_text = call.arguments.iter().any(|it| matches!(it, Value::Text(_)));
        let zero = if has_text { vm.text("") } else { Value::Float(0.0) };
        call.arguments.iter().try_fold(zero, |total, &it| js::add(&vm.heap, total, it))?
    };
    Ok(vec![total])
}

fn arithmetic(vm: &mut Vm, operator: fn(f64, f64) -> f64) -> Result<()> {
    optional(vm, 2, |_, call| {
        let fold = |a, b| Value::Float(operator(to_number(a), to_number(b)));
        Ok(call.arguments.iter().copied().reduce(fold).into_iter().collect())
    })
}

/// `when_short` is the answer without `<` when there is no pair.
fn pairwise(
    vm: &mut Vm,
    when_short: bool,
    holds: impl Fn(&Vm, Value, Value) -> Result<bool>,
) -> Result<()> {
    let call = Call::take(vm, 2)?;
    let mut all = when_short || call.is_counted() || call.arguments.len() == 2;
    for pair in call.arguments.windows(2) {
        all = all && holds(vm, pair[0], pair[1])?;
    }
    call.leave(vm, &[Value::Bool(all)])
}

fn ordered(vm: &mut Vm, accepted: &[Ordering]) -> Result<()> {
    pairwise(vm, false, |vm, a, b| {
        Ok(js::compare(&vm.heap, a, b)?.is_some_and(|order| accepted.contains(&order)))
    })
}

/// The first operand whose truth is `decisive` gives the answer.
fn logical(vm: &mut Vm, decisive: bool) -> Result<()> {
    optional(vm, 2, |_, call| {
        let first = call.arguments.iter().copied().find(|&it| truthy(it) == decisive);
        let verdict = Value::Bool(first.is_some() == decisive);
        Ok(vec![if call.is_counted() { verdict } else { first.unwrap_or(call.at(1)) }])
    })
}

fn set(vm: &mut Vm, call: &Call) -> Result<Vec<Value>> {
    for pair in call.from(1).chunks_exact(2) {
        properties::set(vm, call.at(0), pair[0], pair[1])?;
    }
    Ok(if call.is_counted() { Vec::new() } else { vec![call.at(2)] })
}

fn thrown(vm: &Vm, value: Value) -> Result<Error> {
    let message = match value {
        Value::Object(error) => error.object.show(),
        _ => js::display(&vm.heap, value)?,
    };
    Ok(Error::thrown(value, message))
}
