//! The table of open files, and buffered reading and writing through it.
//!
//! A failed system call is an I/O result for the program to look at. Only the host's refusal,
//! an interrupt or a limit makes an error.

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Cursor, Seek, Write};
use std::rc::Rc;
use std::sync::Arc;

use davit_runtime::host::{Channel, File, Pending, StandardInput};
use davit_runtime::net::Listener;
use davit_runtime::source::Source;
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Error, Result, Trace, Vm};

use super::exceptions::{coded, result_of};
use super::string_variables::{self, AS_FILE};

/// File ids are far from any number that a program makes by accident.
pub const STDIN: i64 = 0x2F00_0000;
pub const STDOUT: i64 = STDIN + 1;
pub const STDERR: i64 = STDIN + 2;
const FIRST_OPENED: i64 = STDIN + 3;
/// Thrown on writing to a pipe or a connection whose other end is closed.
pub const BROKEN_PIPE: i64 = -2049;

#[derive(Trace)]
pub struct SourceText(pub Rc<Source>);

impl AsRef<[u8]> for SourceText {
    fn as_ref(&self) -> &[u8] {
        self.0.text.as_bytes()
    }
}

#[derive(Trace)]
pub enum Stream {
    Disk(Disk),
    /// A file that is being interpreted, already decoded.
    Source(Cursor<SourceText>),
    Folder(#[trace(plain)] Vec<OsString>),
    /// A pipe or a connection. Writes are not buffered.
    Channel(#[trace(plain)] BufReader<Box<dyn Channel>>),
    Server(#[trace(plain)] Listener),
}

/// Invariant: bytes have been read ahead or wait to be written, but not both.
#[derive(Trace)]
#[trace(plain)]
pub struct Disk {
    pending: Arc<Pending>,
    reader: BufReader<Box<dyn File>>,
    writable: bool,
}

impl Disk {
    pub fn new(file: Box<dyn File>, writable: bool) -> Self {
        let pending = if writable { file.write_buffer() } else { Pending::none() };
        Self { pending, reader: BufReader::new(file), writable }
    }

    /// The file, with nothing waiting to be written.
    pub fn settled(&mut self) -> io::Result<&mut BufReader<Box<dyn File>>> {
        let bytes: Vec<_> = self.pending.drain().collect();
        self.reader.get_mut().write_all(&bytes).map(|()| &mut self.reader)
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        if !self.writable {
            return Err(bad_file());
        }
        if !self.reader.buffer().is_empty() {
            let position = self.reader.stream_position()?;
            self.reader.seek(io::SeekFrom::Start(position))?;
        }
        if self.pending.append(bytes) { Ok(()) } else { self.settled()?.get_mut().write_all(bytes) }
    }
}

pub trait Seekable: BufRead + Seek {}

impl<T: BufRead + Seek> Seekable for T {}

impl Stream {
    pub fn folder(mut names: Vec<OsString>) -> Self {
        names.extend(["..".into(), ".".into()]);
        Self::Folder(names)
    }

    pub fn contents(&mut self) -> io::Result<&mut dyn Seekable> {
        match self {
            Self::Disk(disk) => Ok(disk.settled()?),
            Self::Source(text) => Ok(text),
            Self::Channel(_) => Err(io::Error::from_raw_os_error(libc::ESPIPE)),
            Self::Folder(_) | Self::Server(_) => Err(bad_file()),
        }
    }

    pub fn reader(&mut self) -> io::Result<&mut dyn BufRead> {
        match self {
            Self::Channel(channel) => Ok(channel),
            _ => Ok(self.contents()?),
        }
    }
}

#[derive(Trace)]
struct OpenFile {
    stream: Stream,
    /// Whether the last read met the end, and the program has not moved since.
    is_at_end: bool,
}

#[derive(Default, Trace)]
pub struct Streams {
    open: Vec<Option<OpenFile>>,
    /// What the host has buffered from standard input, where no poll can see it.
    pub(super) input_ahead: usize,
    input_is_at_end: bool,
    /// Standard input, while it is set to deliver single keys.
    #[trace(plain)]
    pub(super) keyboard: Option<Arc<dyn StandardInput>>,
}

impl Streams {
    pub fn add(&mut self, stream: Stream) -> i64 {
        let at = self.open.iter().position(Option::is_none).unwrap_or(self.open.len());
        self.open.resize_with(self.open.len().max(at + 1), || None);
        self.open[at] = Some(OpenFile { stream, is_at_end: false });
        FIRST_OPENED + at as i64
    }

    fn slot(&mut self, file: i64) -> Option<&mut Option<OpenFile>> {
        self.open.get_mut(file.wrapping_sub(FIRST_OPENED) as usize)
    }

    pub fn get(&mut self, file: i64) -> io::Result<&mut Stream> {
        self.slot(file).and_then(Option::as_mut).map(|it| &mut it.stream).ok_or_else(bad_file)
    }

    pub fn is_at_end(&mut self, file: i64) -> bool {
        self.end_flag(file).is_some_and(|flag| *flag)
    }

    fn set_at_end(&mut self, file: i64, is_at_end: bool) {
        if let Some(flag) = self.end_flag(file) {
            *flag = is_at_end;
        }
    }

    fn end_flag(&mut self, file: i64) -> Option<&mut bool> {
        if file == STDIN {
            return Some(&mut self.input_is_at_end);
        }
        Some(&mut self.slot(file)?.as_mut()?.is_at_end)
    }

    fn stop_single_keys(&mut self) {
        if let Some(keyboard) = self.keyboard.take() {
            keyboard.restore_mode();
        }
    }

    pub fn reposition(&mut self, file: i64, position: u64) -> io::Result<()> {
        self.get(file)?.contents()?.seek(io::SeekFrom::Start(position))?;
        self.set_at_end(file, false);
        Ok(())
    }

    /// Gives the status of the command at the other end of a pipe, and otherwise zero.
    pub fn close(&mut self, file: i64) -> io::Result<i32> {
        match self.slot(file).and_then(Option::take).map(|it| it.stream) {
            Some(Stream::Disk(mut disk)) => disk.settled().map(|_| 0),
            Some(Stream::Channel(channel)) => channel.into_inner().close(),
            None if !(STDIN..FIRST_OPENED).contains(&file) => Err(bad_file()),
            _ => Ok(0),
        }
    }
}

impl State for Streams {
    /// Only the standard streams mean the same in another process.
    fn persistence(&self) -> Persistence {
        if self.open.iter().any(Option::is_some) {
            Persistence::Refused("an open file")
        } else {
            Persistence::Transient
        }
    }

    fn flush(&mut self) -> Result<()> {
        self.stop_single_keys();
        // One file's failure must not cost the others their data.
        let mut outcome = Ok(());
        for file in self.open.iter_mut().flatten() {
            if let Stream::Disk(disk) = &mut file.stream {
                outcome = outcome.and(disk.settled().map(drop));
            }
        }
        outcome.map_err(|cause| Error::io("cannot write a file", &cause))
    }
}

pub fn streams(vm: &mut Vm) -> &mut Streams {
    vm.state()
}

pub fn bad_file() -> io::Error {
    io::Error::from_raw_os_error(libc::EBADF)
}

/// The I/O result of an operation.
pub fn result<T>(outcome: &io::Result<T>) -> i64 {
    outcome.as_ref().map_or_else(result_of, |_| 0)
}

/// Gives the I/O result.
pub fn write(vm: &mut Vm, file: i64, bytes: &[u8]) -> Result<i64> {
    match file {
        STDOUT => vm.output.write(bytes).map(|()| 0),
        STDERR => vm.output.flush().and_then(|()| vm.errors.write(bytes)).map(|()| 0),
        AS_FILE.. => string_variables::append(vm, file - AS_FILE, bytes).map(|()| 0),
        _ => match streams(vm).get(file) {
            Ok(Stream::Disk(disk)) => Ok(result(&disk.write(bytes))),
            Ok(Stream::Channel(channel)) => match channel.get_mut().write_all(bytes) {
                Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => {
                    Err(coded(BROKEN_PIPE, Error::io("cannot write", &cause)))
                }
                outcome => Ok(result(&outcome)),
            },
            _ => Ok(result_of(&bad_file())),
        },
    }
}

/// Offers `take` what lies ahead in a file, until that ends or `take` says that it is done.
/// `take` also says how much it has used.
pub fn read(
    vm: &mut Vm,
    file: i64,
    take: impl FnMut(&[u8]) -> (usize, bool),
) -> Result<io::Result<()>> {
    if file == STDIN {
        streams(vm).stop_single_keys();
    }
    read_keys(vm, file, take)
}

/// Like [`read`], but a terminal that delivers single keys goes on doing so.
pub fn read_keys(
    vm: &mut Vm,
    file: i64,
    mut take: impl FnMut(&[u8]) -> (usize, bool),
) -> Result<io::Result<()>> {
    loop {
        let mut step = |reader: &mut dyn BufRead| {
            let ahead = reader.fill_buf()?;
            let (length, (used, is_done)) = (ahead.len(), take(ahead));
            reader.consume(used);
            Ok::<_, io::Error>((length, used, is_done))
        };
        let outcome = if file == STDIN {
            let input = vm.host.input()?;
            if streams(vm).input_ahead == 0 {
                vm.output.flush()?;
            }
            let outcome = step(&mut input.reader());
            outcome.inspect(|(length, used, _)| streams(vm).input_ahead = length - used)
        } else {
            // The other end may be waiting for what has been printed.
            if matches!(streams(vm).get(file), Ok(Stream::Channel(it)) if it.buffer().is_empty()) {
                vm.output.flush()?;
            }
            streams(vm).get(file).and_then(Stream::reader).and_then(step)
        };
        match outcome {
            Ok((length, _, is_done)) if is_done || length == 0 => {
                streams(vm).set_at_end(file, length == 0);
                return Ok(Ok(()));
            }
            Err(cause) if cause.kind() != io::ErrorKind::Interrupted => return Ok(Err(cause)),
            _ => vm.signals.check()?,
        }
    }
}

/// Whether an opened file has more to read. A pipe is waited for, and a connection briefly.
pub fn has_more(vm: &mut Vm, file: i64) -> bool {
    let ahead = streams(vm).get(file).and_then(Stream::reader).and_then(|it| it.fill_buf());
    ahead.is_ok_and(|ahead| !ahead.is_empty())
}

/// Up to `most` bytes.
pub fn read_bytes(vm: &mut Vm, file: i64, most: usize) -> Result<io::Result<Vec<u8>>> {
    let mut bytes = Vec::new();
    let outcome = read(vm, file, |ahead| {
        let used = ahead.len().min(most - bytes.len());
        bytes.extend(&ahead[..used]);
        (used, bytes.len() == most)
    })?;
    Ok(outcome.map(|()| bytes))
}

/// Up to `most` bytes of a line, without its end; or `None` at the end of the file.
pub fn read_line(vm: &mut Vm, file: i64, most: usize) -> Result<io::Result<Option<Vec<u8>>>> {
    let input = if file == STDIN { Some(vm.host.input()?) } else { None };
    let (mut line, mut after_return) = (None::<Vec<u8>>, false);
    let outcome = read(vm, file, |ahead| {
        if after_return || ahead.is_empty() {
            return (usize::from(ahead.starts_with(b"\n")), true);
        }
        let line = line.get_or_insert_default();
        let fitting = &ahead[..ahead.len().min(most - line.len())];
        let end = memchr::memchr2(b'\n', b'\r', fitting);
        line.extend(&fitting[..end.unwrap_or(fitting.len())]);
        // Enter, if typed while single keys were read, is a return that nothing follows.
        let is_typed =
            |at| at + 1 == ahead.len() && input.as_ref().is_some_and(|it| it.is_terminal());
        after_return = end.is_some_and(|at| ahead[at] == b'\r' && !is_typed(at));
        end.map_or((fitting.len(), line.len() == most), |at| (at + 1, !after_return))
    })?;
    Ok(outcome.map(|()| line))
}
