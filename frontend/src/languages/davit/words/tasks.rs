//! Tasks, and the channels between them.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;

use davit_runtime::ir::Effect;
use davit_runtime::net::Server;
use davit_runtime::tasks::{self, OnError, Waiter};
use davit_runtime::value::{Closure, Object};
use davit_runtime::{Error, Gc, Primitive, Result, Trace, Value, Vm, Vocabulary, fixed};

use super::collections::count;

const TASK: &[(&str, &str)] = &[("{ 6 7 * } spawn await .", "42")];
const CHANNEL: &[(&str, &str)] =
    &[("0 <channel> val: c  { c 'ping' send } spawn drop  c receive .", "ping")];

pub static WORDS: Vocabulary = Vocabulary {
    title: "Tasks",
    words: &[
        Primitive::new(
            "spawn",
            "( q -- task )",
            "Starts q as a task with an empty stack. It runs when the others wait or end.",
        )
        .examples(TASK)
        .does(fixed!(|vm, quotation: Gc<Closure>| -> Value {
            tasks::spawn(vm, quotation, Vec::new(), OnError::Keep)
        })),
        Primitive::new(
            "await",
            "( task -- x )",
            "Waits for a task, and gives its top value (`nil` if it left none) or raises its \
             error.",
        )
        .examples(TASK)
        .control(Some(Effect::new(1, 1)), |vm| {
            let task: Value = vm.pop()?;
            tasks::join(vm, task.expect("a task")?)
        }),
        Primitive::new("ms", "( n -- )", "Sleeps for n milliseconds, while other tasks run.")
            .examples(&[("{ 'first' . } spawn drop  1 ms  'second' .", "first\nsecond")])
            .control(Some(Effect::new(1, 0)), |vm| {
                let delay = tasks::milliseconds(vm.pop()?);
                tasks::sleep(vm, delay)
            }),
        Primitive::new(
            "<channel>",
            "( n -- channel )",
            "A channel that holds n values. With 0, each `send` waits for a `receive`.",
        )
        .examples(CHANNEL)
        .does(fixed!(|vm, capacity: Value| -> Value {
            vm.heap.object(Channel { capacity: count(capacity)?, ..Channel::default() })
        })),
        Primitive::new(
            "send",
            "( channel x -- )",
            "Puts a value in a channel, waiting while it is full.",
        )
        .examples(CHANNEL)
        .control(Some(Effect::new(2, 0)), |vm| {
            let (value, channel): (Value, Value) = (vm.pop()?, vm.pop()?);
            channel.expect::<Channel>("a channel")?.send(vm, value)
        }),
        Primitive::new(
            "receive",
            "( channel -- x )",
            "Takes the oldest value, waiting while there is none. A closed, empty channel \
             gives `nil`.",
        )
        .examples(CHANNEL)
        .control(Some(Effect::new(1, 1)), |vm| {
            let channel: Value = vm.pop()?;
            channel.expect::<Channel>("a channel")?.receive(vm)
        }),
        Primitive::new(
            "close",
            "( channel|server -- )",
            "Closes a channel to further values, or stops a server.",
        )
        .examples(&[("1 <channel> val: c  c 5 send  c close  c receive . c receive .", "5\nnil")])
        .does(fixed!(|vm, target: Value| match target.downcast::<Server>() {
            Some(server) => server.close(vm),
            None => target.expect::<Channel>("a channel or a server")?.close(vm),
        })),
    ],
};

/// Invariant: receivers wait only while it is empty, and senders only while it is full.
#[derive(Default, Trace)]
#[trace(weight = Self::weight)]
pub(crate) struct Channel {
    capacity: usize,
    values: RefCell<VecDeque<Value>>,
    senders: RefCell<VecDeque<(Waiter, Value)>>,
    receivers: RefCell<VecDeque<Waiter>>,
    is_closed: Cell<bool>,
}

davit_runtime::serializable!(Channel { capacity, values, senders, receivers, is_closed });

impl Channel {
    fn send(&self, vm: &mut Vm, value: Value) -> Result<()> {
        if self.is_closed.get() {
            return Err(closed());
        }
        while let Some(receiver) = self.receivers.borrow_mut().pop_front() {
            if receiver.wake(vm, Ok(&[value])) {
                return Ok(());
            }
        }
        if self.values.borrow().len() >= self.capacity {
            return tasks::park(vm, |_, waiter| {
                self.senders.borrow_mut().push_back((waiter, value))
            });
        }
        vm.heap.charge(size_of::<Value>());
        self.values.borrow_mut().push_back(value);
        Ok(())
    }

    fn receive(&self, vm: &mut Vm) -> Result<()> {
        while let Some((sender, value)) = self.senders.borrow_mut().pop_front() {
            if sender.wake(vm, Ok(&[])) {
                self.values.borrow_mut().push_back(value);
                break;
            }
        }
        let oldest = self.values.borrow_mut().pop_front();
        match oldest.or(self.is_closed.get().then_some(Value::Nil)) {
            Some(value) => vm.push(value),
            None => tasks::park(vm, |_, waiter| self.receivers.borrow_mut().push_back(waiter)),
        }
    }

    fn close(&self, vm: &mut Vm) {
        self.is_closed.set(true);
        self.receivers.take().into_iter().for_each(|it| _ = it.wake(vm, Ok(&[Value::Nil])));
        self.senders.take().into_iter().for_each(|(sender, _)| _ = sender.wake(vm, Err(closed())));
    }

    fn weight(&self) -> usize {
        self.values.borrow().capacity() * size_of::<Value>()
    }
}

fn closed() -> Error {
    Error::other("cannot send: the channel is closed")
}

impl Object for Channel {
    fn type_name(&self) -> &'static str {
        "channel"
    }
}
