//! What the runtime asks of a code generator.
#![allow(unsafe_code)]

use std::sync::{Arc, OnceLock};

use super::{Exit, FrameState, Link, Version};
use crate::heap::{Gc, Trace};
use crate::ir::Code;
use crate::vm::Vm;

/// A code generator.
///
/// # Safety
/// The runtime jumps to the addresses that a backend promises, and trusts the descriptions of
/// their exits. Each must be correct code for its version in that machine, and must stay
/// mapped until `release` says otherwise or the backend is dropped.
pub unsafe trait Backend: Send {
    /// Starts to compile one version, or says why it cannot be compiled.
    fn compile(&mut self, vm: &Vm, version: Gc<Version>) -> Result<(Compiled, Promise), String>;

    /// Sets to work on what has been promised. Until then a promise may stay open.
    fn hurry(&mut self);

    /// Frees all its machine code if it holds a great deal, and most of that is not among
    /// the functions `in_use`. Says whether it did.
    fn release(&mut self, in_use: &dyn Fn() -> usize) -> bool;
}

/// All that the runtime must know of a function, other than its address.
#[derive(Default, Trace)]
pub struct Compiled {
    pub exits: Vec<Exit>,
    pub states: Vec<FrameState>,
    /// Keeps alive whatever the code points to.
    pub links: Vec<Link>,
    /// The callees that were inlined, whose profiles the code also rests on.
    pub inlined: Vec<Gc<Code>>,
}

/// Machine code that another thread may still be making.
pub type Promise = Arc<OnceLock<Result<MachineCode, String>>>;

#[derive(Clone, Copy)]
pub struct MachineCode {
    pub address: usize,
    /// The address of a [`Trampoline`](super::abi::Trampoline) that lasts as long.
    pub trampoline: usize,
}
