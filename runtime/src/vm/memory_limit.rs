//! How much memory a program may take.
#![allow(unsafe_code)]

use super::Vm;

impl Vm {
    /// Sets the heap's limit, though never above what the address space can bear.
    pub fn limit_memory(&self, bytes: usize) {
        self.heap.set_limit(bytes.min(bearable_memory()));
    }
}

/// The process's limit on address space.
pub(crate) fn address_space() -> usize {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
    // SAFETY: `limit` is a valid place for the answer.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &raw mut limit) };
    usize::try_from(limit.rlim_cur).unwrap_or(usize::MAX)
}

fn bearable_memory() -> usize {
    address_space() / 6
}

/// Low enough that a runaway program gets an error before the system kills it,
/// although garbage and growing buffers can take a few times what is live.
pub(super) fn default_memory_limit() -> usize {
    // SAFETY: `sysconf` only reads.
    let [pages, size] =
        [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|it| unsafe { libc::sysconf(it) });
    let physical = usize::try_from(pages.saturating_mul(size)).unwrap_or(usize::MAX);
    (physical / 3).min(bearable_memory())
}
