//! Standard input, as text or bytes. Only the task that wants more of it waits.
//!
//! It is held as it arrived and decoded as it is taken, so bytes may follow lines of text.

use std::io::Read;
use std::time::Duration;

use davit_runtime::ir::Effect;
use davit_runtime::primitive::Intrinsic;
use davit_runtime::source::{
    Decoded, Doubt, decode_text, doubt_stray_bytes, from_mostly_utf8, may_be_wide, with_stray_bytes,
};
use davit_runtime::value::{Tag, Text};
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{
    Error, Gc, Heap, Primitive, Result, Trace, Value, Vm, Vocabulary, fixed, tasks,
};

use super::files::{accept_text, decoding_hint};

/// More than the standard library buffers, so that no input hides from a poll there.
const CHUNK: usize = 64 << 10;
/// A watching thread ends after this long, in case nobody waits for it any more.
const WATCH: Duration = Duration::from_secs(1);
const UTF8_MARK: &[u8] = "\u{FEFF}".as_bytes();
const NAME: &str = "the input";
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
        .control(Some(Effect::new(0, 0)), read_more)
        .hidden(),
    ],
};

#[derive(Default, Trace)]
struct Input {
    bytes: Vec<u8>,
    /// How many of `bytes` the program has been given.
    taken: usize,
    /// How many after those are known to hold no line end.
    searched: usize,
    has_ended: bool,
    /// The last line ended with a carriage return, so a line feed may still belong to it.
    after_return: bool,
    lines_taken: usize,
    /// The encoding has been found from the start, and `bytes` made UTF-8 if they were wider.
    has_begun: bool,
    /// Lines that are not UTF-8 have been looked into up to this place in `bytes`.
    judged: usize,
    /// What the user is still to be told. One warning is enough.
    #[trace(plain)]
    doubt: Option<Doubt>,
    has_warned: bool,
}

fn line(vm: &mut Vm) -> Result<Value> {
    let (heap, input) = (vm.heap.clone(), vm.state::<Input>());
    let line = input.take_line(&heap).map(Value::Text);
    let line = line.unwrap_or(if input.has_ended { Value::Nil } else { Value::Bool(false) });
    if let Some(doubt) = input.doubt.take() {
        input.has_warned = true;
        doubt.warn(vm, NAME, &decoding_hint(BYTE_READER))?;
    }
    Ok(line)
}

fn rest_as_text(vm: &mut Vm) -> Result<Value> {
    let input = vm.state::<Input>();
    let Some(bytes) = input.take_rest() else { return Ok(Value::Bool(false)) };
    let mut decoded = Decoded::taking_over(bytes, |bytes| {
        if input.has_begun { from_mostly_utf8(bytes) } else { decode_text(bytes, None) }
    });
    decoded.doubt = decoded.doubt.map(|doubt| input.locate(doubt));
    accept_text(vm, decoded, NAME, BYTE_READER)
}

fn rest_as_bytes(vm: &mut Vm) -> Result<Value> {
    let rest = vm.state::<Input>().take_rest();
    rest.map_or(Ok(Value::Bool(false)), |bytes| vm.heap.bytes(bytes))
}

fn read_more(vm: &mut Vm) -> Result<()> {
    let standard_input = vm.host.input()?;
    if !standard_input.is_ready(Duration::ZERO) {
        return tasks::block_on(vm, move || standard_input.is_ready(WATCH), |_, _| Ok(Vec::new()));
    }
    let mut chunk = vec![0; CHUNK];
    let len = match standard_input.reader().read(&mut chunk) {
        Err(cause) if cause.kind() == std::io::ErrorKind::Interrupted => return Ok(()),
        outcome => outcome.map_err(|cause| Error::io("cannot read the input", &cause))?,
    };
    let input = vm.state::<Input>();
    input.accept(&chunk[..len]);
    let held = input.bytes.len();
    vm.heap.admit(held)
}

impl Input {
    /// An empty chunk is the end.
    fn accept(&mut self, mut chunk: &[u8]) {
        self.has_ended = chunk.is_empty();
        if std::mem::take(&mut self.after_return) {
            chunk = chunk.strip_prefix(b"\n").unwrap_or(chunk);
        }
        self.judged = self.judged.saturating_sub(self.taken);
        self.bytes.drain(..std::mem::take(&mut self.taken));
        self.bytes.extend(chunk);
    }

    /// The next line, if all of it has arrived.
    fn take_line(&mut self, heap: &Heap) -> Option<Gc<Text>> {
        if !self.has_begun && may_be_wide(&self.bytes) {
            self.has_ended.then(|| self.narrow())?;
        }
        let rest = &self.bytes[self.taken..];
        let len = match memchr::memchr2(b'\n', b'\r', &rest[self.searched..]) {
            Some(at) => self.searched + at,
            None if self.has_ended && !rest.is_empty() => rest.len(),
            None => {
                self.searched = rest.len();
                return None;
            }
        };
        let has_mark = !self.has_begun && rest.starts_with(UTF8_MARK);
        let line = &rest[if has_mark { UTF8_MARK.len() } else { 0 }..len];
        let as_utf8 = heap.text_from_utf8(line);
        if as_utf8.is_none() && self.taken >= self.judged && !self.has_warned {
            // One line says little, so all the whole lines that have arrived are judged.
            let whole = memchr::memrchr(b'\n', rest).unwrap_or(0).max(len);
            self.doubt = doubt_stray_bytes(&rest[..whole]).map(|doubt| self.locate(doubt));
            self.judged = self.taken + whole;
        }
        self.after_return = rest[len..] == *b"\r";
        let line_end = if rest[len..].starts_with(b"\r\n") { 2 } else { 1 };
        self.taken += rest.len().min(len + line_end);
        self.searched = 0;
        self.lines_taken += 1;
        self.has_begun = true;
        Some(as_utf8.unwrap_or_else(|| heap.text(&with_stray_bytes(line))))
    }

    /// Makes UTF-8 of the whole input, which may be UTF-16 or UTF-32.
    fn narrow(&mut self) {
        let decoded = decode_text(&self.bytes, None);
        self.doubt = decoded.doubt;
        self.bytes = decoded.text.into_owned().into();
        self.searched = 0;
        self.has_begun = true;
    }

    /// All that is left, if it has arrived.
    fn take_rest(&mut self) -> Option<Vec<u8>> {
        self.has_ended.then(|| {
            self.accept(&[]);
            self.searched = 0;
            std::mem::take(&mut self.bytes)
        })
    }

    /// Counts a doubt's line from the start of the input, not from what was left of it.
    fn locate(&self, mut doubt: Doubt) -> Doubt {
        if let Doubt::CodePage { line, .. } = &mut doubt {
            *line += self.lines_taken;
        }
        doubt
    }
}

impl State for Input {
    /// A built program has a standard input of its own.
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

#[cfg(test)]
mod tests {
    use std::rc::Rc;

    use davit_runtime::Vm;
    use davit_runtime::host::Isolated;

    use super::Input;

    #[test]
    fn the_text_does_not_depend_on_where_chunks_end() {
        let vm = Vm::with_host(crate::optimize::optimize, Rc::new(Isolated));
        let utf16: Vec<_> =
            "\u{FEFF}é\r\nb\r\rc".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in ["\u{FEFF}é\r\nb\r\rc".as_bytes(), b"\xE9\nb\n\r\nc", &utf16] {
            for size in 1..=bytes.len() {
                let mut input = Input::default();
                let mut lines = Vec::new();
                for chunk in bytes.chunks(size).chain([&[][..]]) {
                    input.accept(chunk);
                    let taken = std::iter::from_fn(|| input.take_line(&vm.heap));
                    lines.extend(taken.map(|line| line.as_str().to_owned()));
                }
                assert_eq!(lines, ["é", "b", "", "c"]);
            }
        }
    }
}
