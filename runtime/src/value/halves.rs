//! A value as native code sees it: a tag word, then a payload word.
//!
//! A `match` would say the same safely, but it compiles to a jump table.
#![allow(unsafe_code)]

use std::mem::{MaybeUninit, transmute};

use super::{Tag, Value};

impl Value {
    #[inline(always)]
    fn halves(self) -> (u64, MaybeUninit<u64>) {
        // SAFETY: `Value` is `repr(C, u64)`, so it is two words, and the first is always set.
        unsafe {
            let [tag, payload] = transmute::<Self, [MaybeUninit<u64>; 2]>(self);
            (tag.assume_init(), payload)
        }
    }

    #[inline(always)]
    pub fn tag(self) -> Tag {
        // SAFETY: `Tag` has the variants of `Value`, in the same order.
        unsafe { transmute::<u8, Tag>(self.halves().0 as u8) }
    }

    /// The payload as native code holds it.
    #[inline(always)]
    pub fn bits(self) -> u64 {
        match self {
            Self::Bool(it) => it.into(),
            Self::Nil | Self::Undefined => 0,
            // SAFETY: every other payload fills its word.
            _ => unsafe { self.halves().1.assume_init() },
        }
    }

    /// # Safety
    /// `bits` must be a payload that goes with `tag`.
    pub(crate) unsafe fn from_halves(tag: u64, bits: u64) -> Self {
        // Only the lowest byte of a boolean is defined.
        let bits = if tag == Tag::Bool as u64 { bits & 1 } else { bits };
        // SAFETY: passed on from the caller.
        unsafe { transmute([tag, bits]) }
    }
}

/// Reads a value as two words. One wide read of what was just written as two would
/// stall the processor until both writes had retired.
///
/// # Safety
/// As for [`std::ptr::read`].
#[inline(always)]
pub unsafe fn read_in_halves(value: *const Value) -> Value {
    let words = value.cast::<MaybeUninit<u64>>();
    // SAFETY: a value is two words, of which the second may be padding.
    unsafe { transmute([words.read_volatile(), words.add(1).read_volatile()]) }
}
