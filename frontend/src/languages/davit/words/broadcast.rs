//! Applying arithmetic to each item of a list or a range.

use davit_runtime::value::packed::{self, Operation};
use davit_runtime::value::{List, items_of, number};
use davit_runtime::{Error, ErrorKind, Gc, Heap, Result, Value};

use super::arithmetic::{multiply, sqrt};

/// Broadcasting recurses on the host stack, so it refuses lists nested deeper than this.
const DEEPEST: usize = 500;

#[inline(always)]
fn is_sequence(value: Value) -> bool {
    matches!(value, Value::List(_) | Value::Range(_))
}

/// `spare` numbers a side that nothing else holds, and which may be overwritten.
#[inline(always)]
pub fn binary(
    heap: &Heap,
    operation: Operation,
    [a, b]: [Value; 2],
    spare: Option<usize>,
) -> Result<Value> {
    if is_sequence(a) || is_sequence(b) {
        let spare = spare.and_then(|side| as_list([a, b][side]));
        return broadcast(heap, operation, [a, b], spare, DEEPEST);
    }
    on_scalars(heap, operation, a, b)
}

#[inline(always)]
fn on_scalars(heap: &Heap, operation: Operation, a: Value, b: Value) -> Result<Value> {
    match operation {
        Operation::Add => number::add(heap, a, b),
        Operation::Subtract => number::subtract(heap, a, b),
        Operation::Multiply => multiply(heap, a, b),
        Operation::Divide => number::divide(heap, a, b),
        Operation::Power => number::power(a, b),
    }
}

/// Keeps the arithmetic out of the frame of [`broadcast`], of which there may be many.
#[inline(never)]
fn on_items(heap: &Heap, operation: Operation, [a, b]: [Value; 2]) -> Result<Value> {
    on_scalars(heap, operation, a, b)
}

/// What stands in for the items that the shorter side lacks.
fn padding(operation: Operation) -> [Value; 2] {
    let sides = match operation {
        Operation::Add | Operation::Subtract => [0, 0],
        Operation::Divide => [0, 1],
        Operation::Multiply | Operation::Power => [1, 1],
    };
    sides.map(Value::Int)
}

fn as_list(value: Value) -> Option<Gc<List>> {
    if let Value::List(list) = value { Some(list) } else { None }
}

fn broadcast(
    heap: &Heap,
    operation: Operation,
    sides: [Value; 2],
    spare: Option<Gc<List>>,
    depth: usize,
) -> Result<Value> {
    let items = |side: Value| is_sequence(side).then(|| items_of(heap, side)).transpose();
    let lists = [items(sides[0])?, items(sides[1])?];
    let Some(len) = lists.iter().flatten().map(|list| list.len()).max() else {
        return on_items(heap, operation, sides);
    };
    let depth = deeper(heap, depth)?;
    let listed = [0, 1].map(|side| lists[side].map_or(sides[side], Value::List));
    if let Some(result) = packed::combine(heap, operation, listed, spare)? {
        return Ok(Value::List(result));
    }
    let result = heap.list(&[]);
    for index in 0..len {
        let pair = [0, 1].map(|side| match lists[side] {
            Some(list) => list.get(index).unwrap_or(padding(operation)[side]),
            None => sides[side],
        });
        result.push(heap, broadcast(heap, operation, pair, None, depth)?)?;
    }
    Ok(Value::List(result))
}

/// `spare` is the value itself, if nothing else holds it.
pub fn square_root(heap: &Heap, value: Value, spare: Option<Value>) -> Result<Value> {
    match packed::square_roots(heap, value, spare.and_then(as_list))? {
        Some(roots) => Ok(Value::List(roots)),
        None => unary(heap, value, |_, number| sqrt(number).map(Value::Float), DEEPEST),
    }
}

pub fn round(heap: &Heap, value: Value) -> Result<Value> {
    unary(heap, value, number::round, DEEPEST)
}

/// Applies a function of one number to a number, or to each item of a list or a range.
#[inline(always)]
pub fn each_number(
    heap: &Heap,
    value: Value,
    apply: fn(&Heap, Value) -> Result<Value>,
) -> Result<Value> {
    if is_sequence(value) { unary(heap, value, apply, DEEPEST) } else { apply(heap, value) }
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
