//! Generated programs must do the same however they are run.
//!
//! `DAVIT_PROGRAMS=100000` runs more of them, `DAVIT_BUILT_PROGRAMS=1000` builds more, and
//! `DAVIT_SEED` says where to start.

mod built;
mod davit;
mod forth;
mod pjs;
mod template;

use davit_frontend::{Language, optimize};
use davit_runtime::native::{Reason, Tier};
use davit_runtime::source::Source;
use davit_runtime::vm::Output;
use davit_runtime::{ErrorKind, Vm};

use crate::inside::Captured;

/// A program is a list of entries. Each runs even if the one before failed, as at the REPL.
pub type Generator = fn(u64) -> Vec<String>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Way {
    Interpreted,
    /// Interpreted, with no inlining.
    AsWritten,
    Compiled,
    /// Compiled at every chance, so that short runs reach loop entries and recompilation,
    /// and with garbage collected often.
    Eager,
}

/// What one entry did.
#[derive(Debug, PartialEq)]
struct Record {
    printed: String,
    error: Option<(ErrorKind, String, Vec<String>)>,
    stacks: String,
}

#[derive(Debug, Default)]
struct Tally {
    entries: usize,
    failed_entries: usize,
    native_words: usize,
    exits: [u64; Reason::ALL.len()],
}

fn run(language: &Language, entries: &[String], way: Way, tally: &mut Tally) -> Vec<Record> {
    let mut vm =
        Vm::new(if way == Way::AsWritten { optimize::analyse_only } else { optimize::optimize });
    if matches!(way, Way::Compiled | Way::Eager) {
        davit_jit::attach(&mut vm);
        vm.native.eager = way == Way::Eager;
        vm.native.keep_stats();
    }
    if way == Way::Eager {
        vm.heap.stress(20_000);
    }
    let captured = Captured::default();
    vm.output = Output::to(captured.clone());
    let record = |entry: &String| {
        let error = language.run(&mut vm, Source::new("generated", entry)).err();
        let error =
            error.map(|it| (it.kind, it.message.clone(), it.backtrace.iter().map(step).collect()));
        let stacks = format!("{:?} {:?}", vm.stack.split_off(0), vm.floats.split_off(0));
        Record { printed: captured.take(), error, stacks }
    };
    let records: Vec<_> = entries.iter().map(record).collect();
    for word in vm.stats() {
        tally.native_words += usize::from(matches!(word.tier, Tier::Native));
        word.exits.iter().for_each(|&(reason, count)| tally.exits[reason as usize] += count);
    }
    records
}

fn step(step: &davit_runtime::error::Step) -> String {
    match step {
        davit_runtime::error::Step::Call { word, span } => format!("{word} {:?}", span.range()),
        davit_runtime::error::Step::Gap => "...".into(),
    }
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |it| it.parse().expect("a number"))
}

fn check(language: &str, generate: Generator) {
    let (language, mut tally) = (Language::named(language).unwrap(), Tally::default());
    let first = setting("DAVIT_SEED", 0);
    for seed in first..first + setting("DAVIT_PROGRAMS", 60) {
        let entries = generate(seed);
        let wanted = run(language, &entries, Way::Interpreted, &mut tally);
        for way in [Way::AsWritten, Way::Compiled, Way::Eager] {
            let found = run(language, &entries, way, &mut tally);
            for (at, (wanted, found)) in wanted.iter().zip(&found).enumerate() {
                // Inlining moves frames and removes closures, which shows only in what an error leaves.
                let outcome =
                    |it: &Record| (it.printed.clone(), it.error.clone().map(|it| (it.0, it.1)));
                let agree = if way == Way::AsWritten && wanted.error.is_some() {
                    outcome(wanted) == outcome(found)
                } else {
                    wanted == found
                };
                let program = entries[..=at].join("\n");
                assert!(
                    agree,
                    "seed {seed}, {way:?}:\n{program}\n\nwanted {wanted:?}\nfound  {found:?}"
                );
            }
        }
        let malformed = |it: &&Record| {
            it.error.as_ref().is_some_and(|it| {
                matches!(it.0, ErrorKind::Syntax | ErrorKind::UnknownWord | ErrorKind::Unfinished)
            })
        };
        assert_eq!(wanted.iter().find(malformed), None, "seed {seed}:\n{}", entries.join("\n"));
        tally.entries += wanted.len();
        tally.failed_entries += wanted.iter().filter(|it| it.error.is_some()).count();
    }
    println!("{tally:?}");
    assert!(
        tally.native_words > 0
            && tally.failed_entries > 0
            && tally.failed_entries < tally.entries / 2,
        "{tally:?}"
    );
    assert!(tally.exits[Reason::Guard as usize] > 0, "no guard ever failed: {tally:?}");
}

#[test]
fn davit_programs_agree() {
    check("davit", davit::program);
}

#[test]
fn forth_programs_agree() {
    check("forth", forth::program);
}

#[test]
fn pjs_programs_agree() {
    check("pjs", pjs::program);
}
