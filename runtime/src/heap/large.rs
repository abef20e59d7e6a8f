//! Objects too large for a size class. Each is an allocation of the system's.

use super::arena::{ask_for_huge_pages, system_allocate, system_free};
use super::flags::{Flag, GRANULE, LARGE_PREFIX};

/// The old objects are swept early once this much has been abandoned for each of them.
const WORTH_A_SWEEP: usize = 1 << 10;
/// Having freed this much, the heap asks the system's allocator to let go of it too.
const WORTH_A_TRIM: usize = 64 << 20;

#[derive(Clone, Copy)]
struct Large {
    address: usize,
    /// With the prefix.
    size: usize,
}

#[derive(Default)]
pub(super) struct LargeObjects {
    young: Vec<Large>,
    old: Vec<Large>,
    old_bytes: usize,
    /// The size of the old ones that have lost their marks.
    abandoned_bytes: usize,
}

impl LargeObjects {
    pub fn allocate(&mut self, size: usize) -> usize {
        let size = LARGE_PREFIX + size;
        let start = system_allocate(size, GRANULE);
        ask_for_huge_pages(start..start + size);
        // SAFETY: the allocation starts with the word for the flags.
        unsafe { (start as *mut u64).write(0) };
        let address = start + LARGE_PREFIX;
        self.young.push(Large { address, size });
        address
    }

    /// Lets an old object go without waiting for a full cycle.
    ///
    /// # Safety
    /// The address must be that of a large object to which nothing points.
    pub unsafe fn abandon(&mut self, address: usize, size: usize) {
        // SAFETY: passed on from the caller.
        unsafe { Flag::Marked.clear(address) };
        self.abandoned_bytes += size;
    }

    pub fn make_all_young(&mut self) {
        self.sweep_old_too();
        for object in &self.young {
            for flag in [Flag::Marked, Flag::Watched] {
                // SAFETY: only objects that have not been freed are listed.
                unsafe { flag.clear(object.address) };
            }
        }
    }

    fn sweep_old_too(&mut self) {
        self.young.append(&mut self.old);
        self.old_bytes = 0;
        self.abandoned_bytes = 0;
    }

    /// Frees the young objects that are not marked, and gives the size of all that are left.
    ///
    /// # Safety
    /// No unmarked object may be used again.
    pub unsafe fn sweep(&mut self) -> usize {
        if self.abandoned_bytes > self.old.len() * WORTH_A_SWEEP {
            self.sweep_old_too();
        }
        let mut freed = 0;
        for object in self.young.drain(..) {
            // SAFETY: only objects that have not been freed are listed.
            if unsafe { Flag::Marked.is_set(object.address) } {
                self.old_bytes += object.size;
                self.old.push(object);
            } else {
                freed += object.size;
                // SAFETY: `allocate` made it, and the caller has given it up.
                unsafe { system_free(object.address - LARGE_PREFIX, object.size, GRANULE) };
            }
        }
        if freed >= WORTH_A_TRIM.max(self.old_bytes) {
            release_free_memory();
        }
        self.old_bytes
    }
}

impl Drop for LargeObjects {
    fn drop(&mut self) {
        for object in self.young.iter().chain(&self.old) {
            // SAFETY: `allocate` made it, and the heap is going away.
            unsafe { system_free(object.address - LARGE_PREFIX, object.size, GRANULE) };
        }
    }
}

/// Has the C library give the system the pages that have been freed. By itself it keeps those that
/// lie below anything in use.
fn release_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}
