//! Strings that are small enough to be held as a number, with no object on the heap.

use super::{Text, WINDOW};
use crate::heap::{Gc, Heap};
use crate::value::hash::hash_of;

const LEN_SHIFT: u32 = u128::BITS - u8::BITS;

/// A string that is shorter than a window, padded with zeros, with its length in the highest byte.
#[derive(Clone, Copy)]
pub(crate) struct ShortText(u128);

impl ShortText {
    #[inline(always)]
    pub fn bits(self) -> u128 {
        self.0
    }

    /// # Safety
    /// They must be what [`Self::bits`] gave.
    #[inline(always)]
    pub unsafe fn from_bits(bits: u128) -> Self {
        Self(bits)
    }

    #[inline]
    pub fn with_str<T>(self, work: impl FnOnce(&str) -> T) -> T {
        let bytes = self.0.to_le_bytes();
        // SAFETY: they are those of a string, and the highest is its length.
        work(unsafe { str::from_utf8_unchecked(&bytes[..bytes[WINDOW - 1].into()]) })
    }

    /// The same as that of the [`Text`].
    #[inline(always)]
    pub fn hash_code(self) -> u32 {
        hash_of(self.0) as u32
    }
}

impl Text {
    #[inline(always)]
    pub(in crate::value) fn as_short(&self) -> Option<ShortText> {
        let len = self.lead.inline_len;
        (usize::from(len) < WINDOW)
            .then(|| ShortText(self.start_of_tail() | u128::from(len) << LEN_SHIFT))
    }

    /// Where a table may have this string, if it is short. It may be any number.
    #[inline(always)]
    pub(in crate::value) fn position_hint(&self) -> usize {
        self.memo.get() as usize
    }

    /// It does nothing unless the string is short.
    #[inline(always)]
    pub(in crate::value) fn set_position_hint(&self, position: usize) {
        if self.as_short().is_some() {
            self.memo.set(position as u32);
        }
    }
}

impl Heap {
    #[inline(always)]
    pub(in crate::value) fn text_from_short(&self, ShortText(bits): ShortText) -> Gc<Text> {
        self.padded_text(bits & ((1 << LEN_SHIFT) - 1), (bits >> LEN_SHIFT) as usize)
    }
}
