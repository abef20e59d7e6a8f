//! Other programs, run as children of this process. No shell is involved.
//!
//! Each child has a thread, its [`supervisor`], that feeds it, collects both of its outputs and
//! watches its time limit. So a child can never wait for the machine while the machine waits for
//! it, and the limit holds while the machine is busy.
#![allow(unsafe_code)]

mod supervisor;

use std::ffi::OsString;
use std::io::{self, Read};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::PathBuf;
use std::process::{self, Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::host::{Launcher, end_with_this_process};
use crate::process::without_signals;
use supervisor::Supervisor;

const SUPERVISOR_STACK: usize = 256 << 10;

/// How to start a child.
#[derive(Default)]
pub struct Launch {
    pub program: OsString,
    pub arguments: Vec<OsString>,
    pub folder: Option<PathBuf>,
    /// Changes to the environment. `None` removes a variable.
    pub variables: Vec<(OsString, Option<OsString>)>,
    pub input: Option<Vec<u8>>,
    pub streams: Streams,
    pub time_limit: Option<Duration>,
    /// How much output may be collected.
    pub most_bytes: usize,
}

/// Where a child's standard streams lead, apart from any input that it is given.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Streams {
    /// It reads nothing, and both outputs are collected.
    #[default]
    Collected,
    /// It reads nothing, its output is [`Started::output`], and it shares standard error.
    Piped,
    /// It shares all three with this process.
    Shared,
}

pub struct Started {
    pub output: Option<Box<dyn Read + Send>>,
    pub guard: Guard,
}

/// Kills the child when it is dropped, unless that has ended.
pub struct Guard(Arc<Mutex<Child>>);

pub struct Finished {
    /// As a shell gives it: 128 and the number of the signal, if one ended the child.
    pub status: i32,
    pub output: Vec<u8>,
    pub errors: Vec<u8>,
}

/// Why a child was killed.
pub enum Failure {
    TimedOut,
    TooMuchOutput,
    Abandoned,
    Io(io::Error),
}

impl Launcher {
    /// `on_end` is called on another thread, once the child has ended and closed its outputs.
    pub fn start(
        self,
        launch: Launch,
        on_end: impl FnOnce(Result<Finished, Failure>) + Send + 'static,
    ) -> io::Result<Started> {
        // In a group of its own, a child can be killed with all that it has started. But only the
        // terminal's group may ask for a password, and Ctrl-C reaches all of that group anyway.
        let has_terminal = std::fs::File::open("/dev/tty").is_ok();
        let may_time_out = launch.time_limit.is_some() && launch.streams != Streams::Shared;
        let leads_group = may_time_out || !has_terminal;
        let mut process = command(&launch, leads_group).spawn()?;
        let deadline = launch.time_limit.and_then(|limit| Instant::now().checked_add(limit));
        let pipes = (process.stdin.take(), process.stdout.take(), process.stderr.take());
        let child = Child { process, leads_group, is_reaped: false, is_killed: false };
        let guard = Guard(Arc::new(Mutex::new(child)));
        let (supervisor, output) = Supervisor::new(guard.0.clone(), launch, pipes, deadline)?;
        let thread = std::thread::Builder::new().stack_size(SUPERVISOR_STACK);
        without_signals(|| thread.spawn(move || on_end(supervisor.run())))?;
        Ok(Started { output, guard })
    }
}

fn command(launch: &Launch, leads_group: bool) -> Command {
    let mut command = Command::new(&launch.program);
    command.args(&launch.arguments);
    if let Some(folder) = &launch.folder {
        command.current_dir(folder);
    }
    for (name, value) in &launch.variables {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
    match launch.streams {
        Streams::Collected => {
            command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped())
        }
        Streams::Piped => command.stdin(Stdio::null()).stdout(Stdio::piped()),
        Streams::Shared => &mut command,
    };
    if launch.input.is_some() {
        command.stdin(Stdio::piped());
    }
    if leads_group {
        command.process_group(0);
    }
    // No guard is dropped when the backstop of a limit ends this process.
    end_with_this_process(&mut command, libc::SIGKILL);
    command
}

struct Child {
    process: process::Child,
    leads_group: bool,
    /// From then on its number may be that of another process.
    is_reaped: bool,
    is_killed: bool,
}

impl Child {
    fn kill(&mut self) {
        if self.is_reaped {
            return;
        }
        self.is_killed = true;
        if self.leads_group {
            // SAFETY: it only sends a signal, to a group that is ours while its leader is unreaped.
            unsafe { libc::killpg(self.process.id() as libc::pid_t, libc::SIGKILL) };
        }
        // It may have left its group. This fails only if it has ended.
        _ = self.process.kill();
    }

    /// Its status, if it has ended.
    fn try_reap(&mut self) -> io::Result<Option<i32>> {
        let status = self.process.try_wait();
        self.is_reaped = !matches!(status, Ok(None));
        Ok(status?.map(|it| it.code().unwrap_or_else(|| 128 + it.signal().unwrap_or(0))))
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        lock(&self.0).kill();
    }
}

fn lock(child: &Mutex<Child>) -> MutexGuard<'_, Child> {
    child.lock().unwrap_or_else(PoisonError::into_inner)
}
