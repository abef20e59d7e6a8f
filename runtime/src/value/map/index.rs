//! From the hashes of a table's keys to the positions of its entries.
//!
//! To compare a key that is a string, a search would have to follow its pointer, and that mostly
//! misses the cache. So the index keeps a copy of each key that is a short string, as one number.

use hashbrown::HashTable;

use super::table::Entry;
use crate::value::Value;

#[derive(Default)]
pub(super) struct Index {
    positions: HashTable<u32>,
    /// By position, up to the last short key. Other keys have [`ShortKey::NONE`].
    short_keys: Vec<ShortKey>,
}

/// Equal just when the keys are.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct ShortKey(u128);

impl ShortKey {
    const NONE: Self = Self(u128::MAX);

    #[inline(always)]
    pub fn of(key: Value) -> Option<Self> {
        match key {
            Value::Text(text) => text.as_number().map(Self),
            Value::Symbol(name) => name.as_number().map(|number| Self(number | 1 << 127)),
            _ => None,
        }
    }
}

impl Index {
    /// The most that it takes for each entry that there is room for.
    pub const BYTES_PER_ENTRY: usize = 10 + size_of::<ShortKey>();

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.positions.is_empty()
    }

    /// Offers `matches` the position of every key with this hash, and perhaps others.
    #[inline(always)]
    pub fn find(&self, hash: u32, mut matches: impl FnMut(usize) -> bool) -> Option<usize> {
        let found = self.positions.find(widen(hash), |&position| matches(position as usize));
        found.map(|&position| position as usize)
    }

    #[inline(always)]
    pub fn find_short(&self, hash: u32, key: ShortKey) -> Option<usize> {
        self.find(hash, |position| self.short_keys.get(position) == Some(&key))
    }

    /// The position must be after all others, and below the room given to [`Self::rebuild`].
    #[inline]
    pub fn add(&mut self, position: usize, entry: Entry) {
        self.place(position, entry);
        if let Some(key) = entry.key().and_then(ShortKey::of) {
            self.short_keys.resize(position, ShortKey::NONE);
            self.short_keys.push(key);
        }
    }

    pub fn remove(&mut self, position: usize, entry: Entry) {
        let is_position = |&indexed: &u32| indexed as usize == position;
        if let Ok(indexed) = self.positions.find_entry(widen(entry.hash), is_position) {
            indexed.remove();
        }
    }

    /// Starts afresh with these entries. If it has them all at the same positions already, it
    /// need not visit their keys.
    pub fn rebuild(&mut self, room: usize, entries: impl Iterator<Item = Entry>, have_moved: bool) {
        let knows_keys = !have_moved && !self.is_empty();
        self.positions = HashTable::with_capacity(room);
        if knows_keys {
            entries.enumerate().for_each(|(position, entry)| self.place(position, entry));
        } else {
            self.short_keys = Vec::new();
            entries.enumerate().for_each(|(position, entry)| self.add(position, entry));
        }
    }

    pub fn weight(&self) -> usize {
        self.positions.allocation_size() + self.short_keys.capacity() * size_of::<ShortKey>()
    }

    #[inline(always)]
    fn place(&mut self, position: usize, entry: Entry) {
        let never = |_: &u32| unreachable!("no more are added than there was room for");
        self.positions.insert_unique(widen(entry.hash), position as u32, never);
    }
}

/// The hash table takes a bucket from the lowest bits of a hash, and a tag from the highest.
#[inline(always)]
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
