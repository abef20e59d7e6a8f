//! The storage of a map that has no shape.
//!
//! Entries sit in an array in the order they came, and one that is removed leaves a gap until the
//! array is next rebuilt. A small table searches that array. A larger one adds an [`Index`].
#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::mem::offset_of;

use super::Map;
use super::index::{Index, ShortKey};
use super::walk::{Journal, Walk};
use crate::error::Result;
use crate::heap::{Array, Gc, Heap, Trace, Tracer};
use crate::value::Value;

/// Tables with room for no more entries than this have no index.
const SMALL: usize = 8;

/// The key is kept in halves, which leaves room for its hash.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    /// Or that of [`Self::VACANT`].
    key_tag: u32,
    pub hash: u32,
    key_bits: u64,
    value: Value,
}

impl Entry {
    /// An entry that is removed, or not yet used.
    pub const VACANT: Self = Self { key_tag: u32::MAX, hash: 0, key_bits: 0, value: Value::Nil };

    #[inline(always)]
    pub fn new(key: Value, hash: u32, value: Value) -> Self {
        Self { key_tag: key.tag() as u32, hash, key_bits: key.bits(), value }
    }

    #[inline(always)]
    pub fn key(self) -> Option<Value> {
        // SAFETY: unless the entry is vacant, `new` took both halves from one value.
        (self.key_tag != Self::VACANT.key_tag)
            .then(|| unsafe { Value::from_halves(self.key_tag.into(), self.key_bits) })
    }

    #[inline(always)]
    pub fn pair(self) -> Option<(Value, Value)> {
        Some((self.key()?, self.value))
    }

    /// Whether it has the very same key and value.
    pub fn is(self, other: Self) -> bool {
        (self.key_tag, self.key_bits) == (other.key_tag, other.key_bits)
            && self.value.is(other.value)
    }
}

// SAFETY: the key and the value are reported.
unsafe impl Trace for Entry {
    #[inline]
    fn trace(&self, tracer: &mut Tracer) {
        self.pair().trace(tracer);
    }
}

#[derive(Trace)]
pub(super) struct Table {
    entries: Cell<Array<Entry>>,
    /// Not built if the table is small. Otherwise it has room for all of `entries`.
    #[trace(plain)]
    index: RefCell<Index>,
    /// Set while a [`Walk`] may be reading `entries`.
    journal: Cell<Option<Gc<Journal>>>,
    /// The entries before this one are gaps.
    first: Cell<u32>,
    /// Entries handed out, removed ones included.
    used: Cell<u32>,
    len: Cell<u32>,
}

impl Table {
    pub fn with_room(heap: &Heap, room: usize) -> Result<Gc<Self>> {
        let table = heap.alloc(Self {
            entries: Cell::new(Array::EMPTY),
            index: RefCell::default(),
            journal: Cell::new(None),
            first: Cell::new(0),
            used: Cell::new(0),
            len: Cell::new(0),
        });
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

    /// The table's map reports the entries themselves.
    pub fn trace_storage(&self, tracer: &mut Tracer) {
        // There is one index for each array, so this weighs it once.
        if self.entries.get().keep(tracer) {
            tracer.weigh(self.index.borrow().weight());
        }
        self.journal.trace(tracer);
    }

    #[inline]
    pub fn get(&self, key: Value) -> Option<Value> {
        self.position(key).map(|position| self.value_at(position).get())
    }

    /// The place of a key's value, which the caller may change.
    #[inline(always)]
    pub fn find(&self, heap: &Heap, key: Value) -> Option<&Cell<Value>> {
        let position = self.position(key)?;
        self.before_change(heap, position);
        Some(self.value_at(position))
    }

    /// The key must be new.
    #[inline]
    pub fn add(&self, heap: &Heap, key: Value, value: Value) -> Result<()> {
        if self.used() == self.capacity() {
            self.rebuild(heap, self.len() + self.len() / 2 + 1)?;
        }
        let position = self.used.replace(self.used.get() + 1) as usize;
        self.len.set(self.len.get() + 1);
        let entry = Entry::new(key, key.hash_code(), value);
        self.entries.get().cells()[position].set(entry);
        if self.capacity() > SMALL {
            self.index.borrow_mut().add(position, entry);
        }
        Ok(())
    }

    pub fn remove(&self, heap: &Heap, key: Value) -> Result<Option<Value>> {
        // Closing the gaps keeps the time of a walk, and the memory, in step with the length.
        if self.capacity() > 8 * self.len().max(SMALL) {
            self.rebuild(heap, 2 * self.len())?;
        }
        let Some(position) = self.position(key) else { return Ok(None) };
        self.before_change(heap, position);
        let removed = self.entries.get().cells()[position].replace(Entry::VACANT);
        self.len.set(self.len.get() - 1);
        self.index.borrow_mut().remove(position, removed);
        while let Some(None) = self.entry_at(self.first_position()) {
            self.first.set(self.first.get() + 1);
        }
        Ok(Some(removed.value))
    }

    pub fn clear(&self, heap: &Heap) {
        self.replace_entries(heap, Array::EMPTY, 0);
        self.index.take();
    }

    /// Of the oldest entry.
    #[inline]
    pub fn first_position(&self) -> usize {
        self.first.get() as usize
    }

    /// `None` past the last entry, and `Some(None)` for one that was removed.
    #[inline]
    pub fn entry_at(&self, position: usize) -> Option<Option<(Value, Value)>> {
        Some(self.entries.get().cells()[..self.used()].get(position)?.get().pair())
    }

    pub fn hashed_entries(&self) -> impl Iterator<Item = (u32, Value, Value)> {
        self.live_entries().filter_map(|entry| Some((entry.hash, entry.key()?, entry.value)))
    }

    pub fn entries_with_hash(&self, hash: u32) -> Vec<(Value, Value)> {
        let mut found = Vec::new();
        let collect = |entry: Entry| {
            found.extend(entry.pair().filter(|_| entry.hash == hash));
            false
        };
        self.search(|| hash, collect);
        found
    }

    /// `owner` is the table's map.
    pub fn walk(&self, heap: &Heap, owner: Gc<Map>) -> Walk {
        let journal = self.journal.get().unwrap_or_else(|| Journal::of_table(heap, owner));
        self.journal.set(Some(journal));
        Walk::new(journal, self.first_position()..self.used())
    }

    pub fn raw_entry(&self, position: usize) -> Entry {
        self.entries.get().cells()[position].get()
    }

    pub fn adopt(&self, heap: &Heap, pairs: Vec<(Value, Value)>) {
        let entries = pairs.iter().map(|&(key, value)| Entry::new(key, 0, value));
        let entries = Array::new(heap, pairs.len(), entries, Entry::VACANT);
        self.replace_entries(heap, entries, pairs.len());
    }

    pub fn index_adopted(&self, heap: &Heap) -> Result<()> {
        for place in self.entries.get().cells() {
            if let Some(key) = place.get().key() {
                place.set(Entry { hash: key.hash_code(), ..place.get() });
            }
        }
        if self.capacity() > SMALL { self.rebuild(heap, self.len()) } else { Ok(()) }
    }

    #[inline(always)]
    fn capacity(&self) -> usize {
        self.entries.get().cells().len()
    }

    /// Where `key` is in the array of entries.
    #[inline(always)]
    fn position(&self, key: Value) -> Option<usize> {
        if let Value::Int(number) = key {
            return self.search(
                || key.hash_code(),
                |entry| match entry.key() {
                    Some(Value::Int(other)) => other == number,
                    Some(Value::Float(other)) => is_float_of(other, number),
                    _ => false,
                },
            );
        }
        let index = self.index.borrow();
        match ShortKey::of(key) {
            Some(short_key) if index.is_built() => index.find_short(key.hash_code(), short_key),
            _ => self.position_of_other(key),
        }
    }

    #[inline(never)]
    fn position_of_other(&self, key: Value) -> Option<usize> {
        // Testing the whole hash spares long comparisons. It also keeps the seed from deciding
        // whether a key is found that has changed since it was put.
        let hash = self.index.borrow().is_built().then(|| key.hash_code());
        let matches = |entry: Entry| {
            hash.is_none_or(|hash| entry.hash == hash)
                && entry.key().is_some_and(|other| other.is(key) || other.equals(key))
        };
        self.search(|| hash.unwrap_or(0), matches)
    }

    /// Offers `matches` every entry that has the hash, and perhaps others.
    #[inline(always)]
    fn search(
        &self,
        hash: impl FnOnce() -> u32,
        mut matches: impl FnMut(Entry) -> bool,
    ) -> Option<usize> {
        let (entries, index) = (self.entries.get(), self.index.borrow());
        let entries = entries.cells();
        if !index.is_built() {
            let mut positions = self.first_position()..self.used();
            return positions.find(|&position| matches(entries[position].get()));
        }
        index.find(hash(), |position| matches(entries[position].get()))
    }

    #[inline(always)]
    fn value_at(&self, position: usize) -> &Cell<Value> {
        let entry = self.entries.get().cells()[position].as_ptr();
        // SAFETY: it is a field of an entry, which is in a `Cell` and is never borrowed whole.
        // The array outlives this borrow, since nothing is collected during one.
        unsafe { &*entry.byte_add(offset_of!(Entry, value)).cast::<Cell<Value>>() }
    }

    #[inline(always)]
    fn before_change(&self, heap: &Heap, position: usize) {
        if let Some(journal) = self.journal.get() {
            self.note_in(heap, journal, position);
        }
    }

    /// A journal that is as long as the table has paid for a copy, and takes one.
    #[cold]
    fn note_in(&self, heap: &Heap, journal: Gc<Journal>, position: usize) {
        journal.note(heap, position);
        if journal.len() > self.used() {
            let entries = (0..self.used()).map(|position| self.raw_entry(position));
            journal.detach(heap, Array::new(heap, self.used(), entries, Entry::VACANT));
            self.journal.set(None);
        }
    }

    fn live_entries(&self) -> impl Iterator<Item = Entry> {
        let (entries, positions) = (self.entries.get(), self.first_position()..self.used());
        positions.map(move |at| entries.cells()[at].get()).filter(|entry| entry.key().is_some())
    }

    /// Moves the entries to an array with room for `wanted`, closing the gaps.
    #[inline(never)]
    fn rebuild(&self, heap: &Heap, wanted: usize) -> Result<()> {
        let capacity = wanted.next_power_of_two().max(4);
        heap.admit(capacity * (size_of::<Entry>() + Index::BYTES_PER_ENTRY))?;
        if capacity > u32::MAX as usize / 2 {
            return Err(heap.exhausted());
        }
        let entries = Array::new(heap, capacity, self.live_entries(), Entry::VACANT);
        let had_gaps = self.used.get() != self.len.get();
        self.replace_entries(heap, entries, self.len());
        let mut index = self.index.borrow_mut();
        if capacity > SMALL {
            index.rebuild(capacity, self.live_entries(), had_gaps);
            heap.charge(index.weight());
        } else {
            *index = Index::default();
        }
        Ok(())
    }

    /// The first `len` are in use. The old array is left to any walks, and changes no more.
    fn replace_entries(&self, heap: &Heap, entries: Array<Entry>, len: usize) {
        let old_entries = self.entries.replace(entries);
        match self.journal.take() {
            Some(journal) => journal.detach(heap, old_entries),
            // SAFETY: without a journal, the table was the only owner of its array.
            None => unsafe { old_entries.abandon(heap) },
        }
        self.first.set(0);
        self.used.set(len as u32);
        self.len.set(len as u32);
    }
}

#[cold]
fn is_float_of(float: f64, integer: i64) -> bool {
    Value::Float(float).equals(Value::Int(integer))
}
