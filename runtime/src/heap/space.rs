//! Raw memory for objects: chunks of equal slots for small ones, the system allocator for the rest.

use std::alloc::{self, Layout};
use std::ops::Range;
use std::ptr::NonNull;

use super::trace::{HEADER, Header};

const CHUNK: usize = 16 << 10;
const LARGEST_SLOT: usize = 512;
const POISON: u8 = 0xDB;

/// The slots of one size.
#[derive(Default)]
struct SizeClass {
    /// The run of free slots that allocation is working through.
    run: Range<usize>,
    free_runs: Vec<Range<usize>>,
    chunks: Vec<usize>,
}

pub(super) struct Space {
    classes: [SizeClass; LARGEST_SLOT / HEADER + 1],
    spare_chunks: Vec<usize>,
    large: Vec<(usize, usize)>,
}

impl Default for Space {
    fn default() -> Self {
        let classes = std::array::from_fn(|_| SizeClass::default());
        Self { classes, spare_chunks: Vec::new(), large: Vec::new() }
    }
}

impl Space {
    /// Returns a slot of at least `size` bytes, and how many fresh bytes were claimed for it.
    #[inline]
    pub fn allocate(&mut self, size: usize) -> (NonNull<u8>, usize) {
        let size = size.next_multiple_of(if size <= 128 { HEADER } else { 32 });
        let (address, claimed) = match self.classes.get_mut(size / HEADER) {
            Some(class) if class.run.start != class.run.end => {
                class.run.start += size;
                (class.run.start - size, 0)
            }
            _ => self.allocate_slowly(size),
        };
        // SAFETY: both paths yield an address inside a live allocation.
        (unsafe { NonNull::new_unchecked(address as *mut u8) }, claimed)
    }

    #[inline(never)]
    fn allocate_slowly(&mut self, size: usize) -> (usize, usize) {
        let Some(class) = self.classes.get_mut(size / HEADER) else {
            let address = system_allocate(size);
            self.large.push((address, size));
            return (address, size);
        };
        let run = class.free_runs.pop().unwrap_or_else(|| {
            let chunk = self.spare_chunks.pop().unwrap_or_else(|| system_allocate(CHUNK));
            class.chunks.push(chunk);
            slots_of(chunk, size)
        });
        class.run = run.start + size..run.end;
        (run.start, run.len())
    }

    /// Gives the slots that were never filled an empty header, so that chunks can be walked.
    fn seal(&mut self) {
        for class in &mut self.classes {
            // SAFETY: a run is free memory inside a chunk, or empty.
            unsafe { fill(class.run.clone(), 0) }
        }
    }

    pub fn for_each(&mut self, mut visit: impl FnMut(&Header)) {
        self.seal();
        for (index, class) in self.classes.iter().enumerate() {
            let size = index * HEADER;
            for &chunk in &class.chunks {
                slots_of(chunk, size).step_by(size).for_each(|slot| visit(header_at(slot)));
            }
        }
        self.large.iter().for_each(|&(slot, _)| visit(header_at(slot)));
    }

    /// Frees every unmarked object, and returns the size of the rest.
    ///
    /// # Safety
    /// No unmarked object may be used again.
    pub unsafe fn sweep(&mut self, poison: bool) -> usize {
        self.seal();
        // Chunks that a whole cycle did not need go back to the system.
        self.spare_chunks.drain(..).for_each(|chunk| system_free(chunk, CHUNK));
        let mut live = 0;
        for (index, class) in self.classes.iter_mut().enumerate() {
            let size = index * HEADER;
            class.run = 0..0;
            class.free_runs.clear();
            class.chunks.retain(|&chunk| {
                // SAFETY: passed on from the caller.
                let kept = unsafe { sweep_chunk(chunk, size, poison, &mut class.free_runs) };
                live += kept;
                if kept == 0 {
                    class.free_runs.pop();
                    self.spare_chunks.push(chunk);
                }
                kept > 0
            });
        }
        self.large.retain(|&(slot, size)| {
            let marked = header_at(slot).unmark();
            if marked {
                live += size;
            } else {
                // SAFETY: passed on from the caller.
                unsafe { header_at(slot).finalize() };
                system_free(slot, size);
            }
            marked
        });
        live
    }
}

impl Drop for Space {
    fn drop(&mut self) {
        // SAFETY: the heap is going away, and nothing is marked outside a collection.
        unsafe { self.sweep(false) };
        self.spare_chunks.drain(..).for_each(|chunk| system_free(chunk, CHUNK));
    }
}

/// # Safety
/// As for [`Space::sweep`].
unsafe fn sweep_chunk(
    chunk: usize,
    size: usize,
    poison: bool,
    free: &mut Vec<Range<usize>>,
) -> usize {
    let slots = slots_of(chunk, size);
    let (mut run_start, mut live) = (slots.start, 0);
    for slot in slots.clone().step_by(size) {
        if header_at(slot).unmark() {
            if run_start < slot {
                free.push(run_start..slot);
            }
            run_start = slot + size;
            live += size;
        } else {
            // SAFETY: the object is dead, so it may be dropped and its bytes overwritten.
            unsafe {
                header_at(slot).finalize();
                if poison {
                    fill(slot + HEADER..slot + size, POISON);
                }
            }
        }
    }
    if run_start < slots.end {
        free.push(run_start..slots.end);
    }
    live
}

fn slots_of(chunk: usize, size: usize) -> Range<usize> {
    chunk..chunk + CHUNK / size * size
}

fn header_at<'a>(slot: usize) -> &'a Header {
    // SAFETY: this module passes only the starts of slots, which hold a header once sealed.
    unsafe { &*(slot as *const Header) }
}

/// # Safety
/// The range must be empty, or writable memory that holds no live object.
unsafe fn fill(range: Range<usize>, byte: u8) {
    if !range.is_empty() {
        // SAFETY: passed on from the caller.
        unsafe { (range.start as *mut u8).write_bytes(byte, range.len()) }
    }
}

fn layout(size: usize) -> Layout {
    Layout::from_size_align(size, HEADER).expect("sizes are checked against the memory limit")
}

fn system_allocate(size: usize) -> usize {
    // SAFETY: no caller asks for zero bytes.
    let address = unsafe { alloc::alloc(layout(size)) };
    if address.is_null() {
        alloc::handle_alloc_error(layout(size));
    }
    address as usize
}

fn system_free(address: usize, size: usize) {
    // SAFETY: callers pass what `system_allocate` returned for this size, once.
    unsafe { alloc::dealloc(address as *mut u8, layout(size)) }
}
