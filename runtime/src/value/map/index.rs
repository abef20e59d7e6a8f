//! From the hashes of a table's keys to the positions of its entries.
//!
//! A hash picks a [`Group`], which holds a byte of each key's hash beside its position, so that a
//! search mostly reads one cache line of the index. `hashbrown` keeps those two apart, and in a
//! large table the second miss costs a third of the time.

use crate::heap::ask_for_huge_pages;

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

impl Index {
    /// The most that it takes for each entry that there is room for.
    pub const BYTES_PER_ENTRY: usize = size_of::<Group>() / KEYS_PER_GROUP;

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

    /// The first position that [`Self::find`] would offer, or `Some(None)` if it would offer none.
    /// `None` if the first group does not settle that.
    #[inline(always)]
    pub fn first_candidate(&self, hash: u32) -> Option<Option<usize>> {
        let group = self.groups.get(hash as usize & self.groups.len().wrapping_sub(1))?;
        match group.slots_with(tag_of(hash)).next() {
            Some(slot) => Some(Some(*group.positions.get(slot)? as usize)),
            None => (group.tags[Group::OVERFLOWED] == 0).then_some(None),
        }
    }

    /// The position must be below the room given to [`Self::rebuild`].
    #[inline(always)]
    pub fn add(&mut self, position: usize, hash: u32) {
        let mut probe = hash as usize;
        loop {
            probe &= self.groups.len() - 1;
            let group = &mut self.groups[probe];
            if let Some(slot) = group.slots_with(FREE).next() {
                group.tags[slot] = tag_of(hash);
                group.positions[slot] = position as u32;
                return;
            }
            group.tags[Group::OVERFLOWED] = 1;
            probe += 1;
        }
    }

    pub fn remove(&mut self, position: usize, hash: u32) {
        if self.is_built()
            && let Some((group, slot)) = self.find_slot(hash, |found| found == position)
        {
            self.groups[group].tags[slot] = FREE;
        }
    }

    /// Starts afresh with the hashes of the keys at the first positions.
    pub fn rebuild(&mut self, room: usize, hashes: impl Iterator<Item = u32>) {
        // The old groups go first, so that the two are never held at once.
        self.groups = Vec::new();
        let count = room.div_ceil(KEYS_PER_GROUP).next_power_of_two();
        self.groups.reserve_exact(count);
        let memory = self.groups.spare_capacity_mut().as_ptr_range();
        ask_for_huge_pages(memory.start.addr()..memory.end.addr());
        self.groups.resize(count, Group::default());
        hashes.enumerate().for_each(|(position, hash)| self.add(position, hash));
    }

    pub fn weight(&self) -> usize {
        size_of_val(self.groups.as_slice())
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
}
