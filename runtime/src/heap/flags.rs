//! The two bits that the collector keeps for each object.
//!
//! A small object starts on a granule, and its bits lie in bitmaps at the start of its arena.
//! A large one starts half a granule later, which tells the two apart, and has its bits in the
//! word before it.

use std::cell::Cell;
use std::ops::Range;

use super::arena::{ARENA, CHUNK};

/// The alignment of small objects, and the least size of one.
pub(super) const GRANULE: usize = 16;
/// The bytes before a large object.
pub(super) const LARGE_PREFIX: usize = GRANULE / 2;

/// The memory that one word of a bitmap stands for.
const WORD_SPAN: usize = GRANULE * u64::BITS as usize;
const BITMAP_BYTES: usize = ARENA / WORD_SPAN * size_of::<u64>();
const WORDS_PER_CHUNK: usize = CHUNK / WORD_SPAN;

const _: () = assert!(2 * BITMAP_BYTES <= CHUNK && LARGE_PREFIX == size_of::<u64>());

#[derive(Clone, Copy)]
pub enum Flag {
    /// The object has been found alive. That lasts until a full cycle starts.
    Marked,
    /// The object is a container that has been scanned, so stores into it must be recorded.
    Watched,
}

/// For native code, which tests the flags of small objects as [`Flag::locate`] does.
impl Flag {
    pub const ARENA_MASK: usize = ARENA - 1;
    /// An offset in the arena, shifted right by this, is the index of a word in a bitmap.
    pub const WORD_SHIFT: u32 = WORD_SPAN.ilog2();
    /// An address, shifted right by this, ends in the index of a bit in that word.
    pub const BIT_SHIFT: u32 = GRANULE.ilog2();

    /// Where the bitmap starts in each arena.
    #[inline]
    pub const fn bitmap_offset(self) -> usize {
        self as usize * BITMAP_BYTES
    }
}

impl Flag {
    /// # Safety
    /// The address must be that of an object that has not been freed, or of a slot in a chunk.
    #[inline(always)]
    unsafe fn locate<'a>(self, address: usize) -> (&'a Cell<u64>, u64) {
        let (word, bit) = if is_large(address) {
            (address - LARGE_PREFIX, self as usize)
        } else {
            (self.word_address(address), (address >> Self::BIT_SHIFT) % u64::BITS as usize)
        };
        // SAFETY: the word was cleared when the object or its chunk was handed out.
        (unsafe { &*(word as *const Cell<u64>) }, 1 << bit)
    }

    #[inline(always)]
    fn word_address(self, address: usize) -> usize {
        let index = (address & Self::ARENA_MASK) >> Self::WORD_SHIFT;
        (address & !Self::ARENA_MASK) + self.bitmap_offset() + index * size_of::<u64>()
    }

    /// # Safety
    /// As for [`Self::locate`].
    #[inline(always)]
    pub(super) unsafe fn is_set(self, address: usize) -> bool {
        // SAFETY: passed on from the caller.
        let (word, bit) = unsafe { self.locate(address) };
        word.get() & bit != 0
    }

    /// Says whether it was clear.
    ///
    /// # Safety
    /// As for [`Self::locate`].
    #[inline(always)]
    pub(super) unsafe fn set(self, address: usize) -> bool {
        // SAFETY: passed on from the caller.
        let (word, bit) = unsafe { self.locate(address) };
        let was_clear = word.get() & bit == 0;
        if was_clear {
            word.set(word.get() | bit);
        }
        was_clear
    }

    /// # Safety
    /// As for [`Self::locate`].
    #[inline]
    pub(super) unsafe fn clear(self, address: usize) {
        // SAFETY: passed on from the caller.
        let (word, bit) = unsafe { self.locate(address) };
        word.set(word.get() & !bit);
    }

    /// Clears both flags of every slot.
    ///
    /// # Safety
    /// The address must be the start of a chunk.
    pub(super) unsafe fn clear_chunk(chunk: usize) {
        for flag in [Self::Marked, Self::Watched] {
            // SAFETY: these are the chunk's own words of the bitmap.
            unsafe { (flag.word_address(chunk) as *mut u64).write_bytes(0, WORDS_PER_CHUNK) };
        }
    }

    /// How many of a chunk's slots have the flag.
    ///
    /// # Safety
    /// The address must be the start of a chunk that is in use.
    pub(super) unsafe fn count_in_chunk(self, chunk: usize) -> usize {
        // SAFETY: these are the chunk's own words of the bitmap.
        let words = unsafe { (self.word_address(chunk) as *const [u64; WORDS_PER_CHUNK]).read() };
        words.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The first of the slots that has the flag, or else their end.
    ///
    /// # Safety
    /// They must lie in a chunk that is in use.
    #[inline]
    pub(super) unsafe fn first_in(self, slots: Range<usize>) -> usize {
        let mut address = slots.start;
        while address < slots.end {
            // SAFETY: passed on from the caller.
            let (word, bit) = unsafe { self.locate(address) };
            let word_start = address / WORD_SPAN * WORD_SPAN;
            let from_here = word.get() & !(bit - 1);
            if from_here != 0 {
                return slots.end.min(word_start + from_here.trailing_zeros() as usize * GRANULE);
            }
            address = word_start + WORD_SPAN;
        }
        slots.end
    }
}

#[inline(always)]
pub(super) fn is_large(address: usize) -> bool {
    address & LARGE_PREFIX != 0
}
