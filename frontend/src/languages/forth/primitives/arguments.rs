//! The command's arguments, laid out in the data space as C's `argc` and `argv` have them.
//!
//! The program may rewrite the table and its strings. What is read back from them is therefore
//! the program's word, not the user's: as a path, it is opened only if the host offers sources.

use davit_runtime::source::text_to_os;
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Result, Trace, Vm};

use super::layout::{ARGUMENT_COUNT, ARGUMENTS, CELL};
use super::{allocator, bytes, fetch, store};

#[derive(Trace)]
struct CommandLine {
    /// Argument 0.
    command: String,
    /// The arguments that the data space holds, once it does.
    laid_out: Option<Vec<String>>,
}

impl Default for CommandLine {
    fn default() -> Self {
        Self { command: "davit".into(), laid_out: None }
    }
}

impl State for CommandLine {
    /// An executable has a command line of its own; see [`start_executable`].
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

/// Gives a built Forth program its own name and arguments. They are laid out at once, since the
/// load may have kept the address of `argc`.
pub fn start_executable(vm: &mut Vm, command: &str) -> Result<()> {
    let is_forth = vm.linear_memory.extent() > 0;
    if !is_forth {
        return Ok(());
    }
    vm.state::<CommandLine>().command = command.into();
    lay_out(vm)
}

pub(super) fn lay_out(vm: &mut Vm) -> Result<()> {
    let arguments = vm.arguments.clone();
    let command_line = vm.state::<CommandLine>();
    if command_line.laid_out.as_ref() == Some(&arguments) {
        return Ok(());
    }
    let command = command_line.command.clone();
    let mut table = Vec::new();
    for argument in [&command].into_iter().chain(&arguments) {
        let terminated = [text_to_os(argument).as_encoded_bytes(), b"\0"].concat();
        let (address, _) = allocator::keep(vm, &terminated)?;
        table.extend(address.to_le_bytes());
    }
    table.extend([0; CELL as usize]);
    let (table, _) = allocator::keep(vm, &table)?;
    store(vm, ARGUMENTS, table)?;
    store(vm, ARGUMENT_COUNT, arguments.len() as i64 + 1)?;
    vm.state::<CommandLine>().laid_out = Some(arguments);
    Ok(())
}

pub(super) fn argument(vm: &mut Vm, index: i64) -> Result<(i64, i64)> {
    lay_out(vm)?;
    if !(0..fetch(vm, ARGUMENT_COUNT)?).contains(&index) {
        return Ok((0, 0));
    }
    c_string(vm, fetch(vm, fetch(vm, ARGUMENTS)?.wrapping_add(index.wrapping_mul(CELL)))?)
}

/// Removes the first argument and gives it. Its address is zero if there is none.
pub fn next_argument(vm: &mut Vm) -> Result<(i64, i64)> {
    let next = argument(vm, 1)?;
    if next.0 != 0 {
        let table = fetch(vm, ARGUMENTS)?;
        store(vm, table + CELL, fetch(vm, table)?)?;
        store(vm, ARGUMENTS, table + CELL)?;
        store(vm, ARGUMENT_COUNT, fetch(vm, ARGUMENT_COUNT)?.wrapping_sub(1))?;
    }
    Ok(next)
}

pub(super) fn c_string(vm: &Vm, address: i64) -> Result<(i64, i64)> {
    let mut length = 0;
    while bytes(vm, address.wrapping_add(length), 1)? != [0] {
        length += 1;
    }
    Ok((address, length))
}
