//! `files`: writing a file whole, or in pieces through a buffer.
//!
//! The machine holds each writer until it is closed, so what it has buffered is delivered however
//! the run ends. A pipe or a device may make its writer wait, and has no buffer.

use std::cell::Cell;
use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};

use davit_runtime::host::{File, OpenOptions, Pending};
use davit_runtime::ir::Effect;
use davit_runtime::source::encode_as;
use davit_runtime::value::{Object, Text};
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Error, Gc, Primitive, Result, Trace, Value, Vm, Vocabulary, fixed, tasks};

use super::readers::{Reader, may_wait};
use crate::languages::davit::words::files::os_path;

const WRITER: &[(&str, &str)] = &[(
    "import: files  'f' files.create val: w  'a' w files.write  w files.close\n\
     'f' files.append val: w  'b' w files.write  w files.flush  'f' read-file .",
    "ab",
)];

pub static WORDS: Vocabulary = Vocabulary {
    title: "Module `files`: writing",
    words: &[
        Primitive::new(
            "files.write-bytes",
            "( bytes|s path -- )",
            "Makes or replaces a file, as `write-file` does.",
        )
        .examples(&[("import: files  [ 65 ] >bytes 'f' files.write-bytes  'f' read-file .", "A")])
        .source(
            "dup (may-wait?) if files.create tuck files.write files.close else write-file then",
        ),
        Primitive::new(
            "files.write-text",
            "( s path encoding -- )",
            "Writes text in a named encoding. A character that it lacks is an error.",
        )
        .examples(&[(
            "import: files  'é' 'f' 'utf-16le' files.write-text  'f' read-bytes .",
            "<bytes FF FE E9 00>",
        )])
        .source("-> encoding -> path  path encoding (encode-file) path files.write-bytes"),
        Primitive::new(
            "files.create",
            "( path -- writer )",
            "Makes or empties a file, to write it.",
        )
        .examples(WRITER)
        .control(Some(Effect::new(1, 1)), |vm| {
            open(vm, OpenOptions { write: true, truncate: true, ..OpenOptions::default() })
        }),
        Primitive::new("files.append", "( path -- writer )", "Like `files.create`, at its end.")
            .examples(WRITER)
            .control(Some(Effect::new(1, 1)), |vm| {
                open(vm, OpenOptions { append: true, ..OpenOptions::default() })
            }),
        Primitive::new("files.write", "( s|bytes writer -- )", "Writes, through a buffer.")
            .examples(WRITER)
            .source("2dup (try-write) if 2drop else (write-and-wait) then"),
        Primitive::new("files.flush", "( writer -- )", "Delivers what is in the buffer.")
            .examples(WRITER)
            .does(fixed!(|_, writer: Value| Writer::of(&writer)?.flush()?)),
        Primitive::new(
            "files.close",
            "( reader|writer -- )",
            "Closes a file. A reader closes itself at the end, and a writer when the program ends.",
        )
        .examples(WRITER)
        .does(fixed!(close)),
        Primitive::new("(may-wait?)", "( path -- flag )", "Whether it is a pipe or a device.")
            .does(fixed!(|vm, path: Gc<Text>| -> bool {
                may_wait(&*vm.host.files()?, &os_path(&path))
            }))
            .hidden(),
        Primitive::new("(encode-file)", "( s path encoding -- bytes )", "Names it in an error.")
            .does(fixed!(encode_file))
            .hidden(),
        Primitive::new("(try-write)", "( data writer -- flag )", "Writes, unless that may wait.")
            .does(fixed!(try_write))
            .changes_nothing()
            .hidden(),
        Primitive::new("(write-and-wait)", "( data writer -- )", "Writes to a pipe or a device.")
            .control(Some(Effect::new(2, 0)), write_and_wait)
            .hidden(),
    ],
};

#[derive(Trace)]
struct Writer {
    name: String,
    /// `None` for a pipe or a device. It is dropped before the file.
    buffer: Option<Arc<Pending>>,
    /// `None` once it is closed.
    file: Arc<Mutex<Option<Box<dyn File>>>>,
    is_open: Cell<bool>,
}

#[derive(Default, Trace)]
struct OpenWriters(Vec<Value>);

/// Opening a named pipe waits for a reader.
fn open(vm: &mut Vm, options: OpenOptions) -> Result<()> {
    let name = vm.pop::<Gc<Text>>()?.to_string();
    let (files, path) = (vm.host.files()?, os_path(&name));
    let is_pipe = may_wait(&*files, &path);
    let open_file = move || files.open_with(&path, OpenOptions { create: true, ..options });
    let writer_of = move |vm: &mut Vm, opened: io::Result<Box<dyn File>>| {
        let file = opened.map_err(|cause| unwritable(&name, &cause))?;
        let buffer = (!is_pipe).then(|| file.write_buffer());
        let file = Arc::new(Mutex::new(Some(file)));
        let writer = vm.heap.object(Writer { name, buffer, file, is_open: true.into() });
        vm.state::<OpenWriters>().0.push(writer);
        Ok(writer)
    };
    if is_pipe {
        return tasks::block_on(vm, open_file, |vm, opened| Ok(vec![writer_of(vm, opened)?]));
    }
    let writer = writer_of(vm, open_file())?;
    vm.push(writer)
}

/// `(encode-file)`
fn encode_file(vm: &mut Vm, text: Gc<Text>, path: Gc<Text>, encoding: Gc<Text>) -> Result<Value> {
    vm.heap.admit(text.len())?;
    let bytes = encode_as(&text, &encoding);
    vm.heap.bytes(bytes.map_err(|error| error.within(format!("cannot write {}", path.as_str())))?)
}

/// `(try-write)`
fn try_write(_: &mut Vm, data: Value, writer: Value) -> Result<bool> {
    let writer = Writer::of(&writer)?;
    let Some(buffer) = &writer.buffer else { return Ok(false) };
    data.with_data(|data| {
        if !buffer.append(data) {
            writer.flush()?;
            write(&writer.file, data).map_err(|cause| unwritable(&writer.name, &cause))?;
        }
        Ok(true)
    })
}

/// `(write-and-wait)`
fn write_and_wait(vm: &mut Vm) -> Result<()> {
    let (writer, data): (Value, Value) = (vm.pop()?, vm.pop()?);
    let Writer { name, file, .. } = Writer::of(&writer)?;
    let (name, file, data) = (name.clone(), file.clone(), data.with_data(|it| Ok(it.to_vec()))?);
    // The device may be standard output.
    vm.output.flush()?;
    tasks::block_on(
        vm,
        move || write(&file, &data),
        move |_, written| written.map(|()| Vec::new()).map_err(|cause| unwritable(&name, &cause)),
    )
}

/// `files.close`
fn close(vm: &mut Vm, handle: Value) -> Result<()> {
    if let Some(reader) = handle.downcast::<Reader>() {
        reader.close();
        return Ok(());
    }
    let writer = handle.expect::<Writer>("a reader or a writer")?;
    vm.state::<OpenWriters>().0.retain(|open| !open.is(handle));
    let flushed = writer.flush();
    writer.is_open.set(false);
    // If another task is waiting to write to it, it is closed when it is collected.
    if let Ok(mut file) = writer.file.try_lock() {
        *file = None;
    }
    flushed
}

fn write(file: &Mutex<Option<Box<dyn File>>>, data: &[u8]) -> io::Result<()> {
    let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
    file.as_mut().ok_or_else(closed)?.write_all(data)
}

impl Writer {
    #[inline]
    fn of(value: &Value) -> Result<&Self> {
        let writer: &Self = value.expect("a writer")?;
        if writer.is_open.get() { Ok(writer) } else { Err(unwritable(&writer.name, &closed())) }
    }

    fn flush(&self) -> Result<()> {
        let held: Vec<u8> = self.buffer.as_ref().map_or_else(Vec::new, |it| it.drain().collect());
        if held.is_empty() {
            return Ok(());
        }
        write(&self.file, &held).map_err(|cause| unwritable(&self.name, &cause))
    }
}

fn closed() -> io::Error {
    io::Error::other("it has been closed")
}

fn unwritable(name: &str, cause: &io::Error) -> Error {
    Error::io(format!("cannot write {name}"), cause)
}

impl Object for Writer {
    fn type_name(&self) -> &'static str {
        "writer"
    }
}

impl State for OpenWriters {
    fn persistence(&self) -> Persistence {
        if self.0.is_empty() {
            Persistence::Transient
        } else {
            Persistence::Refused("an open file")
        }
    }

    /// One that fails does not keep the others from being delivered.
    fn flush(&mut self) -> Result<()> {
        let mut outcome = Ok(());
        for writer in self.0.iter().filter_map(Value::downcast::<Writer>) {
            outcome = outcome.and(writer.flush());
        }
        outcome
    }
}
