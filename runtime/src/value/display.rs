//! The plain notation of values. Error messages use it in every language, and so does whatever
//! a language prints without a notation of its own.

use std::fmt::Write;

use foldhash::HashSet;

use super::{Tag, Value, big, decimal};
use crate::error::Result;
use crate::heap::Heap;

/// How much of a value an error message shows.
const BRIEF: usize = 60;
const LONGEST_BRIEF_INTEGER: usize = 10_000;

impl Value {
    /// For output: strings and symbols bare, and quoted inside collections.
    pub fn show(self, heap: &Heap) -> Result<String> {
        if let Self::Text(text) | Self::Symbol(text) = self {
            return Ok(text.as_str().to_owned());
        }
        let limit = heap.room() / 2;
        let shown = write_up_to(self, limit, Some(heap))?;
        if shown.len() > limit { Err(heap.exhausted()) } else { Ok(shown) }
    }

    /// With strings quoted, and cut to about `limit` bytes.
    pub fn brief(self, limit: usize) -> String {
        let mut shown = write_up_to(self, limit, None).unwrap_or_default();
        if shown.len() > limit {
            shown.truncate(shown.floor_char_boundary(limit));
            shown.push('…');
        }
        shown
    }

    pub fn type_name(self) -> &'static str {
        match self {
            Self::Object(handle) => handle.object.type_name(),
            _ => self.tag().type_name(),
        }
    }

    /// For messages: "the string 'abc'".
    pub fn describe(self) -> String {
        match self {
            Self::Nil | Self::Undefined => self.brief(BRIEF),
            _ => format!("the {} {}", self.type_name(), self.brief(BRIEF)),
        }
    }
}

impl Tag {
    /// An object has a more exact name of its own.
    pub fn type_name(self) -> &'static str {
        match self {
            Self::Int | Self::Unsigned | Self::Big => "integer",
            Self::Float => "float",
            Self::Bool => "boolean",
            Self::Nil => "nil",
            Self::Undefined => "undefined",
            Self::Hole => "hole",
            Self::Text => "string",
            Self::Symbol => "symbol",
            Self::List => "list",
            Self::Map => "map",
            Self::Range => "range",
            Self::Quot => "quotation",
            Self::Ref => "address",
            Self::Object => "object",
        }
    }
}

impl std::fmt::Debug for Value {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.brief(BRIEF))
    }
}

/// The fewest digits that read back; scientific outside 0.001 to 10,000,000.
pub fn format_float(number: f64) -> String {
    if let Some(short) = decimal::shortest(number) {
        return short.as_str().into();
    }
    if number.is_nan() {
        return "NaN".into();
    }
    if number.is_infinite() {
        return if number > 0.0 { "Infinity" } else { "-Infinity" }.into();
    }
    if number == 0.0 || (1e-3..1e7).contains(&number.abs()) {
        return format!("{number:?}");
    }
    let shown = format!("{number:E}");
    if shown.contains('.') { shown } else { shown.replace('E', ".0E") }
}

/// A collection that is partly written.
struct Open {
    collection: Value,
    rest: std::vec::IntoIter<Value>,
    closer: &'static str,
    started: bool,
}

/// Stops soon after `limit` bytes. A collection met inside itself prints as `[...]`.
/// Only with a heap can it be interrupted, and so fail.
fn write_up_to(root: Value, limit: usize, heap: Option<&Heap>) -> Result<String> {
    let (mut out, mut open, mut path) = (String::new(), Vec::<Open>::new(), HashSet::default());
    let mut next = Some(root);
    while out.len() <= limit {
        if let Some(value) = next.take() {
            let (opener, closer, items) = match value {
                Value::List(_) | Value::Map(_) if !path.insert(value.bits()) => {
                    out.push_str("[...]");
                    continue;
                }
                Value::List(list) => ("[ ", " ]", list.iter().take(limit).collect::<Vec<_>>()),
                Value::Map(map) => {
                    ("#[ ", " ]#", map.iter().take(limit).flat_map(<[_; 2]>::from).collect())
                }
                _ if let Some(bytes) = value.as_bytes() => {
                    write_bytes(&mut out, &bytes.contents(), limit);
                    continue;
                }
                _ => {
                    write_atom(&mut out, value, limit, heap)?;
                    continue;
                }
            };
            heap.map_or(Ok(()), Heap::check_progress)?;
            out.push_str(opener);
            open.push(Open { collection: value, rest: items.into_iter(), closer, started: false });
        }
        let Some(innermost) = open.last_mut() else { break };
        next = innermost.rest.next();
        if next.is_none() {
            out.push_str(innermost.closer);
            path.remove(&innermost.collection.bits());
            open.pop();
        } else if std::mem::replace(&mut innermost.started, true) {
            out.push(' ');
        }
    }
    Ok(out)
}

fn write_bytes(out: &mut String, bytes: &[u8], limit: usize) {
    out.push_str("<bytes");
    for byte in bytes {
        if out.len() > limit {
            return;
        }
        _ = write!(out, " {byte:02X}");
    }
    out.push('>');
}

fn write_atom(out: &mut String, value: Value, limit: usize, heap: Option<&Heap>) -> Result<()> {
    // Writing to a string cannot fail.
    _ = match value {
        Value::Int(it) => out.write_str(itoa::Buffer::new().format(it)),
        // Finding the digits of a huge integer takes long, and they would be cut.
        Value::Unsigned(it) => write!(out, "{it}"),
        Value::Big(it) if it.bits() / 4 > limit.max(LONGEST_BRIEF_INTEGER) as u64 => {
            write!(out, "<integer of {} bits>", it.bits())
        }
        Value::Big(it) if let Some(heap) = heap => out.write_str(&big::to_decimal(heap, &it)?),
        Value::Big(it) => write!(out, "{}", *it),
        Value::Float(it) => out.write_str(&format_float(it)),
        Value::Bool(it) => write!(out, "{it}"),
        Value::Nil | Value::Undefined => out.write_str(value.type_name()),
        Value::Text(it) => write!(out, "'{}'", it.as_str()),
        Value::Symbol(it) => write!(out, ":{}", it.as_str()),
        Value::Range(it) => {
            write_atom(out, it.start, limit, heap)?;
            out.push_str("..");
            write_atom(out, it.end, limit, heap)?;
            if !it.step.equals(Value::Int(1)) {
                out.push_str(" by ");
                write_atom(out, it.step, limit, heap)?;
            }
            Ok(())
        }
        Value::Quot(it) if !it.word.is_anonymous() => write!(out, "` {}", it.word.name),
        Value::Quot(_) => out.write_str("{ … }"),
        Value::Object(it) => out.write_str(&it.object.show()),
        Value::Hole | Value::Ref(_) | Value::List(_) | Value::Map(_) => {
            write!(out, "<{}>", value.type_name())
        }
    };
    Ok(())
}
