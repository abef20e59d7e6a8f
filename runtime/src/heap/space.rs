//! Raw memory for objects. Small ones share chunks of equal slots.
//!
//! Nothing visits a dead slot. Allocation bumps a pointer through a run of free slots, and finds
//! the next run between the marks of a chunk.

use std::mem::offset_of;
use std::ops::Range;

use super::arena::{Arenas, CHUNK};
use super::destructors::Destructors;
use super::flags::{Flag, GRANULE};
use super::large::LargeObjects;

const SIZE_CLASSES: usize = 42;
const CACHE_LINE: usize = 64;
/// A chunk with more than this in use has only short runs left, which are slow to allocate from.
const CROWDED: usize = CHUNK / 4 * 3;
const POISON: u8 = 0xDB;

/// The size class for an object of `size` bytes, and the size of its slots. Steps
/// widen with the size, so that little of a slot is wasted.
///
/// A long slot is an odd number of cache lines. The same place in many objects, such as a column
/// of a matrix, then falls in all the sets of the cache and does not crowd a few.
#[inline]
const fn class_of(size: usize) -> (usize, usize) {
    let (start, step, classes_below) = match size {
        0 => return (1, GRANULE),
        1..=256 => (0, GRANULE, 0),
        257..=1088 => (256, CACHE_LINE, 16),
        _ => (1088, 4 * CACHE_LINE, 29),
    };
    let steps = (size - start).div_ceil(step);
    (classes_below + steps, start + steps * step)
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
    pub const fn step(size: usize) -> Option<usize> {
        let (class, step) = class_of(size);
        if class < SIZE_CLASSES { Some(step) } else { None }
    }
}

#[derive(Clone, Copy)]
struct Chunk {
    address: usize,
    /// What was marked in it when it was last swept.
    old_bytes: usize,
}

impl Chunk {
    fn slots(self, size: usize) -> Range<usize> {
        self.address..self.address + CHUNK / size * size
    }
}

/// The slots of one size.
///
/// Invariant: in `unsearched` and in the `sparse` chunks, a slot without a mark is free.
#[derive(Default)]
struct SizeClass {
    size: usize,
    run: FreeRun,
    /// The slots of the present chunk that come after the run.
    unsearched: Range<usize>,
    /// The chunks that may hold young objects.
    young: Vec<Chunk>,
    sparse: Vec<Chunk>,
    crowded: Vec<Chunk>,
}

impl SizeClass {
    #[inline]
    fn next_run(&mut self, arenas: &mut Arenas) -> Range<usize> {
        loop {
            // SAFETY: they lie in a chunk of this class, if there are any.
            if let Some(run) = unsafe { take_run(&mut self.unsearched, self.size) } {
                return run;
            }
            let empty = || Chunk { address: arenas.take_chunk(), old_bytes: 0 };
            let chunk = self.sparse.pop().unwrap_or_else(empty);
            self.unsearched = chunk.slots(self.size);
            self.young.push(chunk);
        }
    }
}

/// Cuts the first run without marks off `slots`, together with what lies before it.
///
/// # Safety
/// They must lie in a chunk that is in use.
#[inline]
unsafe fn take_run(slots: &mut Range<usize>, size: usize) -> Option<Range<usize>> {
    let mut start = slots.start;
    // SAFETY: passed on from the caller.
    let end = unsafe {
        while start < slots.end && Flag::Marked.is_set(start) {
            start += size;
        }
        Flag::Marked.first_in(start..slots.end)
    };
    slots.start = end;
    (start < end).then_some(start..end)
}

pub(super) struct Space {
    classes: [SizeClass; SIZE_CLASSES],
    /// The sum of all chunks' `old_bytes`.
    old_bytes: usize,
    /// For tests: every allocation is counted as it is made, and what is freed is overwritten.
    pub is_stressed: bool,
    /// Before the memory, so that it is dropped first.
    pub destructors: Destructors,
    pub large: LargeObjects,
    pub arenas: Arenas,
}

impl Space {
    pub fn new() -> Self {
        Self {
            classes: std::array::from_fn(|_| SizeClass::default()),
            old_bytes: 0,
            is_stressed: false,
            destructors: Destructors::default(),
            large: LargeObjects::default(),
            arenas: Arenas::default(),
        }
    }

    pub fn free_run_offset(size: usize) -> usize {
        let class = class_of(size).0;
        assert!(class < SIZE_CLASSES, "an object this large has no run");
        offset_of!(Self, classes) + class * size_of::<SizeClass>() + offset_of!(SizeClass, run)
    }

    /// Returns a slot of at least `size` bytes, and how many fresh bytes were claimed for it.
    #[inline]
    pub fn allocate(&mut self, size: usize) -> (usize, usize) {
        let (class, size) = class_of(size);
        match self.classes.get_mut(class) {
            Some(class) if class.run.start != class.run.end => {
                class.run.start += size;
                (class.run.start - size, 0)
            }
            _ => self.allocate_slowly(class, size),
        }
    }

    #[inline(never)]
    fn allocate_slowly(&mut self, class: usize, size: usize) -> (usize, usize) {
        let Some(class) = self.classes.get_mut(class) else {
            return (self.large.allocate(size), size);
        };
        class.size = size;
        let run = class.next_run(&mut self.arenas);
        class.run = FreeRun { start: run.start + size, end: run.end };
        (run.start, run.len())
    }

    /// Gives up the present runs, so that the next allocation of any size is noticed.
    pub fn interrupt_runs(&mut self) {
        for class in self.classes.iter_mut().filter(|class| class.run.start != class.run.end) {
            class.unsearched.start = std::mem::take(&mut class.run).start;
        }
    }

    /// Clears every flag. Until the next sweep, objects are made only in empty chunks.
    pub fn make_all_young(&mut self) {
        for class in &mut self.classes {
            // The rest of the run is free, whatever the marks say.
            class.unsearched = class.run.end..class.run.end;
            class.young.append(&mut class.sparse);
            class.young.append(&mut class.crowded);
            for chunk in &class.young {
                // SAFETY: it is a chunk.
                unsafe { Flag::clear_chunk(chunk.address) };
            }
        }
        self.destructors.make_all_young();
        self.large.make_all_young();
    }

    /// Frees every unmarked object, and returns the size of the rest.
    ///
    /// # Safety
    /// No unmarked object may be used again.
    pub unsafe fn sweep(&mut self) -> usize {
        // SAFETY: passed on from the caller.
        unsafe { self.destructors.sweep() };
        for class in &mut self.classes {
            class.run = FreeRun::default();
            class.unsearched = 0..0;
            // In reverse, so that chunks are used again in the same order.
            for mut chunk in class.young.drain(..).rev() {
                self.old_bytes -= chunk.old_bytes;
                // SAFETY: the chunk is in use.
                chunk.old_bytes =
                    class.size * unsafe { Flag::Marked.count_in_chunk(chunk.address) };
                self.old_bytes += chunk.old_bytes;
                if self.is_stressed {
                    // SAFETY: passed on from the caller.
                    unsafe { poison_free_slots(chunk, class.size) };
                }
                match chunk.old_bytes {
                    0 => self.arenas.put_back(chunk.address),
                    1..=CROWDED => class.sparse.push(chunk),
                    _ => class.crowded.push(chunk),
                }
            }
        }
        // SAFETY: passed on from the caller.
        self.old_bytes + unsafe { self.large.sweep() }
    }
}

/// # Safety
/// The chunk must be in use, and none of its unmarked objects may be used again.
unsafe fn poison_free_slots(chunk: Chunk, size: usize) {
    let mut slots = chunk.slots(size);
    // SAFETY: passed on from the caller.
    unsafe {
        while let Some(run) = take_run(&mut slots, size) {
            (run.start as *mut u8).write_bytes(POISON, run.len());
        }
    }
}
