//! `process`: running other programs.
//!
//! A child is a source of events until it ends, and the source holds its guard. So whatever resets
//! the scheduler, such as Ctrl-C, a limit or `quit`, also kills the children.

use std::cell::{Cell, RefCell};
use std::ffi::OsString;
use std::io;
use std::path::PathBuf;
use std::time::Duration;

use davit_runtime::children::{Failure, Finished, Launch, Streams};
use davit_runtime::ir::Effect;
use davit_runtime::primitive::FromValue;
use davit_runtime::source::text_to_os;
use davit_runtime::tasks::{self, SourceId, Waiter};
use davit_runtime::value::{Map, Object, Text};
use davit_runtime::{Error, ErrorKind, Gc, Primitive, Result, Trace, Value, Vm, Vocabulary, fixed};

use super::readers::Reader;
use crate::languages::davit::fields::{converted_field, expect_fields, record, required_field};
use crate::languages::davit::words::files::os_path;

const CALL: &str = "a call of a program";

pub static WORDS: Vocabulary = Vocabulary {
    title: "Module `process`",
    words: &[
        Primitive::new(
            "process.run",
            "( list|map -- map )",
            "Runs a program with its arguments, and gives its `'status'`, `'out'` and `'err'`: \
             strings, or bytes if they are not UTF-8. A map has that list as `'command'`, and may \
             have `'input'`, `'folder'`, a map `'env'`, and a `'timeout'` in milliseconds.",
        )
        .examples(&[
            ("import: process  [ 'echo' '$HOME' ] process.run 'out' at print", "$HOME"),
            (
                "import: process  #[ :command [ 'cat' ] :input 'hi' ]# process.run .",
                "#[ 'status' 0 'out' 'hi' 'err' '' ]#",
            ),
        ])
        .source("(start-collected) (outcome)"),
        Primitive::new(
            "process.output",
            "( list|map -- s )",
            "Like `process.run`, but gives only the output. Any status but 0 is an error.",
        )
        .examples(&[(
            "import: process  { [ 'false' ] process.output } { . } catch",
            "false failed with status 1",
        )])
        .source("(start-collected) dup (await-child) (output-of)"),
        Primitive::new(
            "process.call",
            "( list|map -- status )",
            "Runs a program on the script's own standard input, output and error.",
        )
        .examples(&[("import: process  [ 'echo' 1 2 ] process.call .", "1 2\n0")])
        .source("(start-shared) (outcome) 'status' at"),
        Primitive::new(
            "process.each-line",
            "( list|map q -- ? status )",
            "Runs q on each line that a program prints, as it comes. Its standard error is the \
             script's. If q fails, the program is killed.",
        )
        .examples(&[("import: process  0 [ 'seq' 4 ] { >num + } process.each-line . .", "0\n10")])
        .source(
            "-> q  (start-piped) -> output -> child
             (protect) output q (each-line) (failed) -> error  child (kill) error throw then
             child (outcome) 'status' at",
        ),
        Primitive::new("(start-collected)", "( list|map -- child )", "Collects its outputs.")
            .does(fixed!(|vm, call: Value| -> Value { start(vm, call, Streams::Collected)?.0 }))
            .hidden(),
        Primitive::new("(start-shared)", "( list|map -- child )", "Shares its streams.")
            .does(fixed!(|vm, call: Value| -> Value { start(vm, call, Streams::Shared)?.0 }))
            .hidden(),
        Primitive::new("(start-piped)", "( list|map -- child reader )", "Pipes its output.")
            .does(fixed!(|vm, call: Value| -> (Value, Value) { start(vm, call, Streams::Piped)? }))
            .hidden(),
        Primitive::new("(kill)", "( child -- )", "Kills it, and forgets it.")
            .does(fixed!(|vm, child: Value| Child::of(&child)?.close_source(vm)))
            .hidden(),
        Primitive::new("(outcome)", "( child -- map )", "Waits for what `process.run` gives.")
            .source("dup (await-child) (outcome-of)")
            .hidden(),
        Primitive::new("(await-child)", "( child -- )", "Waits until it has ended.")
            .control(Some(Effect::new(1, 0)), await_child)
            .hidden(),
        Primitive::new("(outcome-of)", "( child -- map )", "The outcome of one that has ended.")
            .does(fixed!(outcome_of))
            .hidden(),
        Primitive::new("(output-of)", "( child -- s )", "The output of one that has succeeded.")
            .does(fixed!(output_of))
            .hidden(),
    ],
};

#[derive(Trace)]
struct Child {
    program: String,
    /// Until it has ended.
    source: Cell<Option<SourceId>>,
    waiter: Cell<Option<Waiter>>,
    #[trace(plain)]
    outcome: RefCell<Option<std::result::Result<Finished, Failure>>>,
}

/// Gives the child, and a reader or nil.
fn start(vm: &mut Vm, call: Value, streams: Streams) -> Result<(Value, Value)> {
    let launcher = vm.host.launcher()?;
    let launch = Launch { streams, most_bytes: vm.heap.room(), ..launch_of(vm, call)? };
    let program = launch.program.display().to_string();
    // The system would blame the program.
    if let Some(folder) = &launch.folder
        && !vm.host.files()?.is_folder(folder)
    {
        let message = format!("cannot run {program}: there is no folder {}", folder.display());
        return Err(Error::new(ErrorKind::Io, message));
    }
    vm.output.flush()?;
    let child = vm.heap.object(Child {
        program: program.clone(),
        source: Cell::default(),
        waiter: Cell::default(),
        outcome: RefCell::default(),
    });
    let mut output = None;
    let source = tasks::open_source(vm, child, |port| {
        let on_end = move |outcome| port.post(|vm, child| Child::of(&child)?.end(vm, outcome));
        let started = launcher.start(launch, on_end).map_err(|it| cannot_run(&program, &it))?;
        output = started.output;
        Ok(started.guard)
    })?;
    Child::of(&child)?.source.set(Some(source));
    let name = format!("the output of {program}");
    Ok((child, output.map_or(Value::Nil, |output| Reader::of_pipe(vm, name, output))))
}

fn launch_of(vm: &Vm, call: Value) -> Result<Launch> {
    let Value::Map(call) = call else { return command_of(vm, call) };
    expect_fields(&call, CALL, &["command", "input", "folder", "env", "timeout"])?;
    Ok(Launch {
        input: converted_field(&call, "input", |it| it.with_data(|data| Ok(data.to_vec())))?,
        folder: converted_field(&call, "folder", folder_of)?,
        variables: converted_field(&call, "env", |it| variables_of(vm, it))?.unwrap_or_default(),
        time_limit: converted_field(&call, "timeout", time_limit_of)?,
        ..command_of(vm, required_field(&call, CALL, "command")?)?
    })
}

fn command_of(vm: &Vm, command: Value) -> Result<Launch> {
    let words = match command {
        Value::List(words) if !words.is_empty() => words,
        _ => {
            let error = Error::expected("a list of a program and its arguments", command);
            return Err(error.hint("no shell reads it, so each argument is an item of its own"));
        }
    };
    let mut arguments =
        words.iter().map(|word| argument_of(vm, word)).collect::<Result<Vec<_>>>()?;
    Ok(Launch { program: arguments.remove(0), arguments, ..Launch::default() })
}

fn argument_of(vm: &Vm, value: Value) -> Result<OsString> {
    match value {
        Value::Text(text) | Value::Symbol(text) => Ok(text_to_os(&text)),
        _ if value.is_number() => Ok(value.show(&vm.heap)?.into()),
        _ => Err(Error::expected("a string or a number", value)),
    }
}

fn folder_of(path: Value) -> Result<PathBuf> {
    Ok(os_path(&Gc::<Text>::from_value(path)?))
}

/// A variable that is nil is removed.
fn variables_of(vm: &Vm, variables: Value) -> Result<Vec<(OsString, Option<OsString>)>> {
    let variable = |(key, value)| {
        let name = argument_of(vm, key)?;
        if name.is_empty() || name.as_encoded_bytes().contains(&b'=') {
            return Err(Error::expected("the name of a variable", key));
        }
        let is_set = !matches!(value, Value::Nil);
        Ok((name, is_set.then(|| argument_of(vm, value)).transpose()?))
    };
    Gc::<Map>::from_value(variables)?.iter().map(variable).collect()
}

fn time_limit_of(limit: Value) -> Result<Duration> {
    match limit.to_float()? {
        milliseconds if milliseconds > 0.0 => Ok(tasks::milliseconds(milliseconds)),
        _ => Err(Error::expected("milliseconds above 0", limit)),
    }
}

/// `(await-child)`
fn await_child(vm: &mut Vm) -> Result<()> {
    let child: Value = vm.pop()?;
    let child = Child::of(&child)?;
    if child.source.get().is_none() {
        return Ok(());
    }
    tasks::park(vm, |_, waiter| child.waiter.set(Some(waiter)))
}

/// `(outcome-of)`
fn outcome_of(vm: &mut Vm, child: Value) -> Result<Gc<Map>> {
    let Finished { status, output, errors } = Child::of(&child)?.take_outcome(vm)?;
    let entries = [
        ("status", Value::Int(status.into())),
        ("out", text_or_bytes(vm, output)?),
        ("err", text_or_bytes(vm, errors)?),
    ];
    record(&vm.heap, entries)
}

/// `(output-of)`
fn output_of(vm: &mut Vm, child: Value) -> Result<Value> {
    let child = Child::of(&child)?;
    let Finished { status, output, errors } = child.take_outcome(vm)?;
    if status == 0 {
        return text_or_bytes(vm, output);
    }
    let mut message = format!("{} failed with status {status}", child.program);
    // The cause is mostly the last thing that a program says.
    let complaint =
        String::from_utf8_lossy(&errors[errors.len().saturating_sub(Error::BRIEF_BYTES)..]);
    if !complaint.trim().is_empty() {
        message = format!("{message}: {}", complaint.trim());
    }
    Err(Error::new(ErrorKind::Io, message))
}

/// Either way nothing is changed, so `>bytes` gives what the program wrote.
fn text_or_bytes(vm: &Vm, data: Vec<u8>) -> Result<Value> {
    vm.heap.admit(data.len())?;
    match String::from_utf8(data) {
        Ok(text) => Ok(Value::Text(vm.heap.text_from_string(text))),
        Err(fault) => vm.heap.bytes(fault.into_bytes()),
    }
}

impl Child {
    fn of(value: &Value) -> Result<&Self> {
        value.expect("a child")
    }

    fn close_source(&self, vm: &mut Vm) {
        if let Some(source) = self.source.take() {
            tasks::close_source(vm, source);
        }
    }

    fn end(&self, vm: &mut Vm, outcome: std::result::Result<Finished, Failure>) -> Result<()> {
        self.close_source(vm);
        self.outcome.replace(Some(outcome));
        if let Some(waiter) = self.waiter.take() {
            waiter.wake(vm, Ok(&[]));
        }
        Ok(())
    }

    fn take_outcome(&self, vm: &Vm) -> Result<Finished> {
        let killed = |why| Error::new(ErrorKind::Io, format!("{} was killed: {why}", self.program));
        self.outcome.take().unwrap_or(Err(Failure::Abandoned)).map_err(|failure| match failure {
            Failure::TimedOut => killed("its time limit was reached"),
            Failure::Abandoned => killed("nothing was waiting for it"),
            Failure::TooMuchOutput => vm.heap.exhausted(),
            Failure::Io(cause) => cannot_run(&self.program, &cause),
        })
    }
}

fn cannot_run(program: &str, cause: &io::Error) -> Error {
    Error::io(format!("cannot run {program}"), cause)
}

impl Object for Child {
    fn type_name(&self) -> &'static str {
        "child"
    }
}
