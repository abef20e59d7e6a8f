//! A table's entries, which hold a key that is a short string in themselves.
//!
//! A search for such a key follows no pointer, and the collector has no string to keep. The price
//! is that the string is made anew whenever the key is read out as a value.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::mem::offset_of;

use crate::heap::{Heap, Trace, Tracer};
use crate::value::text::ShortText;
use crate::value::{Tag, Value};

/// A [`ShortText`], whose highest byte is its length. Or else a value's payload, followed by its
/// hash, its tag and [`Self::BY_VALUE`]. Keys with the same bits are equal.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Key {
    low: u64,
    high: u64,
}

impl Key {
    const BY_VALUE: u64 = 0x80 << 56;
    const VACANT: Self = Self { low: 0, high: u64::MAX };

    /// `hash` is not asked for that of a short string.
    #[inline(always)]
    pub fn new(key: Value, hash: impl FnOnce() -> u32) -> Self {
        if let Value::Text(text) = key
            && let Some(short) = text.as_short()
        {
            return short.into();
        }
        let high = Self::BY_VALUE | (key.tag() as u64) << u32::BITS | u64::from(hash());
        Self { low: key.bits(), high }
    }

    /// For a collection, the one that it had when it was put.
    #[inline(always)]
    pub fn hash(self) -> u32 {
        self.as_short().map_or(self.high as u32, ShortText::hash_code)
    }

    #[inline]
    pub fn tag(self) -> Tag {
        self.as_value().map_or(Tag::Text, Value::tag)
    }

    /// `None` for a short string, and in a vacant entry.
    #[inline(always)]
    pub fn as_value(self) -> Option<Value> {
        let tag = (self.high >> u32::BITS) as u8;
        // SAFETY: with that highest byte, `new` took both halves from one value.
        (self.high >> 56 == Self::BY_VALUE >> 56)
            .then(|| unsafe { Value::from_halves(tag.into(), self.low) })
    }

    #[inline(always)]
    pub fn as_short(self) -> Option<ShortText> {
        let bits = u128::from(self.high) << u64::BITS | u128::from(self.low);
        // SAFETY: only the bits of a short string leave that flag clear.
        (self.high & Self::BY_VALUE == 0).then(|| unsafe { ShortText::from_bits(bits) })
    }
}

impl From<ShortText> for Key {
    #[inline(always)]
    fn from(text: ShortText) -> Self {
        Self { low: text.bits() as u64, high: (text.bits() >> u64::BITS) as u64 }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub key: Key,
    pub value: Value,
}

impl Entry {
    /// An entry that has been removed.
    pub const VACANT: Self = Self { key: Key::VACANT, value: Value::Nil };

    /// For entries that are not searched yet, so their keys need no hash.
    pub fn unhashed((key, value): (Value, Value)) -> Self {
        Self { key: Key::new(key, || 0), value }
    }

    #[inline(always)]
    pub fn is_vacant(self) -> bool {
        self.key == Key::VACANT
    }

    /// `None` if it is vacant.
    #[inline(always)]
    pub fn pair(self, heap: &Heap) -> Option<(Value, Value)> {
        let key = match self.key.as_short() {
            Some(text) => Value::Text(heap.text_from_short(text)),
            None => self.key.as_value()?,
        };
        Some((key, self.value))
    }

    /// Whether it has the very same key and value.
    pub fn is(self, other: Self) -> bool {
        self.key == other.key && self.value.is(other.value)
    }

    #[inline(always)]
    pub fn value_in(entry: &Cell<Self>) -> &Cell<Value> {
        // SAFETY: it is a field of an entry, which is in a `Cell` and is never borrowed whole.
        unsafe { &*entry.as_ptr().byte_add(offset_of!(Self, value)).cast::<Cell<Value>>() }
    }
}

// SAFETY: the key and the value are reported.
unsafe impl Trace for Entry {
    #[inline]
    fn trace(&self, tracer: &mut Tracer) {
        // Most entries hold no pointer, and then cost no call.
        for part in self.key.as_value().into_iter().chain([self.value]) {
            if part.tag().is_on_heap() {
                part.trace(tracer);
            }
        }
    }
}
