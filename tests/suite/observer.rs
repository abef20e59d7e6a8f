//! What each reader tells an observer about names.

use std::rc::Rc;

use davit_frontend::observer::{self, Meaning, Observer};
use davit_frontend::{Language, optimize};
use davit_runtime::host::{SourcesOnly, System};
use davit_runtime::ir::Word;
use davit_runtime::source::{Source, Span};
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Gc, Trace, Vm};
use tempfile::tempdir;

/// Where a word's name is written in its definition.
#[derive(Trace)]
struct Named {
    word: Gc<Word>,
    name: Span,
}

#[derive(Trace)]
struct Event {
    name: Span,
    verb: &'static str,
    /// What it means, unless it is one of the program's words.
    meaning: String,
    word: Option<Gc<Word>>,
}

#[derive(Default, Trace)]
struct Log {
    events: Vec<Event>,
    definitions: Vec<Named>,
}

impl State for Log {
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

struct Recorder {
    follows_names: bool,
}

fn place(span: &Span) -> String {
    let (line, column) = span.line_and_column();
    format!("{line}:{column}")
}

fn record(vm: &mut Vm, verb: &'static str, name: &Span, meaning: Meaning) {
    let (meaning, word) = match meaning {
        Meaning::Word(word) => (String::new(), Some(word)),
        Meaning::BuiltIn(primitive) => (format!("built-in {}", primitive.name), None),
        Meaning::Local(declared) => (format!("local {}", place(&declared)), None),
        Meaning::LateBound => ("late-bound".into(), None),
        Meaning::Unknown => ("unknown".into(), None),
    };
    vm.state::<Log>().events.push(Event { name: name.clone(), verb, meaning, word });
}

impl Observer for Recorder {
    fn follows_names(&self) -> bool {
        self.follows_names
    }

    fn defines(&self, vm: &mut Vm, name: &Span, meaning: Meaning) {
        if let Meaning::Word(word) = meaning {
            vm.state::<Log>().definitions.push(Named { word, name: name.clone() });
        }
        record(vm, "defines", name, meaning);
    }

    fn refers(&self, vm: &mut Vm, name: &Span, meaning: Meaning) {
        record(vm, "is", name, meaning);
    }

    fn skips_definition(&self, vm: &mut Vm, name: &Span) {
        record(vm, "skipped,", name, Meaning::Unknown);
    }
}

/// The events of a run of `source`, in the order of its text. Those of other files are left out.
fn events_of(source: &Rc<Source>, recorder: &'static Recorder) -> Vec<String> {
    let mut vm = Vm::with_host(optimize::optimize, Rc::new(SourcesOnly(Rc::new(System))));
    observer::attach(&mut vm, recorder);
    // Most of the programs end in a fault, on purpose.
    _ = Language::of_file(source.name.as_ref()).unwrap().run(&mut vm, source.clone());
    let Log { events, definitions } = vm.state();
    events.retain(|event| event.name.source.name == source.name);
    events.sort_by_key(|event| event.name.range().start);
    let describe = |event: &Event| {
        let defined = event.word.and_then(|word| definitions.iter().find(|it| it.word.is(word)));
        let meaning =
            defined.map_or(event.meaning.clone(), |it| format!("word {}", place(&it.name)));
        format!("{} {} {} {meaning}", place(&event.name), event.name.text(), event.verb)
    };
    events.iter().map(describe).collect()
}

/// Uses of built-in words are left out, but for those of `shown`.
fn events(file: &str, text: &str, shown: &str) -> Vec<String> {
    let source = Source::new(file, text);
    assert_eq!(events_of(&source, &Recorder { follows_names: false }), [""; 0]);
    let mut events = events_of(&source, &Recorder { follows_names: true });
    events.retain(|it| !it.contains(" is built-in ") || it.ends_with(&format!("built-in {shown}")));
    events
}

#[test]
fn davit() {
    let program = "\
var: total  ( : not a definition )
: down -> n  n if { n down } drop then ;
` down drop  ['] total drop  'down' dup
5 -> top  top nonsense";
    let expected = [
        "1:6 total defines word 1:6",
        "2:3 down defines word 2:3",
        "2:11 n defines local 2:11",
        "2:14 n is local 2:11",
        "2:21 n is local 2:11",
        "2:23 down is word 2:3",
        "3:3 down is word 2:3",
        "3:18 total is word 1:6",
        "3:37 dup is built-in dup",
        // A local at top level stays in sight afterwards, as a word.
        "4:6 top defines local 4:6",
        "4:6 top defines word 4:6",
        "4:11 top is word 4:6",
        "4:15 nonsense is unknown",
    ];
    assert_eq!(events("a.dv", program, "dup"), expected);
    let unclosed = ["1:3 f defines word 1:3", "2:3 g skipped, unknown"];
    assert_eq!(events("a.dv", ": f 1\n: g 2 ;", "dup"), unclosed);
}

#[test]
fn a_use_means_the_definition_that_was_in_force() {
    let expected = [
        "1:3 f defines word 1:3",
        "1:9 f is word 1:3",
        "2:3 f defines word 2:3",
        "2:9 f is word 2:3",
    ];
    for file in ["a.dv", "a.fs"] {
        assert_eq!(events(file, ": f 1 ; f\n: f 2 ; f", "dup"), expected);
    }
}

#[test]
fn a_word_of_a_module_is_the_one_that_the_module_defines() {
    let folder = tempdir().unwrap();
    std::fs::write(folder.path().join("lib.dv"), "expose: one\n\n: one 1 ;").unwrap();
    std::fs::write(folder.path().join("Lib.bex"), "Lib exposing\n\tone\n\n\none\n\t1\n").unwrap();
    let file = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    assert_eq!(events(&file("a.dv"), "import: lib  lib.one", ""), ["1:14 lib.one is word 3:3"]);

    let module = "Main exposing\n\tmain\nimport Lib\nmain\n\tLib.one `main dup other\n";
    let expected = [
        "2:2 main is word 4:1",
        "4:1 main defines word 4:1",
        "5:2 Lib.one is word 5:1",
        "5:11 main is word 4:1",
        "5:16 dup is built-in dup",
        "5:20 other is unknown",
    ];
    assert_eq!(events(&file("Main.bex"), module, "dup"), expected);
}

#[test]
fn forth() {
    let program = "\
0 value Total  \\ : not a definition
: add {: a | b :} A to b  b +to TOTAL ;
: array create cells allot ;  3 array row
' add drop  row DUP  synonym sum add
0 [if] : hidden ; [then]  nonsense";
    let expected = [
        "1:9 Total defines word 1:9",
        "2:3 add defines word 2:3",
        "2:10 a defines local 2:10",
        "2:14 b defines local 2:14",
        "2:19 A is local 2:10",
        "2:24 b is local 2:14",
        "2:27 b is local 2:14",
        "2:33 TOTAL is word 1:9",
        "3:3 array defines word 3:3",
        "3:33 array is word 3:3",
        "3:39 row defines word 3:39",
        "4:3 add is word 2:3",
        "4:13 row is word 3:39",
        "4:17 DUP is built-in dup",
        "4:30 sum defines word 2:3",
        "4:34 add is word 2:3",
        "5:10 hidden skipped, unknown",
        "5:27 nonsense is unknown",
    ];
    assert_eq!(events("a.fs", program, "dup"), expected);
}

#[test]
fn bex_lines() {
    let expected = [
        "1:5 twice defines word 1:5",
        "1:11 dup is built-in dup",
        "1:15 add is word 2:5",
        "2:5 add defines word 2:5",
        "3:5 add skipped, unknown",
        "4:4 twice is word 1:5",
    ];
    let program = "def twice dup add\ndef add +\ndef add -\n2 `twice apply";
    assert_eq!(events("a.bex", program, "dup"), expected);
}

#[test]
fn pjs() {
    let expected = [
        "1:4 dup is built-in dup",
        "1:13 twice defines late-bound",
        "2:4 twice is late-bound",
        "2:19 nonsense is unknown",
    ];
    assert_eq!(events("a.pjs", "(: dup + ) :twice\n[2 twice] {twice} nonsense", "dup"), expected);
}

#[test]
fn fjs() {
    let program = "\
count= 0
step= :( `n += count`
  n= dup @ )
count= step nonsense";
    let expected = [
        "1:1 count defines late-bound",
        "2:1 step defines late-bound",
        "2:11 n is local 3:3",
        "2:16 count is late-bound",
        "3:3 n defines local 3:3",
        "3:6 dup is built-in dup",
        "4:1 count is late-bound",
        "4:8 step is late-bound",
        "4:13 nonsense is unknown",
    ];
    assert_eq!(events("a.fjs", program, "dup"), expected);
}
