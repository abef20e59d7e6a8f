//! With no Cargo features, Davit and Forth run, and all that is left out is refused by name.
//!
//! `.ci/run` runs this with `--no-default-features`. With any feature on, it is empty.
#![cfg(not(any(
    feature = "bex",
    feature = "build",
    feature = "c-calls",
    feature = "codec",
    feature = "fjs",
    feature = "network",
    feature = "pjs",
    feature = "time",
)))]

use std::fs;
use std::process::{Command, Output, Stdio};

use davit::{Engine, Language};

fn davit(arguments: &[&str]) -> Output {
    let folder = tempfile::tempdir().unwrap();
    for name in ["a.bex", "b.pjs", "c.html", "d.fjs", "e.dv"] {
        fs::write(folder.path().join(name), "1").unwrap();
    }
    let mut command = Command::new(env!("CARGO_BIN_EXE_davit"));
    command.current_dir(&folder).stdin(Stdio::null()).env("DAVIT_JIT", "wait");
    command.args(arguments).output().unwrap()
}

#[test]
fn davit_and_forth_run() {
    assert_eq!(davit(&["-e", ": square dup * ;  7 square ."]).stdout, b"49\n");
    assert_eq!(davit(&["--lang", "forth", "-e", ": square dup * ;  7 square ."]).stdout, b"49 ");
}

#[test]
fn what_is_left_out_is_refused() {
    let cases: &[(&[&str], &str)] = &[
        (&["a.bex"], "bex"),
        (&["-e", "import: a"], "bex"),
        (&["b.pjs"], "pjs"),
        (&["c.html", "--fire", "click:p"], "pjs"),
        (&["check", "d.fjs"], "fjs"),
        (&["--lang", "fjs", "-e", "1"], "fjs"),
        (&["-e", "0 { } serve"], "network"),
        (&["-e", "'http://127.0.0.1:0/' http-get"], "network"),
        (&["-e", "'127.0.0.1' 70000 'A' udp-send-str"], "network"),
        (&["-e", "'libm.so.6' open-library"], "c-calls"),
        (&["-e", "c-function: labs ( i64 -- i64 )  1 labs"], "c-calls"),
        (&["-e", "import: codec"], "codec"),
        (&["-e", "import: time"], "time"),
        (&["build", "e.dv", "-o", "app"], "build"),
        (&["link-flags"], "build"),
    ];
    for &(arguments, feature) in cases {
        let Output { status, stdout, stderr } = davit(arguments);
        let said = String::from_utf8([stdout, stderr].concat()).unwrap();
        assert!(matches!(status.code(), Some(1 | 2)), "{arguments:?}: {status}");
        assert!(said.contains("this davit was built without"), "{arguments:?}: {said}");
        assert!(said.contains(&format!("the Cargo feature `{feature}`")), "{arguments:?}: {said}");
    }
}

#[test]
fn an_engine_refuses_a_language_that_is_left_out() {
    let error = Engine::new(Language::Bex).eval("1").unwrap_err();
    assert!(error.to_string().contains("built without Bex"), "{error}");
}
