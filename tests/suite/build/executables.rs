//! Built executables do what their scripts do.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use super::{Site, can_link};
use crate::command::{davit, outcome, wait, with_input};
use crate::programs::programs;

/// Uses a word before the line that defines it, which only a built program may.
const DIFFERS: &str = "late-names.bex";

fn has_entry(program: &Path) -> bool {
    program.file_stem().is_some_and(|it| it == "with-main")
}

/// Those that need an entry word and have none are scripts only.
fn is_buildable(program: &Path) -> bool {
    let needs_entry = program.extension().is_some_and(|it| it == "dv" || it == "fs");
    (has_entry(program) || !needs_entry) && !program.ends_with(DIFFERS)
}

#[test]
fn test_programs_do_the_same_when_built() {
    if !can_link() {
        return;
    }
    let site = Site::with(&[]);
    let programs: Vec<_> = programs().into_iter().filter(|it| is_buildable(it)).collect();
    assert!(programs.len() > 20);
    for program in programs {
        let mut wanted = outcome(davit().arg(&program));
        let load = outcome(davit().arg("build").arg(&program).arg("-o").arg(site.path("app")));
        let found = match load.status {
            Some(0) => outcome(site.program("app").current_dir(env!("CARGO_MANIFEST_DIR"))),
            _ => load,
        };
        // Only the script was called from its top level.
        if has_entry(&program) {
            wanted.stderr.truncate(wanted.stderr.rfind("  at ").unwrap_or(usize::MAX));
        }
        assert_eq!(found, wanted, "{}", program.display());
    }
}

#[test]
fn an_executable_needs_none_of_its_sources() {
    if !can_link() {
        return;
    }
    let files = [
        (
            "a.dv",
            "import: b  : main args b.count dup . quit ;  args size 0 = if main then 'late' .",
        ),
        ("b.dv", "expose: count\n: count size ;"),
        ("c.fjs", "d= require './d'\n. d.seven"),
        ("d.fjs", "exports.seven= 7"),
        ("e.html", "<body><p id=p f='(: {hit} .=textContent ) ~onclick'>"),
    ];
    let site = Site::with(&files);
    let page = outcome(site.davit().args(["e.html", "--fire", "click:#p"]));
    for program in ["a.dv", "c.fjs", "e.html"] {
        let built = site.try_build(&[program]);
        assert_eq!((built.status, built.stdout + &built.stderr), (Some(0), String::new()));
    }
    files.iter().for_each(|file| fs::remove_file(site.path(file.0)).unwrap());

    let counted = outcome(site.program("a").args(["--stats", "two words", "é"]).env_clear());
    assert_eq!((counted.status, counted.stdout.as_str()), (Some(3), "3\n"));
    assert_eq!(outcome(&mut site.program("c")).stdout, "7\n");
    assert!(page.stdout.contains(">hit<"), "{page:?}");
    assert_eq!(outcome(site.program("e").args(["--fire", "click:#p"])), page);
}

/// The rehearsal has no input, so it meets only integers, and never reaches the last loop.
#[test]
fn wrong_guesses_and_unrehearsed_code_change_no_result() {
    if !can_link() {
        return;
    }
    let program = ": sum -> x  0 20000 0 do x + [ i ] drop loop ;
        : main  1 sum .  read-line -> line  line nil = if exit then
            0.5 sum .  1 64 lshift sum .  line 3 0 do 'x' concat loop . ;";
    let site = Site::with(&[("guess.dv", program)]);
    site.build(&["guess.dv", "--cpu", "native"]);
    let printed = with_input(&mut site.program("guess"), "in\n").stdout;
    assert_eq!(printed, "20000\n10000.0\n368934881474191032320000\ninxxx\n");
}

#[test]
fn an_endless_program_builds_and_stops_for_ctrl_c_or_a_closed_pipe() {
    if !can_link() {
        return;
    }
    let program = ": main  args size 0 > if begin 'y' . false until then
        'ready' . 'PATH' env nil != if 1 ms then begin false until ;";
    let site = Site::with(&[("spin.dv", program)]);
    site.build(&["spin.dv"]);
    let start = |arguments: &[&str]| {
        let mut command = site.program("spin");
        let command = command.args(arguments).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.spawn().unwrap();
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
        child
    };
    assert_eq!(wait(&mut start(&["print"])).code(), Some(0));
    let mut spinning = start(&[]);
    Command::new("kill").args(["-INT", &spinning.id().to_string()]).status().unwrap();
    assert_eq!(wait(&mut spinning).code(), Some(130));
}

#[test]
fn the_rehearsal_touches_nothing() {
    let program = ": main 'noise' . 'text' 'made.txt' write-file ;";
    let site = Site::with(&[("writer.dv", program)]);
    assert_eq!(site.try_build(&["writer.dv", "--emit", "obj"]).stdout, "");
    assert!(site.path("writer.o").exists() && !site.path("made.txt").exists());
}

#[test]
fn a_build_that_fails_says_why_and_leaves_nothing() {
    let site = Site::with(&[
        ("script", ": main ;"),
        ("plain.dv", "1 ."),
        ("broken.dv", ": main oops ;"),
        ("quits.dv", "3 quit"),
        ("server.dv", "0 { } serve val: listener  : main ;"),
        ("file.fs", "s\" file.fs\" r/o open-file throw value in  : main ;"),
        ("app", "an older build"),
    ]);
    let cases: &[(&[&str], i32, &str)] = &[
        (&["plain.dv"], 1, "`: main ... ;`"),
        (&["plain.dv", "--entry", "go"], 1, "no entry word `go`"),
        (&["broken.dv", "-o", "app"], 1, "broken.dv:1:8"),
        (&["quits.dv"], 1, "status 3"),
        (&["server.dv"], 1, "cannot keep"),
        (&["file.fs"], 1, "cannot keep an open file"),
        (&["absent.dv"], 2, "cannot read absent.dv"),
        (&["script"], 2, "would replace the program"),
        (&["script", "-o", "no/such/app"], 1, "cannot write no/such/app"),
        (&["script", "-o", "app", "--export", "main ( -- )"], 2, "--emit obj"),
        (&["script", "-o", "app", "--target", "aarch64-apple-darwin"], 2, "another system"),
        (&["script", "--emit", "obj", "--target", "wasm32-wasip1"], 2, "x86_64 and aarch64"),
    ];
    for &(arguments, status, cause) in cases {
        site.refuses(site.davit().arg("build").args(arguments), status, cause);
    }
    if can_link() {
        for (linker, cause) in [("no-such-cc", "install a C compiler"), ("false", "`false` failed")]
        {
            site.refuses(
                site.davit().env("CC", linker).args(["build", "script", "-o", "app"]),
                1,
                cause,
            );
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn memory_that_the_system_refuses_is_an_error() {
    if !can_link() {
        return;
    }
    let site = Site::with(&[("app.dv", ": main 1 . ;")]);
    site.build(&["app.dv", "-o", "app"]);
    // That is too little for the stacks.
    let script = "ulimit -v 100000; exec \"$0\"";
    let refused = outcome(Command::new("sh").args(["-c", script]).arg(site.path("app")));
    assert_eq!(refused.status, Some(1), "{refused:?}");
    assert!(refused.stderr.contains("error: out of memory"), "{refused:?}");
}
