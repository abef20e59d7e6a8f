//! Requests that running code stop at its next safepoint. Any thread may raise one.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU8, AtomicUsize};

use crate::error::{Error, ErrorKind, Result};

#[derive(Clone, Copy)]
pub enum Request {
    Collect = 1,
    Interrupt = 2,
    Timeout = 4,
    /// Counts a step against the [`Budget`](crate::vm::Budget).
    Count = 8,
}

#[derive(Default)]
#[repr(C)]
pub struct Signals {
    /// The lowest stack address that native code may use. A request raises it to the
    /// maximum, so one comparison checks for both.
    stack_limit: AtomicUsize,
    requests: AtomicU8,
}

// Native code reads the limit at the address of the whole.
const _: () = assert!(std::mem::offset_of!(Signals, stack_limit) == 0);

impl Signals {
    /// Safe to call from a signal handler.
    pub fn raise(&self, request: Request) {
        self.requests.fetch_or(request as u8, SeqCst);
        self.stack_limit.store(usize::MAX, SeqCst);
    }

    /// Fails once for an interrupt or a timeout. Primitives that block or run long call this.
    pub fn check(&self) -> Result<()> {
        if self.take(Request::Interrupt) {
            return Err(Error::new(ErrorKind::Interrupt, "interrupted"));
        }
        if self.take(Request::Timeout) {
            return Err(Error::timeout());
        }
        Ok(())
    }

    /// Withdraws a request, and says whether it was pending.
    pub fn take(&self, request: Request) -> bool {
        let bit = request as u8;
        self.requests.load(Relaxed) & bit != 0 && self.requests.fetch_and(!bit, SeqCst) & bit != 0
    }

    #[inline]
    pub(crate) fn are_raised(&self) -> bool {
        self.stack_limit.load(Relaxed) == usize::MAX
    }

    /// Whether nothing is wanted but that steps be counted.
    pub(crate) fn only_count(&self) -> bool {
        self.requests.load(Relaxed) & !(Request::Count as u8) == 0
    }

    pub(crate) fn set_stack_limit(&self, limit: usize) {
        self.stack_limit.store(limit, SeqCst);
        if self.requests.load(SeqCst) != 0 {
            self.stack_limit.store(usize::MAX, SeqCst);
        }
    }
}
