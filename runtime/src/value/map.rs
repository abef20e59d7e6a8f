//! Mutable maps that keep insertion order.
//!
//! Entries sit in an array in the order they came. A small map, which is what a
//! record is, searches that array; a larger one adds an open-addressed index.

use std::cell::Cell;
use std::mem::offset_of;

use super::{Text, Value};
use crate::error::Result;
use crate::heap::{Array, Gc, Heap, Trace, Tracer};

/// Maps with room for no more entries than this have no index.
const SMALL: usize = 8;

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Entry {
    pub key: Value,
    pub value: Value,
}

impl Entry {
    const VACANT: Self = Self { key: Value::Handler(0), value: Value::Nil };

    fn is_vacant(self) -> bool {
        matches!(self.key, Value::Handler(_))
    }
}

#[derive(Clone, Copy, Default)]
struct Bucket {
    hash: u32,
    /// One more than the entry's position; zero in an empty bucket.
    entry: u32,
}

#[repr(C)]
pub struct Map {
    entries: Cell<Array<Entry>>,
    /// Empty, or twice as long as `entries` and a power of two.
    index: Cell<Array<Bucket>>,
    /// Entries handed out, removed ones included.
    used: Cell<u32>,
    len: Cell<u32>,
}

impl Map {
    pub const ENTRIES_OFFSET: usize = offset_of!(Self, entries);
    pub const LEN_OFFSET: usize = offset_of!(Self, len);
    pub const USED_OFFSET: usize = offset_of!(Self, used);

    pub fn len(&self) -> usize {
        self.len.get() as usize
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(&self, key: Value) -> Option<Value> {
        self.find(key).map(|at| self.entry(at).value)
    }

    /// Where `key` is in the array of entries.
    #[inline(always)]
    pub fn find(&self, key: Value) -> Option<usize> {
        match key {
            Value::Int(number) => self.find_integer(number),
            Value::Text(text) => self.find_text::<false>(text),
            Value::Symbol(name) => self.find_text::<true>(name),
            _ => self.find_by(key, |other| other.is(key) || other.equals(key)),
        }
    }

    fn find_integer(&self, number: i64) -> Option<usize> {
        self.find_by(Value::Int(number), |other| match other {
            Value::Int(other) => other == number,
            Value::Float(_) => other.equals(Value::Int(number)),
            _ => false,
        })
    }

    fn find_text<const SYMBOL: bool>(&self, text: Gc<Text>) -> Option<usize> {
        let key = if SYMBOL { Value::Symbol(text) } else { Value::Text(text) };
        self.find_by(key, |other| match (other, SYMBOL) {
            (Value::Text(other), false) | (Value::Symbol(other), true) => {
                other.is(text) || other.same_as(&text)
            }
            _ => false,
        })
    }

    /// The address of the value for `key`, which holds until the map next grows.
    #[inline(always)]
    pub(crate) fn address_of(&self, key: Value) -> Option<usize> {
        let first = self.entries.get().cells().as_ptr() as usize + offset_of!(Entry, value);
        self.find(key).map(|at| first + at * size_of::<Entry>())
    }

    #[inline(always)]
    pub(super) fn find_by(&self, key: Value, matches: impl Fn(Value) -> bool) -> Option<usize> {
        let (entries, index) = (self.entries.get(), self.index.get());
        let (entries, index) = (entries.cells(), index.cells());
        if index.is_empty() {
            return entries[..self.used.get() as usize]
                .iter()
                .position(|entry| matches(entry.get().key));
        }
        let hash = key.hash_code();
        let mut at = hash as usize;
        loop {
            let bucket = index[at & (index.len() - 1)].get();
            let entry = (bucket.entry as usize).checked_sub(1)?;
            if bucket.hash == hash && matches(entries[entry].get().key) {
                return Some(entry);
            }
            at += 1;
        }
    }

    /// An existing key keeps its position.
    #[inline]
    pub fn insert(&self, heap: &Heap, key: Value, value: Value) -> Result<()> {
        if let Some(at) = self.find(key) {
            self.entries.get().cells()[at].set(Entry { value, ..self.entry(at) });
            return Ok(());
        }
        if self.used.get() as usize == self.entries.get().cells().len() {
            self.rebuild(heap, self.len() + self.len() / 2 + 1)?;
        }
        let at = self.used.replace(self.used.get() + 1) as usize;
        self.len.set(self.len.get() + 1);
        self.entries.get().cells()[at].set(Entry { key, value });
        self.add_to_index(at);
        Ok(())
    }

    pub fn remove(&self, key: Value) -> Option<Value> {
        let at = self.find(key)?;
        self.len.set(self.len.get() - 1);
        Some(self.entries.get().cells()[at].replace(Entry::VACANT).value)
    }

    pub fn clear(&self) {
        self.entries.set(Array::EMPTY);
        self.index.set(Array::EMPTY);
        self.used.set(0);
        self.len.set(0);
    }

    /// Keys and values in insertion order.
    pub fn iter(&self) -> impl Iterator<Item = (Value, Value)> {
        (0..)
            .map_while(|at| (at < self.used.get()).then(|| self.entry(at as usize)))
            .filter(|entry| !entry.is_vacant())
            .map(|entry| (entry.key, entry.value))
    }

    #[inline]
    pub(super) fn entry(&self, at: usize) -> Entry {
        self.entries.get().cells()[at].get()
    }

    /// Gives an empty map distinct keys, without looking at them.
    pub(crate) fn adopt(&self, heap: &Heap, pairs: Vec<(Value, Value)>) {
        let entries = pairs.iter().map(|&(key, value)| Entry { key, value });
        self.entries.set(Array::new(heap, pairs.len(), entries, Entry::VACANT));
        self.used.set(pairs.len() as u32);
        self.len.set(pairs.len() as u32);
    }

    /// Makes a map that has adopted its keys fast.
    pub(crate) fn index_adopted(&self, heap: &Heap) -> Result<()> {
        if self.len() > SMALL { self.rebuild(heap, self.len()) } else { Ok(()) }
    }

    /// Moves the entries to an array with room for `wanted`, closing the gaps.
    #[inline(never)]
    fn rebuild(&self, heap: &Heap, wanted: usize) -> Result<()> {
        let capacity = wanted.next_power_of_two().max(4);
        heap.admit(capacity * (size_of::<Entry>() + 2 * size_of::<Bucket>()))?;
        if capacity > u32::MAX as usize / 2 {
            return Err(heap.exhausted());
        }
        let kept = self.iter().map(|(key, value)| Entry { key, value });
        self.entries.set(Array::new(heap, capacity, kept, Entry::VACANT));
        let buckets = if capacity > SMALL { 2 * capacity } else { 0 };
        let old = self.index.replace(Array::new(heap, buckets, [], Bucket::default()));
        // If no entry has moved, the old index spares a visit to every key.
        if self.used.replace(self.len.get()) == self.len.get() && !old.cells().is_empty() {
            old.cells()
                .iter()
                .map(Cell::get)
                .filter(|it| it.entry != 0)
                .for_each(|it| self.place(it));
        } else {
            (0..self.len()).for_each(|at| self.add_to_index(at));
        }
        Ok(())
    }

    fn add_to_index(&self, entry: usize) {
        if !self.index.get().cells().is_empty() {
            self.place(Bucket { hash: self.entry(entry).key.hash_code(), entry: entry as u32 + 1 });
        }
    }

    fn place(&self, bucket: Bucket) {
        let index = self.index.get();
        let mut slots =
            (bucket.hash as usize..).map(|at| &index.cells()[at & (index.cells().len() - 1)]);
        slots.find(|slot| slot.get().entry == 0).inspect(|slot| slot.set(bucket));
    }
}

#[allow(unsafe_code)]
// SAFETY: both arrays are reported, and every entry that is in use.
unsafe impl Trace for Map {
    fn trace(&self, tracer: &mut Tracer) {
        self.entries.get().keep(tracer);
        self.index.get().keep(tracer);
        self.iter().for_each(|(key, value)| [key, value].trace(tracer));
    }
}

impl Heap {
    pub fn map(&self) -> Gc<Map> {
        let (entries, index) = (Cell::new(Array::EMPTY), Cell::new(Array::EMPTY));
        self.alloc(Map { entries, index, used: Cell::new(0), len: Cell::new(0) })
    }

    /// Of equal keys, the first gives the position and the last the value.
    pub fn map_from(&self, pairs: impl IntoIterator<Item = (Value, Value)>) -> Result<Gc<Map>> {
        let (map, mut pairs) = (self.map(), pairs.into_iter());
        if pairs.size_hint().0 > 0 {
            map.rebuild(self, pairs.size_hint().0)?;
        }
        pairs.try_for_each(|(key, value)| map.insert(self, key, value))?;
        Ok(map)
    }
}
