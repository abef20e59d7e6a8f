//! Commands of the system's shell.
#![allow(unsafe_code)]

use std::ffi::OsStr;
use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Command;

use super::System;
use crate::host::Shell;
use crate::terminal_mode;

impl Shell for System {
    fn run(&self, command: &OsStr) -> io::Result<i32> {
        // The command shares the terminal, and expects the user's own settings.
        terminal_mode::restore();
        let mut shell = Command::new("/bin/sh");
        end_with_this_process(shell.arg("-c").arg(command));
        Ok(shell.status()?.into_raw())
    }
}

/// Sees to it that a command which is still being waited for does not outlive a limit.
fn end_with_this_process(command: &mut Command) {
    // SAFETY: the hook makes one system call, which is allowed between `fork` and `exec`.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGTERM);
            Ok(())
        });
    }
}
