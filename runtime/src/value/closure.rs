//! A word together with the values it captured, which become its first locals.
#![allow(unsafe_code)]

use std::ptr::with_exposed_provenance;

use super::Value;
use crate::heap::{Gc, Heap, Scan, Trace, Tracer};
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

    #[inline]
    pub fn captures(&self) -> &[Value] {
        let first = std::ptr::from_ref(self).addr() + Self::CAPTURES_OFFSET;
        // SAFETY: by the invariant.
        unsafe { std::slice::from_raw_parts(with_exposed_provenance(first), self.count) }
    }
}

impl Gc<Closure> {
    /// For reading an image, where a closure may be among its own captures.
    ///
    /// # Safety
    /// Nothing may have been collected since the closure was made, nor its captures be borrowed.
    pub(crate) unsafe fn set_capture(self, index: usize, value: Value) {
        assert!(index < self.count);
        // SAFETY: by the invariant the capture exists, and the caller vouches for the rest.
        unsafe { self.tail().cast::<Value>().add(index).write(value) }
    }
}

// SAFETY: the word and every capture are reported, and none changes after a collection.
unsafe impl Trace for Closure {
    fn trace(&self, tracer: &mut Tracer) {
        tracer.visit(self.word);
        self.captures().trace(tracer);
    }

    fn scan() -> Scan {
        Scan::Once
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
