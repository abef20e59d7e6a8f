//! Memory that a language shows at addresses outside the linear memory, such as its stacks.
//!
//! It works as demand paging does. An access there fails the usual check in either tier, which
//! leaves the interpreter at the failed primitive with all that native code held written out. The
//! language's [`Pager`] then copies what lies at those addresses into a [`Window`], the primitive
//! runs again, and what it has changed is copied back. An access that succeeds pays nothing.
//!
//! So a fixed primitive must touch the memory that it is given before it has any other effect.

use std::ops::Range;

use super::Vm;
use crate::error::{Error, Result, Subject};
use crate::ir::Op;
use crate::primitive::{Behaviour, Fixed};

/// A copy of the bytes that start at an address.
pub struct Window {
    pub address: i64,
    pub bytes: Vec<u8>,
}

impl Window {
    fn end(&self) -> i64 {
        self.address + self.bytes.len() as i64
    }
}

#[derive(Clone, Copy)]
pub struct Pager {
    /// A window that holds at least these addresses, if something lies at them all.
    pub read: fn(&mut Vm, Range<i64>) -> Option<Window>,
    /// Is given a window as it was read, and its bytes after the primitive has changed them.
    pub write: fn(&mut Vm, &Window, &[u8]) -> Result<()>,
}

impl Vm {
    /// Completes the primitive that has just failed, if all that it lacked was memory which the
    /// pager has. Otherwise gives an error to raise.
    pub(super) fn page_in(&mut self, mut error: Error) -> Result<()> {
        let mut windows: Vec<Window> = Vec::new();
        while let Some(mut wanted) = take_missing_addresses(&mut error)
            && let Some(fixed) = self.failed_primitive()
            && let Some(pager) = self.states.iter().find_map(|held| held.state.pager())
        {
            // A byte may lie in one window only, so neighbours are read anew as one.
            windows.retain(|window| {
                let is_apart = window.end() < wanted.start || wanted.end < window.address;
                if !is_apart {
                    wanted = wanted.start.min(window.address)..wanted.end.max(window.end());
                }
                is_apart
            });
            let Some(window) = (pager.read)(self, wanted) else { break };
            windows.push(window);

            self.linear_memory.open_windows(&windows);
            let outcome = self.call_fixed(&fixed);
            let contents = self.linear_memory.close_windows();
            if let Err(next) = outcome {
                error = next;
                continue;
            }
            let mut changed = windows.iter().zip(contents).filter(|(old, new)| old.bytes != *new);
            return changed.try_for_each(|(window, bytes)| (pager.write)(self, window, &bytes));
        }
        Err(error)
    }

    /// The fixed primitive that the innermost frame is in the middle of.
    fn failed_primitive(&self) -> Option<Fixed> {
        let frame = self.frames.last()?;
        match frame.code.instructions.get(frame.current_pc()?)?.op {
            Op::Prim(&crate::Primitive { behaviour: Behaviour::Fixed(fixed), .. }) => Some(fixed),
            _ => None,
        }
    }
}

/// The error then no longer names them, so that throwing it again pages nothing in.
fn take_missing_addresses(error: &mut Error) -> Option<Range<i64>> {
    let Some(Subject::Memory { address, len }) = error.subject else { return None };
    error.subject = None;
    Some(address..address.checked_add_unsigned(len as u64)?)
}
