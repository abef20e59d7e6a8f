//! The items of any collection, and lists made an item at a time.

use super::{List, Value};
use crate::{Error, Gc, Heap, Result};

/// The items that a [`ListBuilder`] takes before it puts them in its list.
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
        Value::Map(map) => map.to_list(heap, |key, value| Value::List(heap.list(&[key, value]))),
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
    /// The first `held_count` are the latest items, which are not yet in `list`.
    held: [Value; HELD],
    held_count: usize,
    list: Option<Gc<List>>,
}

impl<'a> ListBuilder<'a> {
    #[inline(always)]
    pub fn new(heap: &'a Heap) -> Self {
        Self { heap, held: [Value::Nil; _], held_count: 0, list: None }
    }

    #[inline(always)]
    pub fn push(&mut self, item: Value) -> Result<()> {
        if self.held_count == HELD {
            self.flush()?;
        }
        self.held[self.held_count] = item;
        self.held_count += 1;
        Ok(())
    }

    #[inline(always)]
    pub fn finish(&mut self) -> Result<Gc<List>> {
        match self.list {
            None => Ok(self.heap.list(&self.held[..self.held_count])),
            Some(list) => self.flush().map(|()| list),
        }
    }

    #[inline(never)]
    fn flush(&mut self) -> Result<()> {
        self.heap.check_progress()?;
        let held = &self.held[..std::mem::take(&mut self.held_count)];
        match self.list {
            None => self.list = Some(self.heap.list(held)),
            Some(list) => held.iter().try_for_each(|&item| list.push(self.heap, item))?,
        }
        Ok(())
    }
}
