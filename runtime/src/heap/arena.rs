//! Where small objects get their memory: chunks, cut from aligned arenas.
//!
//! The first chunk of each arena holds no objects. It has the arena's [`Flag`] bitmaps, so an
//! object needs no header, and its flags are found from its address alone.

use std::alloc::{self, Layout};
use std::cmp::Reverse;
use std::ops::Range;

use foldhash::HashSet;

use super::flags::Flag;

pub(super) const CHUNK: usize = 32 << 10;
/// The size of a huge page.
pub(super) const ARENA: usize = 2 << 20;
/// The first is not counted.
const CHUNKS_PER_ARENA: usize = ARENA / CHUNK - 1;
/// Giving back less is not worth breaking up a huge page.
const LEAST_RELEASE: usize = 4 << 20;
/// Giving back more at once would be a pause of its own.
const MOST_RELEASE: usize = 64 << 20;

/// The chunks that no size class is using.
#[derive(Default)]
pub(super) struct Arenas {
    arenas: Vec<usize>,
    /// The one that was used last comes last.
    resident: Vec<usize>,
    /// Never touched, or given back to the system.
    absent: Vec<usize>,
}

impl Arenas {
    /// A chunk whose flags are all clear.
    pub fn take_chunk(&mut self) -> usize {
        if let Some(chunk) = self.resident.pop() {
            return chunk;
        }
        let chunk = self.absent.pop().unwrap_or_else(|| self.add_arena());
        // SAFETY: the chunk lies in one of these arenas.
        unsafe { Flag::clear_chunk(chunk) };
        chunk
    }

    /// The chunk's flags must all be clear.
    pub fn put_back(&mut self, chunk: usize) {
        self.resident.push(chunk);
    }

    /// Gives the system the free chunks beyond `wanted` bytes of them.
    pub fn release_beyond(&mut self, wanted: usize) {
        let excess = (self.resident.len() * CHUNK).saturating_sub(wanted);
        if excess < LEAST_RELEASE {
            return;
        }
        self.resident.sort_unstable();
        let kept = self.resident.len() - excess.min(MOST_RELEASE) / CHUNK;
        for neighbours in self.resident[kept..].chunk_by(|low, high| low + CHUNK == *high) {
            let memory = neighbours[0]..neighbours[0] + neighbours.len() * CHUNK;
            refuse_huge_page(arena_of(memory.start));
            // SAFETY: free chunks hold nothing that is read again.
            unsafe { discard(memory) };
        }
        self.absent.extend(self.resident.drain(kept..));
        self.free_unused_arenas();
    }

    fn free_unused_arenas(&mut self) {
        self.absent.sort_unstable_by_key(|&chunk| Reverse(chunk));
        let by_arena = self.absent.chunk_by(|&a, &b| arena_of(a) == arena_of(b));
        let unused = by_arena.filter(|chunks| chunks.len() == CHUNKS_PER_ARENA);
        let unused: HashSet<usize> = unused.map(|chunks| arena_of(chunks[0])).collect();
        self.absent.retain(|&chunk| !unused.contains(&arena_of(chunk)));
        for arena in self.arenas.extract_if(.., |arena| unused.contains(arena)) {
            // SAFETY: `add_arena` allocated it, and none of its chunks is in use or listed.
            unsafe { system_free(arena, ARENA, ARENA) };
        }
    }

    /// Gives one of the new arena's chunks, and keeps the others.
    fn add_arena(&mut self) -> usize {
        let arena = system_allocate(ARENA, ARENA);
        // A small program should not pay for clearing a huge page.
        if !self.arenas.is_empty() {
            ask_for_huge_pages(arena..arena + ARENA);
        }
        self.arenas.push(arena);
        let first = arena + CHUNK;
        self.absent.extend((first + CHUNK..arena + ARENA).step_by(CHUNK).rev());
        first
    }
}

impl Drop for Arenas {
    fn drop(&mut self) {
        for &arena in &self.arenas {
            // SAFETY: `add_arena` allocated it, and the heap is going away.
            unsafe { system_free(arena, ARENA, ARENA) };
        }
    }
}

fn arena_of(address: usize) -> usize {
    address / ARENA * ARENA
}

fn layout(size: usize, align: usize) -> Layout {
    Layout::from_size_align(size, align).expect("sizes are checked against the memory limit")
}

pub(super) fn system_allocate(size: usize, align: usize) -> usize {
    assert!(size > 0);
    // SAFETY: the size is not zero.
    let address = unsafe { alloc::alloc(layout(size, align)) };
    if address.is_null() {
        alloc::handle_alloc_error(layout(size, align));
    }
    address.expose_provenance()
}

/// # Safety
/// The address must be what [`system_allocate`] gave for this size, and never be used again.
pub(super) unsafe fn system_free(address: usize, size: usize, align: usize) {
    // SAFETY: passed on from the caller.
    unsafe { alloc::dealloc(address as *mut u8, layout(size, align)) }
}

/// With small pages, a program that wanders over a large heap spends its time on page tables.
pub(crate) fn ask_for_huge_pages(memory: Range<usize>) {
    let whole = memory.start.next_multiple_of(ARENA)..memory.end / ARENA * ARENA;
    #[cfg(target_os = "linux")]
    if !whole.is_empty() {
        // SAFETY: this is only advice, about memory that the heap owns.
        unsafe {
            libc::madvise(whole.start as *mut libc::c_void, whole.len(), libc::MADV_HUGEPAGE)
        };
    }
}

/// Linux would in time fill a gap in the arena again, to make a huge page of it.
fn refuse_huge_page(arena: usize) {
    #[cfg(target_os = "linux")]
    // SAFETY: this is only advice, about memory that the heap owns.
    unsafe {
        libc::madvise(arena as *mut libc::c_void, ARENA, libc::MADV_NOHUGEPAGE)
    };
    #[cfg(not(target_os = "linux"))]
    let _ = arena;
}

/// Copies bytes, and gives the system each huge page of them as soon as it is copied.
///
/// # Safety
/// As for [`std::ptr::copy_nonoverlapping`]. The source must be the heap's, and is lost.
#[inline]
pub(super) unsafe fn move_out(source: *const [u8], target: *mut u8) {
    let mut done = 0;
    while done < source.len() {
        let start = source.cast::<u8>().wrapping_add(done);
        let len = (ARENA - start.addr() % ARENA).min(source.len() - done);
        // SAFETY: passed on from the caller.
        unsafe {
            target.add(done).copy_from_nonoverlapping(start, len);
            if len == ARENA {
                discard(start.addr()..start.addr() + len);
            }
        }
        done += len;
    }
}

/// Lets the system take the pages back. The addresses stay valid.
///
/// # Safety
/// The memory must be the heap's, and its contents be of no use.
unsafe fn discard(memory: Range<usize>) {
    // SAFETY: `sysconf` only reads.
    let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) }.max(1) as usize;
    let whole = memory.start.next_multiple_of(page)..memory.end / page * page;
    if !whole.is_empty() {
        // SAFETY: passed on from the caller.
        unsafe {
            libc::madvise(whole.start as *mut libc::c_void, whole.len(), libc::MADV_DONTNEED)
        };
    }
}
