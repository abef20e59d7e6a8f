//! The one door between a program and the world.
//!
//! A [`Host`] hands out capabilities: files, the clock, standard input and so on. A primitive has
//! no other way to them, so there is no check for it to forget. `frontend/clippy.toml` keeps it so.
//!
//! | Host | Offers | For |
//! | --- | --- | --- |
//! | [`System`] | Everything | The command, built programs and the embedding API |
//! | [`Sandbox`] | Output, the clock, and perhaps standard input | `--sandbox` |
//! | [`SourcesOnly`] | Files to import | `davit check` |
//! | [`Isolated`] | Nothing | The rehearsal of `davit build` |

mod clock;
mod files;
mod output;
mod restricted;
mod system;

pub use clock::{Clock, LocalTime, LocalZone, ProcessorTime};
pub use files::{File, Files, Metadata, OpenOptions, Sources};
pub use output::{Output, Pending};
pub use restricted::{Isolated, Sandbox, SourcesOnly};
pub use system::System;
pub(crate) use system::end_with_this_process;

use std::ffi::{OsStr, OsString};
use std::io::{self, BufRead};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crate::error::{Error, ErrorKind, Result};

/// Each method refuses unless a host overrides it, so a new capability is closed in old hosts.
///
/// A capability that comes in an [`Arc`] can be taken to another thread, so that a task waits
/// for it while the others run.
pub trait Host {
    /// Where a new machine prints.
    fn output(&self) -> Output {
        Output::to(io::sink())
    }

    /// Where a new machine writes warnings and errors.
    fn errors(&self) -> Output {
        Output::to(io::sink())
    }

    /// The size of the terminal that shows the output, if one does.
    fn terminal_size(&self) -> Option<TerminalSize> {
        None
    }

    fn input(&self) -> Result<Arc<dyn StandardInput>> {
        Err(denied("access to standard input"))
    }

    /// The files that a program may include or import.
    fn sources(&self) -> Result<Arc<dyn Sources>> {
        Err(denied("access to files"))
    }

    fn files(&self) -> Result<Arc<dyn Files>> {
        Err(denied("access to files"))
    }

    fn clock(&self) -> Result<&dyn Clock> {
        Err(denied("access to the clock"))
    }

    fn environment(&self) -> Result<&dyn Environment> {
        Err(denied("access to the environment"))
    }

    /// A command can do anything, so only a host that offers everything should offer this.
    fn shell(&self) -> Result<Shell> {
        Err(denied("shell commands"))
    }

    /// Like a shell command, a program can do anything.
    fn launcher(&self) -> Result<Launcher> {
        Err(denied("running programs"))
    }

    fn network(&self) -> Result<Network> {
        Err(denied("access to the network"))
    }

    fn linker(&self) -> Result<Linker> {
        Err(denied("calls to C"))
    }
}

fn denied(what: &str) -> Error {
    Error::new(ErrorKind::Denied, format!("the sandbox denies {what}"))
}

#[derive(Clone, Copy)]
pub struct TerminalSize {
    pub rows: u16,
    pub columns: u16,
}

pub trait StandardInput: Send + Sync {
    /// What one reader has buffered and not consumed is there for the next.
    fn reader(&self) -> Box<dyn BufRead + '_>;

    /// Whether more has arrived than readers have buffered, after waiting at most `timeout`.
    /// The end of the input counts.
    fn is_ready(&self, timeout: Duration) -> bool;

    fn is_terminal(&self) -> bool {
        false
    }

    /// Until [`Self::restore_mode`], a terminal delivers each key at once and does not show it.
    fn use_single_keys(&self) {}

    fn restore_mode(&self) {}
}

pub trait Environment {
    fn variable(&self, name: &OsStr) -> Option<OsString>;

    fn home_folder(&self) -> Option<PathBuf>;
}

/// The right to run shell commands, which only [`System`] can grant. Like [`Network`] it is no
/// trait object, so that only a built program that uses it links the starting of processes.
#[derive(Clone, Copy)]
pub struct Shell(());

/// The stream of a command that a pipe is joined to.
#[derive(Clone, Copy)]
pub enum PipeEnd {
    Input,
    Output,
}

/// A pipe or a connection: a stream of bytes with no positions.
pub trait Channel: io::Read + io::Write + Send {
    /// Waits for the command, if there is one, and gives its status as [`Shell::run`] does.
    fn close(self: Box<Self>) -> io::Result<i32>;
}

/// The right to run other programs, which only [`System`] can grant. Its methods are in
/// [`crate::children`], so that only a built program that uses them links them.
#[derive(Clone, Copy)]
pub struct Launcher(());

/// The right to use the system's network, which only [`System`] can grant. Its methods are in
/// [`crate::net`].
///
/// It is no trait object, whose table of methods would link TLS into every built program.
#[derive(Clone, Copy)]
pub struct Network(());

impl Network {
    pub(crate) fn left_out() -> Error {
        Error::left_out("the network", "network")
    }
}

/// The right to open shared libraries and call into them, which only [`System`] can grant. Its
/// methods are in [`crate::foreign`].
#[derive(Clone, Copy)]
pub struct Linker(());

impl Linker {
    pub(crate) fn left_out() -> Error {
        Error::left_out("calls to C", "c-calls")
    }
}
