//! Buffered output that reports every failure to write.

use std::io::{self, IsTerminal, Write};
use std::mem::ManuallyDrop;
use std::os::fd::{AsRawFd, RawFd};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, Weak};

use crate::error::{Error, Result};

const BLOCK: usize = 32 << 10;
const WORD: usize = size_of::<u64>();

/// Every buffer of the process, oldest first, with the descriptor that it is for.
static BUFFERS: Mutex<Vec<(RawFd, Weak<Pending>)>> = Mutex::new(Vec::new());

/// Bytes that await a flush. They are atomic so that a signal handler, which must end
/// the process in the middle of a primitive, can still deliver them.
pub struct Pending {
    /// Eight bytes to a word, the first lowest. The last word is spare.
    words: Box<[AtomicU64]>,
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
        let words = (0..=capacity / WORD).map(|_| AtomicU64::new(0)).collect();
        Arc::new(Self { words, len: AtomicUsize::new(0) })
    }

    /// False if they do not fit.
    #[inline]
    pub fn append(&self, bytes: &[u8]) -> bool {
        let start = self.len.load(Relaxed);
        let (whole, rest) = bytes.as_chunks();
        if start + bytes.len() > (self.words.len() - 1) * WORD {
            return false;
        }
        let mut at = start;
        for &word in whole {
            self.put(at, u64::from_le_bytes(word));
            at += WORD;
        }
        if !rest.is_empty() {
            self.put(at, rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)));
        }
        self.len.store(start + bytes.len(), Release);
        true
    }

    /// Writes eight bytes at an offset, and keeps those before it.
    #[inline(always)]
    fn put(&self, at: usize, bytes: u64) {
        let (low, high) = (&self.words[at / WORD], &self.words[at / WORD + 1]);
        let kept_bits = (at % WORD * 8) as u32;
        low.store(low.load(Relaxed) & !(u64::MAX << kept_bits) | bytes << kept_bits, Relaxed);
        high.store(bytes.unbounded_shr(u64::BITS - kept_bits), Relaxed);
    }

    /// Takes the bytes out. Safe to call from a signal handler.
    pub fn drain(&self) -> impl ExactSizeIterator<Item = u8> {
        let byte_at = |at: usize| self.words[at / WORD].load(Relaxed).to_le_bytes()[at % WORD];
        (0..self.len.swap(0, Acquire)).map(byte_at)
    }

    /// Like [`Self::drain`], but quicker.
    pub fn take(&self) -> Vec<u8> {
        // The room comes first: if it is refused, the backstop must still find the bytes.
        let words = &self.words[..self.len.load(Relaxed).div_ceil(WORD)];
        let words: Vec<_> = words.iter().map(|word| word.load(Relaxed).to_le_bytes()).collect();
        let mut bytes = words.into_flattened();
        bytes.truncate(self.len.swap(0, Acquire));
        bytes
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
        let bytes = self.pending.take();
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

#[cfg(test)]
mod tests {
    use super::Pending;

    #[test]
    fn pieces_of_any_length_come_out_as_they_went_in() {
        let (pending, mut random) = (Pending::with_capacity(64), fastrand::Rng::with_seed(15));
        let mut expected = Vec::new();
        for _ in 0..2000 {
            let piece: Vec<_> = (0..random.usize(..20)).map(|_| random.u8(..)).collect();
            let fits = expected.len() + piece.len() <= 64;
            assert_eq!(pending.append(&piece), fits);
            if fits {
                expected.extend(piece);
            } else {
                let taken = if random.bool() { pending.take() } else { pending.drain().collect() };
                assert_eq!(taken, std::mem::take(&mut expected));
            }
        }
    }
}
