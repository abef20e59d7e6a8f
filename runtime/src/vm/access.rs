//! What a program may reach outside the machine, and how much memory it may take.
#![allow(unsafe_code)]

use std::time::Duration;

use super::Vm;
use crate::error::{Error, ErrorKind, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Files,
    /// Reading a file as source, to include or import it.
    Sources,
    Network,
    Environment,
    ForeignCalls,
    /// Standard input.
    Input,
    /// Clocks, sleeping and unseeded randomness: whatever makes two runs differ.
    Time,
}

impl Access {
    /// What `--sandbox` denies.
    pub const SANDBOX: [Self; 5] =
        [Self::Files, Self::Sources, Self::Network, Self::Environment, Self::ForeignCalls];

    /// All that a program can do besides loading its source.
    pub const EFFECTS: [Self; 6] = [
        Self::Files,
        Self::Network,
        Self::Environment,
        Self::ForeignCalls,
        Self::Input,
        Self::Time,
    ];
}

impl Vm {
    pub fn deny(&mut self, denied: &[Access]) {
        self.denied.extend(denied);
    }

    /// Sets the heap's limit, though never above what the address space can bear.
    pub fn limit_memory(&self, bytes: usize) {
        self.heap.set_limit(bytes.min(bearable_memory()));
    }

    /// Every primitive that reaches outside asks here first.
    pub fn permit(&self, access: Access) -> Result<()> {
        if !self.denied.contains(&access) {
            return Ok(());
        }
        let what = match access {
            Access::Files | Access::Sources => "access to files",
            Access::Network => "access to the network",
            Access::Environment => "access to the environment",
            Access::ForeignCalls => "calls to C",
            Access::Input => "access to standard input",
            Access::Time => "access to the clock",
        };
        Err(Error::new(ErrorKind::Denied, format!("the sandbox denies {what}")))
    }
}

/// The process's limit on address space.
pub(super) fn address_space() -> usize {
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

/// The date and time of day where the machine is.
pub fn local_time(vm: &Vm) -> Result<libc::tm> {
    vm.permit(Access::Time)?;
    // SAFETY: zeros are a valid `tm`, and both calls write only to the places given.
    unsafe {
        let (now, mut parts) = (libc::time(std::ptr::null_mut()), std::mem::zeroed());
        libc::localtime_r(&raw const now, &raw mut parts);
        Ok(parts)
    }
}

/// Whether reading standard input would not block, after waiting at most `patience`.
pub fn input_is_ready(patience: Duration) -> bool {
    let mut input = libc::pollfd { fd: libc::STDIN_FILENO, events: libc::POLLIN, revents: 0 };
    // SAFETY: `input` is one valid entry.
    unsafe { libc::poll(&raw mut input, 1, patience.as_millis() as libc::c_int) > 0 }
}

/// The rows and columns of the terminal, if standard output is one.
pub fn terminal_size() -> Option<(u16, u16)> {
    let mut size = libc::winsize { ws_row: 0, ws_col: 0, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: `size` is a valid place for the answer.
    unsafe { libc::ioctl(libc::STDOUT_FILENO, libc::TIOCGWINSZ, &raw mut size) };
    (size.ws_row != 0).then_some((size.ws_row, size.ws_col))
}

/// The time that the processor has spent in this process, and in the system on its behalf.
pub fn processor_time() -> (Duration, Duration) {
    // SAFETY: all zeros is a `rusage`, and a valid place for the answer.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &raw mut usage);
        usage
    };
    let duration = |it: libc::timeval| Duration::new(it.tv_sec as u64, it.tv_usec as u32 * 1000);
    (duration(usage.ru_utime), duration(usage.ru_stime))
}
