//! The host believes nothing that it reads from memory which the program can write.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;

use super::forth;
use crate::command::{Outcome, both_ways_in, davit, outcome};

const NAME_OTHER: &str = r#"create v 0 , s\" other.fs\0" drop ,  v argv !  2 argc !"#;

fn run(arguments: &[&str]) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("other.fs"), "7 .").unwrap();
    fs::write(folder.path().join("given.fs"), "1 .").unwrap();
    both_ways_in(folder.path(), &[&["--lang", "forth"], arguments].concat())
}

#[test]
fn a_sandboxed_program_cannot_add_a_file_to_the_command_line() {
    let attempts: [&[&str]; 3] = [
        &["-e", NAME_OTHER],
        &["-e", r#"s" other" 1 arg drop swap move"#, "given.fs"],
        // Without its `-e`, the code would be taken for a file.
        &["-e", "shift-args", "-e", "other.fs"],
    ];
    for attempt in attempts {
        assert_eq!(run(attempt).stdout, "7 ", "{attempt:?}");
        let denied = run(&[&["--sandbox"], attempt].concat());
        assert_eq!((denied.status, denied.stdout.as_str()), (Some(1), ""), "{attempt:?}");
        assert!(denied.stderr.contains("the sandbox denies access to files"), "{denied:?}");
    }
}

#[test]
fn a_sandboxed_program_may_skip_the_files_that_were_given() {
    let skip = "cell argv +!  -1 argc +!";
    assert_eq!(run(&["--sandbox", "-e", skip, "other.fs", "given.fs"]).stdout, "1 ");
    assert_eq!(run(&["--sandbox", "-e", "1 argc !", "other.fs"]).stdout, "");
}

#[cfg(target_os = "linux")]
#[test]
fn an_argument_keeps_bytes_that_are_not_utf8() {
    let (folder, name) = (tempfile::tempdir().unwrap(), OsStr::from_bytes(b"caf\xE9.fs"));
    fs::write(folder.path().join(name), "next-arg drop 3 + c@ .").unwrap();
    let ran = outcome(davit().current_dir(&folder).arg("--sandbox").args([name, name]));
    assert_eq!(ran.stdout, "233 ", "{ran:?}");
}

/// Tokens are consecutive, so a program can find every one there is.
#[test]
fn no_token_leads_to_a_word_that_gives_an_internal_value() {
    let program = r#": names ['] dup 1024 + ['] dup 1024 - do i >name ?dup if .name then loop ;
        : uses evaluate included include-file load execute catch ;  names"#;
    let names = forth(program).stdout;
    let names: Vec<_> = names.split_whitespace().collect();
    assert!(names.contains(&"evaluate") && names.contains(&"catch"), "{names:?}");
    assert!(!names.iter().any(|it| it.starts_with('(') && it.ends_with(')')), "{names:?}");
}

/// Each of the system's variables in turn holds nonsense while the words that read them run.
#[test]
fn nonsense_in_the_systems_variables_is_only_an_error() {
    let program = r##"
        create saved 64 cells allot  variable target  variable nonsense  variable survived
        : spoil  nonsense @ target @ ! ;
        : attempt ( xt -- )  base saved 64 cells move  spoil catch drop
            saved base 64 cells move  clearstacks  1 survived +! ;
        : attempts
            [: 1 arg next-arg ;] attempt  [: 5 . 1.5e f. .s ;] attempt  [: 1 , align ;] attempt
            [: 5. <<# #s #> type #>> ;] attempt  [: 'a' hold 0. #> ;] attempt
            [: parse-name bl word source ;] attempt  [: postpone \ postpone ( ;] attempt
            [: s" 1 dup" evaluate ;] attempt  [: s" marker m create x m" evaluate ;] attempt
            [: order also previous definitions ;] attempt  [: save-input restore-input ;] attempt
            [: key ekey ;] attempt  [: 1 block ;] attempt  [: sp@ sp! unused ;] attempt
            [: 1 { w^ x } x @ ;] attempt ;
        create values  0 , -1 , 1 , 1 63 lshift , -1 1 rshift , base , here 1 40 lshift + ,
        : run  argc drop  28 0 do  base i cells + target !
            7 0 do  values i cells + @ nonsense !  attempts  loop loop ;
        run  cr survived ? bye"##;
    let ran = run(&["--sandbox", "-e", program]);
    assert_eq!((ran.status, ran.stdout.lines().last()), (Some(0), Some("2940 ")), "{}", ran.stderr);
}
