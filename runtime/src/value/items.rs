//! The items of any collection.

use super::{List, Value};
use crate::{Error, Gc, Heap, Result};

/// What iteration meets: a list itself, or a new list of numbers, characters or pairs.
#[inline]
pub fn items_of(heap: &Heap, collection: Value) -> Result<Gc<List>> {
    match collection {
        Value::List(list) => Ok(list),
        Value::Range(range) => {
            heap.admit((range.count.max(0) as usize).saturating_mul(8))?;
            let list = heap.list(&[]);
            while let Some(item) = range.item(heap, list.len())? {
                list.push(heap, item)?;
                heap.check_progress()?;
            }
            Ok(list)
        }
        Value::Text(text) => {
            heap.admit(text.len() * size_of::<Value>())?;
            heap.list_from(text.chars().map(|it| heap.character(it)))
        }
        Value::Map(map) => {
            heap.list_from(map.iter().map(|(key, value)| Value::List(heap.list(&[key, value]))))
        }
        _ if let Some(bytes) = collection.as_bytes() => {
            heap.list_from((0..bytes.len()).filter_map(|at| bytes.get(at)))
        }
        _ => Err(Error::expected("a list, a range, a string or a map", collection)),
    }
}
