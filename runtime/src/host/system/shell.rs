//! Commands of the system's shell.
#![allow(unsafe_code)]

use std::ffi::OsStr;
use std::io::{self, Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};

use crate::host::{Channel, PipeEnd, Shell};
use crate::terminal_mode;

impl Shell {
    /// Waits for the command, and gives its status as `waitpid` encodes it.
    pub fn run(self, command: &OsStr) -> io::Result<i32> {
        let mut shell = shell_for(command);
        end_with_this_process(&mut shell, libc::SIGTERM);
        Ok(shell.status()?.into_raw())
    }

    /// Starts the command, with one of its standard streams joined to the channel.
    pub fn open_pipe(self, command: &OsStr, end: PipeEnd) -> io::Result<Box<dyn Channel>> {
        let mut shell = shell_for(command);
        match end {
            // The end of this process is the end of its input, and it may still have work to do.
            PipeEnd::Input => _ = shell.stdin(Stdio::piped()),
            PipeEnd::Output => end_with_this_process(shell.stdout(Stdio::piped()), libc::SIGTERM),
        }
        Ok(Box::new(Pipe(shell.spawn()?)))
    }
}

fn shell_for(command: &OsStr) -> Command {
    // The command shares the terminal, and expects the user's own settings.
    terminal_mode::restore();
    let mut shell = Command::new("/bin/sh");
    shell.arg("-c").arg(command);
    shell
}

struct Pipe(Child);

fn wrong_way() -> io::Error {
    io::Error::from_raw_os_error(libc::EBADF)
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.stdout.as_mut().ok_or_else(wrong_way)?.read(buffer)
    }
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.stdin.as_mut().ok_or_else(wrong_way)?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Channel for Pipe {
    fn close(mut self: Box<Self>) -> io::Result<i32> {
        // A command that still has much to say must find that nobody listens.
        self.0.stdout = None;
        Ok(self.0.wait()?.into_raw())
    }
}

/// Sees to it that a command which is still being waited for does not outlive a limit.
pub(crate) fn end_with_this_process(command: &mut Command, signal: libc::c_int) {
    // SAFETY: the hook makes one system call, which is allowed between `fork` and `exec`.
    unsafe {
        command.pre_exec(move || {
            libc::prctl(libc::PR_SET_PDEATHSIG, signal);
            Ok(())
        });
    }
}
