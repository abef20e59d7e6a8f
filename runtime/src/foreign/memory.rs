//! Reading and writing what a pointer from C points to, for a [`Pager`](crate::vm::Pager).
//!
//! The system does the copying, so a bad pointer is an error and not a signal. Until C has given
//! the program a pointer, nothing is reachable.
#![allow(unsafe_code)]

use std::ops::Range;

use crate::vm::{Persistence, State, Window};
use crate::{Error, ErrorKind, Result, Trace, Vm};

/// Reads are widened to this, which divides the size of a page, so that a scan takes few.
const GRAIN: i64 = 256;

/// A machine has one once C has given it a pointer.
#[derive(Default, Trace)]
struct Permission;

impl State for Permission {
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

/// The address by which a program knows a pointer that C has given it.
pub fn receive_pointer(vm: &mut Vm, pointer: i64) -> Result<i64> {
    if let Some(address) = vm.linear_memory.address_at(pointer as usize) {
        return Ok(address);
    }
    vm.host.linker()?;
    vm.state::<Permission>();
    Ok(pointer)
}

pub fn read(vm: &mut Vm, addresses: Range<i64>) -> Option<Window> {
    vm.existing_state::<Permission>()?;
    let address = addresses.start & -GRAIN;
    let len = addresses.end.checked_add(GRAIN - 1)?.checked_sub(address)? & -GRAIN;
    vm.heap.admit((len as usize).saturating_mul(4)).ok()?;
    let mut bytes = vec![0; len as usize];
    let (local, remote) = (run(bytes.as_mut_ptr(), bytes.len()), run(address as _, bytes.len()));
    // SAFETY: it writes only to `bytes`, and the system checks the other run.
    let copied = unsafe { libc::process_vm_readv(libc::getpid(), &local, 1, &remote, 1, 0) };
    (copied as i64 == len).then_some(Window { address, bytes })
}

/// Stores the run of bytes that differs from the window.
pub fn write(window: &Window, bytes: &[u8]) -> Result<()> {
    let is_changed = |&at: &usize| window.bytes[at] != bytes[at];
    let first = (0..bytes.len()).find(is_changed).unwrap_or(0);
    let changed = &bytes[first..(0..bytes.len()).rfind(is_changed).map_or(0, |last| last + 1)];
    let address = window.address + first as i64;
    let local = run(changed.as_ptr().cast_mut(), changed.len());
    let remote = run(address as _, changed.len());
    // SAFETY: none that can be checked. A program that may call C is trusted as C is.
    let copied = unsafe { libc::process_vm_writev(libc::getpid(), &local, 1, &remote, 1, 0) };
    if copied == changed.len() as isize {
        return Ok(());
    }
    Err(Error::new(ErrorKind::Address, format!("C's memory at {address} cannot be changed")))
}

fn run(start: *mut u8, len: usize) -> libc::iovec {
    libc::iovec { iov_base: start.cast(), iov_len: len }
}
