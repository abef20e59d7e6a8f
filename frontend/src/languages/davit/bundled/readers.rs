//! Readers: the one way in which the bundled modules take a file, a pipe or standard input.
//!
//! An ordinary file is read on the spot. Anything else may make its reader wait, so a word that
//! needs more of it gives `false`, and is tried again after `(await-more)`.

use std::cell::RefCell;
use std::io::{self, Read};
use std::path::Path;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use davit_runtime::host::{File, Sources};
use davit_runtime::ir::Effect;
use davit_runtime::source::Transcoder;
use davit_runtime::value::{Object, Text};
use davit_runtime::{
    Error, ErrorKind, Gc, Primitive, Result, Trace, Value, Vm, Vocabulary, fixed, tasks,
};

use crate::languages::davit::incoming::Incoming;
use crate::languages::davit::words::files::os_path;
use crate::languages::davit::words::input::{self, CHUNK};

pub const ENCODING_HINT: &str = "give its encoding to `files.open-text`";

pub static WORDS: Vocabulary = Vocabulary {
    title: "Readers",
    words: &[
        Primitive::new("(reader)", "( path|reader -- reader )", "Opens it, unless it is open.")
            .source("dup (reader?) not if nil (open-reader) then")
            .hidden(),
        Primitive::new("(reader?)", "( x -- flag )", "Whether it is a reader.")
            .does(fixed!(|_, value: Value| -> bool { value.downcast::<Reader>().is_some() }))
            .hidden(),
        Primitive::new("(open-reader)", "( path encoding|nil -- reader )", "Opens a file.")
            .control(Some(Effect::new(2, 1)), open)
            .hidden(),
        Primitive::new("(await-more)", "( reader -- )", "Waits until more may have arrived.")
            .control(Some(Effect::new(1, 0)), |vm| {
                let reader: Value = vm.pop()?;
                Reader::of(&reader)?.await_more(vm)
            })
            .hidden(),
        Primitive::new("(try-line)", "( reader -- s|nil|false )", "The next line, if it is there.")
            .does(fixed!(try_line))
            .hidden(),
        Primitive::new("(read-line)", "( reader -- s|nil )", "The next line.")
            .source("-> r  begin r (try-line) dup (pending?) while drop r (await-more) repeat")
            .hidden(),
        Primitive::new("(each-line)", "( reader q -- ? )", "Runs q on each line.")
            .source("-> q -> r  begin r (read-line) dup nil != while q r (yield-at) repeat drop")
            .hidden(),
        Primitive::new(
            "(yield-at)",
            "( q reader -- ? )",
            "Runs q, and adds the line to its error.",
        )
        .source("-> r -> q  (protect) q yield (failed) r (with-line) throw then")
        .hidden(),
        Primitive::new("(with-line)", "( error reader -- error )", "Adds a hint.")
            .does(fixed!(with_line))
            .hidden(),
    ],
};

#[derive(Trace)]
pub struct Reader {
    /// For messages.
    pub name: String,
    /// That of standard input is shared with `read-line` and its kin.
    incoming: Rc<RefCell<Incoming>>,
    #[trace(plain)]
    origin: RefCell<Origin>,
}

enum Origin {
    File(Box<dyn Read + Send>),
    Pipe(Arc<Mutex<Pipe>>),
    StandardInput,
    /// All of it has arrived.
    Ended,
    Closed,
}

/// Shared with the thread that waits for it.
struct Pipe {
    source: Box<dyn Read + Send>,
    arrived: Option<io::Result<Vec<u8>>>,
}

/// `(open-reader)`. Opening a named pipe waits for a writer.
fn open(vm: &mut Vm) -> Result<()> {
    let (encoding, path): (Value, Gc<Text>) = (vm.pop()?, vm.pop()?);
    let transcoder = match encoding {
        Value::Nil => None,
        Value::Text(label) => Some(Transcoder::named(&label)?),
        _ => return Err(Error::expected("the name of an encoding", encoding)),
    };
    if path.as_str() == "-" {
        let reader = standard_input(vm, transcoder)?;
        return vm.push(reader);
    }
    let (files, name, path) = (vm.host.files()?, path.to_string(), os_path(&path));
    let is_pipe = may_wait(&*files, &path);
    let open_file = move || files.open(&path);
    let reader_of = move |vm: &mut Vm, opened: io::Result<Box<dyn File>>| {
        let file: Box<dyn Read + Send> = opened.map_err(|cause| unreadable(&name, &cause))?;
        let origin = if is_pipe { Origin::pipe(file) } else { Origin::File(file) };
        let mut incoming = Incoming::default();
        if let Some(transcoder) = transcoder {
            incoming.transcode_with(transcoder);
        }
        Ok(Reader::make(vm, name, Rc::new(incoming.into()), origin))
    };
    if is_pipe {
        return tasks::block_on(vm, open_file, |vm, opened| Ok(vec![reader_of(vm, opened)?]));
    }
    let reader = reader_of(vm, open_file())?;
    vm.push(reader)
}

fn standard_input(vm: &mut Vm, transcoder: Option<Transcoder>) -> Result<Value> {
    vm.host.input()?;
    let incoming = input::incoming(vm);
    if let Some(transcoder) = transcoder {
        incoming.borrow_mut().transcode_with(transcoder);
    }
    Ok(Reader::make(vm, input::NAME.into(), incoming, Origin::StandardInput))
}

/// Whether it is a pipe, a terminal or the like, and not an ordinary file or folder.
pub fn may_wait(files: &dyn Sources, path: &Path) -> bool {
    files.metadata(path).is_ok_and(|metadata| !metadata.is_file && !metadata.is_folder)
}

/// `(try-line)`
fn try_line(vm: &mut Vm, reader: Value) -> Result<Value> {
    let reader = Reader::of(&reader)?;
    reader.attempt(vm, |vm, incoming| {
        let line = incoming.take_line(&vm.heap).map(Value::Text);
        if let Some(doubt) = incoming.take_doubt() {
            doubt.warn(vm, &reader.name, ENCODING_HINT)?;
        }
        Ok(line.or(incoming.has_ended().then_some(Value::Nil)))
    })
}

/// `(with-line)`. What the program has thrown itself is left alone.
fn with_line(vm: &mut Vm, caught: Value, reader: Value) -> Result<Value> {
    let Reader { name, incoming, .. } = Reader::of(&reader)?;
    let hint = format!("this was at line {} of {name}", incoming.borrow().line() - 1);
    let error = caught.downcast::<Error>().filter(|error| error.kind != ErrorKind::Thrown);
    Ok(error.map_or(caught, |error| vm.heap.object(error.clone().hint(hint))))
}

impl Origin {
    fn pipe(source: Box<dyn Read + Send>) -> Self {
        Self::Pipe(Arc::new(Mutex::new(Pipe { source, arrived: None })))
    }
}

impl Reader {
    fn make(vm: &Vm, name: String, incoming: Rc<RefCell<Incoming>>, origin: Origin) -> Value {
        // This also brings on the collection that closes forgotten files, before they run out.
        vm.heap.charge(CHUNK);
        vm.heap.object(Self { name, incoming, origin: origin.into() })
    }

    pub fn of_pipe(vm: &Vm, name: String, source: Box<dyn Read + Send>) -> Value {
        Self::make(vm, name, Rc::default(), Origin::pipe(source))
    }

    /// For a string or bytes.
    pub fn of_data(vm: &Vm, name: &str, data: Value) -> Result<Value> {
        let incoming = data.with_data(|bytes| {
            vm.heap.admit(bytes.len())?;
            vm.heap.charge(bytes.len());
            Ok(match data {
                Value::Text(text) => Incoming::of_text(&text),
                _ => Incoming::of_bytes(bytes),
            })
        })?;
        let (incoming, origin) = (Rc::new(incoming.into()), Origin::Ended.into());
        Ok(vm.heap.object(Self { name: name.into(), incoming, origin }))
    }

    #[inline]
    pub fn of(value: &Value) -> Result<&Self> {
        value.expect("a reader")
    }

    /// Calls `take` with more and more of the stream until it gives a value, which it must do at
    /// the end. Gives `false` if that takes a wait.
    #[inline]
    pub fn attempt(
        &self,
        vm: &mut Vm,
        mut take: impl FnMut(&mut Vm, &mut Incoming) -> Result<Option<Value>>,
    ) -> Result<Value> {
        if matches!(*self.origin.borrow(), Origin::Closed) {
            return Err(closed(&self.name));
        }
        loop {
            if let Some(value) = take(vm, &mut self.incoming.borrow_mut())? {
                return Ok(value);
            }
            if !self.read_more(vm)? {
                return Ok(Value::Bool(false));
            }
        }
    }

    /// False if there is no more without waiting.
    fn read_more(&self, vm: &mut Vm) -> Result<bool> {
        vm.signals.check()?;
        let chunk = match &mut *self.origin.borrow_mut() {
            Origin::File(file) => Some(read_chunk(file)),
            Origin::Pipe(pipe) => pipe.try_lock().ok().and_then(|mut pipe| pipe.arrived.take()),
            Origin::StandardInput => return input::read_if_ready(vm),
            Origin::Ended | Origin::Closed => return Err(closed(&self.name)),
        };
        let Some(chunk) = chunk else { return Ok(false) };
        let chunk = chunk.map_err(|cause| unreadable(&self.name, &cause))?;
        if chunk.is_empty() {
            self.origin.replace(Origin::Ended);
        }
        let mut incoming = self.incoming.borrow_mut();
        incoming.accept(&chunk);
        vm.heap.admit(incoming.unread().len()).map(|()| true)
    }

    fn await_more(&self, vm: &mut Vm) -> Result<()> {
        let pipe = match &*self.origin.borrow() {
            Origin::Pipe(pipe) => pipe.clone(),
            Origin::StandardInput => return input::await_more(vm),
            Origin::File(_) | Origin::Ended | Origin::Closed => return Ok(()),
        };
        let read = move || {
            if let Ok(Pipe { source, arrived }) = pipe.lock().as_deref_mut() {
                arrived.get_or_insert_with(|| read_chunk(source));
            }
        };
        tasks::block_on(vm, read, |_, ()| Ok(Vec::new()))
    }

    pub fn close(&self) {
        self.origin.replace(Origin::Closed);
    }
}

/// An empty chunk is the end.
fn read_chunk(source: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut chunk = vec![0; CHUNK];
    loop {
        match source.read(&mut chunk) {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            outcome => {
                chunk.truncate(outcome?);
                return Ok(chunk);
            }
        }
    }
}

fn unreadable(name: &str, cause: &io::Error) -> Error {
    Error::io(format!("cannot read {name}"), cause)
}

fn closed(name: &str) -> Error {
    Error::io(format!("cannot read {name}"), &io::Error::other("it has been closed"))
}

impl Object for Reader {
    fn type_name(&self) -> &'static str {
        "reader"
    }
}
