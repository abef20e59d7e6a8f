//! The storage of a map that has no shape.
//!
//! Entries sit in an array in the order they came. A small table searches that array; a larger
//! one adds an open-addressed index.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::mem::offset_of;

use super::is_text;
use crate::error::Result;
use crate::heap::{Array, Gc, Heap, Trace, Tracer};
use crate::value::Value;

/// Tables with room for no more entries than this have no index.
const SMALL: usize = 8;

#[derive(Clone, Copy, Trace)]
struct Entry {
    /// `None` once the entry is removed, and before it is used.
    key: Option<Value>,
    value: Value,
}

impl Entry {
    const VACANT: Self = Self { key: None, value: Value::Nil };
}

#[derive(Clone, Copy, Default, Trace)]
struct Bucket {
    hash: u32,
    /// One more than the entry's position; zero in an empty bucket.
    entry: u32,
}

#[derive(Trace)]
pub(super) struct Table {
    entries: Cell<Array<Entry>>,
    /// Empty, or twice as long as `entries` and a power of two.
    index: Cell<Array<Bucket>>,
    /// Entries handed out, removed ones included.
    used: Cell<u32>,
    len: Cell<u32>,
}

impl Table {
    pub fn with_room(heap: &Heap, room: usize) -> Result<Gc<Self>> {
        let (entries, index) = (Cell::new(Array::EMPTY), Cell::new(Array::EMPTY));
        let table = heap.alloc(Self { entries, index, used: Cell::new(0), len: Cell::new(0) });
        if room > 0 {
            table.rebuild(heap, room)?;
        }
        Ok(table)
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len.get() as usize
    }

    /// How many positions there are, with those of removed entries.
    #[inline]
    pub fn used(&self) -> usize {
        self.used.get() as usize
    }

    pub fn keep_arrays(&self, tracer: &mut Tracer) {
        self.entries.get().keep(tracer);
        self.index.get().keep(tracer);
    }

    #[inline(always)]
    pub fn find(&self, key: Value) -> Option<&Cell<Value>> {
        self.position(key).map(|position| self.value_at(position))
    }

    pub fn find_by(&self, key: Value, matches: impl Fn(Value) -> bool) -> Option<&Cell<Value>> {
        self.search(key, matches).map(|position| self.value_at(position))
    }

    /// The key must be new.
    #[inline]
    pub fn add(&self, heap: &Heap, key: Value, value: Value) -> Result<()> {
        if self.used.get() as usize == self.entries.get().cells().len() {
            self.rebuild(heap, self.len() + self.len() / 2 + 1)?;
        }
        let position = self.used.replace(self.used.get() + 1) as usize;
        self.len.set(self.len.get() + 1);
        self.entries.get().cells()[position].set(Entry { key: Some(key), value });
        self.add_to_index(key, position);
        Ok(())
    }

    pub fn remove(&self, key: Value) -> Option<Value> {
        let position = self.position(key)?;
        self.len.set(self.len.get() - 1);
        Some(self.entries.get().cells()[position].replace(Entry::VACANT).value)
    }

    pub fn clear(&self) {
        self.entries.set(Array::EMPTY);
        self.index.set(Array::EMPTY);
        self.used.set(0);
        self.len.set(0);
    }

    /// `None` past the last entry, and `Some(None)` for one that was removed.
    #[inline]
    pub fn entry_at(&self, position: usize) -> Option<Option<(Value, Value)>> {
        let entry = self.entries.get().cells()[..self.used.get() as usize].get(position)?.get();
        Some(entry.key.map(|key| (key, entry.value)))
    }

    pub fn adopt(&self, heap: &Heap, pairs: Vec<(Value, Value)>) {
        let entries = pairs.iter().map(|&(key, value)| Entry { key: Some(key), value });
        self.entries.set(Array::new(heap, pairs.len(), entries, Entry::VACANT));
        self.used.set(pairs.len() as u32);
        self.len.set(pairs.len() as u32);
    }

    pub fn index_adopted(&self, heap: &Heap) -> Result<()> {
        if self.len() > SMALL { self.rebuild(heap, self.len()) } else { Ok(()) }
    }

    /// Where `key` is in the array of entries.
    #[inline(always)]
    fn position(&self, key: Value) -> Option<usize> {
        match key {
            Value::Int(number) => self.search(key, |other| match other {
                Value::Int(other) => other == number,
                _ => other.equals(key),
            }),
            Value::Text(text) => self.search(key, |other| is_text::<false>(other, text)),
            Value::Symbol(name) => self.search(key, |other| is_text::<true>(other, name)),
            _ => self.search(key, |other| other.is(key) || other.equals(key)),
        }
    }

    #[inline(always)]
    fn search(&self, key: Value, matches: impl Fn(Value) -> bool) -> Option<usize> {
        let (entries, index) = (self.entries.get(), self.index.get());
        let (entries, index) = (entries.cells(), index.cells());
        let has_key = |entry: &Cell<Entry>| entry.get().key.is_some_and(&matches);
        if index.is_empty() {
            return entries[..self.used.get() as usize].iter().position(has_key);
        }
        let hash = key.hash_code();
        let mut probe = hash as usize;
        loop {
            let bucket = index[probe & (index.len() - 1)].get();
            let position = (bucket.entry as usize).checked_sub(1)?;
            if bucket.hash == hash && has_key(&entries[position]) {
                return Some(position);
            }
            probe += 1;
        }
    }

    #[inline(always)]
    fn value_at(&self, position: usize) -> &Cell<Value> {
        let entry = self.entries.get().cells()[position].as_ptr();
        // SAFETY: it is a field of an entry, which is in a `Cell` and is never borrowed whole.
        // The array outlives this borrow, since nothing is collected during one.
        unsafe { &*entry.byte_add(offset_of!(Entry, value)).cast::<Cell<Value>>() }
    }

    fn pairs(&self) -> impl Iterator<Item = (Value, Value)> {
        (0..).map_while(|position| self.entry_at(position)).flatten()
    }

    /// Moves the entries to an array with room for `wanted`, closing the gaps.
    #[inline(never)]
    fn rebuild(&self, heap: &Heap, wanted: usize) -> Result<()> {
        let capacity = wanted.next_power_of_two().max(4);
        heap.admit(capacity * (size_of::<Entry>() + 2 * size_of::<Bucket>()))?;
        if capacity > u32::MAX as usize / 2 {
            return Err(heap.exhausted());
        }
        let kept = self.pairs().map(|(key, value)| Entry { key: Some(key), value });
        let old_entries = self.entries.replace(Array::new(heap, capacity, kept, Entry::VACANT));
        let buckets = if capacity > SMALL { 2 * capacity } else { 0 };
        let old_index = self.index.replace(Array::new(heap, buckets, [], Bucket::default()));
        let had_no_gaps = self.used.replace(self.len.get()) == self.len.get();
        // If no entry has moved, the old index spares a visit to every key.
        if had_no_gaps && !old_index.cells().is_empty() {
            let buckets = old_index.cells().iter().map(Cell::get);
            buckets.filter(|bucket| bucket.entry != 0).for_each(|bucket| self.place(bucket));
        } else {
            for (position, (key, _)) in self.pairs().enumerate() {
                self.add_to_index(key, position);
            }
        }
        // SAFETY: the table was the only owner of its arrays.
        unsafe {
            old_entries.abandon(heap);
            old_index.abandon(heap);
        }
        Ok(())
    }

    fn add_to_index(&self, key: Value, position: usize) {
        if !self.index.get().cells().is_empty() {
            self.place(Bucket { hash: key.hash_code(), entry: position as u32 + 1 });
        }
    }

    fn place(&self, bucket: Bucket) {
        let index = self.index.get();
        let index = index.cells();
        let mut slots = (bucket.hash as usize..).map(|probe| &index[probe & (index.len() - 1)]);
        if let Some(free) = slots.find(|slot| slot.get().entry == 0) {
            free.set(bucket);
        }
    }
}
