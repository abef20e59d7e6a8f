//! The machine that the options ask for.

use std::rc::Rc;

use davit_frontend::optimize::optimize;
use davit_jit::Options;
use davit_runtime::Vm;
use davit_runtime::host::Sandbox;

use super::arguments::Arguments;
use super::process;
use super::status::Failure;

/// A machine, which signals and limits now stop in place of any earlier one.
pub fn new(arguments: &Arguments) -> Result<Box<Vm>, Failure> {
    let mut vm = Vm::new(optimize);
    if !arguments.no_jit {
        let mut options =
            jit_options().map_err(|why| Failure::Call(davit_runtime::Error::other(why)))?;
        // The table is to be the same in every run.
        options.in_background &= !arguments.stats;
        davit_jit::attach(&mut vm, options);
    }
    if arguments.stats {
        vm.native.keep_stats();
    }
    if arguments.limits.sandbox {
        vm.host = Rc::new(Sandbox { outer: vm.host.clone(), has_input: true });
    }
    process::watch(&vm);
    if let Some(bytes) = arguments.limits.max_memory {
        vm.limit_memory(bytes);
        process::watch_memory(bytes);
    }
    Ok(vm)
}

/// The compiler's settings, which `DAVIT_JIT` can change.
pub fn jit_options() -> Result<Options, String> {
    let switches = std::env::var_os("DAVIT_JIT").unwrap_or_default();
    Options::with_switches(&switches.to_string_lossy()).map_err(|why| format!("DAVIT_JIT: {why}"))
}
