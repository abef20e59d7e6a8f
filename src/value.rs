//! Values as plain Rust data, and their copying into and out of an engine.

use davit_runtime::value::{Value as Inner, big, number};
use davit_runtime::{Error, ErrorKind, Heap, Result};

use crate::Language;

/// Copying, comparing and dropping a [`Value`] recurse, so its depth is limited.
const DEEPEST: usize = 200;
const OPAQUE_BYTES: usize = 80;

/// A copy of a program's value. It shares nothing with the engine.
///
/// ```
/// use davit::Value;
///
/// assert_eq!(Value::from(vec![1, 2]), Value::List(vec![Value::Int(1), Value::Int(2)]));
/// assert_eq!(Value::from("a"), Value::String("a".into()));
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// Also JavaScript's `null` and `undefined`.
    Nil,
    /// True or false.
    Bool(bool),
    /// An integer, or a Forth cell.
    Int(i64),
    /// An integer beyond 64 bits, in decimal.
    BigInt(String),
    /// A float. Every number of PJS and FJS is one.
    Float(f64),
    /// Text.
    String(String),
    /// A symbol, without its colon.
    Symbol(String),
    /// A list or an array.
    List(Vec<Value>),
    /// A map or an object: its keys and values, in order.
    Map(Vec<(Value, Value)>),
    /// How something prints that cannot be copied, such as a quotation. It cannot be passed in.
    Opaque(String),
    /// Binary data.
    Bytes(Vec<u8>),
}

macro_rules! from {
    ($($rust:ty => $variant:ident,)*) => {$(
        impl From<$rust> for Value {
            fn from(value: $rust) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

from! { bool => Bool, i32 => Int, i64 => Int, f64 => Float, &str => String, String => String, }

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

/// Copies values into the heap, as `language` represents them.
pub(crate) fn copy_in<'a>(
    heap: &Heap,
    language: Language,
    values: impl IntoIterator<Item = &'a Value>,
) -> Result<Vec<Inner>> {
    values.into_iter().map(|value| value_in(heap, language, value, 0)).collect()
}

fn value_in(heap: &Heap, language: Language, value: &Value, depth: usize) -> Result<Inner> {
    admit_depth(depth)?;
    let inner = |it: &Value| value_in(heap, language, it, depth + 1);
    let text = |it: &str| heap.admit(it.len()).map(|()| heap.text(it));
    let copy = match value {
        Value::Nil => Inner::Nil,
        Value::Bool(it) => Inner::Bool(*it),
        Value::Int(it) => Inner::Int(*it),
        Value::BigInt(digits) => number::parse(heap, digits)?
            .filter(|it| it.is_integer())
            .ok_or_else(|| Error::other(format!("`{digits}` is not an integer")))?,
        Value::Float(it) => Inner::Float(*it),
        Value::String(it) => Inner::Text(text(it)?),
        Value::Symbol(it) => Inner::Symbol(heap.admit(it.len()).map(|()| heap.shared_text(it))?),
        Value::List(items) => {
            Inner::List(heap.list_from(items.iter().map(inner).collect::<Result<Vec<_>>>()?)?)
        }
        Value::Map(entries) => {
            let entries = entries.iter().map(|(key, value)| Ok((inner(key)?, inner(value)?)));
            Inner::Map(heap.map_from(entries.collect::<Result<Vec<_>>>()?)?)
        }
        Value::Bytes(it) => heap.bytes(it.clone())?,
        Value::Opaque(it) => return Err(Error::other(format!("{it} cannot be passed in"))),
    };
    language.adopt(copy)
}

/// Copies values out. A part that is shared is copied each time, within the memory limit.
pub(crate) fn copy_out(heap: &Heap, values: &[Inner]) -> Result<Vec<Value>> {
    let mut room = heap.limit();
    values.iter().map(|&value| value_out(heap, value, &mut room, 0)).collect()
}

fn value_out(heap: &Heap, value: Inner, room: &mut usize, depth: usize) -> Result<Value> {
    admit_depth(depth)?;
    let extra = match value {
        Inner::Text(it) | Inner::Symbol(it) => it.len(),
        Inner::Big(it) => it.bits() as usize / 3,
        _ => value.as_bytes().map_or(0, |it| it.len()),
    };
    *room = room.checked_sub(size_of::<Value>() + extra).ok_or_else(|| heap.exhausted())?;
    let mut inner = |it| value_out(heap, it, room, depth + 1);
    Ok(match value {
        Inner::Nil | Inner::Undefined => Value::Nil,
        Inner::Bool(it) => Value::Bool(it),
        Inner::Int(it) => Value::Int(it),
        Inner::Unsigned(it) => Value::BigInt(it.to_string()),
        Inner::Big(it) => Value::BigInt(big::to_decimal(heap, &it)?),
        Inner::Float(it) => Value::Float(it),
        Inner::Text(it) => Value::String(it.as_str().into()),
        Inner::Symbol(it) => Value::Symbol(it.as_str().into()),
        Inner::List(list) => Value::List(list.iter().map(inner).collect::<Result<_>>()?),
        Inner::Map(map) => {
            let entries = map.iter().map(|(key, value)| Ok((inner(key)?, inner(value)?)));
            Value::Map(entries.collect::<Result<_>>()?)
        }
        _ if let Some(bytes) = value.as_bytes() => Value::Bytes(bytes.contents().to_vec()),
        _ => Value::Opaque(value.brief(OPAQUE_BYTES)),
    })
}

fn admit_depth(depth: usize) -> Result<()> {
    if depth > DEEPEST {
        let message = format!("cannot copy a value that holds itself or is over {DEEPEST} deep");
        return Err(Error::new(ErrorKind::Range, message));
    }
    Ok(())
}
