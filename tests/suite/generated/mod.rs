//! Generated programs must do the same however they are run, with no false proof, and those that
//! are endless must stop when they are told to.
//!
//! | Variable | Meaning |
//! | --- | --- |
//! | `DAVIT_PROGRAMS` | How many programs to run in each language |
//! | `DAVIT_BUILT_PROGRAMS` | How many to build ahead of time |
//! | `DAVIT_SEED` | The first seed. A seed fixes both the program and the way in which it is run |
//! | `DAVIT_SHOW_PROGRAMS` | Prints each before it runs, to find one that kills the process |

mod built;
mod collector;
mod compare;
mod control_flow;
mod expand;
mod grammar;
mod program;
mod shrink;

use std::io::Write;
use std::ops::Range;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::{env, io, panic, thread};

use davit_frontend::Language;

use crate::command::PATIENCE;
use compare::{Failure, Tally, Way, compare};
use grammar::Grammar;
use program::Program;

/// Seeds take these in turn. Their number is prime to that of the shapes of programs.
fn way_for(seed: u64) -> Way {
    match seed % 12 {
        0 | 4 | 8 => Way::Eager,
        1 | 5 | 9 => Way::Compiled,
        2 | 10 => Way::WithoutSomePasses(seed),
        3 => Way::AsWritten,
        6 => Way::WithFailingGuards { is_eager: true },
        7 => Way::Stressed,
        _ => Way::WithFailingGuards { is_eager: false },
    }
}

fn davit_grammar() -> Grammar {
    Grammar::parse(include_str!("davit.grammar"))
}

fn forth_grammar() -> Grammar {
    Grammar::parse(include_str!("forth.grammar"))
        .with_computed("Tangle", control_flow::tangle)
        .with_computed("Spinning", control_flow::spinning)
}

fn pjs_grammar() -> Grammar {
    Grammar::parse(include_str!("pjs.grammar"))
}

/// The seeds to run: as many as the environment variable `count` says, or else `usual`.
fn seeds(count: &str, usual: u64) -> Range<u64> {
    let number = |name| env::var(name).ok().map(|text| text.parse::<u64>().expect("a number"));
    let first = number("DAVIT_SEED").unwrap_or(0);
    first..first + number(count).unwrap_or(usual)
}

/// Runs the programs up to the first that fails. Before each step that might hang, it sends
/// `watchdog` the report to give if it does.
fn run_programs(
    language: &'static Language,
    grammar: &Grammar,
    seeds: Range<u64>,
    watchdog: &Sender<String>,
) -> Result<Tally, String> {
    let shows_programs = env::var_os("DAVIT_SHOW_PROGRAMS").is_some();
    let mut tally = Tally::default();
    for seed in seeds {
        let program = Program::generate(grammar, seed);
        let way = way_for(seed);
        let listing = format!("seed {seed}, {way:?}:\n{program}");
        if shows_programs {
            // Not `eprintln`, whose text the test harness would hold back and lose.
            _ = writeln!(io::stderr(), "{listing}");
        }
        _ = watchdog.send(format!("{listing}\nit did not stop"));
        let mut fault = match compare(language, &program, way, &mut tally) {
            Ok(()) => continue,
            Err(Failure::Malformed(message)) => return Err(format!("{listing}\n{message}")),
            Err(Failure::Wrong(fault)) => fault,
        };
        let report = format!("{listing}\n{fault}");
        let smallest = shrink::shrink(grammar, program, |candidate| {
            _ = watchdog.send(report.clone());
            let outcome = compare(language, candidate, way, &mut Tally::default());
            let Err(Failure::Wrong(smaller_fault)) = outcome else { return false };
            fault = smaller_fault;
            true
        });
        return Err(format!("{listing}\nshrunk:\n{smallest}\n{fault}"));
    }
    Ok(tally)
}

/// Runs the programs in another thread, since nothing can stop one that fails to poll.
fn check(language: &'static str, grammar: fn() -> Grammar, usual_count: u64) {
    let seeds = seeds("DAVIT_PROGRAMS", usual_count);
    let is_full_share = seeds.end - seeds.start >= usual_count;
    let (watchdog, reports) = mpsc::channel();
    let worker = thread::spawn(move || {
        run_programs(Language::named(language).unwrap(), &grammar(), seeds, &watchdog)
    });
    let mut latest_report = String::new();
    loop {
        match reports.recv_timeout(PATIENCE) {
            Ok(report) => latest_report = report,
            Err(RecvTimeoutError::Timeout) => panic!("{latest_report}"),
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    let outcome = worker.join().unwrap_or_else(|payload| panic::resume_unwind(payload));
    let tally = outcome.unwrap_or_else(|report| panic!("{report}"));
    println!("{tally:?}");
    if is_full_share {
        assert!(tally.native_words > 0 && tally.proof_checks > 0, "nothing was compiled");
        assert!(tally.failed_guards > 0, "no guard ever failed");
        assert!(tally.loops_stopped > 0, "no loop was endless");
        assert!(tally.failed_runs < tally.runs / 4, "too many runs end in an error");
    }
}

#[test]
fn davit_programs_agree() {
    check("davit", davit_grammar, 300);
}

#[test]
fn forth_programs_agree() {
    check("forth", forth_grammar, 300);
}

#[test]
fn pjs_programs_agree() {
    check("pjs", pjs_grammar, 100);
}
