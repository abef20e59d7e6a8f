//! A table that is being read, a row at a time.

use std::cell::RefCell;
use std::fmt::Display;

use davit_runtime::source::{Doubt, unify_line_ends, with_stray_bytes};
use davit_runtime::value::{Object, Shape};
use davit_runtime::{Error, ErrorKind, Gc, Heap, Result, Trace, Value, Vm};
use foldhash::HashSet;

use super::layout::{Ambiguity, Settings, find_layout};
use super::scan::{Extent, Fault, Field, Scanned, count_line_ends, is_blank, is_padded, scan_row};
use crate::languages::davit::bundled::readers::{ENCODING_HINT, Reader};
use crate::languages::davit::fields::name_of;
use crate::languages::davit::incoming::Incoming;
use crate::languages::davit::words::input::CHUNK;

const SKIP_HINT: &str = "if lines come before the header, give a map with their number as 'skip'";

#[derive(Trace)]
pub struct Table {
    pub reader: Value,
    progress: RefCell<Progress>,
}

#[derive(Default, Trace)]
struct Progress {
    #[trace(plain)]
    settings: Settings,
    /// A string's line ends are its own, but those of a file are made `\n`, as by `read-file`.
    keeps_line_ends: bool,
    /// Known once the layout is.
    separator: Option<u8>,
    header: Option<Header>,
    /// The header has a space after each separator, so spaces are no part of a bare field.
    is_padded: bool,
    /// An incomplete row is not scanned again until this much is unread, lest a long one take
    /// quadratic time.
    awaited: usize,
    /// Those of the latest row. They are kept for their room.
    #[trace(plain)]
    fields: Vec<Field>,
    values: Vec<Value>,
}

#[derive(Trace)]
struct Header {
    line: usize,
    /// Without the columns at the end that have no name.
    keys: Vec<Value>,
    width: usize,
    shape: Option<Gc<Shape>>,
}

/// Where a fault is, for its message.
#[derive(Clone, Copy)]
struct Place<'a> {
    name: &'a str,
    line: usize,
}

impl Table {
    pub fn new(reader: Value, settings: Settings, keeps_line_ends: bool) -> Self {
        let progress = Progress { settings, keeps_line_ends, ..Progress::default() };
        Self { reader, progress: progress.into() }
    }

    /// The next row or record; nil at the end, and `false` if the reader must wait.
    pub fn try_next(&self, vm: &mut Vm) -> Result<Value> {
        let (reader, mut progress) = (Reader::of(&self.reader)?, self.progress.borrow_mut());
        reader.attempt(vm, |vm, incoming| progress.next(&vm.heap, incoming, &reader.name))
    }
}

impl Progress {
    /// `None` until more has arrived.
    fn next(&mut self, heap: &Heap, incoming: &mut Incoming, name: &str) -> Result<Option<Value>> {
        let is_whole = incoming.has_ended();
        if !incoming.begin_text() || (incoming.unread().len() < self.awaited && !is_whole) {
            return Ok(None);
        }
        self.awaited = 0;
        refuse_doubt(incoming, name)?;
        let Some(separator) = self.separator(incoming, name)? else {
            return Ok(self.await_more(incoming));
        };
        loop {
            let place = Place { name, line: incoming.line() };
            let extent = match scan_row(incoming.unread(), is_whole, separator, &mut self.fields) {
                Scanned::Row(extent) => extent,
                Scanned::Incomplete => return Ok(self.await_more(incoming)),
                Scanned::End => return Ok(Some(Value::Nil)),
                Scanned::Faulty(fault, extent) => return Err(place.misquoted(fault, extent)),
            };
            let is_blank = is_blank(incoming.unread(), &self.fields);
            if !is_blank {
                if self.settings.has_header && self.header.is_none() {
                    self.is_padded = is_padded(incoming.unread(), &self.fields);
                }
                self.decode_fields(heap, incoming, extent, name)?;
            }
            incoming.consume(extent.len, extent.lines);
            match &self.header {
                _ if is_blank => heap.check_progress()?,
                Some(header) => return header.record(heap, &self.values, place).map(Some),
                None if self.settings.has_header => {
                    self.header = Some(Header::new(heap, &self.values, place)?);
                }
                None => return Ok(Some(Value::List(heap.list(&self.values)))),
            }
        }
    }

    fn await_more(&mut self, incoming: &Incoming) -> Option<Value> {
        let held = incoming.unread().len();
        self.awaited = if held > CHUNK { 2 * held } else { 0 };
        None
    }

    /// The first time, this finds the layout and passes over the preamble.
    fn separator(&mut self, incoming: &mut Incoming, name: &str) -> Result<Option<u8>> {
        if self.separator.is_none()
            && let Some(layout) =
                find_layout(incoming.unread(), incoming.has_ended(), self.settings)
        {
            let layout = layout.map_err(|it| explain(it, name, incoming.line() - 1))?;
            incoming.consume(layout.preamble.len, layout.preamble.lines);
            self.separator = Some(layout.separator);
        }
        Ok(self.separator)
    }

    #[inline]
    fn decode_fields(
        &mut self,
        heap: &Heap,
        incoming: &mut Incoming,
        extent: Extent,
        name: &str,
    ) -> Result<()> {
        heap.admit(self.fields.len() * size_of::<Field>())?;
        self.values.clear();
        let unifies_line_ends = extent.lines > 1 && !self.keeps_line_ends;
        let mut has_stray_bytes = false;
        for field in &self.fields {
            let contents = field.contents(incoming.unread());
            let is_trimmed = self.is_padded && !field.is_quoted;
            let contents = if is_trimmed { contents.trim_ascii() } else { &contents };
            let mut text = heap.text_from_utf8(contents).unwrap_or_else(|| {
                has_stray_bytes = true;
                heap.text(&with_stray_bytes(contents))
            });
            if unifies_line_ends {
                text = heap.text(&unify_line_ends(text.as_str().into()));
            }
            self.values.push(Value::Text(text));
        }
        if has_stray_bytes {
            incoming.judge_stray_bytes(extent.len);
            refuse_doubt(incoming, name)?;
        }
        Ok(())
    }
}

impl Header {
    fn new(heap: &Heap, cells: &[Value], place: Place) -> Result<Self> {
        let mut names: Vec<_> = cells.iter().filter_map(name_of).map(str::trim).collect();
        while names.pop_if(|name| name.is_empty()).is_some() {}
        let mut seen = HashSet::default();
        if let Some(twin) = names.iter().find(|&name| !seen.insert(name)) {
            let error = place.error(format!("the header has two columns called '{twin}'"));
            return Err(error.hint(SKIP_HINT).hint("`csv.parse` and `csv.each-row` need no names"));
        }
        let keys: Vec<_> = names.iter().map(|name| Value::Text(heap.shared_text(name))).collect();
        let shape = heap.shape_of_literal(&keys);
        Ok(Self { line: place.line, keys, width: cells.len(), shape })
    }

    #[inline]
    fn record(&self, heap: &Heap, cells: &[Value], place: Place) -> Result<Value> {
        if cells.len() != self.width {
            return Err(self.misfit(cells.len(), place));
        }
        let (named, unnamed) = cells.split_at(self.keys.len());
        if let Some(stray) = unnamed.iter().find(|it| name_of(it).is_some_and(|it| !it.is_empty()))
        {
            let line = self.line;
            let message = format!("{stray:?} is in a column that has no name on line {line}");
            return Err(place.error(message).hint(SKIP_HINT));
        }
        Ok(Value::Map(match self.shape {
            Some(shape) => heap.record(shape, named),
            None => heap.map_from(self.keys.iter().copied().zip(named.iter().copied()))?,
        }))
    }

    #[cold]
    fn misfit(&self, width: usize, place: Place) -> Error {
        let fields = if width == 1 { "field" } else { "fields" };
        let Self { line, width: wanted, .. } = self;
        place
            .error(format!("the row has {width} {fields}, but the header has {wanted}"))
            .hint(format!("the header is on line {line}; {SKIP_HINT}"))
    }
}

impl Place<'_> {
    fn error(self, message: impl Display) -> Error {
        Error::new(ErrorKind::Range, format!("{}, line {}: {message}", self.name, self.line))
    }

    /// The place `lines` further on.
    fn below(self, lines: usize) -> Self {
        Self { line: self.line + lines, ..self }
    }

    fn misquoted(self, fault: Fault, extent: Extent) -> Error {
        let error = match fault {
            Fault::UnclosedQuote => self.below(extent.lines).error("a quote is never closed"),
            Fault::TextAfterQuote { opened } if opened == extent.lines => {
                self.below(opened).error("text follows a closing quote")
            }
            Fault::TextAfterQuote { opened } => self.below(opened).error(format!(
                "a quote is not closed until line {}, where text follows it",
                self.line + extent.lines
            )),
        };
        error.hint("within quotes, a quote is written twice")
    }
}

/// `lines_before` were read before the table began.
fn explain(ambiguity: Ambiguity, name: &str, lines_before: usize) -> Error {
    let top = Place { name, line: lines_before };
    match ambiguity {
        Ambiguity::Separator { line, rivals } => {
            let [one, other] = rivals.map(char::from);
            (top.below(line).error(format!("the separator could be {one:?} or {other:?}")))
                .hint("give a map with the 'separator'")
        }
        Ambiguity::Header { narrow, wide } => {
            let narrow = top.below(narrow).line;
            let message =
                format!("the row has more fields than line {narrow}, which may be a title");
            top.below(wide).error(message).hint(SKIP_HINT)
        }
        Ambiguity::SecondHeader { first, second } => {
            let first_line = top.below(first).line;
            let message = format!("the row looks like a header or units, below line {first_line}");
            top.below(second).error(message).hint(format!(
                "give a map with 'skip' {} if it is the header, or {} if line {first_line} is",
                second - 1,
                first - 1
            ))
        }
    }
}

/// What `read-line` would only warn of would spoil a table's data.
#[inline]
fn refuse_doubt(incoming: &mut Incoming, name: &str) -> Result<()> {
    incoming.take_doubt().map_or(Ok(()), |doubt| Err(misencoded(&doubt, incoming, name)))
}

#[cold]
fn misencoded(doubt: &Doubt, incoming: &Incoming, name: &str) -> Error {
    let error = match *doubt {
        Doubt::CodePage { line, likely } => {
            let guess = likely.map(|it| format!(", and may be {it}")).unwrap_or_default();
            Place { name, line }.error(format!("the text is not UTF-8{guess}"))
        }
        Doubt::Malformed { encoding } => {
            let unread = incoming.unread();
            let broken = memchr::memmem::find(unread, "\u{FFFD}".as_bytes()).unwrap_or(0);
            let line = incoming.line() + count_line_ends(&unread[..broken]);
            Place { name, line }.error(format!("the text is not valid {encoding}"))
        }
        Doubt::Binary => return Error::new(ErrorKind::Range, doubt.describe(name)),
        _ => Error::new(ErrorKind::Range, doubt.describe(name)),
    };
    error.hint(ENCODING_HINT)
}

impl Object for Table {
    fn type_name(&self) -> &'static str {
        "table"
    }
}
