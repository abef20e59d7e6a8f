//! The scheduler of every language: cooperative tasks on the machine's one thread.
//!
//! A task is a [`Context`] that is running, ready or parked. It gives way only inside a
//! `.control` primitive, so a switch from compiled code is an ordinary side exit.
//!
//! | To | Call | From |
//! | --- | --- | --- |
//! | Start a quotation | [`spawn`], [`start_after`] | any primitive |
//! | Queue a context, such as a clone | [`enqueue`], [`enqueue_first`] | any primitive |
//! | Wait for something | [`park`], [`sleep`], [`join`], [`block_on`] | a control primitive, last |
//! | End a wait | [`Waiter::wake`] | any primitive or event |
//! | Give up the machine for good | `vm.suspend()`, then [`switch`] | a control primitive, last |
//! | Hear from other threads | [`start_job`], [`open_source`] | any primitive |
//! | Run until nothing is left | `WORDS.op("(settle)")`; [`finish`] | IR; the host |
//!
//! Ready tasks run in the order they became ready. Timers and events take their turn, one at
//! a time, when none is. With nothing left to wait for, a parked main program has deadlocked
//! and gets an error; other parked tasks are simply never resumed.
//!
//! A language that uses tasks lists [`WORDS`] among its vocabularies.

mod events;
mod task;
mod timers;
mod waiter;

pub use events::{Port, SourceId, block_on, close_source, open_source, start_job};
pub use task::{OnError, Task, join, spawn};
pub use timers::{Start, TimerId, cancel_timer, milliseconds, sleep, start_after};
pub(crate) use waiter::PARKED;
pub use waiter::{Waiter, park};

use std::collections::VecDeque;
use std::time::Duration;

use crate::image::{Kind, Reader, Serialize, Writer};
use crate::ir::{Body, Effect, Flags, Word};
use crate::vm::{Context, Persistence, State};
use crate::{Error, Primitive, Result, Trace, Vm, Vocabulary};

/// A blocked machine looks this often for an interrupt or a timeout.
const NAP: Duration = Duration::from_millis(20);
/// Tasks that keep each other ready let a timer and an event in after this many turns.
const TURNS_BETWEEN_POLLS: u32 = 256;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Scheduler",
    words: &[
        Primitive::new("(settle)", "( -- )", "Waits until nothing else can run.")
            .control(Some(Effect::new(0, 0)), |vm| {
                park(vm, |vm, waiter| scheduler(vm).settling.push(waiter))
            })
            .hidden(),
        Primitive::new("(task-done)", "( .. task -- )", "Ends a task with its top value.")
            .control(None, task::succeed)
            .hidden(),
        Primitive::new("(task-failed)", "( error task -- )", "Ends a task with an error.")
            .control(None, task::fail)
            .hidden(),
    ],
};

#[derive(Default, Trace)]
struct Scheduler {
    /// Each context with the error, if any, to raise in it.
    ready: VecDeque<(Context, Option<Error>)>,
    /// The main program's latest wait.
    main: Option<Waiter>,
    /// Whether the machine was last given to a task. After an error its frames no longer tell.
    is_task_running: bool,
    settling: Vec<Waiter>,
    turns: u32,
    tasks: task::Tasks,
    timers: timers::Timers,
    events: events::Events,
}

impl Scheduler {
    fn expects_more(&self) -> bool {
        self.timers.next_deadline().is_some() || self.events.are_expected()
    }
}

impl State for Scheduler {
    fn persistence(&self) -> Persistence {
        Persistence::Kept
    }
}

pub(crate) const SCHEDULER: Kind = Kind::state::<Scheduler>();

/// Tasks are plain data, but what they await from outside the machine is not.
impl Serialize for Scheduler {
    fn save(&self, out: &mut Writer) {
        if self.expects_more() {
            out.refuse("a timer, a request or a server that is still running");
        }
        out.put(&self.ready);
        out.put(&self.tasks);
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        Ok(Self { ready: from.take()?, tasks: from.take()?, ..Self::default() })
    }
}

fn scheduler(vm: &mut Vm) -> &mut Scheduler {
    vm.state()
}

/// Puts a context at the back of the ready queue.
pub fn enqueue(vm: &mut Vm, context: Context) {
    vm.heap.charge(context.weight());
    scheduler(vm).ready.push_back((context, None));
}

/// Puts a context at the front of the ready queue.
pub fn enqueue_first(vm: &mut Vm, context: Context) {
    enqueue(vm, context);
    scheduler(vm).ready.rotate_right(1);
}

/// Fills the suspended machine with the next context, blocking until there is one. If there
/// never will be, the machine stays empty and the run ends.
pub fn switch(vm: &mut Vm) -> Result<()> {
    scheduler(vm).is_task_running = false;
    let (context, error) = match next_ready(vm) {
        Ok(Some(ready)) => ready,
        Ok(None) => match scheduler(vm).settling.pop().and_then(Waiter::take) {
            Some(context) => (context, None),
            None => match scheduler(vm).main.and_then(Waiter::take) {
                Some(context) => (context, Some(deadlock())),
                None => return Ok(()),
            },
        },
        Err(error) => match scheduler(vm).main.and_then(Waiter::take) {
            Some(context) => (context, Some(error)),
            None => return Err(error),
        },
    };
    vm.resume(context)?;
    scheduler(vm).is_task_running = task::is_spawned(vm);
    error.map_or(Ok(()), Err)
}

fn deadlock() -> Error {
    Error::other("deadlock: this waits for something that no task is left to do")
}

fn next_ready(vm: &mut Vm) -> Result<Option<(Context, Option<Error>)>> {
    let this = scheduler(vm);
    this.turns += 1;
    let mut is_poll_due = this.turns >= TURNS_BETWEEN_POLLS;
    loop {
        let this = scheduler(vm);
        if std::mem::take(&mut is_poll_due) || this.ready.is_empty() {
            this.turns = 0;
            vm.signals.check()?;
            timers::fire_next(vm);
            events::deliver_next(vm, Duration::ZERO)?;
        }
        let this = scheduler(vm);
        if !this.ready.is_empty() || !this.expects_more() {
            return Ok(this.ready.pop_front());
        }
        let until_due = match this.timers.next_deadline() {
            Some(deadline) => Some(deadline.saturating_duration_since(vm.host.clock()?.now())),
            None => None,
        };
        task::report_abandoned(vm)?;
        vm.output.flush()?;
        events::deliver_next(vm, until_due.map_or(NAP, |it| it.min(NAP)))?;
    }
}

/// Runs what the main program has left behind, and fails if a task failed unnoticed. For the
/// host, after [`Vm::run`].
pub fn finish(vm: &mut Vm) -> Result<()> {
    let is_busy =
        |it: &mut Scheduler| !it.ready.is_empty() || !it.settling.is_empty() || it.expects_more();
    // A fork of the main program ends the run when it returns, so one run may not be enough.
    while vm.existing_state().is_some_and(is_busy) {
        let settle = Body::of([WORDS.op("(settle)")]);
        vm.run(vm.heap.word(Word::TOP_LEVEL, Flags::LIBRARY, settle))?;
    }
    let Some(this) = vm.existing_state::<Scheduler>() else { return Ok(()) };
    let mut failures = this.tasks.take_unnoticed();
    let last =
        failures.pop().or(std::mem::take(&mut this.tasks.has_lost_one).then(|| Error::exit(1)));
    failures.iter().try_for_each(|error| vm.report(error))?;
    last.map_or(Ok(()), Err)
}

/// The main program, if it is waiting, or has been woken while a task still runs.
fn take_main(vm: &mut Vm) -> Option<Context> {
    let this = vm.existing_state::<Scheduler>()?;
    let is_task_running = std::mem::take(&mut this.is_task_running);
    this.main.and_then(Waiter::take).or_else(|| {
        let is_main = |context: &Context| !task::belong_to_task(&context.frames, &context.locals);
        let position = this.ready.iter().position(|(context, _)| is_main(context));
        let (main, _) = this.ready.remove(position.filter(|_| is_task_running)?)?;
        Some(main)
    })
}

/// After an uncaught error in some task: drops that task, and resumes the main program.
pub fn recall_main(vm: &mut Vm) {
    if let Some(main) = take_main(vm) {
        // It came from these very stacks, so it fits.
        _ = vm.resume(main);
    }
}

/// After an uncaught error: drops every ready task, timer, job and server, and gives the
/// main program's stack back to the machine.
pub fn reset(vm: &mut Vm) {
    if let Some(main) = take_main(vm) {
        // It came from these very stacks, so it fits.
        _ = vm.stack.replace(&main.stack);
    }
    let Some(mut old) = vm.existing_state::<Scheduler>().map(std::mem::take) else { return };
    // The run has failed already, and that error matters more than one in reporting these.
    old.tasks.take_unnoticed().iter().for_each(|error| _ = vm.report(error));
}
