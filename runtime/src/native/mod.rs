//! The runtime's side of native code: what has been compiled, when to compile, and the way back.
//!
//! Whatever a fast path cannot do is a **side exit**. The native frame writes out its
//! live values and returns [`abi::EXITED`], each native caller does the same, and the
//! interpreter carries on in frames rebuilt from them. That one door serves overflow,
//! wrong guesses, errors, collection, interrupts, deep recursion and task switches.

pub mod abi;
mod exit;
mod prebuilt;
mod stats;
mod tiering;
mod version;

pub use exit::{Exit, Origin, Reason};
pub use prebuilt::Function;
pub use stats::{Tier, WordStats};
pub use version::{Compiled, Entry, Link, Signature, Version};

use std::mem::offset_of;

use crate::heap::{Gc, Heap, Trace, Tracer};
use crate::ir::{Code, Word};
use crate::value::Value;
use crate::vm::Vm;

/// A code generator.
pub trait Backend {
    /// Compiles one version, or says why it cannot.
    fn compile(&mut self, vm: &Vm, version: Gc<Version>) -> Result<Compiled, String>;

    /// False for code that was compiled ahead of time, which is all there will be.
    fn can_compile(&self) -> bool {
        true
    }

    /// The address of an [`abi::Trampoline`]. Asked for only once there is code to run.
    fn trampoline(&self) -> usize;

    /// Frees all its machine code if it holds a great deal, and most of that is not among
    /// the functions `in_use`. Says whether it did.
    fn release(&mut self, in_use: &dyn Fn() -> usize) -> bool;
}

#[repr(C)]
pub struct Native {
    /// Where values cross between native code and the runtime.
    scratch: [Value; abi::SCRATCH_VALUES],
    /// Always nil: what native code finds for a key that a map lacks.
    absent: Value,
    pub(crate) stack_limit: usize,
    backend: Option<Box<dyn Backend>>,
    unwinding: exit::Unwinding,
    /// How many more words may be compiled on their first call.
    first_calls_left: u32,
    /// Compile everything at the first chance, for tests.
    pub eager: bool,
    /// Every piece of code that has run, if `--stats` wants to know.
    ran: Option<Vec<Gc<Code>>>,
}

impl Default for Native {
    fn default() -> Self {
        Self {
            scratch: [Value::Nil; abi::SCRATCH_VALUES],
            absent: Value::Nil,
            stack_limit: 0,
            backend: None,
            unwinding: exit::Unwinding::default(),
            first_calls_left: tiering::FIRST_CALL_BUDGET,
            eager: false,
            ran: None,
        }
    }
}

impl Native {
    pub const ABSENT_OFFSET: usize = offset_of!(Self, absent);
    pub const SCRATCH_OFFSET: usize = offset_of!(Self, scratch);

    #[inline]
    pub(crate) fn is_on(&self) -> bool {
        self.backend.is_some()
    }

    /// Without one, everything is interpreted.
    pub fn set_backend(&mut self, backend: Box<dyn Backend>) {
        self.backend = Some(backend);
    }

    /// Compiles the next words on their first call again, however many came before.
    pub fn renew_budget(&mut self) {
        self.first_calls_left = tiering::FIRST_CALL_BUDGET;
    }

    /// Single functions cannot be freed, so from time to time all are, and hot ones come back.
    pub(crate) fn release_code(&mut self, heap: &Heap) {
        let in_use = || heap.objects::<Version>().iter().filter(|it| it.address.get() != 0).count();
        if self.backend.as_mut().is_some_and(|backend| backend.release(&in_use)) {
            heap.objects::<Version>().into_iter().for_each(Version::discard);
            heap.objects::<Word>().into_iter().for_each(|word| word.entry.set(0));
        }
    }
}

#[allow(unsafe_code)]
// SAFETY: `scratch` and `unwinding` are in use only while native code runs.
unsafe impl Trace for Native {
    fn trace(&self, tracer: &mut Tracer) {
        self.ran.trace(tracer);
    }
}
