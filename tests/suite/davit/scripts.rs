//! What a script gets from its process: input, files, arguments and a status.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use super::{assert_fails, with_input};
use crate::command::{both_ways, both_ways_in, davit, outcome};

#[test]
fn text_and_json_read_the_same_however_they_were_saved() {
    let clean = "[\"é\",\n\n 1]";
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        "\u{FEFF}[\"é\",\r\n\r\n 1]".encode_utf16().flat_map(bytes).collect()
    };
    let forms: [Vec<u8>; 6] = [
        clean.into(),
        format!("\u{FEFF}{}\r\n", clean.replace('\n', "\r\n")).into(),
        clean.replace('\n', "\r").into(),
        b"[\"\xE9\",\n\n 1]\n".into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ];
    let (folder, lines) = (tempfile::tempdir().unwrap(), "[ '[\"é\",' '' ' 1]' ]\n");
    for bytes in forms {
        assert_eq!(with_input(&bytes, &["-e", "[ { } each-line ] ."]).stdout, lines);
        assert_eq!(with_input(&bytes, &["-e", "read-line drop read-input trim ."]).stdout, "1]\n");
        fs::write(folder.path().join("mes données"), bytes).unwrap();
        let code = "'mes données' read-file dup lines . json> .";
        assert_eq!(
            both_ways_in(folder.path(), &["-e", code]).stdout,
            format!("{lines}[ 'é' 1 ]\n")
        );
    }
}

#[test]
fn long_input_arrives_whole() {
    let input = "é123456\n".repeat(30_000) + &"x".repeat(200_000);
    assert_eq!(
        with_input(input.as_bytes(), &["-e", "0 { size + } each-line ."]).stdout,
        "410000\n"
    );
}

#[test]
fn waiting_for_input_shows_the_prompt_and_lets_tasks_run() {
    let code = "{ 1 ms 'tick' . } spawn drop  'name? ' print read-line upper .";
    let mut command = davit();
    command.args(["--timeout", "60", "-e", code]).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "name? tick");
    child.stdin.as_ref().unwrap().write_all(b"ada\n").unwrap();
    assert_eq!(lines.next().unwrap(), "ADA");
    assert!(child.wait().unwrap().success());
}

#[test]
fn arguments_environment_and_status_reach_the_script() {
    let code = "args . 'GREETING' env warn  { 1e9 ms } spawn  { 7 quit } { 'caught' . } catch";
    let outcome = outcome(davit().env("GREETING", "hé").args(["-e", code, "a b", "c"]));
    assert_eq!((&*outcome.stdout, &*outcome.stderr), ("[ 'a b' 'c' ]\n", "hé\n"));
    assert_eq!(outcome.status, Some(7));
}

#[test]
fn the_sandbox_denies_every_way_out() {
    let folder = tempfile::tempdir().unwrap();
    for code in [
        "'x' read-file",
        "'' 'x' write-file",
        "'' 'x' append-file",
        "'.' list-folder",
        "'x' file?",
        "'.' folder?",
        "import: x",
        "'HOME' env",
        "0 { } serve close",
    ] {
        assert_fails(
            &both_ways_in(folder.path(), &["--sandbox", "-e", code]),
            "the sandbox denies",
        );
    }
}

#[test]
fn a_word_from_a_module_is_inlined() {
    let outcome = outcome(davit().args(["--stats", "examples/davit/ledger/main.dv"]));
    let row = outcome.stderr.lines().find(|line| line.starts_with(">text"));
    assert!(row.is_some_and(|it| it.contains("inlined into")), "{}", outcome.stderr);
}

#[test]
fn a_lost_error_is_reported_while_a_server_runs() {
    let code = "{ 'lost' throw } spawn drop  { 'kept' throw } spawn val: task  0 { } serve";
    let mut child =
        davit().args(["--timeout", "60", "-e", code]).stderr(Stdio::piped()).spawn().unwrap();
    let first = BufReader::new(child.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    let is_running = child.try_wait().unwrap().is_none();
    child.kill().unwrap();
    assert_eq!((&*first, is_running, child.wait().unwrap().code()), ("error: lost", true, None));
}

#[test]
fn every_failed_task_is_reported_once() {
    let code = "[ 'a' 'b' 'c' ] { -> s { s upper throw } spawn } map 2nd  { await } { drop } catch";
    let outcome = both_ways(&["-e", code]);
    let errors: Vec<_> = outcome.stderr.lines().filter(|it| it.starts_with("error")).collect();
    assert_eq!((errors, outcome.status), (vec!["error: A", "error: C"], Some(1)));
}

#[test]
fn a_lookalike_in_json_is_named() {
    for (json, cause) in [("{“a”: 1}", "a curly quote"), ("[\"é\",\n\u{A0}2]", "a no-break space")]
    {
        let failed = with_input(json.as_bytes(), &["-e", "read-input json>"]);
        assert!(failed.stderr.contains(cause), "{}", failed.stderr);
    }
}
