//! A variable on the heap, which closures and callees can share.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ops::Range;

use super::Value;
use crate::heap::{Container, Gc, Heap, Scan, Trace, Tracer};

#[repr(transparent)]
pub struct Variable(Cell<Value>);

impl Variable {
    #[inline]
    pub fn get(&self) -> Value {
        self.0.get()
    }

    #[inline]
    pub fn set(&self, heap: &Heap, value: Value) {
        self.0.set(value);
        heap.record_store(self, value);
    }

    /// Like [`Self::set`], but it needs no heap.
    #[inline]
    pub fn set_flag(&self, flag: bool) {
        self.0.set(Value::Bool(flag));
    }
}

// SAFETY: it is a container.
unsafe impl Trace for Variable {
    fn trace(&self, tracer: &mut Tracer) {
        tracer.container(self);
    }

    fn scan() -> Scan {
        Scan::Once
    }
}

// SAFETY: only `Heap::variable` makes one, its value is its one item, and `set` records the store.
unsafe impl Container for Variable {
    fn item_count(&self) -> usize {
        1
    }

    fn trace_storage(&self, _: &mut Tracer) {}

    fn trace_items(&self, _: Range<usize>, tracer: &mut Tracer) {
        self.get().trace(tracer);
    }
}

impl Heap {
    #[inline]
    pub fn variable(&self, value: Value) -> Gc<Variable> {
        self.alloc(Variable(Cell::new(value)))
    }
}
