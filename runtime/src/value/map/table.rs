//! The storage of a map that has no shape.
//!
//! Entries sit in an array in the order they came, and one that is removed leaves a gap until the
//! array is next rebuilt. A small table searches that array. A larger one adds an [`Index`].
//!
//! A short string remembers the position at which it was last found or put, in whichever table.
//! If that *hint* is right, a search reads the entry and nothing else.
#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::mem::offset_of;
use std::ops::Range;
use std::ptr::NonNull;

use super::Map;
use super::entry::{Entry, Key};
use super::index::Index;
use super::walk::{Journal, Walk};
use crate::error::Result;
use crate::heap::{Array, Gc, Heap, Trace, Tracer};
use crate::value::text::ShortText;
use crate::value::{Text, Value};

/// Tables with room for no more entries than this have no index.
const SMALL: usize = 8;

/// Its [`Map`] traces it.
#[repr(C)]
pub(super) struct Table {
    len: Cell<u32>,
    /// The entries before this one are gaps.
    first: Cell<u32>,
    /// With the gaps.
    entries: Cell<Array<Entry>>,
    /// Not built if the table is small. Otherwise it has room for all that `entries` has.
    index: RefCell<Index>,
    /// Set while a [`Walk`] may be reading `entries`.
    journal: Cell<Option<Gc<Journal>>>,
    /// The one that the table is on. Reading a key out may make a string there.
    heap: NonNull<Heap>,
}

// SAFETY: a table is only ever reached through its map, which reports all that it holds.
unsafe impl Trace for Table {
    fn trace(&self, _: &mut Tracer) {}
}

impl Table {
    pub const LEN_OFFSET: usize = offset_of!(Self, len);

    pub fn with_room(heap: &Heap, room: usize) -> Result<Gc<Self>> {
        let table = heap.alloc(Self {
            len: Cell::new(0),
            first: Cell::new(0),
            entries: Cell::new(Array::EMPTY),
            index: RefCell::default(),
            journal: Cell::new(None),
            heap: heap.into(),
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
        self.entries.get().len()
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
    pub fn trace_entries(&self, positions: Range<usize>, tracer: &mut Tracer) {
        self.entries.get().cells()[positions].trace(tracer);
    }

    #[inline]
    pub fn get(&self, key: Value) -> Option<Value> {
        Some(self.entry(self.position(key)?)?.get().value)
    }

    pub fn get_short(&self, key: ShortText) -> Option<Value> {
        Some(self.entry(self.position_of_short(key)?)?.get().value)
    }

    /// The place of a key's value, which the caller may change.
    #[inline(always)]
    pub fn find(&self, heap: &Heap, key: Value) -> Option<&Cell<Value>> {
        let position = self.position(key)?;
        self.before_change(heap, position);
        leave_hint(key, position);
        self.entry(position).map(Entry::value_in)
    }

    /// The place that [`Self::find`] gives, if the string's hint leads there.
    #[inline(always)]
    pub fn find_by_hint(&self, key: &Text) -> Option<&Cell<Value>> {
        let (short, entry) = (key.as_short()?, self.entry(key.position_hint())?);
        let is_found = entry.get().key == short.into() && self.journal.get().is_none();
        is_found.then(|| Entry::value_in(entry))
    }

    /// What [`Self::find`] gives, if the first candidate settles it. Most searches end there, and
    /// the fewer instructions they take, the more of their cache misses the processor overlaps.
    #[inline(always)]
    pub fn find_at_first_try(&self, key: Value) -> Option<Option<&Cell<Value>>> {
        let hash = key.hash_code();
        // SAFETY: nothing changes the index while this borrow lasts.
        let index = unsafe { self.index.try_borrow_unguarded() }.ok()?;
        let Some(position) = index.first_candidate(hash)? else { return Some(None) };
        let entry = self.entry(position)?;
        let is_found = entry.get().key == Key::new(key, || hash) && self.journal.get().is_none();
        is_found.then(|| {
            leave_hint(key, position);
            Some(Entry::value_in(entry))
        })
    }

    /// The key must be new.
    #[inline]
    pub fn add(&self, heap: &Heap, key: Value, value: Value) -> Result<()> {
        if self.used() == self.capacity() {
            self.rebuild(heap, self.len() + self.len() / 2 + 1)?;
        }
        let (position, hash) = (self.used(), key.hash_code());
        self.entries.set(self.entries.get().pushed(Entry { key: Key::new(key, || hash), value }));
        self.len.set(self.len.get() + 1);
        leave_hint(key, position);
        if self.capacity() > SMALL {
            self.index.borrow_mut().add(position, hash);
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
        self.index.borrow_mut().remove(position, removed.key.hash());
        while self.first_position() < self.used()
            && self.raw_entry(self.first_position()).is_vacant()
        {
            self.first.set(self.first.get() + 1);
        }
        Ok(Some(removed.value))
    }

    pub fn clear(&self, heap: &Heap) {
        self.replace_entries(heap, Array::EMPTY);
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
        let pair = self.entry(position)?.get().pair(self.heap());
        Some(pair.inspect(|&(key, _)| leave_hint(key, position)))
    }

    pub fn live_entries(&self) -> impl Iterator<Item = Entry> {
        let (entries, positions) = (self.entries.get(), self.first_position()..self.used());
        positions.map(move |at| entries.cells()[at].get()).filter(|entry| !entry.is_vacant())
    }

    pub fn entries_with_hash(&self, hash: u32) -> Vec<(Value, Value)> {
        let mut found = Vec::new();
        let collect = |entry: Entry| {
            let key = entry.key.as_value().filter(|_| entry.key.hash() == hash);
            found.extend(key.map(|key| (key, entry.value)));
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

    #[inline]
    pub fn raw_entry(&self, position: usize) -> Entry {
        self.entries.get().cells()[position].get()
    }

    pub fn adopt(&self, heap: &Heap, pairs: Vec<(Value, Value)>) {
        let entries = pairs.iter().copied().map(Entry::unhashed);
        self.replace_entries(heap, Array::new(heap, pairs.len(), entries));
    }

    pub fn index_adopted(&self, heap: &Heap) -> Result<()> {
        for place in self.entries.get().cells() {
            if let Some(key) = place.get().key.as_value() {
                place.set(Entry { key: Key::new(key, || key.hash_code()), ..place.get() });
            }
        }
        if self.capacity() > SMALL { self.rebuild(heap, self.len()) } else { Ok(()) }
    }

    #[inline(always)]
    fn heap(&self) -> &Heap {
        // SAFETY: a heap stays in the `Rc` that it was made in, and outlives its objects.
        unsafe { self.heap.as_ref() }
    }

    #[inline(always)]
    fn capacity(&self) -> usize {
        self.entries.get().capacity()
    }

    /// Where `key` is in the array of entries.
    #[inline(always)]
    fn position(&self, key: Value) -> Option<usize> {
        match key {
            Value::Int(number) => self.search(
                || key.hash_code(),
                |entry| match entry.key.as_value() {
                    Some(Value::Int(other)) => other == number,
                    Some(Value::Float(other)) => is_float_of(other, number),
                    _ => false,
                },
            ),
            Value::Text(text) if let Some(short) = text.as_short() => self.position_of_short(short),
            _ => self.position_of_other(key),
        }
    }

    #[inline(always)]
    fn position_of_short(&self, key: ShortText) -> Option<usize> {
        self.search(|| key.hash_code(), |entry| entry.key == key.into())
    }

    #[inline(never)]
    fn position_of_other(&self, key: Value) -> Option<usize> {
        // Testing the whole hash spares long comparisons. It also keeps the seed from deciding
        // whether a key is found that has changed since it was put.
        let hash = self.index.borrow().is_built().then(|| key.hash_code());
        let matches = |entry: Entry| {
            entry.key.as_value().is_some_and(|other| {
                hash.is_none_or(|hash| entry.key.hash() == hash)
                    && (other.is(key) || other.equals(key))
            })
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
    fn entry(&self, position: usize) -> Option<&Cell<Entry>> {
        let entry = std::ptr::from_ref(self.entries.get().cells().get(position)?);
        // SAFETY: the array outlives this borrow, since nothing is collected during one.
        Some(unsafe { &*entry })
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
            journal.detach(heap, Array::new(heap, self.used(), entries));
            self.journal.set(None);
        }
    }

    /// Moves the entries to an array with room for `wanted`, closing the gaps.
    #[inline(never)]
    fn rebuild(&self, heap: &Heap, wanted: usize) -> Result<()> {
        let capacity = wanted.next_power_of_two().max(4);
        heap.admit(capacity * (size_of::<Entry>() + Index::BYTES_PER_ENTRY))?;
        if capacity > u32::MAX as usize / 2 {
            return Err(heap.exhausted());
        }
        if self.len() == self.used() && self.journal.get().is_none() {
            // SAFETY: without a journal, the table is the only owner of its array.
            self.entries.set(unsafe { self.entries.get().moved(heap, capacity) });
        } else {
            self.replace_entries(heap, Array::new(heap, capacity, self.live_entries()));
        }
        let mut index = self.index.borrow_mut();
        if capacity > SMALL {
            let entries = self.entries.get();
            index.rebuild(capacity, entries.cells().iter().map(|entry| entry.get().key.hash()));
            heap.charge(index.weight());
        } else {
            *index = Index::default();
        }
        Ok(())
    }

    /// The new entries have no gaps. The old array is left to any walks, and changes no more.
    fn replace_entries(&self, heap: &Heap, entries: Array<Entry>) {
        let old_entries = self.entries.replace(entries);
        match self.journal.take() {
            Some(journal) => journal.detach(heap, old_entries),
            // SAFETY: without a journal, the table was the only owner of its array.
            None => unsafe { old_entries.abandon(heap) },
        }
        self.first.set(0);
        self.len.set(entries.len() as u32);
    }
}

#[inline(always)]
fn leave_hint(key: Value, position: usize) {
    if let Value::Text(text) = key {
        text.set_position_hint(position);
    }
}

#[cold]
fn is_float_of(float: f64, integer: i64) -> bool {
    Value::Float(float).equals(Value::Int(integer))
}
