//! The fixtures of the optimiser's passes, in `tests/passes`.
//!
//! A fixture is a program that defines the word `f` and calls it on its last line, followed by the
//! graph that `f` has once that line has made it warm. Its name starts with that of the pass that
//! it shows, without which the graph must be another. `DAVIT_UPDATE_DOCS=1 cargo test passes`
//! writes the graphs anew.

use std::fs;
use std::path::{Path, PathBuf};

use davit_frontend::{Language, optimize};
use davit_jit::{Options, Pass};
use davit_runtime::Vm;
use davit_runtime::source::Source;

const SEPARATOR: &str = "\n\\ ---\n";
const WARMING_CALLS: usize = 400;
/// It sets the size of Forth's memory, which shows in the bounds checks.
const MEMORY_LIMIT: usize = 16 << 20;

fn fixtures() -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/passes");
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn pass_of(fixture: &Path) -> Pass {
    let name = fixture.file_name().unwrap().to_string_lossy();
    name.split('.').next().unwrap().parse().unwrap_or_else(|_| panic!("{name} names no pass"))
}

/// The graph of `f`, as comments.
fn graph(fixture: &Path, program: &str, options: &Options) -> String {
    let language = Language::of_file(fixture).unwrap();
    let mut vm = Vm::new(optimize::optimize);
    vm.heap.set_limit(MEMORY_LIMIT);
    davit_jit::attach(&mut vm, options.clone());
    let last_line = program.lines().last().unwrap();
    let warming = format!("\n{last_line}").repeat(WARMING_CALLS);
    language.run(&mut vm, Source::new("fixture", program.to_owned() + &warming)).unwrap();
    let word = (language.find)(&mut vm, "f").unwrap().expect("a fixture defines `f`");
    let listing = davit_jit::inspect(&vm, word, options).unwrap();
    listing.graph.lines().map(|line| format!("\\ {line}\n")).collect()
}

#[test]
fn each_fixture_gives_its_graph_and_needs_its_pass() {
    for fixture in fixtures() {
        let text = fs::read_to_string(&fixture).unwrap();
        let (program, wanted) = text.split_once(SEPARATOR).unwrap_or((&text, ""));
        let found = graph(&fixture, program, &Options::default());
        if std::env::var_os("DAVIT_UPDATE_DOCS").is_some() {
            fs::write(&fixture, [program, SEPARATOR, &found].concat()).unwrap();
        } else {
            assert!(found == wanted, "{} gives\n{found}", fixture.display());
        }
        let without_pass =
            Options { skipped_passes: vec![pass_of(&fixture)], ..Options::default() };
        assert_ne!(graph(&fixture, program, &without_pass), found, "{}", fixture.display());
    }
}

#[test]
fn every_pass_has_a_fixture() {
    let shown: Vec<Pass> = fixtures().iter().map(|fixture| pass_of(fixture)).collect();
    let missing: Vec<Pass> = Pass::all().filter(|pass| !shown.contains(pass)).collect();
    assert_eq!(missing, []);
}
