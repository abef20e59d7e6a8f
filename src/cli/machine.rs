//! The machine that the options ask for.

use davit_frontend::optimize::optimize;
use davit_runtime::Vm;
use davit_runtime::vm::Access;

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
        vm.deny(&Access::SANDBOX);
    }
    process::watch(&vm);
    if let Some(bytes) = arguments.limits.max_memory {
        vm.limit_memory(bytes);
        process::watch_memory(bytes);
    }
    vm
}
