//! Making and searching strings.

use crate::value::Text;
use crate::{Gc, Heap, Result, Value};

/// For haystacks shorter than this, preparing a faster search costs more than it saves.
const SHORT: usize = 256;

/// A string as it is, and any other value as it is shown.
#[inline]
pub fn to_text(heap: &Heap, value: Value) -> Result<Gc<Text>> {
    Ok(match value {
        Value::Text(text) | Value::Symbol(text) => text,
        Value::Int(number) => heap.text(itoa::Buffer::new().format(number)),
        _ => heap.text(&value.show(heap)?),
    })
}

/// Appends to a string under construction, if memory allows.
#[inline]
pub fn append(heap: &Heap, out: &mut String, part: &str) -> Result<()> {
    if out.capacity() - out.len() < part.len() {
        heap.admit(out.len() + part.len())?;
        heap.check_progress()?;
    }
    out.push_str(part);
    Ok(())
}

/// The byte offset of the first `needle`.
#[inline]
pub fn find(haystack: &str, needle: &str) -> Option<usize> {
    let (haystack, needle) = (haystack.as_bytes(), needle.as_bytes());
    match needle {
        [byte] => memchr::memchr(*byte, haystack),
        [first, ..] if haystack.len() < SHORT => {
            memchr::memchr_iter(*first, haystack).find(|&at| haystack[at..].starts_with(needle))
        }
        _ => memchr::memmem::find(haystack, needle),
    }
}
