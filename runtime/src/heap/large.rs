//! Objects too large for a size class. Each is an allocation of the system's.

use super::arena::{ask_for_huge_pages, system_allocate, system_free};
use super::flags::{Flag, GRANULE, LARGE_PREFIX};

/// The old objects are swept early once this much has been abandoned for each of them.
const WORTH_A_SWEEP: usize = 1 << 10;
/// Having freed this much, the heap asks the system's allocator to let go of it too.
const WORTH_A_TRIM: usize = 64 << 20;
/// From this size on, the system's allocator tends to hand out fresh pages, which are slow.
const HUGE: usize = 128 << 10;
const MOST_SPARE_BYTES: usize = 64 << 20;

#[derive(Clone, Copy)]
struct Large {
    address: usize,
    /// With the prefix.
    size: usize,
}

impl Large {
    /// # Safety
    /// It must never be used again.
    unsafe fn free(self) {
        // SAFETY: only `LargeObjects::allocate` makes one, and the caller has given it up.
        unsafe { system_free(self.address - LARGE_PREFIX, self.size, GRANULE) };
    }
}

/// Dead objects, with their flags clear. They are kept while the program makes huge ones of one
/// size again and again, as arithmetic on whole lists does.
#[derive(Default)]
struct Spares {
    objects: Vec<Large>,
    /// Of the latest huge object, and of every spare.
    size: usize,
    /// Whether the one before it had that size too.
    is_repeated: bool,
    /// Whether a huge object has been made since the last sweep.
    is_in_demand: bool,
}

impl Spares {
    fn take(&mut self, size: usize) -> Option<Large> {
        if size < HUGE {
            return None;
        }
        self.is_in_demand = true;
        self.is_repeated = std::mem::replace(&mut self.size, size) == size;
        if !self.is_repeated {
            self.clear();
        }
        self.objects.pop()
    }

    fn wants(&self, object: Large) -> bool {
        self.is_repeated
            && object.size == self.size
            && (self.objects.len() + 1) * self.size <= MOST_SPARE_BYTES
    }

    /// Called before each sweep.
    fn age(&mut self) {
        if !std::mem::take(&mut self.is_in_demand) {
            self.clear();
        }
    }

    fn clear(&mut self) {
        // SAFETY: a spare is dead.
        self.objects.drain(..).for_each(|object| unsafe { object.free() });
    }
}

#[derive(Default)]
pub(super) struct LargeObjects {
    young: Vec<Large>,
    old: Vec<Large>,
    old_bytes: usize,
    /// The size of the old ones that have lost their marks.
    abandoned_bytes: usize,
    spares: Spares,
}

impl LargeObjects {
    pub fn allocate(&mut self, size: usize) -> usize {
        let size = LARGE_PREFIX + size;
        if let Some(spare) = self.spares.take(size) {
            self.young.push(spare);
            return spare.address;
        }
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
        self.spares.age();
        let mut freed = 0;
        for object in self.young.drain(..) {
            // SAFETY: only objects that have not been freed are listed.
            if unsafe { Flag::Marked.is_set(object.address) } {
                self.old_bytes += object.size;
                self.old.push(object);
            } else if self.spares.wants(object) {
                self.spares.objects.push(object);
            } else {
                freed += object.size;
                // SAFETY: the caller has given it up.
                unsafe { object.free() };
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
        for object in self.young.iter().chain(&self.old).chain(&self.spares.objects) {
            // SAFETY: the heap is going away.
            unsafe { object.free() };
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
