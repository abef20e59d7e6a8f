//! The command on a pseudo-terminal, with a user's keys going in and the screen's text coming out.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command};
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver};
use std::{ptr, thread};

use crate::command::{PATIENCE, davit, wait};

pub const CTRL_C: &str = "\x03";
pub const CTRL_D: &str = "\x04";
pub const CTRL_R: &str = "\x12";
pub const UP: &str = "\x1b[A";
/// The line editor turns bracketed paste on when it is ready for keys.
const READY: &str = "\x1b[?2004h";

pub struct Terminal {
    pub child: Child,
    keyboard: File,
    screen: Receiver<Vec<u8>>,
    /// All that was written, escapes included, and how much of it has been expected.
    pub written: Vec<u8>,
    seen: usize,
}

/// The command as a user with this home folder would start it.
pub fn at_home(home: &Path) -> Command {
    let mut command = davit();
    command.env("HOME", home).env("TERM", "xterm");
    command.env_remove("XDG_STATE_HOME").env_remove("NO_COLOR");
    command
}

fn open_pair() -> (File, File) {
    // Some systems do not let two threads do this at once.
    static OPENING: Mutex<()> = Mutex::new(());
    let _alone = OPENING.lock();
    let (mut near, mut far) = (0, 0);
    let mut size = libc::winsize { ws_row: 50, ws_col: 200, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: the pointers are valid or null where that is allowed, and the two descriptors
    // are new, so nothing else owns them.
    let (near, far) = unsafe {
        let (name, mode) = (ptr::null_mut(), ptr::null_mut());
        assert_eq!(libc::openpty(&raw mut near, &raw mut far, name, mode, &raw mut size), 0);
        (File::from_raw_fd(near), File::from_raw_fd(far))
    };
    // Unlike the originals, the copies are closed when another test starts a command.
    (near.try_clone().unwrap(), far.try_clone().unwrap())
}

impl Terminal {
    /// Starts the command and waits for its first prompt.
    pub fn start(command: &mut Command) -> Self {
        let mut terminal = Self::launch(command);
        terminal.prompt();
        terminal
    }

    pub fn launch(command: &mut Command) -> Self {
        let (keyboard, far) = open_pair();
        command.stdin(far.try_clone().unwrap()).stdout(far.try_clone().unwrap()).stderr(far);
        // SAFETY: the closure makes only system calls that are safe after a fork.
        unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGINT, libc::SIG_DFL);
                if libc::setsid() < 0 || libc::ioctl(0, libc::TIOCSCTTY as _, 0) < 0 {
                    return Err(io::Error::last_os_error());
                }
                Ok(())
            })
        };
        let (child, (sender, screen)) = (command.spawn().unwrap(), mpsc::channel());
        let (mut reader, mut buffer) = (keyboard.try_clone().unwrap(), [0; 4096]);
        thread::spawn(move || {
            while let Ok(len @ 1..) = reader.read(&mut buffer) {
                _ = sender.send(buffer[..len].to_vec());
            }
        });
        Self { child, keyboard, screen, written: Vec::new(), seen: 0 }
    }

    /// Whether the terminal shows what is typed, and delivers it by the line.
    pub fn is_in_line_mode(&self) -> bool {
        // SAFETY: all zeros is a `termios`, and a valid place for the answer.
        let settings = unsafe {
            let mut settings: libc::termios = std::mem::zeroed();
            assert_eq!(libc::tcgetattr(self.keyboard.as_raw_fd(), &raw mut settings), 0);
            settings
        };
        let wanted = libc::ICANON | libc::ECHO;
        settings.c_lflag & wanted == wanted
    }

    pub fn press(&mut self, keys: &str) {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
    }

    /// Waits for `text`, and gives what was written up to its end.
    pub fn expect(&mut self, text: &str) -> String {
        loop {
            let fresh = &self.written[self.seen..];
            if let Some(at) = fresh.windows(text.len()).position(|it| it == text.as_bytes()) {
                self.seen += at + text.len();
                return plain(&fresh[..at + text.len()]);
            }
            match self.screen.recv_timeout(PATIENCE) {
                Ok(more) => self.written.extend(more),
                Err(_) => panic!("never saw {text:?} in:\n{}", plain(&self.written)),
            }
        }
    }

    /// Waits for the next prompt, and gives what came before it.
    pub fn prompt(&mut self) -> String {
        self.expect(READY)
    }

    /// Types keys and Enter, and gives the answer.
    pub fn enter(&mut self, keys: &str) -> String {
        self.press(&format!("{keys}\r"));
        self.expect("\x1b[?2004l");
        self.prompt().trim_matches('\n').into()
    }

    pub fn status(&mut self) -> Option<i32> {
        wait(&mut self.child).code()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        _ = (self.child.kill(), self.child.wait());
    }
}

/// Without escape sequences and carriage returns.
fn plain(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(bytes).replace('\r', "");
    let mut pieces = text.split("\x1b[");
    let first = pieces.next();
    let rest = pieces.filter_map(|it| Some(it.split_once(|it: char| it.is_ascii_alphabetic())?.1));
    first.into_iter().chain(rest).collect()
}
