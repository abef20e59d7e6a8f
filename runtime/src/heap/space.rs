//! Raw memory for objects: chunks of equal slots for small ones, the system allocator for the rest.

use std::alloc::{self, Layout};
use std::mem::offset_of;
use std::ops::Range;
use std::ptr::NonNull;

use super::trace::{HEADER, Header};

const CHUNK: usize = 32 << 10;
/// Chunks are cut from arenas, each the size of a huge page.
const ARENA: usize = 2 << 20;
const SIZE_CLASSES: usize = 43;
const POISON: u8 = 0xDB;

/// The size class for an object of `size` bytes, and the size of its slots. Steps
/// widen with the size, so that at most a third of a slot is wasted.
#[inline]
fn class_of(size: usize) -> (usize, usize) {
    let (step, classes_below) = match size {
        ..=128 => (8, 0),
        129..=512 => (32, 12),
        _ => (256, 26),
    };
    (classes_below + size.div_ceil(step), size.next_multiple_of(step))
}

/// The free slots that allocation is working through. Native code takes them too.
#[derive(Default)]
#[repr(C)]
pub struct FreeRun {
    start: usize,
    end: usize,
}

impl FreeRun {
    pub const START_OFFSET: usize = offset_of!(Self, start);
    pub const END_OFFSET: usize = offset_of!(Self, end);

    /// How far `start` moves for an allocation of `size` bytes, unless that is too large for a run.
    pub fn step(size: usize) -> Option<usize> {
        let (class, step) = class_of(size);
        (class < SIZE_CLASSES).then_some(step)
    }
}

/// The slots of one size.
#[derive(Default)]
struct SizeClass {
    size: usize,
    run: FreeRun,
    free_runs: Vec<Range<usize>>,
    chunks: Vec<usize>,
}

pub(super) struct Space {
    classes: [SizeClass; SIZE_CLASSES],
    spare_chunks: Vec<usize>,
    arenas: Vec<usize>,
    large: Vec<(usize, usize)>,
}

impl Default for Space {
    fn default() -> Self {
        let classes = std::array::from_fn(|_| SizeClass::default());
        Self { classes, spare_chunks: Vec::new(), arenas: Vec::new(), large: Vec::new() }
    }
}

impl Space {
    pub fn free_run_offset(size: usize) -> usize {
        let class = class_of(size).0;
        assert!(class < SIZE_CLASSES, "an object this large has no run");
        offset_of!(Self, classes) + class * size_of::<SizeClass>() + offset_of!(SizeClass, run)
    }

    /// Returns a slot of at least `size` bytes, and how many fresh bytes were claimed for it.
    #[inline]
    pub fn allocate(&mut self, size: usize) -> (NonNull<u8>, usize) {
        let (class, size) = class_of(size);
        let (address, claimed) = match self.classes.get_mut(class) {
            Some(class) if class.run.start != class.run.end => {
                class.run.start += size;
                (class.run.start - size, 0)
            }
            _ => self.allocate_slowly(class, size),
        };
        // SAFETY: both paths yield an address inside a live allocation.
        (unsafe { NonNull::new_unchecked(address as *mut u8) }, claimed)
    }

    #[inline(never)]
    fn allocate_slowly(&mut self, class: usize, size: usize) -> (usize, usize) {
        let Some(class) = self.classes.get_mut(class) else {
            let address = system_allocate(size, HEADER);
            ask_for_huge_pages(address..address + size);
            self.large.push((address, size));
            return (address, size);
        };
        class.size = size;
        let run = class.free_runs.pop().unwrap_or_else(|| {
            let chunk = self.spare_chunks.pop().unwrap_or_else(|| {
                let arena = system_allocate(ARENA, ARENA);
                // A small program should not pay for clearing a huge page.
                if !self.arenas.is_empty() {
                    ask_for_huge_pages(arena..arena + ARENA);
                }
                self.arenas.push(arena);
                self.spare_chunks.extend((arena + CHUNK..arena + ARENA).step_by(CHUNK).rev());
                arena
            });
            class.chunks.push(chunk);
            slots_of(chunk, size)
        });
        class.run = FreeRun { start: run.start + size, end: run.end };
        (run.start, run.len())
    }

    /// Gives the slots that were never filled an empty header, so that chunks can be walked.
    fn seal(&mut self) {
        for class in &mut self.classes {
            // SAFETY: a run is free memory inside a chunk, or empty.
            unsafe { fill(class.run.start..class.run.end, 0) }
        }
    }

    pub fn for_each(&mut self, mut visit: impl FnMut(&Header)) {
        self.seal();
        for class in &self.classes {
            let size = class.size;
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
        let mut live = 0;
        for class in &mut self.classes {
            let size = class.size;
            class.run = FreeRun::default();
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
                system_free(slot, size, HEADER);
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
        self.arenas.drain(..).for_each(|arena| system_free(arena, ARENA, ARENA));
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

fn layout(size: usize, align: usize) -> Layout {
    Layout::from_size_align(size, align).expect("sizes are checked against the memory limit")
}

fn system_allocate(size: usize, align: usize) -> usize {
    // SAFETY: no caller asks for zero bytes.
    let address = unsafe { alloc::alloc(layout(size, align)) };
    if address.is_null() {
        alloc::handle_alloc_error(layout(size, align));
    }
    address as usize
}

fn system_free(address: usize, size: usize, align: usize) {
    // SAFETY: callers pass what `system_allocate` returned for this size, once.
    unsafe { alloc::dealloc(address as *mut u8, layout(size, align)) }
}

/// With small pages, a program that wanders over a large heap spends its time on page tables.
fn ask_for_huge_pages(memory: Range<usize>) {
    let whole = memory.start.next_multiple_of(ARENA)..memory.end / ARENA * ARENA;
    #[cfg(target_os = "linux")]
    if !whole.is_empty() {
        // SAFETY: this is only advice, about memory that the heap owns.
        unsafe {
            libc::madvise(whole.start as *mut libc::c_void, whole.len(), libc::MADV_HUGEPAGE)
        };
    }
}
