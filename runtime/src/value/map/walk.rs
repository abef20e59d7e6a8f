//! Walks that see a map as it was when they began, without copying it first.
//!
//! A walk reads the table's own array of entries. Before the table changes an entry there, it
//! notes the old one in a [`Journal`], which all its walks share. A walk that finds that an entry
//! still ahead of it has changed makes a copy after all, and undoes the changes in that.
//!
//! The table cannot tell when its walks are over. It lets go of the journal when it moves to
//! another array, or when the journal has grown as long as the table.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use super::Map;
use super::entry::Entry;
use crate::error::Result;
use crate::heap::{Array, Gc, Heap, Scan, Trace, Tracer};
use crate::image::{Reader, Serialize, Writer};
use crate::value::Value;

#[derive(Trace)]
#[trace(weight = Self::weight)]
pub(super) struct Journal {
    source: Cell<Source>,
    /// Oldest first.
    changes: RefCell<Vec<Change>>,
}

/// Where a journal's entries are.
#[derive(Clone, Copy, Trace)]
enum Source {
    Table(Gc<Map>),
    Frozen(Gc<Frozen>),
}

/// Entries that change no more.
struct Frozen(Array<Entry>);

// SAFETY: the array is reported, and nothing writes to it.
unsafe impl Trace for Frozen {
    fn trace(&self, tracer: &mut Tracer) {
        self.0.trace(tracer);
    }

    fn scan() -> Scan {
        Scan::Once
    }
}

#[derive(Clone, Copy, Trace)]
struct Change {
    position: usize,
    before: Entry,
}

impl Journal {
    pub fn of_table(heap: &Heap, owner: Gc<Map>) -> Gc<Self> {
        Self::new(heap, Source::Table(owner))
    }

    pub fn len(&self) -> usize {
        self.changes.borrow().len()
    }

    /// The entry at this position may be about to change.
    pub fn note(&self, heap: &Heap, position: usize) {
        heap.charge(size_of::<Change>());
        self.changes.borrow_mut().push(Change { position, before: self.entry(position) });
    }

    /// Leaves the table, for entries that are what the table's are now, and will stay so.
    pub fn detach(&self, heap: &Heap, entries: Array<Entry>) {
        self.source.set(Source::Frozen(heap.alloc(Frozen(entries))));
    }

    fn new(heap: &Heap, source: Source) -> Gc<Self> {
        heap.alloc(Self { source: Cell::new(source), changes: RefCell::default() })
    }

    fn frozen(heap: &Heap, entries: &[Entry]) -> Gc<Self> {
        let entries = Array::new(heap, entries.len(), entries.iter().copied());
        Self::new(heap, Source::Frozen(heap.alloc(Frozen(entries))))
    }

    fn entry(&self, position: usize) -> Entry {
        match self.source.get() {
            Source::Table(map) => map.table().expect("a table stays one").raw_entry(position),
            Source::Frozen(frozen) => frozen.0.cells()[position].get(),
        }
    }

    fn weight(&self) -> usize {
        self.changes.borrow().capacity() * size_of::<Change>()
    }
}

#[derive(Trace)]
pub struct Walk {
    journal: Cell<Gc<Journal>>,
    /// So many of the journal's changes came before the walk, or are known not to affect it.
    settled: Cell<usize>,
    next: Cell<usize>,
    end: Cell<usize>,
}

impl Walk {
    pub(super) fn new(journal: Gc<Journal>, positions: Range<usize>) -> Self {
        Self {
            journal: Cell::new(journal),
            settled: Cell::new(journal.len()),
            next: Cell::new(positions.start),
            end: Cell::new(positions.end),
        }
    }

    pub(super) fn of_pairs(heap: &Heap, pairs: &[(Value, Value)]) -> Self {
        let entries: Vec<_> = pairs.iter().copied().map(Entry::unhashed).collect();
        Self::new(Journal::frozen(heap, &entries), 0..entries.len())
    }

    /// The next key and value.
    pub fn peek(&self, heap: &Heap) -> Option<(Value, Value)> {
        self.settle(heap);
        let journal = self.journal.get();
        let found = self.ahead().find_map(|at| Some((at, journal.entry(at).pair(heap)?)));
        self.next.set(found.map_or(self.end.get(), |(position, _)| position));
        found.map(|(_, pair)| pair)
    }

    /// Passes the entry that [`Self::peek`] has just given.
    pub fn advance(&self) {
        self.next.set(self.next.get() + 1);
    }

    fn ahead(&self) -> Range<usize> {
        self.next.get()..self.end.get()
    }

    /// Makes sure that the journal's entries ahead are what they were when the walk began.
    fn settle(&self, heap: &Heap) {
        let journal = self.journal.get();
        let matters = |change: &Change| {
            self.ahead().contains(&change.position)
                && !change.before.is(journal.entry(change.position))
        };
        if journal.changes.borrow()[self.settled.get()..].iter().any(matters) {
            let entries = self.entries_ahead();
            self.journal.set(Journal::frozen(heap, &entries));
            self.next.set(0);
            self.end.set(entries.len());
        }
        self.settled.set(self.journal.get().len());
    }

    fn entries_ahead(&self) -> Vec<Entry> {
        let (journal, ahead) = (self.journal.get(), self.ahead());
        let mut entries: Vec<_> = ahead.clone().map(|position| journal.entry(position)).collect();
        for change in journal.changes.borrow()[self.settled.get()..].iter().rev() {
            if ahead.contains(&change.position) {
                entries[change.position - ahead.start] = change.before;
            }
        }
        entries
    }
}

impl Serialize for Walk {
    fn save(&self, out: &mut Writer) {
        let pairs = self.entries_ahead().into_iter().filter_map(|entry| entry.pair(out.heap));
        out.put(&Vec::from_iter(pairs));
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        let pairs: Vec<_> = from.take()?;
        Ok(Self::of_pairs(from.heap, &pairs))
    }
}
