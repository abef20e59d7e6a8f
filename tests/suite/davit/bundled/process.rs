//! `process`, with the programs of any Unix.

use std::io::Read;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::thread;

use super::{caught, printed, run_with};
use crate::build::Site;
use crate::command::{PATIENCE, wait};

#[test]
fn arguments_and_data_arrive_unchanged() {
    let code = r#"[ 'printf' '[%s]' '$HOME; `id`' '' '*' 5 ] process.output .
        0 255 .. >bytes -> data  #[ :command [ 'cat' ] :input data ]# process.output data = .
        #[ :command [ 'cat' ] :input "a\r\n" ]# process.output size .
        #[ :command [ 'sh' '-c' 'echo "$A ${HOME-none}"; pwd' ]
           :folder '/' :env #[ 'A' 1 'HOME' nil ]# ]#
        process.output print
        [ 'sh' '-c' 'kill -9 $$' ] process.run 'status' at ."#;
    assert_eq!(printed(&[], code), "[$HOME; `id`][][*][5]\ntrue\n3\n1 none\n/\n137\n");
}

#[test]
fn full_pipes_cannot_deadlock() {
    let code = "'x' 1000000 * -> data
        #[ :command [ 'sh' '-c' 'head -c 300000 /dev/zero >&2; cat; head -c 300000 /dev/zero >&2' ]
           :input data ]# process.run values 1 skip { size } map .
        0 #[ :command [ 'cat' ] :input data ]# { size + } process.each-line . .
        #[ :command [ 'true' ] :input data ]# process.call .";
    assert_eq!(printed(&[], code), "[ 1000000 600000 ]\n0\n1000000\n0\n");
}

/// The child cannot print its second line until the script has seen the first.
#[test]
fn lines_come_while_the_program_runs() {
    let code = "[ 'mkfifo' 'pipe' ] process.output drop
        [ 'sh' '-c' 'echo first; cat pipe; echo note >&2; exit 4' ]
        { dup . 'first' = if 'second' 'pipe' files.write-bytes then } process.each-line .";
    let ran = run_with(&[], &[], code);
    assert_eq!((ran.stdout.as_str(), ran.stderr.as_str()), ("first\nsecond\n4\n", "note\n"));
}

#[test]
fn an_error_names_the_program() {
    let late = "sh was killed: its time limit was reached";
    let lingering = "#[ :command [ 'sh' '-c' 'sleep 100 & exit' ] :timeout 50 ]#";
    for (code, message) in [
        ("[ 'no-such' ] process.run", "cannot run no-such: No such file or directory"),
        (
            "#[ :command [ 'ls' ] :folder 'no' ]# process.run",
            "cannot run ls: there is no folder no",
        ),
        ("[ 'sh' '-c' 'echo why >&2; exit 3' ] process.output", "sh failed with status 3: why"),
        (&format!("{lingering} process.run"), late),
        (&format!("{lingering} {{ }} process.each-line"), late),
        (
            "#[ :command [ 'ls' ] :cwd '/' ]# process.run",
            "a call of a program has no part called :cwd",
        ),
        ("[ 'ls' nil ] process.run", "expected a string or a number, found nil"),
    ] {
        assert_eq!(caught(&[], code), message);
    }
}

/// The child keeps the script's standard error open, so that ends only once the child has.
#[test]
fn a_child_does_not_outlive_its_script() {
    let child = "[ 'sh' '-c' 'trap \"\" INT TERM; echo up; exec sleep 1000' ]";
    for (quotation, interrupts, status) in [
        ("{ warn }", true, 130),
        ("{ warn begin again }", true, 130),
        ("{ warn 3 quit }", false, 3),
        ("{ warn 'stop' throw }", false, 0),
    ] {
        let code =
            format!("import: process  {{ {child} {quotation} process.each-line }} {{ }} catch");
        let site = Site::with(&[]);
        let mut script = site.davit().args(["-e", &code]).stderr(Stdio::piped()).spawn().unwrap();
        let mut errors = script.stderr.take().unwrap();
        errors.read_exact(&mut [0; 3]).unwrap();
        if interrupts {
            let signal = format!("kill -INT {}", script.id());
            assert!(Command::new("sh").args(["-c", &signal]).status().unwrap().success());
        }
        assert_eq!(wait(&mut script).code(), Some(status), "{quotation}");
        let (sender, closed) = mpsc::channel();
        thread::spawn(move || sender.send(errors.read_to_end(&mut Vec::new()).is_ok()));
        assert_eq!(closed.recv_timeout(PATIENCE), Ok(true), "{quotation}");
    }
}
