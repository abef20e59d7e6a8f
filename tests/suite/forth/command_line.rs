//! The command line as Gforth users type it.

use std::fs;

use crate::command::{Outcome, both_ways_in, davit, with_input};

fn run(arguments: &[&str]) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let files = [
        ("a.fs", ": a 1 . ; 10"),
        ("b.FTH", ": b 2 . ; 20"),
        ("takes.txt", "argc ? next-arg type space 1 arg type space"),
    ];
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    both_ways_in(folder.path(), arguments)
}

#[test]
fn files_and_strings_run_left_to_right_on_one_stack() {
    let ran = run(&[
        "-m", "16M", "-d", "1M", "-r", "64k", "-e", "5", "a.fs", "-e", "a", "b.FTH", "-e", "b .s",
    ]);
    assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (Some(0), "1 2 <3> 5 10 20 ", ""));
}

#[test]
fn arguments_that_the_program_leaves_are_loaded() {
    assert_eq!(
        run(&["--lang", "forth", "takes.txt", "mine", "a.fs", "-e", "a"]).stdout,
        "5 mine a.fs 1 "
    );
    assert_eq!(run(&["a.fs", "missing.fs"]).status, Some(2));
}

#[test]
fn bye_an_error_and_quit_each_end_the_run() {
    for (code, status) in [("bye", 0), ("3 (bye)", 3), ("abort", 1), ("quit", 0), (": open", 1)] {
        let ran = run(&["a.fs", "-e", "a", "-e", code, "-e", "2 ."]);
        assert_eq!((ran.status, &*ran.stdout), (Some(status), "1 "), "{code}");
    }
}

#[test]
fn the_dictionary_has_the_room_that_is_asked_for() {
    let grab = ["--lang", "forth", "-e", "100000000 ' allot catch ."];
    assert_eq!(run(&grab).stdout, "-8 ");
    assert_eq!(run(&[&["-m", "100M"], &grab[..]].concat()).stdout, "0 ");
}

#[test]
fn the_repl_keeps_definitions_through_an_error() {
    let session = with_input(
        davit().args(["--lang", "forth", "-i", "-e", ": one 1 ;"]),
        ": two\n2 ;\n: bad nothing\n;\none two + .\n",
    );
    assert!(session.stdout.contains("3 ") && session.stdout.contains("ok"), "{session:?}");
    assert!(session.stderr.contains("unknown word `nothing`"), "{session:?}");
}
