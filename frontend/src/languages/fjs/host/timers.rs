//! `setTimeout` and `setInterval`, on the shared scheduler.

use davit_runtime::tasks::{self, OnError, Start, TimerId};
use davit_runtime::value::Object;
use davit_runtime::{Result, Trace, Value, Vm, Vocabulary};

use super::{callable, host, instance};
use crate::js::{self, Instance};
use crate::languages::fjs::words::{Call, callbacks};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Timers",
    words: &[
        host!("setTimeout", "Calls a function after a delay.", |vm, call| set(vm, call, false)),
        host!("setInterval", "Calls it after every delay.", |vm, call| set(vm, call, true)),
        host!("clearTimeout", "Cancels a timer, and ignores anything else.", clear),
        host!("clearInterval", "The same as `clearTimeout`.", clear),
    ],
};

#[derive(Trace)]
struct Timer(TimerId);

fn set(vm: &mut Vm, call: &Call, repeats: bool) -> Result<Value> {
    let function = Value::Quot(callable(vm, call.at(0))?);
    // As in node, a delay outside this range is one millisecond.
    let delay = Some(js::to_number(call.at(1))).filter(|it| (1.0..=i32::MAX.into()).contains(it));
    let delay = tasks::milliseconds(delay.unwrap_or(1.0).trunc());
    let (quotation, stack) = callbacks::task_calling(vm, function, call.from(2))?;
    let id = tasks::start_after(
        vm,
        delay,
        Start { quotation, stack, on_error: OnError::Stop, repeats },
    )?;
    instance(vm, "Timeout", vm.heap.object(Timer(id)))
}

fn clear(vm: &mut Vm, call: &Call) -> Result<Value> {
    if let Some(state) = call.at(0).downcast::<Instance>().map(|it| it.state)
        && let Some(&Timer(id)) = state.downcast()
    {
        tasks::cancel_timer(vm, id);
    }
    Ok(Value::Undefined)
}

impl Object for Timer {
    fn type_name(&self) -> &'static str {
        "timer"
    }
}
