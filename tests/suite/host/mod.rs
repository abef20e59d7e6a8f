//! Programs reach only what their host offers. Here that is a few files in memory.

mod memory;

use std::rc::Rc;

use davit_frontend::optimize::optimize;
use davit_frontend::{Language, check};
use davit_runtime::source::Source;
use davit_runtime::{ErrorKind, Result, Vm};

use memory::MemoryHost;

/// Runs the host's file at `path`.
fn run(host: &Rc<MemoryHost>, path: &str, is_compiled: bool) -> Result<()> {
    let mut vm = Vm::with_host(optimize, host.clone());
    if is_compiled {
        davit_jit::attach(&mut vm, davit_jit::Options::default());
    }
    let language = Language::of_file(path.as_ref()).expect("the ending is known");
    let source = Source::load(&mut vm, path)?;
    language.run(&mut vm, source)
}

/// Runs the first file both ways. It must print `output`, and leave the files in `written`.
#[track_caller]
fn assert_runs(files: &[(&str, &str)], output: &str, written: &[(&str, &str)]) {
    for is_compiled in [false, true] {
        let host = Rc::new(MemoryHost::new(files, "first\nsecond\n"));
        assert_eq!(run(&host, files[0].0, is_compiled).err().map(|it| it.message.clone()), None);
        assert_eq!(host.output.take(), output);
        for &(path, text) in written {
            assert_eq!(host.files.text(path).as_deref(), Some(text), "{path}");
        }
    }
}

#[test]
fn davit_runs_in_memory() {
    let main = "import: lib/twice  'note' read-file .  21 twice.double .
        read-line 'copy' write-file  read-line 'copy' append-file
        'lib' list-folder 1st .  'lib' folder? .  '/etc/passwd' file? .";
    let module = "expose: double\n: double 2 * ;";
    assert_runs(
        &[("main.dv", main), ("lib/twice.dv", module), ("note", "hello")],
        "hello\n42\ntwice.dv\ntrue\nfalse\n",
        &[("copy", "firstsecond")],
    );
}

#[test]
fn forth_runs_in_memory() {
    let main = r#"require lib/once.fs  require lib/../lib/once.fs
        s" note" slurp-file type  s" note" s" moved" rename-file throw
        s" copy" w/o create-file throw value copy
        pad pad 80 stdin read-line throw drop copy write-file throw  copy close-file throw
        s" blocks" open-blocks  0 block 1024 char x fill update flush"#;
    assert_runs(
        &[("main.fs", main), ("lib/once.fs", "1 ."), ("note", "hello")],
        "1 hello",
        &[("moved", "hello"), ("copy", "first"), ("blocks", &"x".repeat(1024))],
    );
}

#[test]
fn bex_runs_in_memory() {
    let main = "Main exposing\n\tmain\n\nimport Twice\n\nmain\n\t21 Twice.double emit\n";
    let module = "Twice exposing\n\tdouble\n\ndouble\n\t2 *\n";
    let manifest = r#"{ "entry-file": "Main", "source-directories": ["src", "lib"] }"#;
    let files = [("src/Main.bex", main), ("lib/Twice.bex", module), ("bex.json", manifest)];
    assert_runs(&files, "42\n", &[]);
}

#[test]
fn pjs_runs_in_memory() {
    let files = [("site/main.pjs", "{note.txt} hget log"), ("site/note.txt", "hello")];
    assert_runs(&files, "hello\n", &[]);
}

#[test]
fn fjs_runs_in_memory() {
    let main = "fs= require 'fs'
        tools= require './lib/tools'
        . tools.answer
        note= fs.readFileSync 'note' 'utf8'
        . note
        fs.writeFileSync 'copy' note";
    let files = [("main.fjs", main), ("lib/tools.fjs", "exports.answer= 42"), ("note", "hello")];
    assert_runs(&files, "42\nhello\n", &[("copy", "hello")]);
}

#[test]
fn what_a_host_does_not_offer_is_denied() {
    for (path, program) in [
        ("a.dv", "now"),
        ("a.dv", "rnd"),
        ("a.dv", "1 ms"),
        ("a.dv", "'HOME' env"),
        ("a.dv", "'127.0.0.1' 70000 'A' udp-send-str"),
        ("a.dv", "'no-such-library' open-library"),
        ("a.fs", "utime"),
        ("a.fs", r#"s" HOME" getenv"#),
        ("a.fs", r#"s" true" system"#),
        ("a.pjs", "1 wait"),
        ("a.pjs", "{nowhere:} hget"),
        ("a.fjs", "Math.random"),
    ] {
        let host = Rc::new(MemoryHost::new(&[(path, program)], ""));
        let kind = run(&host, path, false).err().map(|error| error.kind);
        assert_eq!(kind, Some(ErrorKind::Denied), "{program}");
    }
}

#[test]
fn check_reads_imports_from_its_host_and_writes_nothing() {
    let module = "expose: double\n: double 2 * ;";
    let host = Rc::new(MemoryHost::new(&[("twice.dv", module)], ""));
    let main = "import: twice\n: f twice.double twice.triple ;\n1 .  'a' 'made' write-file";
    let language = Language::named("davit").expect("it is a language");
    let findings = check::check(language, host.clone(), &Source::new("main.dv", main));
    let places: Vec<_> = findings.iter().filter_map(|it| it.error.location()).collect();
    assert_eq!(places.iter().map(|span| span.text()).collect::<Vec<_>>(), ["twice.triple"]);
    assert_eq!(host.files.text("made"), None);
    assert_eq!(host.output.take(), "");
}

#[test]
fn a_file_whose_name_looks_like_a_label_is_still_a_file() {
    let files = [("main.fs", "require <a>.fs  require <a>.fs"), ("<a>.fs", "1 .")];
    assert_runs(&files, "1 ", &[]);
}
