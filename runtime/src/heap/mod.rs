//! The garbage-collected heap: mark and sweep, with objects that never move.
//!
//! Invariant: a collection happens only between two instructions of the
//! interpreter. Native code asks for one by taking a side exit, and a primitive
//! never sees one. So neither counts references nor registers roots, and a
//! [`Gc`] is a plain pointer that may be copied freely.
//!
//! The price is one rule: a `Gc` kept across [`Vm::run`](crate::Vm::run) must be
//! reachable from the machine, through a [`Trace`] implementation.
//! `DAVIT_GC_STRESS=1` collects at every chance and poisons what it frees, so a
//! missing root fails at once.
#![allow(unsafe_code)]

mod block;
mod containers;
mod space;
mod trace;

pub use block::Array;
pub(crate) use block::Block;
pub use davit_derive::Trace;
pub use space::FreeRun;
pub use trace::{Trace, Tracer, assert_plain};

use std::alloc::Layout;
use std::any::TypeId;
use std::cell::{Cell, UnsafeCell};
use std::ops::Deref;
use std::ptr::NonNull;
use std::sync::Arc;

use crate::error::{Error, ErrorKind, Result};
use crate::signals::{Request, Signals};
use crate::value::{Shapes, SharedTexts};
use space::Space;
pub(crate) use trace::{HEADER, Header};

/// Allocation between collections never has to be smaller than this.
const MIN_ALLOWANCE: usize = 4 << 20;

/// A pointer to an object on the [`Heap`].
#[repr(transparent)]
pub struct Gc<T>(NonNull<T>);

impl<T> Gc<T> {
    /// The object's identity, and what native code holds.
    pub fn address(self) -> usize {
        self.0.as_ptr() as usize
    }

    pub fn is(self, other: Self) -> bool {
        self.0 == other.0
    }

    /// # Safety
    /// No reference to the object may exist.
    pub(crate) unsafe fn overwrite(self, object: T) {
        // SAFETY: the object is live, and the caller vouches that nothing else looks at it.
        drop(unsafe { self.0.replace(object) });
    }

    /// The first of the bytes reserved after the object.
    pub(crate) fn tail(self) -> *mut u8 {
        self.0.as_ptr().wrapping_add(1).cast()
    }
}

impl<T> Clone for Gc<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Gc<T> {}

impl<T> Deref for Gc<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: only `Heap::collect` frees, and its caller vouches that every
        // pointer still in use was traced.
        unsafe { self.0.as_ref() }
    }
}

pub struct Heap {
    space: UnsafeCell<Space>,
    /// Bytes handed out since the last collection.
    debt: Cell<usize>,
    allowance: Cell<usize>,
    live: Cell<usize>,
    limit: Cell<usize>,
    /// Allocation between collections, when that is fixed for a test.
    stress: Cell<Option<usize>>,
    signals: Arc<Signals>,
    pub(crate) shared_texts: SharedTexts,
    pub(crate) shapes: Shapes,
}

impl Heap {
    pub(crate) fn new(signals: Arc<Signals>, limit: usize) -> Self {
        let stress = std::env::var_os("DAVIT_GC_STRESS").map(|_| 0);
        Self {
            space: UnsafeCell::default(),
            debt: Cell::new(0),
            allowance: Cell::new(stress.unwrap_or(MIN_ALLOWANCE)),
            live: Cell::new(0),
            limit: Cell::new(limit),
            stress: Cell::new(stress),
            signals,
            shared_texts: SharedTexts::default(),
            shapes: Shapes::default(),
        }
    }

    #[inline]
    pub fn alloc<T: Trace>(&self, object: T) -> Gc<T> {
        self.alloc_with_tail(object, 0)
    }

    /// Allocates `object` followed by `tail` uninitialised bytes.
    #[inline]
    pub(crate) fn alloc_with_tail<T: Trace>(&self, object: T, tail: usize) -> Gc<T> {
        const { assert!(align_of::<T>() <= HEADER) };
        let slot = self.allocate_slot(HEADER + Layout::new::<T>().size() + tail);
        // SAFETY: the slot is fresh, aligned to `HEADER` and at least `size` bytes long.
        unsafe {
            slot.cast::<Header>().write(Header::of::<T>());
            let pointer = slot.add(HEADER).cast::<T>();
            pointer.write(object);
            Gc(pointer)
        }
    }

    /// Room for a header and an object, both of which the caller must write before the next
    /// collection.
    #[inline]
    pub(crate) fn allocate_slot(&self, size: usize) -> NonNull<u8> {
        // SAFETY: the heap is not `Sync`, and `Space` calls nothing that could re-enter it.
        let (slot, claimed) = unsafe { (*self.space.get()).allocate(size) };
        if claimed > 0 {
            self.charge(claimed);
        }
        slot
    }

    /// The address of the [`FreeRun`] from which slots of this size are taken.
    pub(crate) fn free_run_address(&self, size: usize) -> usize {
        self.space.get().expose_provenance() + Space::free_run_offset(size)
    }

    /// Counts memory that an object owns outside the heap towards the next collection.
    pub fn charge(&self, bytes: usize) {
        self.debt.set(self.debt.get().saturating_add(bytes));
        if self.debt.get() > self.allowance.get() {
            self.signals.raise(Request::Collect);
        }
    }

    /// Refuses, before it is made, an allocation whose size the program chose.
    #[inline]
    pub fn admit(&self, bytes: usize) -> Result<()> {
        if bytes > self.room() {
            return Err(self.exhausted());
        }
        Ok(())
    }

    /// For a primitive that allocates in a long loop, during which nothing is collected.
    pub fn check_progress(&self) -> Result<()> {
        self.admit(self.debt.get().saturating_sub(self.allowance.get()) / 2)?;
        self.signals.check()
    }

    /// Bytes handed out since the last collection.
    pub(crate) fn debt(&self) -> usize {
        self.debt.get()
    }

    /// The most that one more allocation may take.
    pub fn room(&self) -> usize {
        self.limit.get().saturating_sub(self.live.get())
    }

    pub fn limit(&self) -> usize {
        self.limit.get()
    }

    pub fn set_limit(&self, bytes: usize) {
        self.limit.set(bytes);
        self.allowance.set(self.allowance.get().min(bytes / 2));
    }

    /// Collects whenever this much has been allocated, and poisons what it frees.
    pub fn stress(&self, bytes: usize) {
        self.stress.set(Some(bytes));
        self.allowance.set(bytes);
    }

    #[cold]
    pub fn exhausted(&self) -> Error {
        let megabytes = self.limit.get() as f64 / f64::from(1 << 20);
        let message = format!("out of memory: the limit is {megabytes:.0} MiB");
        Error::new(ErrorKind::Memory, message)
    }

    /// Every object of type `T`, dead ones that await collection included.
    pub fn objects<T: Trace>(&self) -> Vec<Gc<T>> {
        // Only an object with a destructor has its header cleared when it dies.
        const { assert!(std::mem::needs_drop::<T>()) };
        let mut found = Vec::new();
        // SAFETY: as in `alloc_with_tail`; the closure only pushes to a vector.
        let space = unsafe { &mut *self.space.get() };
        space.for_each(|header| {
            if header.is_type(TypeId::of::<T>()) {
                found.push(Gc(header.object().cast()));
            }
        });
        found
    }

    /// Frees whatever `roots` does not reach, and fails if too much is left.
    ///
    /// # Safety
    /// No `Gc` that `roots` fails to reach may be used afterwards.
    pub(crate) unsafe fn collect(&self, roots: impl FnOnce(&mut Tracer)) -> Result<()> {
        let outside = Tracer::mark(|tracer| {
            self.shared_texts.trace_roots(tracer);
            self.shapes.trace(tracer);
            roots(tracer);
        });
        self.shared_texts.retain(Tracer::has_visited);
        // SAFETY: marking is complete, and destructors do not touch the heap.
        let live = outside + unsafe { (*self.space.get()).sweep(self.stress.get().is_some()) };
        self.live.set(live);
        self.debt.set(0);
        if self.stress.get().is_none() {
            let near_limit = self.room().max(self.limit.get() / 16);
            self.allowance.set(live.max(MIN_ALLOWANCE).min(near_limit));
        }
        if live > self.limit.get() {
            return Err(self.exhausted());
        }
        Ok(())
    }
}
