//! What belongs to one file stays with that file.

use std::fs;

use crate::command::both_ways_in;

const HARNESS: &str = r#": open s" a.txt" r/o open-file throw ;
    : drain ( file -- ) >r pad 80 r> read-file throw drop ;  "#;

fn run(program: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.txt"), "one\ntwo\n").unwrap();
    both_ways_in(folder.path(), &["--lang", "forth", "-e", &format!("{HARNESS}{program}")]).stdout
}

#[test]
fn each_file_has_its_own_end() {
    let program = "open value a  open value b  : ends a file-eof? . b file-eof? . ;
        ends  a drain ends
        pad 1 b read-file 2drop ends  b drain ends  stdin file-eof? .  0 file-eof? .";
    assert_eq!(run(program), "0 0 -1 0 -1 0 -1 -1 0 0 ");
}

#[test]
fn moving_or_reopening_clears_the_end_and_asking_does_not() {
    let program = "open value a  a drain  a file-size 2drop drop  a file-position 2drop drop
        a file-eof? .  0. a reposition-file throw  a file-eof? .
        a drain  a close-file throw  open dup a = .  file-eof? .";
    assert_eq!(run(program), "-1 0 -1 0 ");
}

#[test]
fn the_end_of_standard_input_outlasts_other_reading() {
    assert_eq!(run("stdin drain\nopen drain\nstdin file-eof? ."), "-1 ");
}

#[cfg(target_os = "linux")]
#[test]
fn a_changed_block_that_cannot_be_written_stays_in_its_buffer() {
    let program = r#"s" /dev/full" open-blocks  'x' 1 block c! update
        : crowd 40 2 do i block drop loop ;  ' crowd catch .  1 block c@ emit"#;
    assert_eq!(run(program), "-34 x");
}
