//! Errors as plain data, which outlive the engine and cross threads.

use std::fmt;

use davit_frontend::diagnostics;
use davit_runtime as runtime;

/// The result of anything that runs code.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a run ended early. It displays as the command would show it: the message, the source
/// line and the chain of calls.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    report: String,
    position: Option<(usize, usize)>,
}

/// What kind of [`Error`] it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text could not be read, or ended inside a string or structure.
    Syntax,
    /// A name has no meaning.
    UnknownWord,
    /// The program failed while it ran, or raised an error of its own.
    Runtime,
    /// The sandbox refused something.
    Denied,
    /// The time limit was reached.
    Timeout,
    /// The memory limit was reached.
    Memory,
    /// An [`Interrupter`](crate::Interrupter) stopped the run.
    Interrupted,
    /// The program asked to end with this status.
    Exit(i32),
}

impl Error {
    /// An error for a [registered](crate::Engine::register) word to raise. Programs can catch it.
    pub fn new(message: impl Into<String>) -> Self {
        Self::of(runtime::Error::other(message))
    }

    /// What kind of error it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The cause, without the place.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The line and column of the fault, both counted from 1, in the source that holds it.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.position
    }

    pub(crate) fn of(error: runtime::Error) -> Self {
        let kind = match error.kind {
            runtime::ErrorKind::Syntax | runtime::ErrorKind::Unfinished => ErrorKind::Syntax,
            runtime::ErrorKind::UnknownWord => ErrorKind::UnknownWord,
            runtime::ErrorKind::Denied => ErrorKind::Denied,
            runtime::ErrorKind::Timeout => ErrorKind::Timeout,
            runtime::ErrorKind::Memory => ErrorKind::Memory,
            runtime::ErrorKind::Interrupt => ErrorKind::Interrupted,
            runtime::ErrorKind::Exit(status) => ErrorKind::Exit(status),
            _ => ErrorKind::Runtime,
        };
        let position = error.location().map(|it| it.line_and_column());
        Self { kind, message: error.message.clone(), report: diagnostics::render(&error), position }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.report.trim_start_matches("error: ").trim_end())
    }
}

impl std::error::Error for Error {}
