//! Signals and closed streams: however a process ends, its status is true and its data is written.

use std::fs;
use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command};

use crate::build::{Site, can_link};
use crate::command::{TIERS, davit, outcome, wait};
use crate::limits::{after, start};

/// Writes to a file, and then tells standard error, which is not buffered.
const WRITER: &str = r#": write  s" log" w/o create-file throw  s" kept" rot write-line throw
    s" ready" stderr write-file throw ;"#;

pub fn send(child: &Child, signal: i32) {
    let kill = format!("kill -{signal} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

/// Sends `signal` after `await_ready`, and gives the output of a process that ends by it quietly.
fn end_by(signal: i32, command: &mut Command, await_ready: impl FnOnce(&mut Child)) -> String {
    let mut child = start(command);
    await_ready(&mut child);
    send(&child, signal);
    assert_eq!(wait(&mut child).signal(), Some(signal));
    let ended = child.wait_with_output().unwrap();
    assert_eq!(String::from_utf8_lossy(&ended.stderr), "");
    String::from_utf8_lossy(&ended.stdout).into()
}

fn await_word(child: &mut Child) {
    child.stderr.as_mut().unwrap().read_exact(&mut [0; "ready".len()]).unwrap();
}

#[test]
fn termination_delivers_the_output_and_ends_by_the_signal() {
    // Every word that could show that it is ready would flush the output, but this one.
    let code = r#"s" mark" w/o create-file throw constant mark
        : main  ." started"  s" x" mark write-file throw  mark flush-file throw
          begin again ; main"#;
    for (flags, signal) in TIERS.into_iter().zip([libc::SIGTERM, libc::SIGHUP]) {
        let site = Site::with(&[("main.fs", code)]);
        let await_mark = |child: &mut Child| {
            while fs::read(site.path("mark")).unwrap_or_default().is_empty() {
                assert!(child.try_wait().unwrap().is_none());
                std::thread::sleep(std::time::Duration::from_millis(5));
            }
        };
        assert_eq!(end_by(signal, site.davit().args(flags).arg("main.fs"), await_mark), "started");
    }
}

#[test]
fn termination_writes_open_files_whatever_the_program_is_doing() {
    // The last two never hear the request: one is blocked on its output, one in opening a pipe.
    let doings = ["begin again", "key", "begin 1 . again", r#"s" pipe" r/o open-file"#];
    for doing in doings {
        let site = Site::with(&[("main.fs", &format!("{WRITER} : main write {doing} ; main"))]);
        assert!(Command::new("mkfifo").arg(site.path("pipe")).status().unwrap().success());
        end_by(libc::SIGTERM, site.davit().arg("main.fs"), await_word);
        assert_eq!(fs::read_to_string(site.path("log")).unwrap(), "kept\n", "{doing}");
    }
}

#[test]
fn termination_cannot_be_caught_in_any_language() {
    for (language, code) in [
        ("davit", "'ready' print  1 ms  begin { 1e6 ms } { drop } catch again"),
        ("forth", ": f begin 100 ['] ms catch drop again ; .( ready) f"),
        ("fjs", ". 'ready'\nsetInterval :( ) 1000"),
    ] {
        end_by(libc::SIGTERM, davit().args(["--lang", language, "-e", code]), |child| {
            child.stdout.as_mut().unwrap().read_exact(&mut [0; "ready".len()]).unwrap();
        });
    }
}

#[test]
fn an_ignored_hangup_stays_ignored() {
    let mut child = start(after("trap '' HUP").args(["-e", "'ready' warn read-input drop 1 ."]));
    await_word(&mut child);
    send(&child, libc::SIGHUP);
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), &*ended.stdout), (Some(0), &b"1\n"[..]));
}

#[test]
fn a_closed_standard_error_is_a_failure() {
    for (language, code) in [
        ("davit", "'x' warn"),
        ("forth", r#"s" x" stderr write-file throw"#),
        ("fjs", "console.error 'x'"),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        // Another test's child may hold the reader for a moment, so it writes until it fails.
        let forever = match language {
            "davit" => format!("begin {code} again"),
            "forth" => format!(": f begin {code} again ; f"),
            _ => format!("while :( true ) :( {code} )"),
        };
        let ended = outcome(davit().args(["--lang", language, "-e", &forever]).stderr(writer));
        assert_eq!(ended.status, Some(1), "{language}");
    }
}

#[test]
fn a_child_inherits_no_ignored_signal() {
    for signal in ["PIPE", "XFSZ"] {
        let script = format!("ulimit -c 0; kill -{signal} $$; echo ignored");
        let by_c = format!("c-function: system ( str -- i32 )\n'{script}' system drop");
        let by_forth = format!(r#"s" {script}" system"#);
        for (language, code) in [("davit", by_c), ("forth", by_forth)] {
            let ran = outcome(davit().args(["--lang", language, "-e", &code]));
            assert_eq!((ran.status, &*ran.stdout), (Some(0), ""), "{ran:?}");
        }
    }
}

#[test]
fn a_built_program_ends_in_the_same_ways() {
    if !can_link() {
        return;
    }
    let main = ": main  write  argc @ 1 = if begin again then ;";
    let site = Site::with(&[("main.fs", &format!("{WRITER} {main}"))]);
    site.build(&["main.fs"]);
    end_by(libc::SIGHUP, &mut site.program("main"), await_word);
    assert_eq!(fs::read_to_string(site.path("log")).unwrap(), "kept\n");

    // The file must not take the place of the closed stream.
    let mut shell = Command::new("sh");
    outcome(shell.current_dir(site.path("")).args(["-c", "./main once 2>&-"]));
    assert_eq!(fs::read_to_string(site.path("log")).unwrap(), "kept\n");
}
