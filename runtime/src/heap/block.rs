//! Untyped storage on the heap. Collections keep their items here, and so need no destructor.

use std::cell::Cell;
use std::marker::PhantomData;
use std::ptr::{NonNull, slice_from_raw_parts};

use super::arena::move_out;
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

    /// Copies some of a block's bytes elsewhere, and abandons it. A huge one gives its pages back
    /// on the way, so a collection that grows is never in memory twice.
    ///
    /// # Safety
    /// As for [`Self::abandon`]. `source` must lie in the block, and `target` have room for it.
    #[inline]
    pub unsafe fn vacate(this: Gc<Self>, heap: &Heap, source: *const [u8], target: *mut u8) {
        // SAFETY: passed on from the caller.
        unsafe {
            move_out(source, target);
            Self::abandon(this, heap);
        }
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

/// `T`s on the heap, with a fixed amount of room. Room that is not used is never touched.
#[derive(Clone, Copy)]
pub(crate) struct Array<T> {
    items: NonNull<T>,
    /// So many are initialised.
    len: usize,
    capacity: usize,
    marker: PhantomData<Cell<T>>,
}

impl<T: Copy> Array<T> {
    pub const EMPTY: Self =
        Self { items: NonNull::dangling(), len: 0, capacity: 0, marker: PhantomData };

    /// There must be room for the items.
    pub fn new(heap: &Heap, capacity: usize, items: impl IntoIterator<Item = T>) -> Self {
        items.into_iter().fold(Self::with_room(heap, capacity), Self::pushed)
    }

    fn with_room(heap: &Heap, capacity: usize) -> Self {
        const { assert!(align_of::<T>() <= align_of::<Block>()) };
        if capacity == 0 {
            return Self::EMPTY;
        }
        let block = Block::new(heap, capacity * size_of::<T>());
        // SAFETY: a tail is never null.
        let items = unsafe { NonNull::new_unchecked(block.tail().cast::<T>()) };
        Self { items, capacity, ..Self::EMPTY }
    }

    /// The same storage with one more item, for which there must be room.
    #[inline(always)]
    #[must_use]
    pub fn pushed(self, item: T) -> Self {
        assert!(self.len < self.capacity);
        // SAFETY: the place lies in the block, and is only ever borrowed as a `Cell`.
        unsafe { self.items.add(self.len).write(item) };
        Self { len: self.len + 1, ..self }
    }

    /// The same items in new storage, which must have room for them.
    ///
    /// # Safety
    /// As for [`Block::abandon`].
    pub unsafe fn moved(self, heap: &Heap, capacity: usize) -> Self {
        assert!(self.len <= capacity);
        let new = Self::with_room(heap, capacity);
        if let Some(block) = self.block() {
            let bytes = slice_from_raw_parts(block.tail(), self.len * size_of::<T>());
            // SAFETY: passed on from the caller, and the room has been asserted.
            unsafe { Block::vacate(block, heap, bytes, new.items.as_ptr().cast()) };
        }
        Self { len: self.len, ..new }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    #[inline]
    pub fn cells(&self) -> &[Cell<T>] {
        // SAFETY: `len` items are initialised, and `Cell<T>` has the layout of `T`.
        unsafe { std::slice::from_raw_parts(self.items.as_ptr().cast(), self.len) }
    }

    /// Keeps the storage alive, but not what the items point to. Says whether it was unmarked.
    pub fn keep(&self, tracer: &mut Tracer) -> bool {
        self.block().is_some_and(|block| tracer.keep(block))
    }

    /// # Safety
    /// As for [`Block::abandon`].
    pub unsafe fn abandon(self, heap: &Heap) {
        if let Some(block) = self.block() {
            // SAFETY: passed on from the caller.
            unsafe { Block::abandon(block, heap) };
        }
    }

    fn block(&self) -> Option<Gc<Block>> {
        // SAFETY: an array with any room is the tail of a block.
        (self.capacity > 0).then(|| unsafe { Block::holding(self.items.as_ptr().cast()) })
    }
}

// SAFETY: the storage and every item are reported.
unsafe impl<T: Trace + Copy> Trace for Array<T> {
    fn trace(&self, tracer: &mut Tracer) {
        self.keep(tracer);
        self.cells().trace(tracer);
    }
}
