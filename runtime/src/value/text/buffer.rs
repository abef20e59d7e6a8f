//! The storage of long strings.
//!
//! A buffer that concatenation made may have room at either end, which the next concatenation
//! fills. Earlier strings see only their own stretch, so a text that is built piece by piece, at
//! its end or at its start, takes linear time.
//!
//! Invariant: the bytes from `front` to `back` are set, and never change.

use std::cell::{Cell, OnceCell, RefCell, RefMut};
use std::ops::Range;
use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

use super::positions::Checkpoints;
use super::{Text, WINDOW};
use crate::error::Result;
use crate::heap::{Gc, Heap, Scan, Trace, Tracer, assert_plain};

pub(super) struct Buffer {
    /// Of the buffer's own tail, or of an adopted string.
    address: Cell<usize>,
    capacity: usize,
    front: Cell<usize>,
    back: Cell<usize>,
    is_concatenation: bool,
    extras: OnceCell<Box<Extras>>,
}

/// What few buffers need.
#[derive(Default)]
struct Extras {
    adopted: String,
    checkpoints: RefCell<Checkpoints>,
}

impl Buffer {
    /// A shorter string is copied, which costs less than keeping its allocation.
    pub const WORTH_ADOPTING: usize = 64 << 10;

    pub fn copying(heap: &Heap, text: &str) -> Gc<Self> {
        let buffer = Self::empty(heap, text.len(), 0, false);
        buffer.append(text);
        buffer
    }

    pub fn adopting(heap: &Heap, mut text: String) -> Gc<Self> {
        text.shrink_to_fit();
        heap.charge(text.capacity());
        let extras = Box::new(Extras { adopted: text, ..Extras::default() });
        heap.alloc(Self {
            address: Cell::new(extras.adopted.as_ptr().expose_provenance()),
            capacity: extras.adopted.len(),
            front: Cell::new(0),
            back: Cell::new(extras.adopted.len()),
            is_concatenation: false,
            extras: extras.into(),
        })
    }

    pub fn filled(&self) -> Range<usize> {
        self.front.get()..self.back.get()
    }

    /// The range must be filled.
    pub fn bytes(&self, range: Range<usize>) -> &[u8] {
        assert!(self.front.get() <= range.start && range.end <= self.back.get());
        let start = with_exposed_provenance(self.address.get() + range.start);
        // SAFETY: by the invariant these bytes are set and never change.
        unsafe { std::slice::from_raw_parts(start, range.len()) }
    }

    /// A slice keeps the whole buffer alive, so only a large one shares it. A text that is eaten
    /// from one end is thus copied each time it has halved, which is linear in all.
    pub fn may_share(&self, part: &str) -> bool {
        2 * part.len() >= self.filled().len()
    }

    /// Appends the first `len` bytes of a window, if the filled bytes stop at `end` and there is
    /// room for the whole window. Says whether it did.
    #[inline(always)]
    pub fn append_window(&self, end: *const u8, window: u128, len: usize) -> bool {
        let back = self.address.get() + self.back.get();
        let fits = end.addr() == back && len <= WINDOW && WINDOW <= self.room_at_back();
        if fits {
            let target = with_exposed_provenance_mut::<[u8; WINDOW]>(back);
            // SAFETY: there is room there, as just tested.
            unsafe { target.write(window.to_le_bytes()) };
            self.back.set(self.back.get() + len);
        }
        fits
    }

    pub fn checkpoints(&self) -> RefMut<'_, Checkpoints> {
        self.extras.get_or_init(Box::default).checkpoints.borrow_mut()
    }

    /// A buffer that will be filled outwards from `origin`.
    fn empty(heap: &Heap, capacity: usize, origin: usize, is_concatenation: bool) -> Gc<Self> {
        assert!(origin <= capacity);
        let buffer = Self {
            address: Cell::new(0),
            capacity,
            front: Cell::new(origin),
            back: Cell::new(origin),
            is_concatenation,
            extras: OnceCell::new(),
        };
        let buffer = heap.alloc_with_tail(buffer, capacity);
        buffer.address.set(buffer.tail().expose_provenance());
        buffer
    }

    #[inline]
    fn room_at_back(&self) -> usize {
        self.capacity - self.back.get()
    }

    #[inline]
    fn append(&self, text: &str) {
        assert!(text.len() <= self.room_at_back());
        let start = self.back.replace(self.back.get() + text.len());
        // SAFETY: there was room there, as just asserted.
        unsafe { self.write(start, text) };
    }

    fn prepend(&self, text: &str) {
        assert!(text.len() <= self.front.get());
        self.front.set(self.front.get() - text.len());
        // SAFETY: there was room there, as just asserted.
        unsafe { self.write(self.front.get(), text) };
    }

    /// # Safety
    /// The bytes from `start` on must lie within the capacity, and be no part of any string.
    #[inline]
    unsafe fn write(&self, start: usize, text: &str) {
        let target = with_exposed_provenance_mut::<u8>(self.address.get() + start);
        // SAFETY: passed on from the caller.
        unsafe { target.copy_from_nonoverlapping(text.as_ptr(), text.len()) }
    }

    fn weight(&self) -> usize {
        let weigh = |it: &Extras| it.adopted.capacity() + it.checkpoints.borrow().weight();
        self.extras.get().map_or(0, |extras| weigh(extras))
    }
}

// SAFETY: `assert_plain` proves that there is nothing to report.
unsafe impl Trace for Buffer {
    fn trace(&self, tracer: &mut Tracer) {
        assert_plain(self);
        tracer.weigh(self.weight());
    }

    fn scan() -> Scan {
        Scan::Once
    }
}

impl Text {
    /// The buffer of a long string, and the offset at which the string starts in it.
    #[inline]
    pub(super) fn place(&self) -> Option<(Gc<Buffer>, usize)> {
        let buffer = self.stretch()?.buffer;
        Some((buffer, self.as_ptr().addr() - buffer.address.get()))
    }
}

/// Gives a buffer that holds both strings in a row, and the offset of the first.
pub(super) fn concatenate(heap: &Heap, left: &Text, right: &Text) -> Result<(Gc<Buffer>, usize)> {
    if let Some((buffer, start)) = left.place()
        && start + left.len() == buffer.back.get()
        && right.len() <= buffer.room_at_back()
    {
        buffer.append(right);
        return Ok((buffer, start));
    }
    if let Some((buffer, start)) = right.place()
        && start == buffer.front.get()
        && left.len() <= start
    {
        buffer.prepend(left);
        return Ok((buffer, buffer.front.get()));
    }
    let (before, after) = room_to_grow(left, right);
    let capacity = before + left.len() + right.len() + after;
    heap.admit(capacity)?;
    let buffer = Buffer::empty(heap, capacity, before, true);
    buffer.append(left);
    buffer.append(right);
    Ok((buffer, before))
}

/// The room to leave before and after a concatenation. There is some only if the longer part is
/// itself one: on the side where it is growing, and on the other if it has grown there too.
fn room_to_grow(left: &Text, right: &Text) -> (usize, usize) {
    let grows_at_back = left.len() >= right.len();
    let longer = if grows_at_back { left } else { right };
    let room = (left.len() + right.len()) / 2;
    match longer.place() {
        Some((outgrown, _)) if !outgrown.is_concatenation => (0, 0),
        Some((outgrown, _)) if grows_at_back => (outgrown.front.get().min(room), room),
        Some((outgrown, _)) => (room, outgrown.room_at_back().min(room)),
        None => (0, 0),
    }
}
