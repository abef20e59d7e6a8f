//! Making strings.

use std::cell::Cell;

use crate::value::{Text, decimal};
use crate::{Gc, Heap, Result, Value};

/// The most room that is kept from one string under construction for the next.
const MOST_SPARE_BYTES: usize = 16 << 10;

thread_local! {
    static SPARE: Cell<String> = const { Cell::new(String::new()) };
}

/// A string as it is, and any other value as it is shown.
#[inline]
pub fn to_text(heap: &Heap, value: Value) -> Result<Gc<Text>> {
    match value {
        Value::Text(text) | Value::Symbol(text) => Ok(text),
        Value::Int(number) => Ok(heap.text(itoa::Buffer::new().format(number))),
        _ => build_text(heap, |out| append_value(heap, out, value)),
    }
}

/// The string that `write` makes. A short one takes nothing from the system's allocator, and a
/// large one is not copied.
#[inline]
pub fn build_text(heap: &Heap, write: impl FnOnce(&mut String) -> Result<()>) -> Result<Gc<Text>> {
    let mut out = SPARE.take();
    write(&mut out)?;
    if out.capacity() > MOST_SPARE_BYTES {
        return Ok(heap.text_from_string(out));
    }
    let text = heap.text(&out);
    out.clear();
    SPARE.set(out);
    Ok(text)
}

/// Appends to a string under construction, if memory allows.
#[inline]
pub fn append(heap: &Heap, out: &mut String, part: &str) -> Result<()> {
    if out.capacity() - out.len() < part.len() {
        heap.admit(out.len() + part.len())?;
        heap.check_progress()?;
    }
    // Separators are mostly one byte or none, for which a call of `memcpy` is slow.
    match part.as_bytes() {
        [] => {}
        &[byte @ ..0x80] => out.push(byte.into()),
        _ => out.push_str(part),
    }
    Ok(())
}

/// Appends what [`to_text`] gives.
#[inline]
pub fn append_value(heap: &Heap, out: &mut String, value: Value) -> Result<()> {
    match value {
        Value::Text(text) | Value::Symbol(text) => append(heap, out, &text),
        Value::Int(number) => append(heap, out, itoa::Buffer::new().format(number)),
        Value::Float(number) if let Some(short) = decimal::shortest(number) => {
            append(heap, out, short.as_str())
        }
        _ => append(heap, out, &value.show(heap)?),
    }
}
