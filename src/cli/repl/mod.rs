//! The REPL: read an entry, run it, and show what it defined and left.

mod commands;
mod input;
mod prompt;
mod session;

use std::time::Duration;

use davit_frontend::Language;
use davit_runtime::{ErrorKind, Result, Vm};

use super::{process, status};
use input::Input;
use session::Session;

/// Runs until the input ends or an entry exits. The time limit is for each entry.
pub fn run(vm: &mut Vm, language: &'static Language, timeout: Option<Duration>) -> Result<()> {
    let (mut session, mut input) = (Session::new(vm, language), Input::new(language));
    if input.is_terminal() {
        process::spare_the_session();
        let version = env!("CARGO_PKG_VERSION");
        session.say(&format!("Davit {version}. Type `help` for more, `bye` to leave."))?;
    }
    while let Some(entry) = input.entry(&mut session)? {
        match process::within(timeout, || commands::obey(&mut session, &entry)) {
            Err(error) if matches!(error.kind, ErrorKind::Exit(_)) => return Err(error),
            Err(error) => {
                session.end_line(input.is_terminal() && error.kind == ErrorKind::Interrupt)?;
                status::report(&error);
                session.show_restored_stack()?;
            }
            Ok(()) => {}
        }
    }
    Ok(())
}
