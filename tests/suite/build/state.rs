//! Whatever the load has set is kept, or the build fails and says what cannot be.

use std::fs;

use super::{Site, can_link};
use crate::command::{both_ways_in, outcome};

/// The script and its executable must both print `expected`. `others` are files beside it.
#[track_caller]
fn prints(name: &str, program: &str, others: &[(&str, &str)], expected: &str) {
    let site = Site::with(&[&[(name, program)], others].concat());
    assert_eq!(both_ways_in(&site.path(""), &[name]).stdout, expected, "{program}");
    if can_link() {
        site.build(&[name, "-o", "app"]);
        let ran = outcome(&mut site.program("app"));
        assert_eq!((ran.stdout.as_str(), ran.stderr.as_str()), (expected, ""), "{program}");
    }
}

#[test]
fn the_file_of_blocks_and_its_buffers_are_kept() {
    if !can_link() {
        return;
    }
    let program = r#"s" mine.fb" open-blocks  1 block drop  2 buffer 1024 'B' fill update
        : main  1 block dup c@ 1+ swap c! update  flush ;  main"#;
    let site = Site::with(&[("a.fs", program), ("mine.fb", &"0".repeat(2048))]);
    site.build(&["a.fs"]);
    // Each run reads the block afresh, although the load had it in a buffer.
    for counter in [b'1', b'2'] {
        assert_eq!(outcome(&mut site.program("a")).status, Some(0));
        let written = fs::read(site.path("mine.fb")).unwrap();
        assert_eq!((written[1024], &written[2048..]), (counter, &[b'B'; 1024][..]));
    }
    assert!(!site.path("blocks.fb").exists());
}

#[test]
fn iterators_queues_and_deep_keys_are_kept() {
    let program = "0 99 .. hist val: counts  counts iter val: pairs  pairs next drop
        counts 1 'changed' put
        'é' 300 * 'z' concat val: text  text iter val: letters  letters next drop
        0 99 .. { } map val: queue  queue 0 remove-at  queue 0 remove-at
        0 99 .. { -> n [ [ [ n ] ] ] } map hist val: deep
        : main  pairs next .  letters next .  text 300 at .  queue 7 prep  queue 0 2 sublst .
            deep [ [ [ 42 ] ] ] at . ;  main";
    prints("a.dv", program, &[], "[ 1 1 ]\né\nz\n[ 7 2 ]\n1\n");
}

#[test]
fn clocks_go_on_from_the_last_reading() {
    let elapsed = "clock drop  200 ms  clock val: loaded  : main  clock loaded >= . ;  main";
    prints("a.dv", elapsed, &[], "true\n");
    let processor = ": used cputime d+ drop ;  : spin begin used 300000 > until ;
        spin  used constant loaded  : main  used loaded >= . ;  main";
    prints("a.fs", processor, &[], "-1 ");
}

#[test]
fn a_forth_executable_has_its_own_name_and_arguments() {
    if !can_link() {
        return;
    }
    let program = "argc constant count  : main  count ?  0 arg type space  1 arg type ;";
    let site = Site::with(&[("tool.fs", program)]);
    site.build(&["tool.fs"]);
    let ran = outcome(site.program("tool").args(["one", "two"]));
    assert_eq!(ran.stdout, format!("3 {} one", site.path("tool").display()));
}

#[test]
fn files_that_were_loaded_are_not_loaded_again() {
    let forth = r#"variable loads  require lib.fs  : main  s" ./lib.fs" required  loads ? ;  main"#;
    prints("a.fs", forth, &[("lib.fs", "1 loads +!")], "1 ");
    let module = "expose: next\nvar: n  : next  n @ 1+ dup n ! ;";
    let davit = "import: lib  lib.next drop  : main  'import: lib as again  again.next .' eval ;
        main";
    prints("a.dv", davit, &[("lib.dv", module)], "2\n");
}

#[test]
fn forth_keeps_its_output_file_and_the_next_name() {
    if !can_link() {
        return;
    }
    let program = r#": main  7 constant  s" seven ." evaluate ;
        stderr to outfile-id  s" seven" nextname  main"#;
    let site = Site::with(&[("a.fs", program)]);
    site.build(&["a.fs"]);
    let ran = outcome(&mut site.program("a"));
    assert_eq!((ran.stdout.as_str(), ran.stderr.as_str()), ("", "7 "));
}

#[test]
fn a_task_that_failed_during_the_load_is_still_reported() {
    if !can_link() {
        return;
    }
    let program = "{ 'lost' throw } spawn val: task  { } spawn await drop  : main ;  main";
    let site = Site::with(&[("a.dv", program)]);
    let script = outcome(site.davit().arg("a.dv"));
    assert!(script.status == Some(1) && script.stderr.contains("error: lost"), "{script:?}");
    site.build(&["a.dv"]);
    assert_eq!(outcome(&mut site.program("a")), script);
}

#[test]
fn a_pjs_entry_word_starts_with_the_body_selected() {
    if !can_link() {
        return;
    }
    let site = Site::with(&[("a.pjs", "(: {hi} .=textContent .textContent log ) :go")]);
    site.build(&["a.pjs", "--entry", "go"]);
    assert_eq!(outcome(&mut site.program("a")).stdout, "hi\n");
}

#[test]
fn what_cannot_be_kept_fails_the_build() {
    let cases = [
        ("a.dv", ": go ;  'half' create", "a word that `create` has begun"),
        ("a.fs", r#": go ;  s" ." open-dir throw drop"#, "an open file"),
        ("a.pjs", "{hi} .=textContent  (: ) :go", "a document that the load has changed"),
        ("a.pjs", "5 .=count  (: ) :go", "a document that the load has changed"),
    ];
    for (name, program, what) in cases {
        let site = Site::with(&[(name, program)]);
        let arguments = ["build", name, "--entry", "go", "--emit", "obj"];
        site.refuses(site.davit().args(arguments), 1, &format!("cannot keep {what}"));
    }
}
