//! What the compiler is asked to make, and what it may assume.

use cranelift_module::DataId;
use davit_runtime::native::{Scratch, Version};
use davit_runtime::{Gc, Vm};

use crate::options::Options;

/// A version's first generations exit when they meet an instruction that has never run.
const EXPLORING_GENERATIONS: u32 = 4;

pub struct Request<'a> {
    pub vm: &'a Vm,
    pub version: Gc<Version>,
    pub purpose: Purpose,
    pub options: &'a Options,
}

/// What the code is for, which is all that tells the JIT from an object file.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// To run in this machine, so addresses are constants in the code.
    Jit,
    /// Likewise, and calls and iterations count against the machine's budget.
    Rehearsal,
    /// Only to be read.
    Listing,
    /// For an object file. The function's links are in a table of addresses, from the index
    /// `first` on. With `at_origin`, it runs only where each linear address is a real one.
    Object { table: DataId, first: usize, at_origin: bool },
}

impl Request<'_> {
    /// Whether a fast path that fails may exit, instead of calling the runtime.
    pub fn speculates(&self) -> bool {
        !self.version.is_generic.get()
    }

    /// Whether the code can be made again once its exits have taught something.
    pub fn can_learn(&self) -> bool {
        matches!(self.purpose, Purpose::Jit | Purpose::Rehearsal)
    }

    /// Whether to exit at an instruction whose types are unknown.
    pub fn explores(&self) -> bool {
        // A word that has never run is listed with every path that it might take.
        let has_run = self.purpose == Purpose::Listing && self.version.code.calls.get() > 0;
        let is_early = self.version.generation.get() < EXPLORING_GENERATIONS;
        (self.can_learn() || has_run) && self.speculates() && is_early
    }
}

/// Why a version is refused if the scratch memory cannot hold its frames.
pub fn too_many_values() -> String {
    format!("it holds more than {} values at once", Scratch::VALUES)
}
