//! Machine code that was compiled ahead of time, and is all that there will be.
//!
//! Nothing can be compiled again, so a version that speculates comes with a second, generic
//! function, which takes over for good if the guards keep failing.
#![allow(unsafe_code)]

use super::{Compiled, EntryKind, Version};
use crate::heap::Gc;
use crate::serializable;
use crate::vm::Vm;

/// Failed guards before the generic function takes over. They cost about a millisecond.
const TOLERATED_GUESSES: u32 = 2000;

/// One function of an object file. The second one of a version is the generic one.
pub struct Function {
    pub version: Gc<Version>,
    pub compiled: Compiled,
}

serializable!(Function { version, compiled });

impl Vm {
    /// Gives each function its address, and fills `table` with all their links, in order.
    ///
    /// # Safety
    /// The addresses must be those of a trampoline and of these very functions, compiled for this
    /// table and this machine's image. No other machine may use them.
    pub unsafe fn install_prebuilt(
        &mut self,
        trampoline: usize,
        functions: impl Iterator<Item = (Function, usize)>,
        table: &mut [usize],
    ) {
        let mut slots = table.iter_mut();
        for (Function { version, compiled }, address) in functions {
            let links = compiled.links.iter().zip(&mut slots);
            links.for_each(|(link, slot)| *slot = link.address(self));
            if version.has_code() {
                version.fallback.replace(Some((compiled, address)));
                continue;
            }
            version.compiled.replace(compiled);
            version.generation.set(1);
            version.install(address);
            if let EntryKind::Loop(head) = version.entry
                && let Some(this) = version.code.loop_at(head)
            {
                this.version.set(Some(version));
            }
        }
        self.native.home = std::ptr::from_ref(self).addr();
        self.native.trampoline = trampoline;
        self.native.is_on = true;
    }
}

impl Version {
    /// No frame of it may be active.
    pub(super) fn fall_back_if_due(&self) {
        if self.wrong_guesses.get() >= TOLERATED_GUESSES
            && let Some((compiled, address)) = self.fallback.take()
        {
            self.compiled.replace(compiled);
            self.code.word.entries.key.set(0);
            self.install(address);
        }
    }
}
