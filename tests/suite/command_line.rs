//! The ways to call the command, its statuses, and files as people save them.

use std::ffi::OsStr;
use std::fs;

use tempfile::tempdir;

use crate::command::{both_ways, davit, outcome, with_input};

#[test]
fn code_comes_from_the_arguments_or_from_standard_input() {
    assert_eq!(both_ways(&["-e", "-1 2", "-e", "+ ."]).stdout, "1\n");
    for arguments in [&[][..], &["-"]] {
        let piped = with_input(davit().args(arguments), "6 7 *\n.");
        assert_eq!((piped.status, &*piped.stdout, &*piped.stderr), (Some(0), "42\n", ""));
    }
    assert_eq!(with_input(davit().args(["--lang", "bex"]), "2 7 - emit").stdout, "5\n");
}

#[test]
fn whatever_follows_the_file_belongs_to_the_program() {
    let ran =
        with_input(davit().args(["--no-jit", "-", "check", "--stats", "-e", ""]), "args . 7 quit");
    assert_eq!((ran.status, &*ran.stdout), (Some(7), "[ 'check' '--stats' '-e' '' ]\n"));
    assert_eq!(both_ways(&["-e", "args .", "--", "-x"]).stdout, "[ '-x' ]\n");
}

#[test]
fn a_fault_is_status_1_and_keeps_the_output() {
    let failed = both_ways(&["-e", "1 . nonsense"]);
    assert_eq!((failed.status, &*failed.stdout), (Some(1), "1\n"));
}

#[test]
fn a_wrong_call_is_status_2() {
    let calls: [&[&str]; 8] = [
        &["-e", "args .", "man"],
        &["--nonsense"],
        &["missing.dv"],
        &["--lang", "cobol", "-e", ""],
        &["--timeout", "0", "-e", ""],
        &["--max-memory", "much", "-e", ""],
        &["-e"],
        &["check"],
    ];
    for arguments in calls {
        let refused = outcome(davit().args(arguments));
        assert_eq!((refused.status, &*refused.stdout), (Some(2), ""), "{arguments:?}");
        assert!(refused.stderr.starts_with("error: "), "{arguments:?}");
    }
}

#[test]
fn completions_and_the_man_page_know_every_option() {
    let help = outcome(davit().arg("--help")).stdout;
    let options: Vec<_> = help.split_whitespace().filter_map(|it| it.strip_prefix("--")).collect();
    assert!(options.contains(&"max-memory"));
    let manual = fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/command-line.md"));
    let calls: [&[&str]; 4] =
        [&["man"], &["completions", "bash"], &["completions", "zsh"], &["completions", "fish"]];
    let texts = calls.map(|arguments| outcome(davit().args(arguments)).stdout.replace("\\-", "-"));
    for text in texts.into_iter().chain([manual.unwrap()]) {
        assert_eq!(options.iter().find(|it| !text.contains(**it)), None, "{text}");
    }
}

#[test]
fn a_file_means_the_same_however_it_was_saved() {
    let clean = "\\ café\n: greet\n  'é\nb' . ;\ngreet\n  nonsense\n";
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{FEFF}{}", clean.replace('\n', "\r\n")).encode_utf16().flat_map(bytes).collect()
    };
    let forms: [Vec<u8>; 8] = [
        clean.into(),
        format!("\u{FEFF}{clean}").into(),
        clean.replace('\n', "\r\n").into(),
        clean.replace('\n', "\r").into(),
        clean.trim_end().replace("  ", "\t\t").into(),
        clean.chars().map(|it| it as u8).collect(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ];
    let folder = tempdir().unwrap();
    let file = folder.path().join("mon été.DV");
    for form in forms {
        fs::write(&file, &form).unwrap();
        let ran = both_ways(&[file.to_str().unwrap()]);
        assert_eq!(ran.stdout, "é\nb\n", "{form:?}");
        assert!(ran.stderr.contains("mon été.DV:6:3"), "{}", ran.stderr);
        assert_eq!(with_input(&mut davit(), &form).stdout, "é\nb\n");
    }
    let file = folder.path().join("SUM.BEX");
    fs::write(&file, "1 2 + emit\r\n").unwrap();
    assert_eq!(outcome(davit().arg(file)).stdout, "3\n");
}

#[test]
#[cfg(target_os = "linux")]
fn paths_and_arguments_need_not_be_utf_8() {
    use std::os::unix::ffi::OsStrExt;

    let folder = tempdir().unwrap();
    let file = folder.path().join(OsStr::from_bytes(b"caf\xE9.dv"));
    fs::write(&file, "1 .").unwrap();
    let ran = outcome(davit().arg(&file).arg(OsStr::from_bytes(b"\xFF")));
    assert_eq!((ran.status, &*ran.stdout), (Some(0), "1\n"));
    assert_eq!(outcome(davit().args(["--lang", "forth"]).arg(&file)).stdout, "1 ");
    assert_eq!(outcome(davit().arg("-e").arg(OsStr::from_bytes(b"'\xE9' ."))).stdout, "é\n");
}
