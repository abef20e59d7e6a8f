//! Bex modules, projects and imports.

mod generated;

use std::fs;

use crate::command::{Outcome, both_ways};

/// Runs `entry` in a new folder that holds `files`.
fn run(files: &[(&str, &str)], flags: &[&str], entry: &str) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    both_ways(&[flags, &[folder.path().join(entry).to_str().unwrap()]].concat())
}

fn constant(module: &str, value: u32) -> String {
    format!("{module} exposing\n\tvalue\n\nvalue\n\t{value}\n")
}

#[test]
fn a_faulty_module_runs_nothing_and_names_the_cause() {
    let other = "Other exposing\n\topen\nopen\n\tshut\nshut\n\t1";
    let looping = "Loop exposing\n\tx\nimport M\nx\n\t1";
    for (rest, message) in [
        ("main\n    1 emit", "indented with spaces"),
        ("main\n\u{a0}\u{a0}1 emit", "no-break spaces"),
        ("main\n\t\t1 emit", "several tabs"),
        ("main 1 emit", "stands alone"),
        ("main\nnext\n\t1", "`main` has no body"),
        ("main\n\t1 emit\nBig\n\t1", "`Big` cannot name a word"),
        ("main\n\t1 emit\nmain\n\t2", "defined twice"),
        ("\tghost\nmain\n\t1 emit", "`ghost` is exposed but never defined"),
        ("main\n\t1 emit\nunused\n\t`nothing", "unknown word `nothing`"),
        ("main\n\t1 emit\nimport Other", "imports must come before"),
        ("main\n\t1 emit Other.open", "`Other` is not imported"),
        ("import Other\nmain\n\t1 emit open", "`Other.open`"),
        ("import Other\nmain\n\t1 emit Other.shut", "does not expose `shut`"),
        ("import Absent\nmain\n\t1 emit", "cannot find the module `Absent`"),
        ("import Alias\nmain\n\t1 emit", "its module is `Other`"),
        ("import Loop\nmain\n\t1 emit", "M imports Loop imports M"),
    ] {
        let main = format!("M exposing\n\tmain\n{rest}");
        let files =
            [("M.bex", &*main), ("Other.bex", other), ("Alias.bex", other), ("Loop.bex", looping)];
        let outcome = run(&files, &[], "M.bex");
        assert_eq!((outcome.status, &*outcome.stdout), (Some(1), ""), "{rest}");
        assert!(outcome.stderr.contains(message), "{rest}: {}", outcome.stderr);
    }
}

#[test]
fn a_bare_name_means_the_built_in_and_a_qualified_one_the_module() {
    let main = "\u{feff}M exposing\r\n\tmain\r\nimport N\r\nmain\r\n\t3 N.dup emit";
    let own = "N exposing\n\tdup\n\ndup\n\tdup *\n";
    assert_eq!(run(&[("a b.BEX", main), ("N.bex", own)], &[], "a b.BEX").stdout, "9\n");
}

#[test]
fn imports_prefer_dependencies_then_sources_in_order_then_the_bundled_module() {
    let manifest = r#"{"entry-file": "Go", "source-directories": ["a", "b"], "dependencies":
        {"direct": {"D": {"src": "x/y", "version": 12}, "E": {"src": "gone", "version": 1}}}}"#;
    let go = "Go exposing\n\tmain\nimport D\nimport E\nimport Basics\n\
        main\n\tD.value emit E.value emit Basics.value emit";
    let files = [
        ("bex.json", manifest),
        ("b/Go.bex", go),
        ("dependencies/x/y/12/D.bex", &constant("D", 1)),
        ("a/D.bex", &constant("D", 10)),
        ("a/E.bex", &constant("E", 2)),
        ("b/E.bex", &constant("E", 20)),
        ("b/Basics.bex", &constant("Basics", 3)),
    ];
    for entry in ["", "bex.json", "b/Go.bex"] {
        assert_eq!(run(&files, &[], entry).stdout, "1\n2\n3\n", "{entry}");
    }
}

#[test]
fn a_faulty_manifest_names_the_field() {
    for (manifest, message) in [
        ("{", "line 1"),
        ("[]", "`entry-file`"),
        (r#"{"entry-file": "A", "source-directories": [1]}"#, "`source-directories`"),
        (r#"{"entry-file": "A", "source-directories": ["src"]}"#, "src/A.bex"),
    ] {
        let outcome = run(&[("bex.json", manifest)], &[], "bex.json");
        assert!(outcome.status == Some(1) && outcome.stderr.contains(message), "{outcome:?}");
    }
}

#[test]
fn the_sandbox_allows_only_the_bundled_module() {
    let main = |import| format!("M exposing\n\tmain\nimport {import}\nmain\n\t1 emit");
    let run = |import| {
        run(&[("M.bex", &main(import)), ("N.bex", &constant("N", 1))], &["--sandbox"], "M.bex")
    };
    assert_eq!(run("Basics").stdout, "1\n");
    assert!(run("N").stderr.contains("the sandbox denies"));
}

#[test]
fn chosen_quotes_leave_a_word_its_fixed_effect() {
    let text = "def if rotate then apply\ndef small 2 <\n\
        def a dup `a2 `identity if\ndef a2 1 swap - a\n\
        def b dup `identity swap `a swap small then apply\n\
        def c `a `b 1 else `c 0 else apply\n";
    let report = run(&[("m.bex", text)], &["check"], "m.bex").stderr;
    assert!(report.contains("`if` is interpreted") && report.ends_with("1 note\n"), "{report}");
}

#[test]
fn a_davit_program_imports_a_module() {
    let cubes = "Cubes exposing\n\tcube\nimport Basics\ncube\n\tdup Basics.square *\nown\n\t1";
    let program = "import: Cubes  [ 2 3 ] { Cubes.cube } map .  Cubes.own";
    let outcome = run(&[("Cubes.bex", cubes), ("main.dv", program)], &[], "main.dv");
    assert_eq!((outcome.status, &*outcome.stdout), (Some(1), "[ 8 27 ]\n"), "{outcome:?}");
}

#[test]
fn the_examples_run() {
    assert_eq!(both_ways(&["examples/bex/fibonacci.bex"]).stdout, "75025\n");
    let primes = both_ways(&["examples/bex/primes"]).stdout;
    assert_eq!(primes.replace('\n', " "), "2 3 5 7 11 13 17 19 23 29 ");
}
