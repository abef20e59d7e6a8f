//! Stack IR to machine code.

/// Gives the machine a JIT.
pub fn attach(_vm: &mut davit_runtime::Vm) {}
