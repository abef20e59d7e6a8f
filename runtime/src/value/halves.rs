//! A value as native code sees it: a tag word, then a payload word.
//!
//! A `match` would say the same safely, but it compiles to a jump table.
#![allow(unsafe_code)]

use std::mem::{MaybeUninit, transmute};

use super::{Tag, Value};
use crate::heap::Gc;

/// A pointer that only fills a sample's payload.
const fn dangling<T>() -> Gc<T> {
    // SAFETY: a `Gc` is a transparent `NonNull`, and this one is never followed.
    unsafe { transmute(std::ptr::NonNull::<T>::dangling()) }
}

/// Asserts that each variant's first word is the tag of the same name, and its second the payload.
macro_rules! assert_layout {
    ($($variant:ident $(($payload:expr))?),* $(,)?) => {
        const _: () = {
            assert!(size_of::<Value>() == 16 && align_of::<Value>() == 8);
            let samples = [$(Value::$variant $(($payload))?),*];
            let mut index = 0;
            while index < samples.len() {
                // The match does not compile unless every variant is listed.
                let tag = match samples[index] { $(Value::$variant { .. } => Tag::$variant),* };
                assert!(samples[index].halves().0 == tag as u64);
                index += 1;
            }
            // SAFETY: an integer fills its payload.
            assert!(unsafe { Value::Int(7).halves().1.assume_init() } == 7);
        };
    };
}

assert_layout! {
    Int(0), Float(0.0), Bool(false), Nil, Undefined, Hole, Unsigned(0), Big(dangling()), Text(dangling()),
    Symbol(dangling()), List(dangling()), Map(dangling()), Range(dangling()),
    Quot(dangling()), Ref(dangling()), Object(dangling()),
}

impl Value {
    pub const PAYLOAD_OFFSET: usize = 8;

    #[inline(always)]
    const fn halves(self) -> (u64, MaybeUninit<u64>) {
        // SAFETY: `Value` is `repr(C, u64)`, so it is two words, and the first is always set.
        unsafe {
            let [tag, payload] = transmute::<Self, [MaybeUninit<u64>; 2]>(self);
            (tag.assume_init(), payload)
        }
    }

    #[inline(always)]
    pub fn tag(self) -> Tag {
        // SAFETY: `Tag` has the variants of `Value`, in the same order, as asserted above.
        unsafe { transmute::<u8, Tag>(self.halves().0 as u8) }
    }

    /// The payload as native code holds it.
    #[inline(always)]
    pub fn bits(self) -> u64 {
        match self {
            Self::Bool(it) => it.into(),
            Self::Nil | Self::Undefined | Self::Hole => 0,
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
