//! Running the built command.

use std::path::Path;
use std::process::{Command, Stdio};

/// The flags of the two tiers, which every program must pass under.
pub const TIERS: [&[&str]; 2] = [&[], &["--no-jit"]];

#[derive(Debug, PartialEq)]
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// The command, in the project's root and with no input.
pub fn davit() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_davit"));
    command.current_dir(env!("CARGO_MANIFEST_DIR")).stdin(Stdio::null());
    command
}

pub fn outcome(command: &mut Command) -> Outcome {
    let output = command.output().expect("the command starts");
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Outcome {
        status: output.status.code(),
        stdout: text(&output.stdout),
        stderr: text(&output.stderr),
    }
}

/// Runs compiled and interpreted, and insists that the two agree.
pub fn both_ways(arguments: &[&str]) -> Outcome {
    both_ways_in(env!("CARGO_MANIFEST_DIR").as_ref(), arguments)
}

pub fn both_ways_in(folder: &Path, arguments: &[&str]) -> Outcome {
    let [compiled, interpreted] =
        TIERS.map(|flags| outcome(davit().current_dir(folder).args(flags).args(arguments)));
    assert_eq!(compiled, interpreted, "the tiers disagree on {arguments:?}");
    compiled
}
