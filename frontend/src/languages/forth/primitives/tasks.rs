//! What the bundled `tasker.fs` is built on: tasks that hand the machine to each other.
//!
//! That file decides whose turn it is, so every task but the running one is parked. Those that
//! are left when the main program ends are never resumed.

use std::collections::BTreeMap;

use davit_runtime::ir::Effect;
use davit_runtime::tasks::{self, OnError, Waiter};
use davit_runtime::value::Closure;
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Error, ErrorKind, Gc, Result, Trace, Value, Vm, serializable};

use super::memory;
use crate::forth_words;

forth_words! { "Tasks":
    "(task-prepare)" "( .. n xt task -- )" "Makes a task that will run a token on n items." hidden
        .on_stack(prepare);
    "(task-switch)" "( from to -- )" "Parks the running task, and runs another." hidden
        .control(Some(Effect::new(2, 0)), switch);
}

#[derive(Trace)]
enum Waiting {
    /// With its first items.
    ToStart(Gc<Closure>, Vec<Value>),
    ToResume(Waiter),
}

/// The tasks that are not running, by the numbers that the program knows them by.
#[derive(Default, Trace)]
pub(crate) struct WaitingTasks(BTreeMap<i64, Waiting>);

serializable! { enum Waiting { ToStart(code, items), ToResume(waiter) } }
serializable!(WaitingTasks(tasks));

impl State for WaitingTasks {
    fn persistence(&self) -> Persistence {
        Persistence::Kept
    }
}

/// `(task-prepare)`
fn prepare(vm: &mut Vm) -> Result<()> {
    let (task, token, count) = (vm.pop()?, vm.pop()?, vm.pop::<i64>()?);
    let code = memory::code_of(vm, token)?;
    let count = vm.stack.last(count as usize)?.len();
    let items = vm.stack.split_off(vm.stack.len() - count);
    vm.heap.charge(size_of_val(items.as_slice()));
    vm.state::<WaitingTasks>().0.insert(task, Waiting::ToStart(code, items));
    Ok(())
}

/// `(task-switch)`
fn switch(vm: &mut Vm) -> Result<()> {
    let (to, from) = (vm.pop::<i64>()?, vm.pop::<i64>()?);
    let Some(next) = vm.state::<WaitingTasks>().0.remove(&to) else {
        return Err(Error::new(ErrorKind::Address, format!("{to} is not a task that can run")));
    };
    tasks::park(vm, |vm, waiter| {
        vm.state::<WaitingTasks>().0.insert(from, Waiting::ToResume(waiter));
        match next {
            Waiting::ToStart(code, items) => _ = tasks::spawn(vm, code, items, OnError::Stop),
            Waiting::ToResume(next) => _ = next.wake(vm, Ok(&[])),
        }
    })
}
