//! Machine code that was compiled ahead of time, and is all that there will be.
//!
//! Nothing can be compiled again, so a version that guesses comes with a second, cautious
//! function, which takes over for good if the guesses keep failing.

use super::{Backend, Compiled, Entry, Reason, Version};
use crate::heap::Gc;
use crate::keep;
use crate::vm::Vm;

/// Failed guesses before the cautious function takes over. They cost about a millisecond.
const PATIENCE: u32 = 2000;

/// One function of an object file. The second one of a version is the cautious one.
pub struct Function {
    pub version: Gc<Version>,
    pub compiled: Compiled,
}

keep!(Function { version, compiled });

impl Vm {
    /// Gives each function its address, and fills `table` with all their links, in order.
    /// The addresses must be those of these very functions, compiled for this table.
    pub fn install_prebuilt(
        &mut self,
        trampoline: usize,
        functions: impl Iterator<Item = (Function, usize)>,
        table: &mut [usize],
    ) {
        let mut slots = table.iter_mut();
        for (Function { version, compiled }, address) in functions {
            let links = compiled.links.iter().zip(&mut slots);
            links.for_each(|(link, slot)| *slot = link.address(self));
            let compiled = Compiled { address, ..compiled };
            if version.address.get() != 0 {
                version.fallback.replace(Some(compiled));
                continue;
            }
            version.install(compiled);
            if let Entry::Loop(head) = version.entry
                && let Some(this) = version.code.loop_at(head)
            {
                this.version.set(Some(version));
            }
        }
        self.native.set_backend(Box::new(Prebuilt { trampoline }));
    }
}

impl Version {
    /// Counts a side exit of prebuilt code. No frame of it may be active.
    pub(super) fn note_prebuilt_exit(&self, reason: Reason) {
        if reason.is_wrong_guess()
            && self.misses.replace(self.misses.get().saturating_add(1)) == PATIENCE
            && let Some(cautious) = self.fallback.take()
        {
            self.install(cautious);
        }
    }
}

struct Prebuilt {
    trampoline: usize,
}

impl Backend for Prebuilt {
    fn compile(&mut self, _: &Vm, _: Gc<Version>) -> Result<Compiled, String> {
        Err("it did not exist when the program was built".into())
    }

    fn can_compile(&self) -> bool {
        false
    }

    fn trampoline(&self) -> usize {
        self.trampoline
    }

    fn release(&mut self, _: &dyn Fn() -> usize) -> bool {
        false
    }
}
