//! `cb` and `wait`: continuations, kept as contexts of the shared scheduler.
//!
//! The running context's pending [`Group`] is the machine's selection, which a task switch
//! carries along. A `wait` leaves its context in the group, and each resumption is a clone.

use std::cell::RefCell;
use std::collections::VecDeque;

use davit_runtime::ir::{Body, Effect, Flags, Op, Word};
use davit_runtime::value::{Closure, List, Object, Variable};
use davit_runtime::vm::Context;
use davit_runtime::{Gc, Primitive, Result, Trace, Value, Vm, Vocabulary, fixed, tasks};

use super::Call;
use crate::languages::fjs::{library_word, op, session};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Callbacks",
    words: &[
        Primitive::new("cb", "( -- callback )", "A new callback, which the next `wait` waits for.")
            .examples(&[(". wait drop setTimeout cb 1 'later'", "later")])
            .on_stack(|vm| {
                let (call, callback) = (Call::take(vm, 0)?, new_callback(vm)?);
                call.leave(vm, &[&[callback], &call.arguments[..]].concat())
            }),
        Primitive::new(
            "wait",
            "( -- arguments… )",
            "Suspends until each pending callback is called. Further calls resume it again.",
        )
        .examples(&[(".< wait a 1 b 2 3 b= cb a= cb", "2 3 1")])
        .control(None, wait),
        Primitive::new("(callback)", "( .. this n group index -- 0 )", "Answers a `wait`.")
            .control(None, answer)
            .hidden(),
        Primitive::new("(task)", "( .. this n f -- .. )", "Calls f with no callback pending.")
            .ops(|_| vec![op("(forget-callbacks)"), Op::Exec])
            .hidden(),
        Primitive::new("(forget-callbacks)", "( -- )", "Empties the pending group.")
            .does(fixed!(|vm| vm.selection = Value::Nil))
            .hidden(),
        Primitive::new("(end)", "( ended -- )", "Ends a program, or just a further fork of it.")
            .control(Some(Effect::new(1, 0)), |vm| {
                let has_ended: Gc<Variable> = vm.pop()?;
                if has_ended.get().is(Value::Bool(false)) {
                    has_ended.set_flag(true);
                    return Ok(());
                }
                vm.suspend();
                tasks::switch(vm)
            })
            .hidden(),
    ],
};

/// The callbacks that one `wait` waits for.
#[derive(Default, Trace)]
struct Group(RefCell<Calls>);

#[derive(Default, Trace)]
struct Calls {
    /// For each callback, the arguments that the next resumption gets.
    latest: Vec<Option<Gc<List>>>,
    /// How many have been called.
    answered: usize,
    /// Further calls, each of which forks.
    queued: VecDeque<(usize, Gc<List>)>,
    /// Where the `wait` stands, and how many items its function had on its stack.
    waiting: Option<(Context, i64)>,
    has_resumed: bool,
}

impl Calls {
    /// The contexts that can now run, in order.
    fn resumptions(&mut self) -> Vec<Context> {
        let is_complete = self.answered == self.latest.len();
        let Some((context, items)) = self.waiting.as_ref().filter(|_| is_complete) else {
            return Vec::new();
        };
        let first = (!std::mem::replace(&mut self.has_resumed, true)).then_some(None);
        let resume = |further: Option<(usize, Gc<List>)>| {
            if let Some((index, arguments)) = further {
                self.latest[index] = Some(arguments);
            }
            let mut fork = context.clone();
            for arguments in self.latest.iter().flatten() {
                fork.stack.extend(arguments.to_vec().into_iter().rev());
            }
            let pushed = (fork.stack.len() - context.stack.len()) as i64;
            fork.stack.push(Value::Int(items + pushed));
            fork
        };
        first.into_iter().chain(self.queued.drain(..).map(Some)).map(resume).collect()
    }
}

fn new_callback(vm: &mut Vm) -> Result<Value> {
    if vm.selection.downcast::<Group>().is_none() {
        vm.selection = vm.heap.object(Group::default());
    }
    let group = vm.selection;
    let latest = &mut group.expect::<Group>("callbacks")?.0.borrow_mut().latest;
    let captures = [group, Value::Int(latest.len() as i64)];
    latest.push(None);
    let word = session(vm).callback.unwrap_or_else(|| {
        let body = Body::of([Op::Local(0), Op::Local(1), op("(callback)")]);
        vm.heap.word(Word::QUOTATION, Flags::LIBRARY, Body { locals: 2, captures: 2, ..body })
    });
    session(vm).callback = Some(word);
    Ok(Value::Quot(vm.heap.closure(word, &captures)))
}

fn wait(vm: &mut Vm) -> Result<()> {
    let (items, _this) = (vm.pop::<i64>()?, vm.pop::<Value>()?);
    let pending = std::mem::replace(&mut vm.selection, Value::Nil);
    let Some(Group(calls)) = pending.downcast() else { return vm.push(items) };
    let context = vm.suspend();
    vm.heap.charge(context.weight());
    calls.borrow_mut().waiting = Some((context, items));
    run_next(vm, calls.borrow_mut().resumptions());
    tasks::switch(vm)
}

/// What the call resumes runs at once, until it ends or waits. Then the caller goes on.
fn answer(vm: &mut Vm) -> Result<()> {
    let (index, group) = (vm.pop::<i64>()? as usize, vm.pop::<Value>()?);
    let call = Call::take_all(vm)?;
    call.leave(vm, &[])?;
    let arguments = vm.heap.list(&call.arguments);
    let mut calls = group.expect::<Group>("callbacks")?.0.borrow_mut();
    if calls.latest[index].is_some() {
        calls.queued.push_back((index, arguments));
    } else {
        calls.latest[index] = Some(arguments);
        calls.answered += 1;
    }
    let mut contexts = calls.resumptions();
    if contexts.is_empty() {
        return Ok(());
    }
    contexts.push(vm.suspend());
    run_next(vm, contexts);
    tasks::switch(vm)
}

fn run_next(vm: &mut Vm, contexts: Vec<Context>) {
    contexts.into_iter().rev().for_each(|context| tasks::enqueue_first(vm, context));
}

/// The quotation and stack of a task that calls `function`. Arguments are top first.
pub fn task_calling(
    vm: &mut Vm,
    function: Value,
    arguments: &[Value],
) -> Result<(Gc<Closure>, Vec<Value>)> {
    let call = [Value::Undefined, Value::Int(arguments.len() as i64), function];
    let stack = arguments.iter().rev().copied().chain(call).collect();
    Ok((library_word(vm, "(task)")?.token(&vm.heap), stack))
}

/// Calls `function` when the running code has ended or waits.
pub fn call_later(vm: &mut Vm, function: Value, arguments: &[Value]) -> Result<()> {
    let (quotation, stack) = task_calling(vm, function, arguments)?;
    tasks::spawn(vm, quotation, stack, tasks::OnError::Stop);
    Ok(())
}

impl Object for Group {
    fn type_name(&self) -> &'static str {
        "callbacks"
    }
}
