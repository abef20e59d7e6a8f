//! An executable is stripped, and holds only the libraries that its program can reach.

use std::fs;

use super::{Site, can_link};
use crate::command::outcome;

/// Each library, with a part of the names of its functions.
const LIBRARIES: [(&str, &str); 9] = [
    ("TLS", "6rustls6client"),
    ("patterns", "7pattern7matcher"),
    ("CSV", "3csv5table"),
    ("zones", "4jiff2tz"),
    ("HTML", "9html5ever12tree_builder"),
    ("Forth", "9languages5forth6reader"),
    ("Bex", "9languages3bex5lower"),
    ("PJS", "9languages3pjs5lower"),
    ("FJS", "9languages3fjs7compile"),
];

fn holds(file: &[u8], part: &str) -> bool {
    // A search of the standard library's own is quick even in a debug build.
    String::from_utf8_lossy(file).contains(part)
}

/// Builds and runs `program`, and gives what it prints and the libraries that it holds.
fn built(name: &str, program: &str) -> (String, Vec<&'static str>) {
    let site = Site::with(&[(name, program)]);
    site.build(&[name, "-o", "app", "--keep-symbols"]);
    let ran = outcome(&mut site.program("app"));
    assert_eq!((ran.status, ran.stderr.as_str()), (Some(0), ""), "{program}");
    let file = fs::read(site.path("app")).unwrap();
    let held = LIBRARIES.iter().filter(|(_, part)| holds(&file, part));
    (ran.stdout, held.map(|&(library, _)| library).collect())
}

#[test]
fn a_program_holds_only_what_it_can_reach() {
    if !can_link() {
        return;
    }
    let everyday = "var: n  3 val: three  defer: step  ` 1+ is: step
        : main  [ 1 2 ] { three * } map -> items  #[ :a 1 ]# :a at n !
          3 0 do n @ step n ! loop  { 1 0 div } { drop } catch  { 'hi' upper } spawn await .
          ['] dup drop  n @ { . } exec  items sum . ;";
    let cases: &[(&str, &str, &str, &[&str])] = &[
        ("a.dv", ": main 'hi' . ;", "hi\n", &[]),
        ("a.dv", everyday, "HI\n4\n9\n", &[]),
        ("a.dv", ": main 'hi' 'h.' find-all size . ;", "1\n", &["patterns"]),
        ("a.dv", ": main args size 0 > if args 0 at http-get then ;", "", &["TLS"]),
        ("a.dv", ": main '1 .' eval ;", "1\n", &["TLS", "patterns", "CSV", "zones", "Bex"]),
        ("a.dv", "import: csv  : main 'a' csv.parse size . ;", "1\n", &["CSV"]),
        ("a.fs", ": main 1 . ;", "1 ", &["Forth"]),
        ("a.pjs", "(: 1 +) :next  [1 next] log", "[ 2 ]\n", &[]),
        ("a.pjs", "{<b>hi} <=> text log", "hi\n", &["HTML"]),
        ("a.pjs", "{absent.pjs} fs", "", &["TLS", "HTML", "PJS"]),
        ("a.fjs", ". 1", "1\n", &["FJS"]),
    ];
    for &(name, program, printed, libraries) in cases {
        assert_eq!(built(name, program), (printed.into(), libraries.into()), "{program}");
    }
}

/// The image leaves out the built-in words that only the load has used.
#[test]
fn evaluated_text_finds_every_word_as_the_load_left_it() {
    if !can_link() {
        return;
    }
    let program = "` abs val: token  7 irr-guess !  'floor' delword
        : main  '` abs' eval token = .  'irr-guess @' eval .  '` floor' eval .
          \"'hi' 'h.' find-all size\" eval . ;";
    assert_eq!(built("a.dv", program).0, "true\n7\nnil\n1\n");
}

#[test]
fn an_unknown_word_is_matched_with_words_that_are_not_linked() {
    if !can_link() {
        return;
    }
    let site = Site::with(&[("a.pjs", "hgett")]);
    site.build(&["a.pjs"]);
    assert!(outcome(&mut site.program("a")).stderr.contains("did you mean `hget`?"));
}

#[test]
fn an_executable_is_stripped_unless_its_symbols_are_asked_for() {
    let site = Site::with(&[("a.dv", ": main ;")]);
    let object = ["build", "a.dv", "--emit", "obj", "--keep-symbols"];
    site.refuses(site.davit().args(object), 2, "only an executable is stripped");
    if !can_link() {
        return;
    }
    for (options, has_symbols) in [(&[][..], false), (&["--keep-symbols"], true)] {
        site.build(&[&["a.dv"], options].concat());
        assert_eq!(holds(&fs::read(site.path("a")).unwrap(), "davit_rt_main"), has_symbols);
    }
}

/// Debug builds are several times as large.
#[test]
fn the_command_and_its_executables_are_small() {
    if !can_link() || cfg!(debug_assertions) {
        return;
    }
    let site = Site::with(&[("hello.dv", ": main 'hi' . ;"), ("all.dv", ": main '' eval ;")]);
    site.build(&["hello.dv"]);
    site.build(&["all.dv"]);
    let command = env!("CARGO_BIN_EXE_davit").into();
    for (file, megabytes) in [(site.path("hello"), 2), (site.path("all"), 7), (command, 25)] {
        let len = file.metadata().unwrap().len();
        assert!(len <= megabytes * 1_000_000, "{} has {len} bytes", file.display());
    }
}
