//! The bundled modules, where they need files, programs or a command line.

mod csv;
mod files;
mod options;
mod process;

use std::fs;

use super::assert_fails;
use crate::build::{Site, can_link};
use crate::command::{Outcome, TIERS, outcome};

const MODULES: [&str; 7] = ["codec", "csv", "files", "heap", "options", "process", "time"];

/// Runs code with every module imported, both ways, each time in a new folder with these files.
fn run_with(options: &[&str], files: &[(&str, &[u8])], code: &str) -> Outcome {
    let imports = MODULES.map(|module| format!("import: {module}\n")).concat();
    let [compiled, interpreted] = TIERS.map(|flags| {
        let site = Site::with(&[]);
        files.iter().for_each(|(name, bytes)| fs::write(site.path(name), bytes).unwrap());
        let mut command = site.davit();
        // A hang would otherwise stop the whole suite.
        command.args(flags).arg("--timeout=60").args(options).args(["-e", &imports, "-e", code]);
        outcome(&mut command)
    });
    assert_eq!(compiled, interpreted, "the tiers disagree on {code}");
    compiled
}

#[track_caller]
fn printed(files: &[(&str, &[u8])], code: &str) -> String {
    let outcome = run_with(&[], files, code);
    assert_eq!((outcome.status, outcome.stderr.as_str()), (Some(0), ""), "{code}");
    outcome.stdout
}

/// The message of the error that the code catches.
#[track_caller]
fn caught(files: &[(&str, &[u8])], code: &str) -> String {
    printed(files, &format!("{{ {code} }} {{ print }} catch"))
}

#[test]
fn a_file_of_the_same_name_wins_unless_it_is_the_importer() {
    let site = Site::with(&[
        ("heap.dv", "expose: new  \n: new 'mine' ;"),
        ("main.dv", "import: heap  heap.new .  heap.size"),
        ("csv.dv", "import: csv  'a,b' csv.parse ."),
    ]);
    let own = outcome(site.davit().arg("main.dv"));
    assert_eq!(own.stdout, "mine\n");
    assert_fails(&own, "unknown word `heap.size`");
    assert_eq!(outcome(site.davit().arg("csv.dv")).stdout, "[ [ 'a' 'b' ] ]\n");
}

#[test]
fn only_an_import_makes_the_words_known() {
    let site = Site::with(&[("other.dv", "import: csv")]);
    for code in ["csv.parse", "import: other  csv.parse", "import: csv as table  csv.parse"] {
        let failed = outcome(site.davit().args(["-e", code]));
        assert_fails(&failed, "unknown word `csv.parse`");
        assert!(failed.stderr.contains("`import: csv` defines it"), "{failed:?}");
    }
    assert_fails(&run_with(&[], &[], "(reader)"), "unknown word");
    assert_eq!(printed(&[], "import: csv as table  'a' table.parse ."), "[ [ 'a' ] ]\n");
}

#[test]
fn the_sandbox_allows_only_computing() {
    let computing = "'a' csv.parse .  0 '%H' 'Asia/Tokyo' time.format .  '-' { } files.each-line";
    assert_eq!(run_with(&["--sandbox"], &[], computing).stdout, "[ [ 'a' ] ]\n09\n");
    let on_a_path =
        "read-bytes open create append info walk make-folder delete delete-all resolve glob";
    let mut denied: Vec<_> = on_a_path.split(' ').map(|word| format!("'f' files.{word}")).collect();
    denied.extend(["run", "output", "call"].map(|word| format!("[ 'true' ] process.{word}")));
    denied.extend(
        [
            "'f' 'g' files.rename",
            "'' 'f' files.write-bytes",
            "{ } files.with-temp-folder",
            "'f' { } csv.each-row",
            "[ 'true' ] { } process.each-line",
        ]
        .map(String::from),
    );
    let code: String =
        denied.iter().map(|it| format!("{{ {it} }} {{ error-kind . }} catch ")).collect();
    let kinds = run_with(&["--sandbox"], &[("f", b"")], &code).stdout;
    assert_eq!(kinds, "denied\n".repeat(denied.len()));
}

#[test]
fn what_grows_counts_against_the_memory_limit() {
    for code in [
        "1000000 <bytes> codec.>gzip -> one  one { one concat } 99 times codec.gzip>",
        "[ 'cat' '/dev/zero' ] process.run",
        "'/dev/zero' files.read-bytes",
        "'/dev/zero' { } csv.each-row",
    ] {
        let stopped = run_with(&["--max-memory=16M"], &[], &format!("{{ {code} }} {{ }} catch"));
        assert_fails(&stopped, "out of memory");
    }
}

#[test]
fn callers_have_fixed_effects() {
    let code = "import: csv  import: files  import: heap  import: process
        : counted ( c -- map )  <map> -> seen  { seen swap 0 { 1+ } update } each  seen ;
        : guarded ( x -- flag ) -> x  x nil != { x 0 < { x 9 > } || } && ;
        : lines ( path -- n )  0 swap { size + } files.each-line ;
        : rows ( path -- n )  0 swap { size + } csv.each-record ;
        : child ( list -- n status )  0 swap { size + } process.each-line ;
        : queued ( x -- x )  heap.new -> queue  queue 1 rot heap.push  queue heap.pop ;
        'ab' counted 1 guarded 'f' lines 'f' rows [ 'true' ] child 1 queued";
    let stats =
        outcome(Site::with(&[("f", "a\n1\n")]).davit().args(["--stats", "-e", code])).stderr;
    for word in ["counted", "guarded", "lines", "rows", "child", "queued"] {
        let row = stats.lines().find(|row| row.starts_with(word)).expect(&stats);
        assert!(row.contains("( x -- x ") && row.contains("native"), "{stats}");
    }
}

#[test]
fn the_local_zone_is_that_of_the_environment() {
    for (zone, hour) in
        [("Asia/Tokyo", "09\n"), (":EST5EDT", "19\n"), ("XYZ-3", "03\n"), ("", "00\n")]
    {
        let code = "import: time  0 '%H' 'local' time.format .";
        assert_eq!(
            outcome(Site::with(&[]).davit().env("TZ", zone).args(["-e", code])).stdout,
            hour
        );
    }
}

#[test]
fn a_built_program_has_every_module() {
    if !can_link() {
        return;
    }
    let imports = MODULES.map(|module| format!("import: {module}\n")).concat();
    let program = imports
        + "heap.new val: queue  queue 1 'kept' heap.push
        : main  'app' '' [ [ 'FILE' '' ] ] options.parse 'file' at -> path
          [ 'echo' 'a;b' ] process.output path files.write-bytes  path { . } csv.each-row
          0 '%H' 'Asia/Tokyo' time.format codec.>hex .  queue heap.pop .
          'unclosed' 'log' files.create files.write ;";
    let site = Site::with(&[("app.dv", &program)]);
    site.build(&["app.dv"]);
    let ran = outcome(site.program("app").arg("table"));
    assert_eq!((ran.stdout.as_str(), ran.stderr.as_str()), ("[ 'a' 'b' ]\n3039\nkept\n", ""));
    assert_eq!(fs::read_to_string(site.path("log")).unwrap(), "unclosed");
}
