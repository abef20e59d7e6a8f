//! Coercion: any value as a boolean, a number or text.

use davit_runtime::ir::Flags;
use davit_runtime::value::{Closure, List, Text};
use davit_runtime::{Gc, Heap, Result, Value};
use foldhash::HashSet;

use super::{fill_hole, number};

#[inline]
pub fn truthy(value: Value) -> bool {
    match value {
        Value::Bool(it) => it,
        Value::Float(it) => it != 0.0 && !it.is_nan(),
        Value::Int(it) => it != 0,
        Value::Text(it) => !it.is_empty(),
        Value::Nil | Value::Undefined => false,
        _ => true,
    }
}

#[inline]
pub fn to_number(value: Value) -> f64 {
    match value {
        Value::Float(it) => it,
        Value::Int(it) => it as f64,
        Value::Bool(it) => it.into(),
        Value::Nil => 0.0,
        Value::Text(it) => number::parse(&it),
        Value::List(list) => list_to_number(list),
        _ => f64::NAN,
    }
}

/// An array converts through its text, which is no numeral once it holds a comma.
fn list_to_number(mut list: Gc<List>) -> f64 {
    let mut seen = HashSet::default();
    while list.len() == 1 && seen.insert(list.address()) {
        match list.get(0).map(fill_hole) {
            Some(Value::List(inner)) => list = inner,
            Some(Value::Bool(_)) => return f64::NAN,
            Some(Value::Undefined) | None => return 0.0,
            Some(item) => return to_number(item) + 0.0,
        }
    }
    if list.len() > 1 { f64::NAN } else { 0.0 }
}

/// The low 32 bits of the whole part.
pub fn to_int32(number: f64) -> i32 {
    (number % 4_294_967_296.0) as i64 as i32
}

/// As `typeof` names it.
pub fn type_of(value: Value) -> &'static str {
    match value {
        Value::Float(_) | Value::Int(_) => "number",
        Value::Bool(_) => "boolean",
        Value::Text(_) => "string",
        Value::Undefined => "undefined",
        Value::Quot(_) => "function",
        _ => "object",
    }
}

/// Only built-in functions have names: that of `Math.floor` is `floor`.
pub fn function_name(function: &Closure) -> &str {
    let word = &function.word;
    let name = if word.has(Flags::LIBRARY) && !word.is_anonymous() { &*word.name } else { "" };
    name.rsplit_once('.').map(|(_, last)| last).filter(|it| !it.is_empty()).unwrap_or(name)
}

/// As `String(value)`, without copying a string.
#[inline]
pub fn to_text(heap: &Heap, value: Value) -> Result<Gc<Text>> {
    match value {
        Value::Text(text) => Ok(text),
        _ => Ok(heap.text(&to_string(heap, value)?)),
    }
}

/// As `String(value)`. An `Object` gives its own `show`.
pub fn to_string(heap: &Heap, value: Value) -> Result<String> {
    Ok(match value {
        Value::Text(it) => it.as_str().into(),
        Value::Float(it) => number::format(it),
        Value::Nil => "null".into(),
        Value::List(list) => join(heap, list, ",")?,
        Value::Map(_) => "[object Object]".into(),
        Value::Quot(it) => format!("function {}() {{ [native code] }}", function_name(&it)),
        _ => value.show(heap)?,
    })
}

/// As an array's `join`: null, undefined and an array met inside itself give nothing.
pub fn join(heap: &Heap, list: Gc<List>, separator: &str) -> Result<String> {
    let (mut out, mut open) = (String::new(), vec![(list, 0)]);
    let mut path = HashSet::from_iter([list.address()]);
    while let Some((list, at)) = open.pop() {
        let Some(item) = list.get(at) else {
            path.remove(&list.address());
            continue;
        };
        if at > 0 {
            out.push_str(if open.is_empty() { separator } else { "," });
        }
        open.push((list, at + 1));
        match fill_hole(item) {
            Value::List(inner) => open.extend(path.insert(inner.address()).then_some((inner, 0))),
            Value::Nil | Value::Undefined => {}
            _ => out.push_str(&to_string(heap, item)?),
        }
        check_output(heap, out.len())?;
    }
    Ok(out)
}

/// Text built from shared structures can be far larger than they are.
pub fn check_output(heap: &Heap, bytes: usize) -> Result<()> {
    heap.admit(bytes.saturating_mul(2))?;
    heap.check_progress()
}
