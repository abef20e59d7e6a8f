//! Untyped storage on the heap. Collections keep their items here, and so need no destructor.

use std::cell::Cell;
use std::marker::PhantomData;
use std::ptr::NonNull;

use super::{Gc, Heap, Scan, Trace, Tracer};

/// Bytes whose owner traces what they hold.
pub(crate) struct Block {
    pub capacity: usize,
}

impl Block {
    pub fn new(heap: &Heap, capacity: usize) -> Gc<Self> {
        heap.alloc_with_tail(Self { capacity }, capacity)
    }

    /// # Safety
    /// `bytes` must be the [`Gc::tail`] of a live block.
    pub unsafe fn holding(bytes: *const u8) -> Gc<Self> {
        // SAFETY: the block itself lies just before its tail.
        Gc(unsafe { NonNull::new_unchecked(bytes.cast::<Self>().sub(1).cast_mut()) })
    }

    /// Lets a large block be freed by the next cycle, although it is old.
    ///
    /// # Safety
    /// No object may point to the block any more.
    pub unsafe fn abandon(this: Gc<Self>, heap: &Heap) {
        if super::flags::is_large(this.address()) {
            // SAFETY: passed on from the caller.
            heap.with_space(|space| unsafe { space.large.abandon(this.address(), this.capacity) });
        }
    }
}

// SAFETY: a block's owner reports what it holds.
unsafe impl Trace for Block {
    fn trace(&self, _: &mut Tracer) {}

    fn scan() -> Scan {
        Scan::Never
    }
}

/// A fixed number of `T`s on the heap, every one initialised.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Array<T> {
    items: NonNull<T>,
    len: usize,
    marker: PhantomData<Cell<T>>,
}

impl<T: Copy> Array<T> {
    pub const EMPTY: Self = Self { items: NonNull::dangling(), len: 0, marker: PhantomData };

    /// An array of `len` items: those of `start`, then copies of `filler`.
    pub fn new(heap: &Heap, len: usize, start: impl IntoIterator<Item = T>, filler: T) -> Self {
        const { assert!(align_of::<T>() <= align_of::<Block>()) };
        if len == 0 {
            return Self::EMPTY;
        }
        let block = Block::new(heap, len * size_of::<T>());
        // SAFETY: a tail is never null.
        let items = unsafe { NonNull::new_unchecked(block.tail().cast::<T>()) };
        let mut start = start.into_iter();
        for index in 0..len {
            // SAFETY: the block has room for `len` items.
            unsafe { items.add(index).write(start.next().unwrap_or(filler)) }
        }
        Self { items, len, marker: PhantomData }
    }

    #[inline]
    pub fn cells(&self) -> &[Cell<T>] {
        // SAFETY: `new` initialised `len` items, and `Cell<T>` has the layout of `T`.
        unsafe { std::slice::from_raw_parts(self.items.as_ptr().cast(), self.len) }
    }

    /// Keeps the storage alive, but not what the items point to. Says whether it was unmarked.
    pub fn keep(&self, tracer: &mut Tracer) -> bool {
        self.block().is_some_and(|block| tracer.keep(block))
    }

    /// # Safety
    /// As for [`Block::abandon`].
    pub(crate) unsafe fn abandon(self, heap: &Heap) {
        if let Some(block) = self.block() {
            // SAFETY: passed on from the caller.
            unsafe { Block::abandon(block, heap) };
        }
    }

    fn block(&self) -> Option<Gc<Block>> {
        // SAFETY: a non-empty array is the tail of a block.
        (self.len > 0).then(|| unsafe { Block::holding(self.items.as_ptr().cast()) })
    }
}

// SAFETY: the storage and every item are reported.
unsafe impl<T: Trace + Copy> Trace for Array<T> {
    fn trace(&self, tracer: &mut Tracer) {
        self.keep(tracer);
        self.cells().trace(tracer);
    }
}
