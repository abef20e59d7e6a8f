//! A word together with the values it captured, which become its first locals.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ptr::with_exposed_provenance;

use super::Value;
use crate::heap::{Gc, Heap, Trace, Tracer};
use crate::ir::Word;

/// Invariant: `count` values follow it in the same allocation.
#[repr(C)]
pub struct Closure {
    pub word: Gc<Word>,
    count: usize,
}

impl Closure {
    pub const COUNT_OFFSET: usize = std::mem::offset_of!(Self, count);
    pub const CAPTURES_OFFSET: usize = size_of::<Self>();

    /// They change only while an image is being read.
    #[inline]
    pub fn captures(&self) -> &[Cell<Value>] {
        let first = std::ptr::from_ref(self).addr() + Self::CAPTURES_OFFSET;
        // SAFETY: by the invariant, and `Cell<T>` has the layout of `T`.
        unsafe { std::slice::from_raw_parts(with_exposed_provenance(first), self.count) }
    }
}

// SAFETY: the word and every capture are reported.
unsafe impl Trace for Closure {
    fn trace(&self, tracer: &mut Tracer) {
        tracer.visit(self.word);
        self.captures().trace(tracer);
    }
}

impl Heap {
    pub fn closure(&self, word: Gc<Word>, captures: &[Value]) -> Gc<Closure> {
        let count = captures.len();
        let closure = self.alloc_with_tail(Closure { word, count }, size_of_val(captures));
        // SAFETY: the tail has room for the captures, and is as aligned as the closure.
        unsafe {
            closure.tail().cast::<Value>().copy_from_nonoverlapping(captures.as_ptr(), count)
        };
        closure
    }
}
