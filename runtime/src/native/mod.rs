//! The runtime's side of native code: what has been compiled, when to compile, and the way back.
//!
//! Whatever a fast path cannot do is a **side exit**. The native frame writes out its
//! live values and returns [`abi::EXITED`], each native caller does the same, and the
//! interpreter carries on in frames rebuilt from them. That one door serves overflow,
//! wrong guesses, errors, collection, interrupts, deep recursion and task switches.
//!
//! | Module | Job |
//! | --- | --- |
//! | [`version`], [`convention`] | The specialisations of a word, and how each is called |
//! | [`backend`], [`prebuilt`] | Where machine code comes from |
//! | [`tiering`], [`ration`], [`feedback`] | When to compile, and when to compile again |
//! | [`abi`], [`link`], [`scratch`] | The boundary with generated code |
//! | [`frame_state`], [`exit`], [`catch`] | Side exits, and errors that native code catches |

pub mod abi;
mod backend;
mod catch;
mod convention;
mod exact;
mod exit;
mod feedback;
mod frame_state;
mod link;
mod prebuilt;
mod ration;
mod scratch;
mod stats;
mod tiering;
mod version;

pub use backend::{Backend, Compiled, MachineCode, Promise};
pub use convention::{Convention, Entries};
pub use exact::ExactOp;
pub use exit::{Exit, Reason};
pub use frame_state::{Allocation, FrameLayout, FrameState, InlinedFrame, Origin};
pub use link::Link;
pub use prebuilt::Function;
pub use scratch::Scratch;
pub use stats::{Failure, Tier, WordStats};
pub use version::{EntryKind, Signature, Version};

use crate::heap::{Gc, Heap, Trace};
use crate::ir::{Code, Word};

#[derive(Trace)]
pub struct Native {
    #[trace(plain)]
    scratch: Scratch,
    pub(crate) stack_limit: usize,
    /// Absent if everything is interpreted, or was compiled ahead of time.
    #[trace(plain)]
    backend: Option<Box<dyn Backend>>,
    is_on: bool,
    /// The address of an [`abi::Trampoline`], once there is machine code.
    trampoline: usize,
    /// The address of the machine that the machine code was made for.
    home: usize,
    unwinding: exit::Unwinding,
    /// The latest callee that native code asked for will never have machine code.
    met_refusal: bool,
    call_epoch: usize,
    chance_seed: u64,
    /// How many more words may be compiled on their first call.
    first_calls_left: u32,
    /// Absent if what is compiled, and when, is to be the same in every run.
    #[trace(plain)]
    ration: Option<ration::Ration>,
    /// Compile everything at the first chance, for tests.
    pub eager: bool,
    /// Every piece of code that has run, if `--stats` wants to know.
    ran: Option<Vec<Gc<Code>>>,
}

impl Default for Native {
    fn default() -> Self {
        Self {
            scratch: Scratch::default(),
            stack_limit: 0,
            backend: None,
            is_on: false,
            trampoline: 0,
            home: 0,
            unwinding: exit::Unwinding::default(),
            met_refusal: false,
            call_epoch: 0,
            chance_seed: 0,
            first_calls_left: tiering::FIRST_CALL_BUDGET,
            ration: None,
            eager: false,
            ran: None,
        }
    }
}

impl Native {
    #[inline]
    pub(crate) fn is_on(&self) -> bool {
        self.is_on
    }

    /// Without one, everything is interpreted.
    pub fn set_backend(&mut self, backend: Box<dyn Backend>) {
        self.backend = Some(backend);
        self.is_on = true;
    }

    /// From now on, holds back compiling that would slow a short run.
    pub fn start_rationing(&mut self) {
        self.ration = Some(ration::Ration::starting_now());
    }

    /// Compiles the next words on their first call again, however many came before.
    pub fn renew_budget(&mut self) {
        self.first_calls_left = tiering::FIRST_CALL_BUDGET;
    }

    /// Changes whenever the profiles tell something new about calls through values.
    pub fn call_epoch(&self) -> usize {
        self.call_epoch
    }

    pub fn start_call_epoch(&mut self) {
        self.call_epoch += 1;
    }

    /// Single functions cannot be freed, so from time to time all are, and hot ones come back.
    pub(crate) fn release_code(&mut self, heap: &Heap) {
        let in_use = || heap.objects::<Version>().iter().filter(|it| it.has_code()).count();
        if self.backend.as_mut().is_some_and(|backend| backend.release(&in_use)) {
            heap.objects::<Version>().into_iter().for_each(Version::forget_code);
            heap.objects::<Word>().into_iter().for_each(|word| word.entries.clear());
        }
    }
}
