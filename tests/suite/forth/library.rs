//! Where `require` looks, and the files and words that reach outside: sockets and pipes.

use std::fs;

use super::forth;
use crate::build::{Site, can_link};
use crate::command::{both_ways, both_ways_in, outcome};

/// A folder in which each of these files prints its own path.
fn site_with(paths: &[&str]) -> Site {
    let site = Site::with(&[]);
    for path in paths {
        fs::create_dir_all(site.path(path).parent().unwrap()).unwrap();
        fs::write(site.path(path), format!(".( {path} )")).unwrap();
    }
    site
}

#[test]
fn require_looks_beside_then_along_the_path_then_in_the_bundle_then_in_the_working_folder() {
    let files = ["src/a.fs", "lib/a.fs", "lib/b.fs", "b.fs", "lib/ansi.fs", "random.fs", "c.fs"];
    let site = site_with(&files);
    let program = "require a.fs require b.fs require ansi.fs require random.fs rnd . require c.fs";
    fs::write(site.path("src/main.fs"), program).unwrap();
    let printed = "src/a.fs lib/b.fs lib/ansi.fs 1 c.fs ";
    assert_eq!(both_ways_in(&site.path(""), &["-p", "none::lib", "src/main.fs"]).stdout, printed);

    let with_variable = |arguments: &[&str]| {
        outcome(site.davit().env("GFORTHPATH", "lib").args(arguments).arg("src/main.fs"))
    };
    assert_eq!(with_variable(&[]).stdout, printed);
    assert_eq!(with_variable(&["-p", "none"]).stdout, "src/a.fs b.fs 1 c.fs ");
}

#[test]
fn check_finds_files_along_gforthpath() {
    let site = site_with(&["lib/b.fs"]);
    fs::write(site.path("main.fs"), "require b.fs  require tasker.fs  : main pause ;").unwrap();
    let status = |path| outcome(site.davit().env("GFORTHPATH", path).args(["check", "main.fs"]));
    assert_eq!((status("lib").status, status("none").status), (Some(0), Some(1)));
}

#[test]
fn a_dot_in_the_path_is_the_including_folder_and_a_tilde_plus_the_working_one() {
    let site = site_with(&["src/lib/a.fs", "lib/a.fs", "src/b.fs", "lib/b.fs"]);
    let program = "fpath path+ ./lib require a.fs  fpath path= ~+/lib require b.fs require ./b.fs";
    fs::write(site.path("src/main.fs"), program).unwrap();
    let ran = both_ways_in(&site.path(""), &["src/main.fs"]);
    assert_eq!(ran.stdout, "src/lib/a.fs lib/b.fs src/b.fs ");
}

#[test]
fn the_path_option_is_only_for_forth() {
    let refused = both_ways(&["-p", "lib", "-e", "1"]);
    assert!(refused.status == Some(2) && refused.stderr.contains("is for Forth"), "{refused:?}");
}

#[test]
fn bootmessage_runs_after_the_last_argument() {
    let arguments = ["--lang", "forth", "-e", ":noname 2 . ; is bootmessage", "-e", "1 ."];
    assert_eq!(both_ways(&arguments).stdout, "1 2 ");
}

#[test]
fn sockets_carry_bytes_and_lines_both_ways() {
    let program = r#"require unix/socket.fs
        s" 127.0.0.1" 0 create-server-at constant server  server 1 listen
        s" 127.0.0.1" server server-port open-socket constant client
        server accept-socket constant peer
        s" ping" client write-line throw  pad 80 peer read-line throw drop pad swap type
        0 set-socket-timeout  client pad 80 read-socket nip .
        60000000 set-socket-timeout  s" pong" peer write-socket
        client pad 3 read-socket type  client pad 80 read-socket type
        peer close-socket  client pad 80 read-socket nip .  client close-socket
        server close-server  server ' accept-socket catch .
        s" 127.0.0.1" 65536 ' open-socket catch ."#;
    assert_eq!(forth(program).stdout, "ping0 pong0 -521 -11 ");
}

#[test]
fn the_sandbox_loads_the_bundled_files_but_denies_sockets() {
    let program = r#"require unix/socket.fs
        s" 127.0.0.1" 0 ' create-server-at catch .  s" 127.0.0.1" 0 ' open-socket catch ."#;
    assert_eq!(both_ways(&["--sandbox", "--lang", "forth", "-e", program]).stdout, "-21 -21 ");
}

#[test]
fn a_timeout_ends_the_wait_for_a_connection() {
    let program = r#"require unix/socket.fs  s" 127.0.0.1" 0 create-server-at accept-socket"#;
    let ran =
        outcome(Site::with(&[]).davit().args(["--timeout", "0.3", "--lang=forth", "-e", program]));
    assert!(ran.stderr.contains("the time limit") && !ran.stderr.contains("bundled"), "{ran:?}");
}

#[test]
fn a_pipe_is_read_or_written_and_gives_its_status() {
    let program = r#".( first ) s" tr a-z A-Z; exit 3" w/o open-pipe throw constant p
        s" loud" p write-line throw  pad 1 p read-file . drop  p close-pipe . .
        s" printf 'a\nb'" r/o open-pipe throw constant q  q key?-file .
        pad 9 q read-line . . .  q file-position . 2drop  q close-pipe . .
        s" true" r/w open-pipe . drop
        s" yes" r/o open-pipe throw close-pipe . drop
        s" true" w/o open-pipe throw constant r
        :noname begin pad 512 r write-file throw again ; catch broken-pipe-error = ."#;
    assert_eq!(forth(program).stdout, "first -521 LOUD\n0 768 -1 0 -1 1 -541 0 0 -534 0 -1 ");
}

#[test]
fn an_executable_keeps_its_tasks_and_can_use_stack_pointers() {
    if !can_link() {
        return;
    }
    let program = "require tasker.fs  100 newtask constant counter  variable turns
        : count-turns  counter activate  begin 1 turns +! pause again ;  count-turns pause
        : main  pause pause turns ?  1 2  7 sp0 @ cell - !  . . ;";
    let site = Site::with(&[("a.fs", program)]);
    site.build(&["a.fs"]);
    assert_eq!(outcome(&mut site.program("a")).stdout, "3 2 7 ");
}
