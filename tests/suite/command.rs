//! Running the built command.

use std::io::{Seek, Write};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

/// The flags of the two tiers, which every program must pass under.
pub const TIERS: [&[&str]; 2] = [&[], &["--no-jit"]];

/// How long a test waits for something that must happen, on a very busy machine.
pub const PATIENCE: Duration = Duration::from_secs(60);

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
    command.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"));
    // Most test programs would be over before another thread had compiled them.
    command.env("DAVIT_JIT", "wait");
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

pub fn with_input(command: &mut Command, input: impl AsRef<[u8]>) -> Outcome {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(input.as_ref()).and_then(|()| file.rewind()).unwrap();
    outcome(command.stdin(file))
}

/// Waits for a command that must end by itself.
pub fn wait(child: &mut Child) -> ExitStatus {
    let started = Instant::now();
    while child.try_wait().unwrap().is_none() {
        if started.elapsed() > PATIENCE {
            child.kill().unwrap();
            panic!("the command did not end");
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    child.wait().unwrap()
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
