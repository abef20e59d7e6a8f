//! Buffered output that reports every failure to write.

use std::io::{self, IsTerminal, Write};

use crate::error::{Error, Result};

const BLOCK: usize = 32 << 10;

#[derive(Clone, Copy, PartialEq)]
enum Buffering {
    None,
    Lines,
    Blocks,
}

pub struct Output {
    sink: Box<dyn Write>,
    pending: Vec<u8>,
    buffering: Buffering,
}

impl Output {
    /// Everything goes straight to `sink`.
    pub fn to(sink: impl Write + 'static) -> Self {
        Self { sink: Box::new(sink), pending: Vec::new(), buffering: Buffering::None }
    }

    pub fn stdout() -> Self {
        let buffering =
            if io::stdout().is_terminal() { Buffering::Lines } else { Buffering::Blocks };
        Self { buffering, ..Self::to(io::stdout()) }
    }

    pub fn stderr() -> Self {
        Self::to(io::stderr())
    }

    #[inline]
    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        let bytes = bytes.as_ref();
        self.pending.extend_from_slice(bytes);
        let due = match self.buffering {
            Buffering::None => true,
            Buffering::Lines => bytes.contains(&b'\n'),
            Buffering::Blocks => false,
        };
        if due || self.pending.len() >= BLOCK { self.flush() } else { Ok(()) }
    }

    /// Call it before blocking, so that a prompt is seen. A reader that has gone
    /// away ends the program quietly.
    pub fn flush(&mut self) -> Result<()> {
        if self.pending.is_empty() {
            return Ok(());
        }
        let written = self.sink.write_all(&self.pending).and_then(|()| self.sink.flush());
        self.pending.clear();
        written.map_err(|cause| match cause.kind() {
            io::ErrorKind::BrokenPipe => Error::exit(0),
            _ => Error::io("cannot write the output", &cause),
        })
    }
}
