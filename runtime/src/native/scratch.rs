//! The memory through which values cross between native code and the runtime.
//!
//! It is an allocation of its own, so that a pointer into it never aliases a `&mut Vm`. Nothing
//! in it outlives one crossing, so the collector does not look here.
#![allow(unsafe_code)]

use std::mem::MaybeUninit;
use std::ptr::NonNull;

use crate::value::{Tag, Value};

type Slots = [MaybeUninit<Value>; Scratch::FIRST_VALUE + Scratch::VALUES];

pub struct Scratch(NonNull<Slots>);

// SAFETY: it owns its memory, and holds no live heap pointer between crossings.
unsafe impl Send for Scratch {}

impl Default for Scratch {
    fn default() -> Self {
        let mut slots: Box<Slots> = Box::new([MaybeUninit::uninit(); _]);
        slots[Self::ABSENT].write(Value::Nil);
        Self(NonNull::from(Box::leak(slots)))
    }
}

impl Scratch {
    /// The slots where a fixed primitive finds its inputs and leaves its outputs.
    pub const DATA_WINDOW: usize = 0;
    pub const FLOAT_WINDOW: usize = 8;
    /// Always nil: what native code finds for a key that a map lacks.
    pub const ABSENT: usize = 16;
    /// The slots for a frame that enters or leaves native code, and how many there are.
    pub const FIRST_VALUE: usize = 17;
    pub const VALUES: usize = 512;

    pub(super) fn address_of(&self, slot: usize) -> usize {
        self.slot(slot).expose_provenance()
    }

    pub(super) fn write(&mut self, slot: usize, value: Value) {
        assert!(slot != Self::ABSENT);
        // SAFETY: `slot` checks the bounds, and nothing else refers to this memory just now.
        unsafe { self.slot(slot).write(value) }
    }

    /// # Safety
    /// Native code must have written the slot's payload since the last collection, and its tag
    /// too unless that is given.
    pub(super) unsafe fn read(&self, slot: usize, tag: Option<Tag>) -> Value {
        let halves = self.slot(slot).cast::<u64>();
        // SAFETY: passed on from the caller.
        unsafe {
            let tag = tag.map_or_else(|| halves.read(), |tag| tag as u64);
            Value::from_halves(tag, halves.add(1).read())
        }
    }

    fn slot(&self, slot: usize) -> *mut Value {
        assert!(slot < Self::FIRST_VALUE + Self::VALUES);
        self.0.as_ptr().cast::<Value>().wrapping_add(slot)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // SAFETY: this is the box that `default` leaked.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}
