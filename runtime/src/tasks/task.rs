//! Starting a quotation as a task, and what becomes of its result.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::{Rc, Weak};
use std::time::{Duration, Instant};

use super::{WORDS, Waiter, enqueue, park, scheduler, switch};
use crate::ir::{Body, Catches, Flags, Op, Word};
use crate::signals::Request;
use crate::value::{Closure, Object};
use crate::vm::Frame;
use crate::{Error, Gc, Result, Trace, Value, Vm, serializable};

/// How long a failed task may wait for a joiner before it costs a collection.
const GRACE: Duration = Duration::from_millis(250);

/// What an error that a task does not catch leads to.
#[derive(Clone, Copy, PartialEq, Trace)]
pub enum OnError {
    /// It ends the whole program.
    Stop,
    /// It goes to standard error at once, and the other tasks go on.
    Report,
    /// It is raised in whoever joins the task. If nobody does, it goes to standard error.
    Keep,
}

#[derive(Trace)]
pub struct Task {
    on_error: OnError,
    outcome: RefCell<Option<Result<Value>>>,
    joiners: RefCell<Vec<Waiter>>,
    /// The task's number. The count tells when the collector has freed the task.
    number: Rc<u64>,
}

#[derive(Default, Trace)]
pub(super) struct Tasks {
    /// The words at the bottom of every task: without a handler, and with one.
    roots: Option<[Gc<Word>; 2]>,
    spawned: u64,
    /// Errors that nobody has joined, by the number of their task.
    unnoticed: BTreeMap<u64, (Weak<u64>, Error)>,
    /// Whether one of those has been reported before the end.
    pub has_lost_one: bool,
    /// When to ask the collector whether anyone can still join them.
    inspection: Option<Instant>,
}

serializable! { enum OnError { Stop, Report, Keep } }
serializable!(Task { on_error, outcome, joiners, number });
serializable!(Tasks { roots, spawned, unnoticed, has_lost_one } reset { inspection });

impl Tasks {
    pub fn take_unnoticed(&mut self) -> Vec<Error> {
        std::mem::take(&mut self.unnoticed).into_values().map(|(_, error)| error).collect()
    }
}

/// Queues a call of `quotation` on `stack`, with the present selection, and gives its [`Task`].
pub fn spawn(
    vm: &mut Vm,
    quotation: Gc<Closure>,
    mut stack: Vec<Value>,
    on_error: OnError,
) -> Value {
    let root = roots(vm)[usize::from(on_error != OnError::Stop)];
    let tasks = &mut scheduler(vm).tasks;
    tasks.spawned += 1;
    let number = Rc::new(tasks.spawned);
    let task = vm.heap.object(Task {
        on_error,
        outcome: RefCell::new(None),
        joiners: RefCell::default(),
        number,
    });
    stack.extend([Value::Quot(quotation), task]);
    let mut context = vm.new_context(root.token(&vm.heap), stack);
    // Its first op does this too, but it must count as a task before it has started.
    context.locals[0] = task;
    enqueue(vm, context);
    task
}

/// Words of `( .. quotation task -- )` that never return.
fn roots(vm: &mut Vm) -> [Gc<Word>; 2] {
    let heap = vm.heap.clone();
    *scheduler(vm).tasks.roots.get_or_insert_with(|| {
        let [done, failed] = ["(task-done)", "(task-failed)"].map(|name| WORDS.op(name));
        let (store, task) = (Op::SetLocal(0), Op::Local(0));
        let bare = vec![store, Op::Exec, task, done];
        let protect = Op::Try(Catches::Error, 7);
        let guarded =
            vec![store, protect, Op::Exec, Op::EndTry, task, done, Op::Return, task, failed];
        let flags = Flags::LIBRARY.with(Flags::OWN_FRAME);
        [bare, guarded].map(|ops| heap.word("task", flags, Body { locals: 1, ..Body::of(ops) }))
    })
}

/// Whether a task is running, rather than the main program.
pub(super) fn is_spawned(vm: &mut Vm) -> bool {
    belong_to_task(&vm.frames, &vm.locals)
}

/// Whether these are the frames and locals of a task, rather than of the main program.
pub(super) fn belong_to_task(frames: &[Frame], locals: &[Value]) -> bool {
    let is_task = |value: &Value| value.downcast::<Task>().is_some();
    frames.first().is_some_and(|frame| frame.code.word.has(Flags::OWN_FRAME))
        && locals.first().is_some_and(is_task)
}

/// Waits for a task to end, then pushes its top value (nil if it left none) or raises its error.
pub fn join(vm: &mut Vm, task: &Task) -> Result<()> {
    let outcome = task.outcome.borrow().clone();
    let Some(outcome) = outcome else {
        return park(vm, |_, waiter| task.joiners.borrow_mut().push(waiter));
    };
    scheduler(vm).tasks.unnoticed.remove(&task.number);
    vm.push(outcome?)
}

pub(super) fn succeed(vm: &mut Vm) -> Result<()> {
    let task = vm.pop()?;
    end(vm, task, Ok(vm.stack.peek(0).unwrap_or(Value::Nil)))
}

pub(super) fn fail(vm: &mut Vm) -> Result<()> {
    let (task, caught) = (vm.pop()?, vm.pop::<Value>()?);
    let error = caught.expect::<Error>("an error")?;
    end(vm, task, Err(error.clone()))
}

fn end(vm: &mut Vm, handle: Value, outcome: Result<Value>) -> Result<()> {
    let task = handle.expect::<Task>("a task")?;
    let mut is_noticed = false;
    for joiner in task.joiners.take() {
        is_noticed |=
            joiner.wake(vm, outcome.as_ref().map(std::slice::from_ref).map_err(Clone::clone));
    }
    match &outcome {
        Err(error) if task.on_error == OnError::Report => vm.report(error)?,
        Err(error) if !is_noticed => {
            let failure = (Rc::downgrade(&task.number), error.clone());
            let tasks = &mut scheduler(vm).tasks;
            tasks.unnoticed.insert(*task.number, failure);
            tasks.inspection.get_or_insert_with(|| Instant::now() + GRACE);
        }
        _ => {}
    }
    task.outcome.replace(Some(outcome));
    vm.suspend();
    switch(vm)
}

/// Reports the errors of tasks that nobody can join any more, since a server may never end.
pub(super) fn report_abandoned(vm: &mut Vm) -> Result<()> {
    let tasks = &mut scheduler(vm).tasks;
    let is_freed = |_: &u64, (task, _): &mut (Weak<u64>, Error)| task.strong_count() == 0;
    let abandoned: Vec<_> = tasks.unnoticed.extract_if(.., is_freed).collect();
    tasks.has_lost_one |= !abandoned.is_empty();
    if tasks.inspection.take_if(|it| *it <= Instant::now()).is_some() && !tasks.unnoticed.is_empty()
    {
        // The collector runs only between instructions, so it needs a task to run in.
        vm.signals.raise(Request::Collect);
        let nothing = vm.heap.word(Word::QUOTATION, Flags::LIBRARY, Body::of([]));
        spawn(vm, nothing.token(&vm.heap), Vec::new(), OnError::Stop);
    }
    abandoned.iter().try_for_each(|(_, (_, error))| vm.report(error))
}

impl Object for Task {
    fn type_name(&self) -> &'static str {
        "task"
    }
}
