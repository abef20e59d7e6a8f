//! The garbage-collected heap: generational and incremental, with objects that never move.
//!
//! A *cycle* marks what the roots reach, and frees the rest. Marks are sticky: a marked object is
//! *old*, and the next cycle stops at it, so it walks only the young survivors. A *full* cycle
//! starts by clearing all marks. A cycle with much to mark takes many short steps.
//!
//! Invariant: a step happens only between two instructions of the interpreter. Native code asks
//! for one by taking a side exit, and a primitive never sees one. So neither counts references nor
//! registers roots, and a [`Gc`] is a plain pointer that may be copied freely.
//!
//! There are two rules:
//!
//! 1. A `Gc` kept across [`Vm::run`](crate::Vm::run) must be reachable from the machine, through a
//!    [`Trace`] implementation.
//! 2. A type that has opted out of being scanned in every cycle (see [`Scan`]) either never changes
//!    its pointers, or is a [`Container`]. A container calls [`Heap::record_store`] for each value
//!    that it takes in, [`Heap::record_new_storage`] once it has a new block, and
//!    [`Heap::record_move`] when items move towards its end. Lists, maps and variables are
//!    containers. A type that derives `Trace` needs no barrier.
//!
//! `DAVIT_GC_STRESS=1` takes a step at every chance, checks the marks against a walk of the whole
//! heap, and poisons what it frees, so that breaking either rule fails at once.
//!
//! | Module | Job |
//! | --- | --- |
//! | [`trace`], [`containers`], [`block`] | How objects report their pointers |
//! | [`tracer`], [`barrier`], [`flags`] | Marking, and keeping marks true while the program runs |
//! | [`collector`] | When to collect, and how much at a time |
//! | [`space`], [`arena`], [`large`], [`destructors`] | Getting memory, and freeing it |
#![allow(unsafe_code)]

mod arena;
mod barrier;
mod block;
mod collector;
mod containers;
mod destructors;
mod flags;
mod large;
mod space;
mod trace;
mod tracer;

pub(crate) use arena::ask_for_huge_pages;
pub(crate) use barrier::Container;
pub(crate) use block::{Array, Block};
pub(crate) use collector::Effort;
pub use davit_derive::Trace;
pub use flags::Flag;
pub use space::FreeRun;
pub use trace::{Scan, Trace, assert_plain};
pub use tracer::Tracer;
pub(crate) use tracer::prefetch;

use std::cell::{Cell, RefCell, UnsafeCell};
use std::ops::Deref;
use std::ptr::NonNull;
use std::rc::Rc;
use std::sync::Arc;

use crate::error::{Error, ErrorKind, Result};
use crate::signals::{Request, Signals};
use crate::value::{Shapes, SharedTexts};
use collector::{Collector, SMALLEST_NURSERY};
use space::Space;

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
    collector: RefCell<Collector>,
    /// Bytes handed out since the last step of collection.
    debt: Cell<usize>,
    /// The debt at which the next step is due.
    allowance: Cell<usize>,
    /// What the last full cycle left.
    live: Cell<usize>,
    limit: Cell<usize>,
    signals: Arc<Signals>,
    pub(crate) shared_texts: SharedTexts,
    pub(crate) shapes: Shapes,
}

impl Heap {
    /// Native code and tables keep its address.
    pub(crate) fn new(signals: Arc<Signals>, limit: usize) -> Rc<Self> {
        let heap = Self {
            space: UnsafeCell::new(Space::new()),
            collector: RefCell::new(Collector::new()),
            debt: Cell::new(0),
            allowance: Cell::new(SMALLEST_NURSERY),
            live: Cell::new(0),
            limit: Cell::new(limit),
            signals,
            shared_texts: SharedTexts::default(),
            shapes: Shapes::default(),
        };
        if std::env::var_os("DAVIT_GC_STRESS").is_some() {
            heap.stress(0);
        }
        Rc::new(heap)
    }

    /// `work` must not use the heap in any other way.
    #[inline(always)]
    fn with_space<T>(&self, work: impl FnOnce(&mut Space) -> T) -> T {
        // SAFETY: the heap is not `Sync`, and every caller in this module only calls `Space`.
        work(unsafe { &mut *self.space.get() })
    }

    #[inline]
    pub fn alloc<T: Trace>(&self, object: T) -> Gc<T> {
        self.alloc_with_tail(object, 0)
    }

    /// Allocates `object` followed by `tail` uninitialised bytes.
    #[inline]
    pub(crate) fn alloc_with_tail<T: Trace>(&self, object: T, tail: usize) -> Gc<T> {
        const { assert!(align_of::<T>() <= flags::LARGE_PREFIX) };
        let slot = self.allocate_slot(size_of::<T>() + tail).cast::<T>();
        // SAFETY: the slot is fresh, and long and aligned enough.
        unsafe { slot.write(object) };
        if std::mem::needs_drop::<T>() {
            self.with_space(|space| space.destructors.register(Gc(slot)));
        }
        Gc(slot)
    }

    /// Room for an object, which the caller must write before anything points to it.
    #[inline]
    pub(crate) fn allocate_slot(&self, size: usize) -> NonNull<u8> {
        let (address, claimed) = self.with_space(|space| space.allocate(size));
        if claimed > 0 {
            self.charge(claimed);
        }
        // SAFETY: the address lies inside a live allocation.
        unsafe { NonNull::new_unchecked(address as *mut u8) }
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

    /// Bytes handed out since the last step of collection.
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

    #[cold]
    pub fn exhausted(&self) -> Error {
        let megabytes = self.limit.get() as f64 / f64::from(1 << 20);
        let message = format!("out of memory: the limit is {megabytes:.0} MiB");
        Error::new(ErrorKind::Memory, message)
    }

    /// Every object of type `T`, dead ones that await collection included.
    pub fn objects<T: Trace>(&self) -> Vec<Gc<T>> {
        // Only the objects with destructors are listed anywhere.
        const { assert!(std::mem::needs_drop::<T>()) };
        self.with_space(|space| space.destructors.objects())
    }
}
