//! Standard input, as text or bytes. Only the task that wants more of it waits.

use std::cell::RefCell;
use std::io::Read;
use std::rc::Rc;
use std::time::Duration;

use davit_runtime::ir::Effect;
use davit_runtime::primitive::Intrinsic;
use davit_runtime::value::Tag;
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Error, Primitive, Result, Trace, Value, Vm, Vocabulary, fixed, tasks};

use super::files::{accept_text, decoding_hint};
use crate::languages::davit::incoming::Incoming;

/// More than the standard library buffers, so that no input hides from a poll there.
pub const CHUNK: usize = 64 << 10;
/// A watching thread ends after this long, in case nobody waits for it any more.
const WATCH: Duration = Duration::from_secs(1);
pub const NAME: &str = "the input";
const BYTE_READER: &str = "read-input-bytes";

pub static WORDS: Vocabulary = Vocabulary {
    title: "Standard input",
    words: &[
        Primitive::new(
            "read-line",
            "( -- s|nil )",
            "The next line without its line break, or `nil` at the end.",
        )
        .examples(&[("read-line .", "nil")])
        .source("begin (line) dup (pending?) while drop (more-input) repeat"),
        Primitive::new("each-line", "( q -- ? )", "Runs q on each line that is left.")
            .examples(&[("0 { size + } each-line .", "0")])
            .source("-> q  begin read-line dup nil != while q yield repeat drop"),
        Primitive::new("read-input", "( -- s )", "All the text that is left.")
            .examples(&[("read-input size .", "0")])
            .source("begin (rest) dup (pending?) while drop (more-input) repeat"),
        Primitive::new("read-input-bytes", "( -- bytes )", "All that is left, as it is.")
            .examples(&[("read-input-bytes .", "<bytes>")])
            .source("begin (rest-bytes) dup (pending?) while drop (more-input) repeat"),
        Primitive::new("(line)", "( -- s|nil|false )", "The next line, if it has arrived.")
            .changes_nothing()
            .does(fixed!(|vm| -> Value { line(vm)? }))
            .hidden(),
        Primitive::new("(rest)", "( -- s|false )", "The rest, if it has all arrived.")
            .does(fixed!(|vm| -> Value { rest_as_text(vm)? }))
            .hidden(),
        Primitive::new("(rest-bytes)", "( -- bytes|false )", "The rest, if it has all arrived.")
            .does(fixed!(|vm| -> Value { rest_as_bytes(vm)? }))
            .hidden(),
        Primitive::new("(pending?)", "( x -- flag )", "Whether one of those gave `false`.")
            .does(fixed!(|_, taken: Value| -> bool { matches!(taken, Value::Bool(_)) }))
            .fast(Intrinsic::Is(Tag::Bool))
            .hidden(),
        Primitive::new(
            "(more-input)",
            "( -- )",
            "Reads some input, or waits until there may be some.",
        )
        .control(
            Some(Effect::new(0, 0)),
            |vm| if read_if_ready(vm)? { Ok(()) } else { await_more(vm) },
        )
        .hidden(),
    ],
};

#[derive(Default, Trace)]
struct Input(Rc<RefCell<Incoming>>);

impl State for Input {
    /// A built program has a standard input of its own.
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

pub fn incoming(vm: &mut Vm) -> Rc<RefCell<Incoming>> {
    vm.state::<Input>().0.clone()
}

fn line(vm: &mut Vm) -> Result<Value> {
    let shared = incoming(vm);
    let mut incoming = shared.borrow_mut();
    let line = incoming.take_line(&vm.heap).map(Value::Text);
    if let Some(doubt) = incoming.take_doubt() {
        doubt.warn(vm, NAME, &decoding_hint(BYTE_READER))?;
    }
    Ok(line.unwrap_or(if incoming.has_ended() { Value::Nil } else { Value::Bool(false) }))
}

fn rest_as_text(vm: &mut Vm) -> Result<Value> {
    let rest = incoming(vm).borrow_mut().take_rest_as_text();
    rest.map_or(Ok(Value::Bool(false)), |decoded| accept_text(vm, decoded, NAME, BYTE_READER))
}

fn rest_as_bytes(vm: &mut Vm) -> Result<Value> {
    let rest = incoming(vm).borrow_mut().take_rest();
    rest.map_or(Ok(Value::Bool(false)), |bytes| vm.heap.bytes(bytes))
}

/// False if there is no more without waiting.
pub fn read_if_ready(vm: &mut Vm) -> Result<bool> {
    let standard_input = vm.host.input()?;
    if !standard_input.is_ready(Duration::ZERO) {
        return Ok(false);
    }
    let mut chunk = vec![0; CHUNK];
    let len = match standard_input.reader().read(&mut chunk) {
        Err(cause) if cause.kind() == std::io::ErrorKind::Interrupted => return Ok(true),
        outcome => outcome.map_err(|cause| Error::io("cannot read the input", &cause))?,
    };
    let shared = incoming(vm);
    let mut incoming = shared.borrow_mut();
    incoming.accept(&chunk[..len]);
    vm.heap.admit(incoming.unread().len()).map(|()| true)
}

/// Parks the task until there may be more.
pub fn await_more(vm: &mut Vm) -> Result<()> {
    let standard_input = vm.host.input()?;
    tasks::block_on(vm, move || standard_input.is_ready(WATCH), |_, _| Ok(Vec::new()))
}
