//! Standard input as text. Only the task that wants more of it waits.

use std::io::Read;
use std::time::Duration;

use crate::ir::Effect;
use crate::source::decode;
use crate::vm::{Access, State, input_is_ready};
use crate::{Error, Primitive, Result, Trace, Tracer, Value, Vm, Vocabulary, fixed, tasks};

/// More than the standard library buffers, so that no input hides from a poll there.
const CHUNK: usize = 64 << 10;
/// A watching thread ends after this long, in case nobody waits for it any more.
const WATCH: Duration = Duration::from_secs(1);
const UTF8_MARK: &[u8] = "\u{FEFF}".as_bytes();

pub static WORDS: Vocabulary = Vocabulary {
    title: "Standard input",
    words: &[
        Primitive::new(
            "read-line",
            "( -- s|nil )",
            "The next line without its line break, or `nil` at the end.",
        )
        .examples(&[("read-line .", "nil")])
        .source("begin (line) dup false = while drop (more-input) repeat"),
        Primitive::new("each-line", "( q -- ? )", "Runs q on each line that is left.")
            .examples(&[("0 { size + } each-line .", "0")])
            .source("-> q  begin read-line dup nil != while q yield repeat drop"),
        Primitive::new("read-input", "( -- s )", "All the text that is left.")
            .examples(&[("read-input size .", "0")])
            .source("begin (rest) dup false = while drop (more-input) repeat"),
        Primitive::new("(line)", "( -- s|nil|false )", "The next line, if it has arrived.")
            .does(fixed!(|vm| -> Value {
                let (heap, input) = (vm.heap.clone(), vm.state::<Input>());
                let rest = &input.text[input.taken..];
                match memchr::memchr(b'\n', rest.as_bytes()).unwrap_or(rest.len()) {
                    _ if rest.is_empty() && input.has_ended => Value::Nil,
                    _ if rest.is_empty() => Value::Bool(false),
                    len => {
                        input.taken += rest.len().min(len + 1);
                        Value::Text(heap.text(&rest[..len]))
                    }
                }
            }))
            .hidden(),
        Primitive::new("(rest)", "( -- s|false )", "The rest, if it has all arrived.")
            .does(fixed!(|vm| -> Value {
                let input = vm.state::<Input>();
                if input.has_ended {
                    let (text, taken) =
                        (std::mem::take(&mut input.text), std::mem::take(&mut input.taken));
                    vm.text(&text[taken..])
                } else {
                    Value::Bool(false)
                }
            }))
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

#[derive(Default)]
struct Input {
    /// Whole lines, of which the first `taken` bytes have been read.
    text: String,
    taken: usize,
    /// What follows them, not yet decoded.
    bytes: Vec<u8>,
    has_ended: bool,
    /// The last line ended with a carriage return, so a line feed may still belong to it.
    after_return: bool,
}

fn read_more(vm: &mut Vm) -> Result<()> {
    vm.permit(Access::Input)?;
    if !input_is_ready(Duration::ZERO) {
        return tasks::block_on(vm, || input_is_ready(WATCH), |_, _| Ok(Vec::new()));
    }
    let mut chunk = vec![0; CHUNK];
    let len = match std::io::stdin().read(&mut chunk) {
        Err(cause) if cause.kind() == std::io::ErrorKind::Interrupted => return Ok(()),
        outcome => outcome.map_err(|cause| Error::io("cannot read the input", &cause))?,
    };
    let input = vm.state::<Input>();
    input.accept(&chunk[..len]);
    let held = input.text.len() + input.bytes.len();
    vm.heap.admit(held)
}

impl Input {
    /// Decodes the lines that `chunk` completes. An empty chunk is the end.
    fn accept(&mut self, mut chunk: &[u8]) {
        self.has_ended = chunk.is_empty();
        if std::mem::take(&mut self.after_return) {
            chunk = chunk.strip_prefix(b"\n").unwrap_or(chunk);
        }
        self.bytes.extend(chunk);
        // In UTF-16 and UTF-32 a byte tells nothing of lines, so those are decoded at the end.
        let is_wide =
            matches!(self.bytes[..], [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [0, ..] | [_, 0, ..]);
        let unfinished = match memchr::memrchr2(b'\n', b'\r', chunk) {
            _ if self.has_ended => 0,
            Some(at) if !is_wide => chunk.len() - at - 1,
            _ => return,
        };
        self.after_return = chunk.ends_with(b"\r");
        let (lines, rest) = self.bytes.split_at(self.bytes.len() - unfinished);
        self.text.drain(..std::mem::take(&mut self.taken));
        self.text.push_str(&decode(lines));
        // The mark keeps later lines from being taken for the start of another encoding.
        self.bytes = [UTF8_MARK, rest].concat();
    }
}

impl State for Input {}

impl Trace for Input {
    fn trace(&self, _: &mut Tracer) {}
}

#[cfg(test)]
mod tests {
    use super::Input;

    #[test]
    fn the_text_does_not_depend_on_where_chunks_end() {
        let utf16: Vec<_> =
            "\u{FEFF}é\r\nb\r\rc".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in ["\u{FEFF}é\r\nb\r\rc".as_bytes(), b"\xE9\nb\n\r\nc", &utf16] {
            for size in 1..=bytes.len() {
                let mut input = Input::default();
                bytes.chunks(size).chain([&[][..]]).for_each(|chunk| input.accept(chunk));
                assert_eq!(input.text, "é\nb\n\nc");
            }
        }
    }
}
