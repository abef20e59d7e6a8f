//! The settings of the terminal on standard input, which must be as they were when the process
//! ends, however it does.
#![allow(unsafe_code)]

use std::sync::Mutex;

use libc::{STDIN_FILENO, termios};

/// The user's own settings, while others may be in force.
static ORIGINAL: Mutex<Option<termios>> = Mutex::new(None);

/// Until [`restore`], the terminal delivers each key at once, as it is, and does not show it.
pub fn use_single_keys() {
    let Some(mut settings) = remember() else { return };
    settings.c_lflag &= !(libc::ICANON | libc::ECHO);
    settings.c_iflag &= !libc::ICRNL;
    (settings.c_cc[libc::VMIN], settings.c_cc[libc::VTIME]) = (1, 0);
    apply(&settings);
}

/// Runs a line editor, which changes the settings itself but would not outlive a signal.
pub fn while_editing<T>(edit: impl FnOnce() -> T) -> T {
    remember();
    let edited = edit();
    restore();
    edited
}

/// Brings the user's settings back. It never waits, so a signal handler may call it.
pub fn restore() {
    let Some(original) = ORIGINAL.try_lock().ok().and_then(|mut it| it.take()) else { return };
    // SAFETY: both calls only read.
    let (foreground, own) = unsafe { (libc::tcgetpgrp(STDIN_FILENO), libc::getpgrp()) };
    // A job in the background has given the terminal up, and would be stopped for touching it.
    if foreground <= 0 || foreground == own {
        apply(&original);
    }
}

/// Gives the present settings, and keeps them unless earlier ones are kept.
fn remember() -> Option<termios> {
    // SAFETY: all zeros is a `termios`, and a valid place for the answer.
    let present = unsafe {
        let mut present: termios = std::mem::zeroed();
        (libc::tcgetattr(STDIN_FILENO, &raw mut present) == 0).then_some(present)
    }?;
    ORIGINAL.lock().ok()?.get_or_insert(present);
    Some(present)
}

fn apply(settings: &termios) {
    // SAFETY: the settings are valid, and are only read.
    unsafe { libc::tcsetattr(STDIN_FILENO, libc::TCSANOW, settings) };
}
