//! `davit check`: what it finds, and what it must not do.

use std::fs;
use std::net::TcpListener;
use std::rc::Rc;

use davit_frontend::{LANGUAGES, Language, check, diagnostics};
use davit_runtime::host::System;
use davit_runtime::source::Source;
use serde_json::{Value, json};
use tempfile::tempdir;

use crate::command::{davit, outcome, with_input};

/// Each finding as "line severity code". The status must say whether one is an error.
fn findings(language: &str, program: &str) -> Vec<String> {
    let checked =
        with_input(davit().args(["check", "--lang", language, "--format=json", "-"]), program);
    assert_eq!(checked.stderr, "");
    let findings: Vec<Value> = serde_json::from_str(&checked.stdout).unwrap();
    let has_error = findings.iter().any(|it| it["severity"] == "error");
    assert_eq!(checked.status, Some(has_error.into()), "{program}");
    let brief = |it: &Value| format!("{} {} {}", it["line"], it["severity"], it["code"]);
    findings.iter().map(|it| brief(it).replace('"', "")).collect()
}

fn assert_clean(language: &str, program: &str) {
    let findings = findings(language, program);
    assert!(findings.iter().all(|it| it.contains("note")), "{program}\n{findings:?}");
}

const ROUNDS: usize = 60;
/// With these, checking may go on until it gives up, which is slow.
const LOOPS_THE_READER: [&str; 5] = ["[do]", "[?do]", "[begin]", ">in", "restore-input"];

const FAULTY: &str = "\
: square ( a b -- c ) dup * ;
: typo dpu + ;
: uses-typo ( -- ) typo ;
: uneven if 1 2 else 3 then ;
: uses-uneven uneven ;
: open true if ;
open
: stash >r ;
'last' nonsense
";

#[test]
fn every_fault_is_reported_once() {
    let checked = with_input(davit().args(["check", "-"]), FAULTY);
    assert_eq!((checked.status, &*checked.stdout), (Some(1), ""));
    insta::assert_snapshot!(checked.stderr);
}

#[test]
fn json_gives_editors_the_whole_span() {
    let checked = with_input(davit().args(["check", "--format", "json", "-"]), "\n'é' swpa");
    let expected = json!([{
        "severity": "error", "code": "unknown-word", "message": "unknown word `swpa`",
        "file": "<stdin>", "line": 2, "column": 5, "end_line": 2, "end_column": 9,
        "hints": ["did you mean `swap`?"],
    }]);
    assert_eq!(serde_json::from_str::<Value>(&checked.stdout).unwrap(), expected);
}

#[test]
fn only_errors_fail() {
    assert_eq!(findings("davit", ": f ( -- ) 1 ;"), ["1 warning stack-comment"]);
    assert_eq!(findings("davit", ": f depth ;"), ["1 note interpreted"]);
    assert_eq!(findings("davit", ": f 1\n: g 2 ;\ng"), ["2 error syntax"]);
    assert_eq!(outcome(davit().args(["check", "missing.dv"])).status, Some(2));
}

#[test]
fn it_reads_past_code_that_fails_or_never_ends() {
    let endless = ["begin again", ": f f 1 ; f", "begin 1 again", "begin '1 drop' eval again"];
    // The budget runs out at each point of an `eval` in turn.
    for calls in 0..6 {
        let code = format!(": f {calls} 0 do loop begin '1 drop' eval again ;  f\nnonsense");
        assert_eq!(findings("davit", &code).last().unwrap(), "2 warning unknown-word");
    }
    // It runs out in a task, while the main program is ready to run.
    let code = "0 <channel> val: c  { c 1 send begin again } spawn drop  c receive\nnonsense";
    assert_eq!(findings("davit", code).last().map(|it| &it[..2]), Some("2 "));
    let failing = ["drop", "1 'a' +", "'no' abort", "{ begin again } spawn await"];
    for code in endless.into_iter().chain(failing) {
        let found = findings("davit", &format!("{code} val: x\nx nonsense"));
        assert_eq!(found.last().map(|it| &it[..2]), Some("2 "), "{code}: {found:?}");
        assert_eq!(found.iter().filter(|it| it.ends_with("unknown-word")).count(), 1, "{code}");
    }
    assert_eq!(
        findings("davit", &("begin again ".repeat(200) + "\nnonsense")),
        ["2 error unknown-word"]
    );
}

#[test]
fn words_made_by_other_words_are_known() {
    assert_clean("davit", ": twice: 2 * val: ;  21 twice: answer  answer .");
    assert_clean("davit", "': made 1 ;' eval  made .");
    assert_clean("davit", ": slow: 0 begin 1+ dup 0 < until val: ;  slow: late  late .");
}

#[test]
fn imports_are_read_to_their_end() {
    let folder = tempdir().unwrap();
    let files = [
        ("main.dv", "import: library\nlibrary.late library.hidden\nimport: missing\nmissing.word"),
        ("library.dv", "expose: late\nnow val: start\nnonsense\n: hidden ;  : late 1 ;"),
    ];
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    let checked = outcome(davit().current_dir(&folder).args(["check", "main.dv"]));
    let headings = checked.stderr.lines().filter(|it| it.starts_with(['e', 'w']));
    let expected = [
        "error: unknown word `nonsense`",
        "error: `hidden` is private to the module `library`",
        "error: cannot find the module `missing`",
        "warning: unknown word `missing.word`",
    ];
    assert_eq!(headings.collect::<Vec<_>>(), expected);
}

#[test]
fn it_prints_nothing_and_touches_nothing() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let program = format!(
        "'hello' .  'text' 'made.txt' write-file  'http://{}/' http-get  read-line val: line
        100000000 ms  : main 3 quit ;  main  : after line ;",
        listener.local_addr().unwrap()
    );
    let folder = tempdir().unwrap();
    let file = folder.path().join("hello.dv");
    fs::write(&file, program).unwrap();
    let checked = outcome(davit().current_dir(&folder).arg("check").arg(&file));
    assert_eq!((checked.status, &*checked.stdout, &*checked.stderr), (Some(0), "", ""));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}

#[test]
fn the_test_programs_that_succeed_have_no_errors() {
    let root = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/programs");
    let files =
        fs::read_dir(root).unwrap().flat_map(|it| fs::read_dir(it.unwrap().path()).unwrap());
    let files = files.map(|it| it.unwrap().path()).filter(|path| {
        let text = fs::read(path.with_extension("expect")).or_else(|_| fs::read(path));
        path.extension().is_some_and(|it| it != "expect")
            && text.is_ok_and(|it| !String::from_utf8_lossy(&it).contains("expect error"))
    });
    let checked = outcome(davit().arg("check").args(files));
    let errors: Vec<_> =
        checked.stderr.split("\n\n").filter(|it| it.starts_with("error")).collect();
    assert_eq!(checked.status, Some(0), "{}", errors.join("\n"));
}

#[test]
fn bex_names_are_checked_without_being_reached() {
    let unknown = ["1 error unknown-word", "3 error unknown-word"];
    assert_eq!(findings("bex", "def f g one\ndef g g\ntwo g"), unknown);
    let module = "Main exposing\n\tmain\n\nmain\n\tone\n\ttwo\n";
    assert_eq!(findings("bex", module), ["5 error unknown-word", "6 error unknown-word"]);
}

/// Checking and the REPL read on after a fault, so they meet readers in states that a run never does.
#[test]
fn any_jumble_of_words_is_survived() {
    let mut random = fastrand::Rng::with_seed(5);
    for language in LANGUAGES {
        let mut tokens: Vec<_> = language.primitives().map(|it| it.name).collect();
        let syntax: Vec<_> =
            language.primitives().filter(|it| it.immediate).map(|it| it.name).collect();
        tokens.extend(syntax.repeat(4));
        tokens.retain(|it| !LOOPS_THE_READER.contains(it));
        let common =
            ["\n", "1", "x", "'", "\"", ":", ";", "(", ")", "(:", ":(", "[", "]", "def", "é"];
        tokens.extend(common.repeat(tokens.len() / common.len()));
        for _ in 0..ROUNDS {
            let picks = (0..random.usize(1..40)).map(|_| tokens[random.usize(..tokens.len())]);
            let source = Source::new("jumble", picks.collect::<Vec<_>>().join(" "));
            check::is_unfinished(language, &source.text);
            for finding in check::check(language, Rc::new(System), &source) {
                assert!(diagnostics::render(&finding.error).starts_with("error: "));
            }
        }
    }
}

#[test]
fn forth_is_read_as_it_would_be_run() {
    let defining = ": array create cells allot does> swap cells + ;  10 array row  0 row @ .
        : enum dup constant 1+ ;  0 enum red enum green drop  green .
        : endif postpone then ; immediate  : f ( flag -- ) if red . endif ;
        s\" nonsense\" ' evaluate catch drop 2drop
        [undefined] f [if] nonsense [then]
        s\" data\" r/o open-file throw value file  file close-file drop
        bye the rest is prose";
    assert_clean("forth", defining);
    let faulty = ": a ( n -- ) dup ;\n: b nonsense ;\n: c 1 if ;\n: d begin again ; d\nb c d more";
    let expected = [
        "1 warning stack-comment",
        "2 error unknown-word",
        "3 error syntax",
        "5 error unknown-word",
    ];
    assert_eq!(findings("forth", faulty), expected);
}

#[test]
fn it_gives_up_on_a_file_that_is_read_for_ever() {
    assert!(!check::is_unfinished(Language::named("forth").unwrap(), "[begin] 0 [until]"));
}

#[test]
fn a_definition_that_was_skipped_on_a_guess_is_not_missed() {
    let guessed = "s\" HOME\" getenv nip [if] : home 1 ; [then]\nhome";
    assert_clean("forth", guessed);
    assert_eq!(findings("forth", "0 [if] : home 1 ; [then]\nhome"), ["2 error unknown-word"]);
    assert_eq!(findings("forth", ": f 1\n: g 2 ;\ng g"), ["2 error unknown-word"]);
}

#[test]
fn a_comment_defines_nothing() {
    for language in ["davit", "forth"] {
        let found = findings(language, "first\n( : second )\nsecond");
        assert_eq!(found, ["1 error unknown-word", "3 error unknown-word"]);
    }
}

#[test]
fn only_the_comment_after_does_may_leave_out_the_address() {
    assert_clean("forth", ": holder create , does> ( -- x ) @ ;");
    assert_eq!(findings("forth", ": my-does> ( -- x ) @ ;"), ["1 warning stack-comment"]);
}
