//! A sample of the generated programs, built ahead of time.
//!
//! Linking is slow, so one executable holds several. Half of them run only when it is given an
//! argument, which the rehearsal never is, and so are compiled with nothing observed.

use std::fmt::Write;

use super::{Generator, davit, forth, setting};
use crate::build::{Site, can_link};
use crate::command::outcome;

const PROGRAMS_IN_ONE: u64 = 10;

struct Dialect {
    file: &'static str,
    generate: Generator,
    /// How many entries at the end of a program run code.
    runs: usize,
    /// Runs the word `RUN`, and shows what came of it.
    attempt: &'static str,
    leave_without_argument: &'static str,
}

fn source(dialect: &Dialect, seeds: std::ops::Range<u64>) -> String {
    let (mut text, mut attempts) = (String::new(), Vec::new());
    for entries in seeds.map(dialect.generate) {
        let (definitions, runs) = entries.split_at(entries.len() - dialect.runs);
        _ = writeln!(text, "{}", definitions.join("\n"));
        for run in runs {
            let (words, code) = run.split_at(run.rfind(" ; ").map_or(0, |at| at + 3));
            let name = format!("run-{}", attempts.len());
            let attempt = dialect.attempt.replace("RUN", &name);
            _ = writeln!(text, "{words}\n: {name} {code} ;\n: try-{name} {attempt} ;");
            attempts.push(format!("try-{name}"));
        }
    }
    attempts.insert(attempts.len() / 2, dialect.leave_without_argument.into());
    text + &format!(": main {} ;\nmain\n", attempts.join("\n"))
}

fn check(dialect: &Dialect) {
    if !can_link() {
        return;
    }
    let first = setting("DAVIT_SEED", 0);
    let seeds = first..first + setting("DAVIT_BUILT_PROGRAMS", PROGRAMS_IN_ONE);
    for seed in seeds.step_by(PROGRAMS_IN_ONE as usize) {
        let text = source(dialect, seed..seed + PROGRAMS_IN_ONE);
        let site = Site::with(&[(dialect.file, &text)]);
        let wanted = outcome(site.davit().args(["--no-jit", dialect.file, "all"]));
        let load = site.try_build(&[dialect.file, "-o", "app"]);
        assert_eq!((wanted.status, load.status), (Some(0), Some(0)), "{text}\n{}", wanted.stderr);
        let found = outcome(site.program("app").arg("all"));
        assert_eq!(found.status, Some(0), "seeds from {seed}: {}", found.stderr);
        assert_eq!(load.stdout + &found.stdout, wanted.stdout, "seeds from {seed}:\n{text}");
    }
}

#[test]
fn davit_programs_agree_when_built() {
    check(&Dialect {
        file: "sample.dv",
        generate: davit::program,
        runs: 3,
        attempt: "{ RUN } { . } catch .s clean",
        leave_without_argument: "args size 0 = if exit then",
    });
}

#[test]
fn forth_programs_agree_when_built() {
    check(&Dialect {
        file: "sample.fs",
        generate: forth::program,
        runs: 4,
        attempt: "['] RUN catch . .s clearstack begin fdepth while f. repeat cr",
        leave_without_argument: "next-arg nip 0= if exit then",
    });
}
