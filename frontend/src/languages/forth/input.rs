//! The stack of sources being interpreted: files, strings and blocks.
//!
//! The present line lies in the data space, where programs parse it themselves. An
//! [`Input`] knows where that line came from, which gives each token its span.

use std::cell::{Cell, RefCell};
use std::io::Cursor;
use std::ops::Range;
use std::rc::Rc;

use davit_runtime::source::{Source, Span};
use davit_runtime::value::Object;
use davit_runtime::{Result, Trace, Value, Vm};

use super::primitives::exceptions::exception;
use super::primitives::layout::{BLOCK, CELL, SOURCE_ADDRESS, SOURCE_LENGTH, TO_IN};
use super::primitives::streams::{self, SourceText, Stream, streams};
use super::primitives::{allocator, blocks, bytes, fetch, store, text, write};
use super::session;

/// Deeper nesting is taken to be a source that includes itself.
const DEEPEST: usize = 2000;
/// The bytes of the variables that describe the input.
const VARIABLES: i64 = 4 * CELL;

#[derive(Clone, Copy, PartialEq, Trace)]
pub enum Origin {
    Text,
    File(i64),
    Block,
}

#[derive(Trace)]
pub struct Input {
    pub origin: Origin,
    source: RefCell<Rc<Source>>,
    /// Where the present line starts in the source.
    line: Cell<usize>,
    /// The name that the text interpreter read last, within the source.
    token: Cell<(usize, usize)>,
    /// The allocated copy of the line, or zero.
    buffer: Cell<i64>,
    /// The variables of the input around this one.
    outer: Vec<u8>,
}

impl Input {
    pub fn source(&self) -> Rc<Source> {
        self.source.borrow().clone()
    }

    /// A part of the present line.
    pub fn span(&self, columns: Range<usize>) -> Span {
        let [start, end] =
            [columns.start, columns.end].map(|it| self.line.get().saturating_add(it));
        Span::new(&self.source.borrow(), start..end)
    }

    pub fn mark_token(&self, columns: Range<usize>) {
        let range = self.span(columns).range();
        self.token.set((range.start, range.end));
    }

    pub fn position(&self) -> Span {
        let (start, end) = self.token.get();
        Span::new(&self.source.borrow(), start..end)
    }
}

/// An input as the outer interpreter holds it.
#[derive(Trace)]
pub struct Reading(pub Rc<Input>);

impl Object for Reading {
    fn type_name(&self) -> &'static str {
        "source"
    }

    fn position(&self) -> Option<Span> {
        Some(self.0.position())
    }
}

pub fn current(vm: &mut Vm) -> Option<Rc<Input>> {
    session(vm).inputs.last().cloned()
}

pub fn position(vm: &mut Vm) -> Option<Span> {
    session(vm).inputs.last().map(|input| input.position())
}

/// The innermost input that is a file.
pub fn current_file(vm: &mut Vm) -> Option<Rc<Input>> {
    session(vm).inputs.iter().rfind(|it| matches!(it.origin, Origin::File(_))).cloned()
}

fn open(vm: &mut Vm, origin: Origin, source: Rc<Source>) -> Result<Value> {
    if session(vm).inputs.len() >= DEEPEST {
        return Err(exception(-5).hint(format!("sources may nest {DEEPEST} deep")));
    }
    vm.heap.charge(source.text.len());
    let outer = bytes(vm, SOURCE_LENGTH, VARIABLES)?.to_vec();
    write(vm, SOURCE_LENGTH, &[0; VARIABLES as usize])?;
    let (source, line, token, buffer) =
        (source.into(), Cell::new(0), Cell::default(), Cell::new(0));
    let input = Rc::new(Input { origin, source, line, token, buffer, outer });
    session(vm).inputs.push(input.clone());
    Ok(vm.heap.object(Reading(input)))
}

pub fn open_text(vm: &mut Vm, address: i64, length: i64) -> Result<Value> {
    let source = Source::inline("<evaluate>", text(vm, address, length)?);
    let input = open(vm, Origin::Text, source)?;
    set_line(vm, address, length).map(|()| input)
}

/// Reads `source` line by line, under a new file id or one that the program already has.
pub fn open_source(vm: &mut Vm, source: Rc<Source>, file: Option<i64>) -> Result<Value> {
    if file.is_none() && source.is_file() {
        let host = vm.host.clone();
        let session = session(vm);
        session.included.add(&*host, source.name.as_ref(), session.entries.next_token());
    }
    let stream = Stream::Source(Cursor::new(SourceText(source.clone())));
    let file = match file.map(|file| (file, streams(vm).get(file))) {
        Some((file, Ok(place))) => {
            *place = stream;
            file
        }
        _ => streams(vm).add(stream),
    };
    open(vm, Origin::File(file), source).inspect_err(|_| _ = streams(vm).close(file))
}

pub fn open_block(vm: &mut Vm, number: i64) -> Result<Value> {
    let input = open(vm, Origin::Block, Source::inline("<block>", ""))?;
    go_to(vm, number).map(|_| input)
}

/// Ends the innermost inputs until `depth` are left.
pub fn close_above(vm: &mut Vm, depth: usize) {
    while session(vm).inputs.len() > depth
        && let Some(input) = session(vm).inputs.pop()
    {
        if let Origin::File(file) = input.origin {
            _ = streams(vm).close(file);
        }
        allocator::free(vm, input.buffer.take());
        _ = write(vm, SOURCE_LENGTH, &input.outer);
    }
}

fn set_line(vm: &mut Vm, address: i64, length: i64) -> Result<()> {
    store(vm, SOURCE_ADDRESS, address)?;
    store(vm, SOURCE_LENGTH, length)?;
    store(vm, TO_IN, 0)
}

/// Makes a copy of `line` the present one.
pub fn show_line(vm: &mut Vm, line: &[u8]) -> Result<()> {
    let input = current(vm);
    let buffer = allocator::refill(vm, input.as_ref().map_or(0, |it| it.buffer.get()), line)?;
    input.inspect(|it| it.buffer.set(buffer));
    set_line(vm, buffer, line.len() as i64)
}

/// Moves on to the next line or block, and says whether there is one.
pub fn refill(vm: &mut Vm) -> Result<bool> {
    let Some(input) = current(vm) else { return Ok(false) };
    match input.origin {
        Origin::Text => Ok(false),
        Origin::Block => go_to(vm, fetch(vm, BLOCK)?.wrapping_add(1)),
        Origin::File(file) => {
            let Ok(Stream::Source(text)) = streams(vm).get(file) else { return Ok(false) };
            let start = text.position() as usize;
            let line = streams::read_line(vm, file, usize::MAX)?.ok().flatten();
            input.line.set(start);
            // At the end the old line goes too, or it would be read again.
            show_line(vm, line.as_deref().unwrap_or_default()).map(|()| line.is_some())
        }
    }
}

/// What [`go_to`] needs to come back to the present line.
pub fn line_mark(vm: &mut Vm) -> Result<i64> {
    match current(vm) {
        Some(input) if input.origin != Origin::Block => Ok(input.line.get() as i64),
        _ => fetch(vm, BLOCK),
    }
}

/// Reads a line or a block of the present input again, and says whether it could.
pub fn go_to(vm: &mut Vm, mark: i64) -> Result<bool> {
    let Some(input) = current(vm) else { return Ok(false) };
    match input.origin {
        Origin::Text => Ok(true),
        Origin::File(file) => Ok(streams(vm).reposition(file, mark as u64).is_ok() && refill(vm)?),
        Origin::Block => {
            let address = blocks::block(vm, mark)?;
            let contents = bytes(vm, address, blocks::SIZE)?.to_vec();
            input.source.replace(Source::inline(
                format!("<block {mark}>"),
                String::from_utf8_lossy(&contents),
            ));
            store(vm, BLOCK, mark)?;
            show_line(vm, &contents).map(|()| true)
        }
    }
}
