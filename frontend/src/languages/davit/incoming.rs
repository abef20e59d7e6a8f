//! What has arrived of a stream, and is yet to be taken as lines or as bytes.
//!
//! It is held as it arrived and decoded as it is taken, so bytes may follow lines of text.

use davit_runtime::source::{
    Decoded, Doubt, Transcoder, decode_text, doubt_stray_bytes, from_mostly_utf8, may_be_wide,
    with_stray_bytes,
};
use davit_runtime::value::Text;
use davit_runtime::{Gc, Heap, Trace};

const UTF8_MARK: &[u8] = "\u{FEFF}".as_bytes();

#[derive(Default, Trace)]
pub struct Incoming {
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
    /// What makes UTF-8 of the rest as it arrives.
    #[trace(plain)]
    transcoder: Option<Transcoder>,
    /// Lines that are not UTF-8 have been looked into up to this place in `bytes`.
    judged: usize,
    /// What the user is still to be told. One warning is enough.
    #[trace(plain)]
    doubt: Option<Doubt>,
    has_warned: bool,
}

impl Incoming {
    /// All of some data, whose encoding is yet to be found.
    pub fn of_bytes(bytes: &[u8]) -> Self {
        Self { bytes: bytes.into(), has_ended: true, ..Self::default() }
    }

    /// All of a text that has been decoded already.
    pub fn of_text(text: &str) -> Self {
        let bytes = text.strip_prefix('\u{FEFF}').unwrap_or(text).into();
        Self { bytes, has_begun: true, has_ended: true, ..Self::default() }
    }

    /// An empty chunk is the end.
    pub fn accept(&mut self, chunk: &[u8]) {
        self.has_ended = chunk.is_empty();
        self.judged = self.judged.saturating_sub(self.taken);
        self.bytes.drain(..std::mem::take(&mut self.taken));
        self.append(chunk);
    }

    fn append(&mut self, chunk: &[u8]) {
        let transcoded = self.transcoder.as_mut().map(|it| it.transcode(chunk, self.has_ended));
        if self.has_ended {
            self.transcoder = None;
        }
        let mut chunk = transcoded.as_ref().map_or(chunk, |(text, _)| text.as_bytes());
        if !chunk.is_empty() && std::mem::take(&mut self.after_return) {
            chunk = chunk.strip_prefix(b"\n").unwrap_or(chunk);
        }
        self.bytes.extend(chunk);
        if let Some((_, Some(doubt))) = transcoded.filter(|_| !self.has_warned) {
            self.doubt = Some(doubt);
        }
    }

    /// Has what is unread, and all that follows, made UTF-8.
    pub fn transcode_with(&mut self, transcoder: Transcoder) {
        let unread = self.bytes.split_off(self.taken);
        self.transcoder = Some(transcoder);
        self.has_begun = true;
        self.searched = 0;
        self.append(&unread);
    }

    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    #[inline]
    pub fn unread(&self) -> &[u8] {
        &self.bytes[self.taken..]
    }

    /// The number of the line that [`Self::unread`] starts.
    pub fn line(&self) -> usize {
        self.lines_taken + 1
    }

    /// Passes over `len` bytes, which hold so many whole lines.
    #[inline]
    pub fn consume(&mut self, len: usize, lines: usize) {
        self.taken += len;
        self.lines_taken += lines;
        self.searched = 0;
    }

    /// What the user should now be told.
    #[inline]
    pub fn take_doubt(&mut self) -> Option<Doubt> {
        self.has_warned |= self.doubt.is_some();
        self.doubt.take()
    }

    /// Finds the encoding from the start of the stream. False until enough has arrived for that,
    /// which for wide text with no mark, and for UTF-32, is all of it.
    #[inline]
    pub fn begin_text(&mut self) -> bool {
        if !self.has_begun {
            self.has_begun = self.find_encoding();
        }
        self.has_begun
    }

    fn find_encoding(&mut self) -> bool {
        let start = &self.bytes;
        if let Some(transcoder) = Transcoder::for_mark(start) {
            self.transcode_with(transcoder);
        } else if start.starts_with(UTF8_MARK) {
            self.taken = UTF8_MARK.len();
        } else if !self.has_ended {
            let is_too_short = UTF8_MARK.starts_with(start)
                || matches!(start[..], [only] if !matches!(only, b'\n' | b'\r'));
            return !is_too_short && !may_be_wide(start);
        } else if may_be_wide(start) {
            let decoded = decode_text(start, None);
            self.doubt = decoded.doubt;
            self.bytes = decoded.text.into_owned().into();
        }
        true
    }

    /// The next line, if all of it has arrived.
    pub fn take_line(&mut self, heap: &Heap) -> Option<Gc<Text>> {
        let rest = self.begin_text().then(|| self.unread())?;
        let len = match memchr::memchr2(b'\n', b'\r', &rest[self.searched..]) {
            Some(at) => self.searched + at,
            None if self.has_ended && !rest.is_empty() => rest.len(),
            None => {
                self.searched = rest.len();
                return None;
            }
        };
        let line_end = if rest[len..].starts_with(b"\r\n") { 2 } else { 1 };
        let (whole_len, after_return) = (rest.len().min(len + line_end), rest[len..] == *b"\r");
        let line = heap.text_from_utf8(&rest[..len]).unwrap_or_else(|| {
            self.judge_stray_bytes(len);
            heap.text(&with_stray_bytes(&self.unread()[..len]))
        });
        self.after_return = after_return;
        self.consume(whole_len, 1);
        Some(line)
    }

    /// Raises a doubt if the next `len` bytes, which are not UTF-8, are not Western text either.
    pub fn judge_stray_bytes(&mut self, len: usize) {
        if self.taken < self.judged || self.has_warned {
            return;
        }
        // One line says little, so all the whole lines that have arrived are judged.
        let whole = memchr::memrchr(b'\n', self.unread()).unwrap_or(0).max(len);
        self.doubt = doubt_stray_bytes(&self.unread()[..whole]).map(|doubt| self.locate(doubt));
        self.judged = self.taken + whole;
    }

    /// The next `len` bytes if they have arrived, or fewer at the end.
    pub fn take_bytes(&mut self, len: usize) -> Option<Vec<u8>> {
        let rest = self.unread();
        let bytes = rest.get(..len).or(self.has_ended.then_some(rest))?.to_vec();
        self.has_begun = true;
        self.consume(bytes.len(), 0);
        Some(bytes)
    }

    /// All that is left, if it has arrived.
    pub fn take_rest(&mut self) -> Option<Vec<u8>> {
        self.has_ended.then(|| {
            self.accept(&[]);
            self.searched = 0;
            std::mem::take(&mut self.bytes)
        })
    }

    /// Likewise, as text.
    pub fn take_rest_as_text(&mut self) -> Option<Decoded<'static>> {
        let mut decoded = Decoded::taking_over(self.take_rest()?, |bytes| {
            if self.has_begun { from_mostly_utf8(bytes) } else { decode_text(bytes, None) }
        });
        decoded.doubt = decoded.doubt.map(|doubt| self.locate(doubt)).or(self.take_doubt());
        Some(decoded)
    }

    /// Counts a doubt's line from the start of the stream, not from what was left of it.
    fn locate(&self, mut doubt: Doubt) -> Doubt {
        if let Doubt::CodePage { line, .. } = &mut doubt {
            *line += self.lines_taken;
        }
        doubt
    }
}

#[cfg(test)]
mod tests {
    use std::rc::Rc;

    use davit_runtime::Vm;
    use davit_runtime::host::Isolated;

    use super::Incoming;

    #[test]
    fn the_text_does_not_depend_on_where_chunks_end() {
        let vm = Vm::with_host(crate::optimize::optimize, Rc::new(Isolated));
        let marked = "\u{FEFF}é\r\nb\r\rc";
        let utf16: Vec<_> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let utf32: Vec<_> = marked.chars().map(u32::from).flat_map(u32::to_le_bytes).collect();
        for bytes in [marked.as_bytes(), b"\xE9\nb\n\r\nc", &utf16, &utf16[2..], &utf32] {
            for size in 1..=bytes.len() {
                let mut incoming = Incoming::default();
                let mut lines = Vec::new();
                for chunk in bytes.chunks(size).chain([&[][..]]) {
                    incoming.accept(chunk);
                    let taken = std::iter::from_fn(|| incoming.take_line(&vm.heap));
                    lines.extend(taken.map(|line| line.as_str().to_owned()));
                }
                assert_eq!(lines, ["é", "b", "", "c"]);
            }
        }
    }
}
