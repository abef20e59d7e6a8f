//! The process's standard input, and the terminal that may be behind it.
#![allow(unsafe_code)]

use std::io::{self, BufRead, IsTerminal};
use std::time::Duration;

use super::System;
use crate::host::{StandardInput, TerminalSize};
use crate::terminal_mode;

impl StandardInput for System {
    fn reader(&self) -> Box<dyn BufRead + '_> {
        Box::new(io::stdin().lock())
    }

    fn is_ready(&self, timeout: Duration) -> bool {
        let mut input = libc::pollfd { fd: libc::STDIN_FILENO, events: libc::POLLIN, revents: 0 };
        // SAFETY: `input` is one valid entry.
        unsafe { libc::poll(&raw mut input, 1, timeout.as_millis() as libc::c_int) > 0 }
    }

    fn is_terminal(&self) -> bool {
        io::stdin().is_terminal()
    }

    fn use_single_keys(&self) {
        terminal_mode::use_single_keys();
    }

    fn restore_mode(&self) {
        terminal_mode::restore();
    }
}

pub fn size() -> Option<TerminalSize> {
    let mut size = libc::winsize { ws_row: 0, ws_col: 0, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: `size` is a valid place for the answer.
    unsafe { libc::ioctl(libc::STDOUT_FILENO, libc::TIOCGWINSZ, &raw mut size) };
    (size.ws_row != 0).then_some(TerminalSize { rows: size.ws_row, columns: size.ws_col })
}
