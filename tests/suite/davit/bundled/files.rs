//! `files`, in a folder of its own.

use std::fs;

use super::{caught, printed};
use crate::build::Site;
use crate::command::{outcome, with_input};

/// A tree with a hidden folder, and with links to a file, to a folder outside it and to nothing.
const TREE: &str = "[ 'top/a' 'top/.git' 'kept' ] { files.make-folder } each
    [ 'top/a/x.rs' 'top/a.rs' 'top/b.md' 'top/.git/y.rs' 'kept/z.rs' ]
    { 'abc' swap write-file } each
    [ 'sh' '-c' 'ln -s ../kept top/out; ln -s a.rs top/link; ln -s nothing top/broken' ]
    process.output drop ";

#[test]
fn nothing_follows_a_link_that_it_finds() {
    let after = |code: &str| printed(&[], &format!("{TREE} {code}"));
    assert_eq!(
        after("'top' files.walk ' ' join ."),
        "top/.git/y.rs top/a.rs top/a/x.rs top/b.md\n"
    );
    assert_eq!(after("'top/**/*.rs' files.glob ' ' join ."), "top/a.rs top/a/x.rs\n");
    let deleted = "'top/out/' files.delete-all  'top' files.delete-all  'top' files.delete-all";
    assert_eq!(after(&format!("{deleted} '.' files.walk .")), "[ './kept/z.rs' ]\n");
}

#[test]
fn patterns_match_as_in_a_shell() {
    let patterns =
        "'*/?.{rs,md}' 'top/.*/*' 'top/*/' 'top/[!a-k]*' 'kept/**' 'absent/*' 'top/b.md'";
    let found = printed(&[], &format!("{TREE} [ {patterns} ] {{ files.glob ' ' join . }} each"));
    let lines = [
        "kept/z.rs top/a.rs top/b.md",
        "top/.git/y.rs",
        "top/a/ top/out/",
        "top/link top/out",
        "kept/z.rs",
        "",
        "top/b.md",
    ];
    assert_eq!(found.lines().collect::<Vec<_>>(), lines);
}

#[test]
fn info_is_of_what_the_path_leads_to() {
    let code = "'top/link' files.info -> it  [ 'size' 'kind' 'link' ] { it swap at } map .
        now it 'modified' at - abs 600000 < .
        'top/broken' files.info .  'top/a.rs/x' files.info .";
    let shown = printed(&[], &format!("{TREE} {code}"));
    assert_eq!(shown, "[ 3 'file' 'a.rs' ]\ntrue\nnil\nnil\n");
}

#[test]
fn an_error_names_the_file() {
    for (code, message) in [
        ("'no' { } files.each-line", "cannot read no: No such file or directory"),
        ("'.' files.read-bytes", "cannot read .: Is a directory"),
        ("'no' files.walk", "cannot list no: No such file or directory"),
        ("'no' files.delete", "cannot delete no: No such file or directory"),
        ("'no' 'g' files.rename", "cannot rename no to g: No such file or directory"),
        ("'f/g' files.make-folder", "cannot make the folder f: File exists"),
        ("'' files.delete-all", "cannot delete '': the path does not end in a name"),
        ("'f' 'utf-8' files.read-text", "cannot read f: the bytes are not UTF-8 at offset 1"),
        ("'да' 'g' 'latin1' files.write-text", "cannot write g: windows-1252 has no character 'д'"),
        ("'f' files.open dup files.close 1 files.read", "cannot read f: it has been closed"),
        ("'' 'g' files.create dup files.close files.write", "cannot write g: it has been closed"),
        ("'a' '/dev/full' files.write-bytes", "cannot write /dev/full: No space left on device"),
    ] {
        assert_eq!(caught(&[("f", b"a\xFF")], code), message);
    }
}

#[test]
fn a_writer_loses_nothing_however_the_program_ends() {
    let writing =
        "import: files  'log' files.create val: log  20000 0 do i >str log files.write loop";
    let written: String = (0..20000).map(|n| n.to_string()).collect();
    for ending in [
        "",
        "3 quit",
        "1 0 div",
        "import: process  [ 'sh' '-c' 'kill $PPID; sleep 60' ] process.run",
    ] {
        let site = Site::with(&[]);
        outcome(site.davit().args(["-e", &format!("{writing} {ending}")]));
        assert!(fs::read_to_string(site.path("log")).unwrap() == written, "{ending}");
    }
}

/// Each end of the pipe waits for the other, to open it and whenever it is full.
#[test]
fn waiting_for_a_pipe_suspends_only_the_task() {
    let code = "[ 'mkfifo' 'pipe' ] process.output drop
        { \"line\\n\" 100000 * 'pipe' files.write-bytes } spawn drop
        0 'pipe' { size + } files.each-line .";
    assert_eq!(printed(&[], code), "400000\n");
}

#[test]
fn standard_input_is_shared_with_the_built_in_words() {
    let code = "import: csv  import: files  read-line .
        '-' files.open 2 files.read .  '-' { . } csv.each-row";
    let shown = with_input(Site::with(&[]).davit().args(["-e", code]), "one\r\n##a;b\n").stdout;
    assert_eq!(shown, "one\n<bytes 23 23>\n[ 'a' 'b' ]\n");
}

#[test]
fn a_temporary_folder_goes_even_after_an_error() {
    let code = "{ { dup 'f' files.join '' swap write-file throw } files.with-temp-folder }
        { folder? print } catch";
    assert_eq!(printed(&[], code), "false");
}

#[test]
fn a_temporary_folder_goes_when_the_program_is_stopped() {
    for (stop, status) in [("3 quit", 3), ("100000000 <bytes>", 1)] {
        let site = Site::with(&[]);
        fs::create_dir(site.path("temp")).unwrap();
        let code = format!(
            "import: files  {{ 'f' files.join '' swap write-file  {stop} }} files.with-temp-folder"
        );
        let mut command = site.davit();
        command.env("TMPDIR", site.path("temp")).args(["--max-memory=16M", "-e", &code]);
        assert_eq!(outcome(&mut command).status, Some(status));
        assert_eq!(fs::read_dir(site.path("temp")).unwrap().count(), 0, "after {stop}");
    }
}

#[test]
fn a_tasks_temporary_folder_outlasts_the_main_program() {
    let code = "{ { 1 ms folder? print } files.with-temp-folder } spawn drop  0 ms";
    assert_eq!(printed(&[], code), "true");
}
