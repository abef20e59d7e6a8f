//! Parking the running task, and waking it.

use std::cell::RefCell;

use super::{scheduler, switch, task};
use crate::image::Kind;
use crate::value::Object;
use crate::vm::Context;
use crate::{Result, Trace, Value, Vm, serializable};

/// One wait of one task. Only the first wake counts, so it may sit in several queues.
#[derive(Clone, Copy, Trace)]
pub struct Waiter(pub(super) Value);

#[derive(Trace)]
struct Parked(RefCell<Option<Context>>);

serializable!(Waiter(parked));
serializable!(Parked(context));
pub(crate) const PARKED: Kind = Kind::object::<Parked>();

/// Suspends the running task, lets `register` put its waiter where a wake will come from,
/// and runs another. A control primitive pops its inputs, then ends with this.
pub fn park(vm: &mut Vm, register: impl FnOnce(&mut Vm, Waiter)) -> Result<()> {
    let is_main = !task::is_spawned(vm);
    let context = vm.suspend();
    let waiter = Waiter(vm.heap.object(Parked(RefCell::new(Some(context)))));
    if is_main {
        scheduler(vm).main = Some(waiter);
    }
    register(vm, waiter);
    switch(vm)
}

impl Waiter {
    /// Makes the task ready, with the results pushed or the error raised where it parked.
    /// False if the wait had already ended.
    pub fn wake(self, vm: &mut Vm, outcome: Result<&[Value]>) -> bool {
        let Some(mut context) = self.take() else { return false };
        let error = outcome.map(|results| context.stack.extend(results)).err();
        scheduler(vm).ready.push_back((context, error));
        true
    }

    pub(super) fn take(self) -> Option<Context> {
        self.0.downcast::<Parked>()?.0.take()
    }
}

impl Object for Parked {
    fn type_name(&self) -> &'static str {
        "waiter"
    }
}
