//! The terminal's settings while a program reads keys, and after it has ended in any way.

use std::fs;
use std::os::unix::process::ExitStatusExt;

use tempfile::tempdir;

use super::start;
use super::terminal::{Terminal, at_home};
use crate::command::{davit, wait};
use crate::endings::send;

fn forth(code: &str) -> Terminal {
    let mut terminal = Terminal::launch(davit().args(["--lang", "forth", "-e", code]));
    terminal.expect("ready ");
    terminal
}

#[test]
fn a_polling_loop_gets_each_key_unchanged_and_unseen() {
    let mut terminal = forth(
        ": next begin 20 ms key? until key ;
         : keys 3 0 do next . loop ;  key? drop .( ready ) keys .( done)",
    );
    terminal.press("a\x7F\r");
    assert_eq!(terminal.expect("done"), "97 127 13 done");
    assert_eq!(terminal.status(), Some(0));
    assert!(terminal.is_in_line_mode());
}

#[test]
fn a_line_is_edited_as_usual_after_a_key() {
    let mut terminal = forth("key? drop .( ready ) pad 9 accept . .( done)");
    while !terminal.is_in_line_mode() {
        std::thread::yield_now();
    }
    terminal.press("abc\x7F\r");
    assert!(terminal.expect("done").ends_with("\n2 done"));

    let mut terminal = forth("key? drop .( ready ) key drop  pad 9 accept . .( done)");
    terminal.press("kab\r");
    assert_eq!(terminal.expect("done"), "2 done");
}

#[test]
fn a_signal_leaves_the_terminal_as_it_was() {
    let (repl, _home) = start(&[]);
    let waiting = forth("key? drop .( ready ) key");
    let busy = forth(": spin begin again ;  key? drop .( ready ) key? spin");
    for mut terminal in [repl, waiting, busy] {
        assert!(!terminal.is_in_line_mode());
        send(&terminal.child, libc::SIGTERM);
        assert_eq!(wait(&mut terminal.child).signal(), Some(libc::SIGTERM));
        assert!(terminal.is_in_line_mode());
    }
}

#[test]
fn a_coloured_excerpt_has_the_number_of_its_line() {
    let home = tempdir().unwrap();
    fs::write(home.path().join("part.dv"), "\n".repeat(7) + "nonsense").unwrap();
    let mut repl = Terminal::start(at_home(home.path()).current_dir(&home));
    let answer = repl.enter("import: part");
    assert!(answer.contains("\n 8 │ nonsense"), "{answer}");
}

#[test]
fn fresh_runs_the_words_after_it() {
    let (mut repl, _home) = start(&[]);
    repl.enter("1 2");
    assert_eq!(repl.enter("fresh 3 4"), "stack: 3 4");
}
