//! Files and blocks on a real disk, and the sandbox that denies them.

use std::fs;

use crate::command::both_ways_in;

fn run(files: &[(&str, &[u8])], arguments: &[&str]) -> (String, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    let ran = both_ways_in(folder.path(), &[&["--lang", "forth"], arguments].concat());
    (ran.stdout, folder)
}

#[test]
fn reading_and_writing_share_one_position() {
    let program = r#"s" t" r/w create-file throw value f
        s\" one\r\ntwo\nlast" f write-file throw  f file-size throw d.  0. f reposition-file throw
        : line pad 80 f read-line throw . pad swap type space ;
        line  s" TWO" f write-file throw  line line line
        3. f resize-file throw  f close-file .  f close-file 0<> .
        s" t" s" u" rename-file throw  s" u" slurp-file type  s" u" delete-file .  s" u" file-status . drop"#;
    assert_eq!(run(&[], &["-e", program]).0, "13 -1 one -1  -1 last 0  0 -1 one0 -514 ");
}

#[test]
fn a_file_left_open_is_written_however_the_program_ends() {
    for ending in ["", "bye", "0 @"] {
        let program = format!(r#"s" kept" s" t" w/o create-file throw write-file throw {ending}"#);
        let (_, folder) = run(&[], &["-e", &program]);
        assert_eq!(fs::read(folder.path().join("t")).unwrap(), b"kept", "{ending}");
    }
}

#[test]
fn blocks_outlast_their_buffers() {
    let program = ": mark 100 0 do i block dup 1024 blank i swap c! update loop ;
        : sum 0 100 0 do i block c@ + loop ;  mark sum . flush sum .";
    let (printed, folder) = run(&[], &["-e", program]);
    assert_eq!(printed, "4950 4950 ");
    assert_eq!(fs::metadata(folder.path().join("blocks.fb")).unwrap().len(), 100 * 1024);
}

#[test]
fn an_included_file_may_be_saved_in_any_way() {
    let utf16: Vec<_> = "\u{FEFF}\\ é\r\n1 .".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [&b"\xEF\xBB\xBF1 ."[..], b"\\ caf\xE9\r1\t.\r", &utf16] {
        assert_eq!(run(&[("é a.fs", bytes)], &["-e", r#"s" é a.fs" included"#]).0, "1 ");
    }
}

#[test]
fn a_file_that_includes_itself_throws() {
    let program = r#"s" self.fs" ' included catch ."#;
    assert_eq!(run(&[("self.fs", b"include self.fs")], &["-e", program]).0, "-5 ");
}

#[test]
fn the_sandbox_denies_whatever_reaches_outside() {
    let attempts = [
        "r/o open-file",
        "w/o create-file",
        "delete-file",
        "2dup rename-file",
        "file-status",
        "slurp-file",
        "included",
        "required",
        "open-dir",
        "open-blocks",
        "1 block",
        "getenv",
        "system",
        "r/o open-pipe",
        "open-fpath-file",
        "open-lib",
    ];
    for attempt in attempts {
        let program = format!(r#":noname s" a.fs" {attempt} ; catch ."#);
        let (printed, folder) = run(&[("a.fs", b"1 .")], &["--sandbox", "-e", &program]);
        assert_eq!(printed, "-21 ", "{attempt}");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1, "{attempt}");
        assert_eq!(fs::read(folder.path().join("a.fs")).unwrap(), b"1 .", "{attempt}");
    }
}
