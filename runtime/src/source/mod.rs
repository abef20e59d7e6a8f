//! Source text and positions in it.

mod encoding;
mod lookalikes;
mod os_text;
mod page;
mod transcoder;

pub(crate) use encoding::is_control;
pub use encoding::{Decoded, Doubt, decode_as, decode_text, unify_line_ends};
pub use encoding::{doubt_stray_bytes, from_mostly_utf8, may_be_wide, with_stray_bytes};
pub use lookalikes::lookalike;
pub use os_text::{text_from_os, text_to_os};
pub use transcoder::{Transcoder, encode_as};

use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::error::{Error, ErrorKind, Result, Subject};
use crate::heap::Trace;
use crate::host::{Host, Sources};

/// Far above any program, and low enough to refuse an endless file quickly.
const MAX_SOURCE_BYTES: u64 = 256 << 20;

/// Where a source's text came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Trace)]
pub enum Provenance {
    /// A file, or whatever stands for one, such as a script at a URL.
    File,
    StandardInput,
    /// Given as a string: on the command line, at the prompt, by an embedder or by the program.
    Inline,
}

crate::serializable! { enum Provenance { File, StandardInput, Inline } }

#[derive(Debug, Trace)]
pub struct Source {
    /// A path, or a label such as `<eval>`.
    pub name: String,
    pub provenance: Provenance,
    pub text: String,
    /// Part of a language's own library, which backtraces leave out.
    pub library: bool,
    /// Why the text may not be what the file holds.
    #[trace(plain)]
    pub doubt: Option<Doubt>,
}

impl Source {
    /// The text of the file called `name`.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Rc<Self> {
        Rc::new(Self::plain(Provenance::File, name.into(), text.into()))
    }

    /// Text that lies in no file.
    pub fn inline(label: impl Into<String>, text: impl Into<String>) -> Rc<Self> {
        Rc::new(Self::plain(Provenance::Inline, label.into(), text.into()))
    }

    /// Other text from the same place.
    pub fn with_text(&self, text: String) -> Rc<Self> {
        Rc::new(Self::plain(self.provenance, self.name.clone(), text))
    }

    fn plain(provenance: Provenance, name: String, text: String) -> Self {
        Self { name, provenance, text, library: false, doubt: None }
    }

    /// Whether its name is a path, beside which other files may lie.
    pub fn is_file(&self) -> bool {
        self.provenance == Provenance::File
    }

    /// The text that `bytes` hold, with `\n` ending each line.
    pub fn decode(provenance: Provenance, name: &str, bytes: &[u8]) -> Rc<Self> {
        let ending = Path::new(name).extension().unwrap_or_default().to_ascii_lowercase();
        let page = (ending == "html" || ending == "htm").then(|| page::decode_declared(bytes));
        let decoded = page.flatten().unwrap_or_else(|| encoding::decode_source(bytes));
        let Decoded { text, doubt } = decoded;
        Rc::new(Self { doubt, ..Self::plain(provenance, name.into(), text.into()) })
    }

    pub fn warning(&self) -> Option<String> {
        self.doubt.as_ref().map(|doubt| doubt.warning(&self.name, "save it as UTF-8"))
    }

    /// The file that it was read from, past any symbolic link. Its imports lie beside that.
    pub fn real_path(&self, host: &dyn Host) -> PathBuf {
        let path = text_to_os(&self.name).into();
        match host.sources() {
            Ok(sources) => sources.follow_links(path),
            Err(_) => path,
        }
    }

    /// The file at `path`, [decoded](Self::decode).
    pub fn read(sources: &dyn Sources, path: impl AsRef<Path>) -> Result<Rc<Self>> {
        let name = text_from_os(path.as_ref());
        let file = sources.open(path.as_ref()).map_err(|cause| unreadable(&name, &cause))?;
        Self::read_from(Provenance::File, &name, file)
    }

    /// All that `reader` gives, [decoded](Self::decode).
    pub fn read_from(provenance: Provenance, name: &str, reader: impl Read) -> Result<Rc<Self>> {
        let mut bytes = Vec::new();
        let read = reader.take(MAX_SOURCE_BYTES + 1).read_to_end(&mut bytes);
        if read.map_err(|cause| unreadable(name, &cause))? as u64 > MAX_SOURCE_BYTES {
            let limit = MAX_SOURCE_BYTES >> 20;
            let message = format!("cannot read {name}: a source may hold at most {limit} MiB");
            return Err(Error::new(ErrorKind::Io, message).about(Subject::Source));
        }
        Ok(Self::decode(provenance, name, &bytes))
    }

    pub fn library(text: impl Into<String>) -> Rc<Self> {
        let plain = Self::plain(Provenance::Inline, "<library>".into(), text.into());
        Rc::new(Self { library: true, ..plain })
    }

    /// A file of a language's library, which a program loads by name.
    pub fn library_file(name: String, text: &str) -> Rc<Self> {
        Rc::new(Self { library: true, ..Self::plain(Provenance::File, name, text.into()) })
    }
}

/// The same for every spelling of a file's name, as far as the host can tell.
pub fn identity(host: &dyn Host, path: &Path) -> PathBuf {
    let canonical = host.sources().ok().and_then(|sources| sources.canonicalize(path).ok());
    canonical.unwrap_or_else(|| path.into())
}

fn unreadable(name: &str, cause: &io::Error) -> Error {
    Error::io(format!("cannot read {name}"), cause).about(Subject::Source)
}

/// A run of bytes in a source.
#[derive(Clone, Debug, Trace)]
pub struct Span {
    pub source: Rc<Source>,
    start: u32,
    end: u32,
}

impl Span {
    /// The range is widened to whole characters and cut to the text.
    pub fn new(source: &Rc<Source>, range: Range<usize>) -> Self {
        let start = source.text.floor_char_boundary(range.start);
        let end = source.text.ceil_char_boundary(range.end.max(start));
        Self { source: source.clone(), start: start as u32, end: end as u32 }
    }

    /// Where `part` lies, if it is a slice of the source's own text.
    pub fn of_slice(source: &Rc<Source>, part: &str) -> Option<Self> {
        let start = part.as_ptr().addr().checked_sub(source.text.as_ptr().addr())?;
        let end = start + part.len();
        (end <= source.text.len()).then(|| Self::new(source, start..end))
    }

    pub fn range(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn text(&self) -> &str {
        self.source.text.get(self.range()).unwrap_or_default()
    }

    /// From the start of this span to the end of `last`, if both are in one source.
    pub fn to(&self, last: &Self) -> Self {
        let same = Rc::ptr_eq(&self.source, &last.source);
        Self { end: if same { self.end.max(last.end) } else { self.end }, ..self.clone() }
    }

    pub fn contains(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.source, &other.source)
            && self.start <= other.start
            && other.end <= self.end
    }

    /// Line and column of the start, both counted from 1; columns count characters.
    pub fn line_and_column(&self) -> (usize, usize) {
        let before = self.source.text.get(..self.start as usize).unwrap_or_default();
        (before.matches('\n').count() + 1, before[self.line_start()..].chars().count() + 1)
    }

    /// Where the line starts on which it starts.
    pub fn line_start(&self) -> usize {
        let before = self.source.text.get(..self.start as usize).unwrap_or_default();
        before.rfind('\n').map_or(0, |at| at + 1)
    }
}

impl PartialEq for Span {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.source, &other.source) && self.range() == other.range()
    }
}

impl std::fmt::Display for Span {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (line, column) = self.line_and_column();
        write!(f, "{}:{line}:{column}", self.source.name)
    }
}
