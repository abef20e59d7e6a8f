//! The items of any collection, and lists made an item at a time.

use super::{List, Value};
use crate::{Error, Gc, Heap, Result};

/// The items that a [`ListBuilder`] takes before it makes a list.
const HELD: usize = 16;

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

/// A list under construction whose length is not known. A short one, as most are, gets exactly
/// the room that it needs, in one allocation.
pub struct ListBuilder<'a> {
    heap: &'a Heap,
    first_items: [Value; HELD],
    len: usize,
    /// Made once there are too many items to hold here.
    list: Option<Gc<List>>,
}

impl<'a> ListBuilder<'a> {
    #[inline(always)]
    pub fn new(heap: &'a Heap) -> Self {
        Self { heap, first_items: [Value::Nil; _], len: 0, list: None }
    }

    #[inline(always)]
    pub fn push(&mut self, item: Value) -> Result<()> {
        match self.first_items.get_mut(self.len) {
            Some(place) => *place = item,
            None => self.push_to_list(item)?,
        }
        self.len += 1;
        Ok(())
    }

    #[inline(always)]
    pub fn finish(&self) -> Gc<List> {
        self.list.unwrap_or_else(|| self.heap.list(&self.first_items[..self.len]))
    }

    fn push_to_list(&mut self, item: Value) -> Result<()> {
        self.heap.check_progress()?;
        self.list.get_or_insert_with(|| self.heap.list(&self.first_items)).push(self.heap, item)
    }
}
