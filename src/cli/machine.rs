//! The machine that the options ask for.

use std::rc::Rc;

use davit_frontend::optimize::optimize;
use davit_runtime::Vm;
use davit_runtime::host::Sandbox;

use super::arguments::Arguments;
use super::process;

/// The process's one machine.
pub fn new(arguments: &Arguments) -> Box<Vm> {
    let mut vm = Vm::new(optimize);
    if !arguments.no_jit {
        davit_jit::attach(&mut vm);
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
    vm
}
