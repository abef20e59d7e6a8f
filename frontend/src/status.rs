//! How the command or a built executable ends: what it says, and its exit status.
#![expect(clippy::disallowed_methods, reason = "this speaks for the process, not for a program")]

use std::env;
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

pub use davit_runtime::process::{FAULT, INTERRUPTED, WRONG_CALL};
use davit_runtime::{Error, ErrorKind};

use crate::diagnostics::{self, Severity};

pub type Outcome<T = ()> = Result<T, Failure>;

pub enum Failure {
    /// The command was called wrongly, say with a file that is not there.
    Call(Error),
    Program(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Program(error)
    }
}

/// Reports the failure, if there is one.
pub fn of(outcome: Outcome) -> ExitCode {
    ExitCode::from(number_of(outcome))
}

pub fn number_of(outcome: Outcome) -> u8 {
    let (error, status) = match outcome {
        Ok(()) => return 0,
        Err(Failure::Call(error)) => (error, WRONG_CALL),
        Err(Failure::Program(error)) => match error.kind {
            ErrorKind::Exit(status) => return status as u8,
            ErrorKind::Interrupt => (error, INTERRUPTED),
            _ => (error, FAULT),
        },
    };
    report(&error);
    status
}

pub fn report(error: &Error) {
    let text = diagnostics::render_as(Severity::Error, error, is_coloured(&io::stderr()));
    // There is nowhere left to report a failure to report.
    _ = io::stderr().write_all(text.as_bytes());
}

pub fn is_coloured(stream: &impl IsTerminal) -> bool {
    stream.is_terminal()
        && env::var_os("NO_COLOR").is_none_or(|it| it.is_empty())
        && env::var_os("TERM").is_none_or(|it| it != "dumb")
}
