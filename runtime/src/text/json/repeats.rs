//! The short strings that a document says again and again are made once.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use crate::value::Text;
use crate::{Gc, Heap};

/// A longer string is seldom a key or one of a few choices.
const LONGEST_REPEATED: usize = 32;
/// A smaller document, such as one line of many, repeats too little to pay for the cache.
const SMALLEST_DOCUMENT: usize = 4096;
const ENTRIES: usize = 1024;

/// A direct-mapped cache. A string that is pushed out costs only memory.
pub struct Repeats(Vec<Option<Gc<Text>>>);

impl Repeats {
    pub fn for_document(text: &str) -> Self {
        Self(vec![None; if text.len() < SMALLEST_DOCUMENT { 0 } else { ENTRIES }])
    }

    #[inline]
    pub fn text(&mut self, heap: &Heap, text: &str) -> Gc<Text> {
        if text.len() > LONGEST_REPEATED || self.0.is_empty() {
            return heap.text(text);
        }
        // An image shows which strings are shared, so that must not depend on a seed.
        let entry = &mut self.0[FixedState::default().hash_one(text) as usize % ENTRIES];
        match *entry {
            Some(known) if known.is_text(text) => known,
            _ => *entry.insert(heap.text(text)),
        }
    }
}
