//! From the hashes of a table's keys to the positions of its entries.
//!
//! A hash picks a [`Group`], which holds a byte of each key's hash beside its position, so that a
//! search mostly reads one cache line of the index. `hashbrown` keeps those two apart, and in a
//! large table the second miss costs a third of the time.
//!
//! To compare a key that is a string, a search would have to follow its pointer, which is another
//! miss. So the index keeps a copy of each key that is a short string, as one number.

use super::table::Entry;
use crate::value::Value;

const SLOTS: usize = 6;
/// Between two rebuilds, at most so many keys are added for each group. Some group therefore has
/// never been full, and every search ends.
const KEYS_PER_GROUP: usize = 4;
/// The tag of a slot that is free.
const FREE: u8 = 0;

#[derive(Default)]
pub(super) struct Index {
    /// None, or a power of two.
    groups: Vec<Group>,
    /// By position, up to the last short key. Other keys have [`ShortKey::NONE`].
    short_keys: Vec<ShortKey>,
}

#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
struct Group {
    /// The first [`SLOTS`] are used. The rest let all be read as one word.
    tags: [u8; 8],
    positions: [u32; SLOTS],
}

impl Group {
    /// The spare tag that is set once a key has found the group full, and gone on to the next.
    const OVERFLOWED: usize = SLOTS;

    /// The slots that have this tag.
    #[inline(always)]
    fn slots_with(&self, tag: u8) -> impl Iterator<Item = usize> + use<> {
        const LOW_BITS: u64 = (u64::MAX / 0xFF) >> (8 * (8 - SLOTS));
        let differences = u64::from_le_bytes(self.tags) ^ (LOW_BITS * u64::from(tag));
        // The sum carries into the top bit of each byte whose other bits are not all zero.
        let nonzero = ((differences & (LOW_BITS * 0x7F)) + LOW_BITS * 0x7F) | differences;
        let mut matches = !nonzero & LOW_BITS << 7;
        std::iter::from_fn(move || {
            let slot = (matches != 0).then(|| matches.trailing_zeros() as usize / 8)?;
            matches &= matches - 1;
            Some(slot)
        })
    }
}

#[inline(always)]
fn tag_of(hash: u32) -> u8 {
    ((hash >> 24) as u8).max(FREE + 1)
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
    pub const BYTES_PER_ENTRY: usize = size_of::<Group>() / KEYS_PER_GROUP + size_of::<ShortKey>();

    /// A small table's is not.
    #[inline(always)]
    pub fn is_built(&self) -> bool {
        !self.groups.is_empty()
    }

    /// Offers `matches` the position of every key with this hash, and perhaps others.
    #[inline(always)]
    pub fn find(&self, hash: u32, matches: impl FnMut(usize) -> bool) -> Option<usize> {
        let (group, slot) = self.find_slot(hash, matches)?;
        Some(self.groups[group].positions[slot] as usize)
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
        if self.is_built()
            && let Some((group, slot)) = self.find_slot(entry.hash, |found| found == position)
        {
            self.groups[group].tags[slot] = FREE;
        }
    }

    /// Starts afresh with these entries. If it has them all at the same positions already, it
    /// need not visit their keys.
    pub fn rebuild(&mut self, room: usize, entries: impl Iterator<Item = Entry>, have_moved: bool) {
        let knows_keys = !have_moved && self.is_built();
        self.groups = vec![Group::default(); room.div_ceil(KEYS_PER_GROUP).next_power_of_two()];
        if knows_keys {
            entries.enumerate().for_each(|(position, entry)| self.place(position, entry));
        } else {
            self.short_keys = Vec::new();
            entries.enumerate().for_each(|(position, entry)| self.add(position, entry));
        }
    }

    pub fn weight(&self) -> usize {
        size_of_val(self.groups.as_slice()) + self.short_keys.capacity() * size_of::<ShortKey>()
    }

    /// Gives the group, and the slot in it.
    #[inline(always)]
    fn find_slot(
        &self,
        hash: u32,
        mut matches: impl FnMut(usize) -> bool,
    ) -> Option<(usize, usize)> {
        let mut probe = hash as usize;
        loop {
            probe &= self.groups.len() - 1;
            let group = &self.groups[probe];
            for slot in group.slots_with(tag_of(hash)) {
                if matches(group.positions[slot] as usize) {
                    return Some((probe, slot));
                }
            }
            if group.tags[Group::OVERFLOWED] == 0 {
                return None;
            }
            probe += 1;
        }
    }

    #[inline(always)]
    fn place(&mut self, position: usize, entry: Entry) {
        let mut probe = entry.hash as usize;
        loop {
            probe &= self.groups.len() - 1;
            let group = &mut self.groups[probe];
            if let Some(slot) = group.slots_with(FREE).next() {
                group.tags[slot] = tag_of(entry.hash);
                group.positions[slot] = position as u32;
                return;
            }
            group.tags[Group::OVERFLOWED] = 1;
            probe += 1;
        }
    }
}
