//! Buffered output that reports every failure to write.

use std::io::{self, IsTerminal, Write};
use std::mem::ManuallyDrop;
use std::os::fd::{AsRawFd, RawFd};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU8, AtomicUsize};
use std::sync::{Arc, Mutex, Weak};

use crate::error::{Error, Result};

const BLOCK: usize = 32 << 10;

/// Every buffer of the process, oldest first, with the descriptor that it is for.
static BUFFERS: Mutex<Vec<(RawFd, Weak<Pending>)>> = Mutex::new(Vec::new());

/// Bytes that await a flush. They are atomic so that a signal handler, which must end
/// the process in the middle of a primitive, can still deliver them.
pub struct Pending {
    bytes: Box<[AtomicU8]>,
    len: AtomicUsize,
}

impl Pending {
    /// A buffer that [`Self::for_each`] finds. Drop it no later than `destination`.
    pub fn bound_for(destination: &impl AsRawFd) -> Arc<Self> {
        let pending = Self::with_capacity(BLOCK);
        if let Ok(mut buffers) = BUFFERS.lock() {
            buffers.retain(|(_, buffer)| buffer.strong_count() > 0);
            buffers.push((destination.as_raw_fd(), Arc::downgrade(&pending)));
        }
        pending
    }

    /// Visits each buffer, newest first, so files come before standard output, which may block.
    /// It neither waits nor frees, so a signal handler may call it.
    pub fn for_each(mut visit: impl FnMut(RawFd, &Self)) {
        let Ok(buffers) = BUFFERS.try_lock() else { return };
        for (descriptor, buffer) in buffers.iter().rev() {
            if let Some(buffer) = &*ManuallyDrop::new(buffer.upgrade()) {
                visit(*descriptor, buffer);
            }
        }
    }

    /// A buffer that holds nothing back.
    pub fn none() -> Arc<Self> {
        Self::with_capacity(0)
    }

    fn with_capacity(capacity: usize) -> Arc<Self> {
        let bytes = (0..capacity).map(|_| AtomicU8::new(0)).collect();
        Arc::new(Self { bytes, len: AtomicUsize::new(0) })
    }

    /// False if they do not fit.
    #[inline]
    pub fn append(&self, bytes: &[u8]) -> bool {
        let len = self.len.load(Relaxed);
        let Some(room) = self.bytes.get(len..len + bytes.len()) else { return false };
        room.iter().zip(bytes).for_each(|(slot, &byte)| slot.store(byte, Relaxed));
        self.len.store(len + bytes.len(), Release);
        true
    }

    /// Takes the bytes out. Safe to call from a signal handler.
    pub fn drain(&self) -> impl ExactSizeIterator<Item = u8> {
        self.bytes[..self.len.swap(0, Acquire)].iter().map(|byte| byte.load(Relaxed))
    }
}

pub struct Output {
    sink: Box<dyn Write>,
    pending: Arc<Pending>,
    flushes_lines: bool,
    in_line: bool,
    failure: fn(&io::Error) -> Error,
}

impl Output {
    /// Everything goes straight to `sink`.
    pub fn to(sink: impl Write + 'static) -> Self {
        let (sink, pending) = (Box::new(sink), Pending::none());
        Self { sink, pending, flushes_lines: false, in_line: false, failure: Self::failure }
    }

    pub fn stdout() -> Self {
        let pending = Pending::bound_for(&io::stdout());
        let flushes_lines = io::stdout().is_terminal();
        Self { pending, flushes_lines, ..Self::to(io::stdout()) }
    }

    /// Its reader's going away does not mean that the work is unwanted, so that is an error.
    pub fn stderr() -> Self {
        let failure = |cause: &io::Error| Error::io("cannot write to standard error", cause);
        Self { failure, ..Self::to(io::stderr()) }
    }

    #[inline]
    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        let bytes = bytes.as_ref();
        let Some(&last) = bytes.last() else { return Ok(()) };
        self.in_line = last != b'\n';
        if !self.pending.append(bytes) {
            return self.flush().and_then(|()| self.deliver(bytes));
        }
        if self.flushes_lines && bytes.contains(&b'\n') { self.flush() } else { Ok(()) }
    }

    /// Call it before blocking, so that a prompt is seen.
    pub fn flush(&mut self) -> Result<()> {
        // The room comes first: if it is refused, the backstop must still find the bytes.
        let mut bytes = Vec::with_capacity(self.pending.len.load(Relaxed));
        bytes.extend(self.pending.drain());
        if bytes.is_empty() { Ok(()) } else { self.deliver(&bytes) }
    }

    /// Whether the last line written has not been ended.
    pub fn is_in_line(&self) -> bool {
        self.in_line
    }

    /// A reader that has gone away ends the program quietly.
    pub fn failure(cause: &io::Error) -> Error {
        match cause.kind() {
            io::ErrorKind::BrokenPipe => Error::exit(0),
            _ => Error::io("cannot write the output", cause),
        }
    }

    fn deliver(&mut self, bytes: &[u8]) -> Result<()> {
        let written = self.sink.write_all(bytes).and_then(|()| self.sink.flush());
        written.map_err(|cause| (self.failure)(&cause))
    }
}
