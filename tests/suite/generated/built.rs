//! A sample of the generated programs, built ahead of time.
//!
//! Linking is slow, so one executable holds several. Half of them run only when it is given an
//! argument, which the rehearsal never is, and so are compiled with nothing observed.

use std::fmt::Write;

use super::grammar::Grammar;
use super::program::{Program, Role};
use super::{davit_grammar, forth_grammar, seeds};
use crate::build::{Site, can_link};
use crate::command::outcome;

const PROGRAMS_IN_ONE: u64 = 20;

struct Dialect {
    file: &'static str,
    grammar: Grammar,
    /// Runs the word `RUN`, and shows what came of it.
    attempt: &'static str,
    leave_without_argument: &'static str,
}

fn source(dialect: &Dialect, seeds: std::ops::Range<u64>) -> String {
    let (mut text, mut attempts) = (String::new(), Vec::new());
    for entry in seeds.flat_map(|seed| Program::generate(&dialect.grammar, seed).entries) {
        match entry.role {
            Role::Setup | Role::Definition => _ = writeln!(text, "{}", entry.tree),
            Role::Run => {
                let (words, code) = entry.definitions_and_call();
                let name = format!("run-{}", attempts.len());
                let attempt = dialect.attempt.replace("RUN", &name);
                _ = writeln!(text, "{words}\n: {name} {code} ;\n: try-{name} {attempt} ;");
                attempts.push(format!("try-{name}"));
            }
            Role::Endless => {}
        }
    }
    attempts.insert(attempts.len() / 2, dialect.leave_without_argument.into());
    text + &format!(": main {} ;\nmain\n", attempts.join("\n"))
}

fn check(dialect: &Dialect) {
    if !can_link() {
        return;
    }
    for seed in seeds("DAVIT_BUILT_PROGRAMS", PROGRAMS_IN_ONE).step_by(PROGRAMS_IN_ONE as usize) {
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
        grammar: davit_grammar(),
        attempt: "{ RUN } { . } catch .s clean",
        leave_without_argument: "args size 0 = if exit then",
    });
}

#[test]
fn forth_programs_agree_when_built() {
    check(&Dialect {
        file: "sample.fs",
        grammar: forth_grammar(),
        attempt: "['] RUN catch . .s clearstack begin fdepth while f. repeat cr",
        leave_without_argument: "next-arg nip 0= if exit then",
    });
}
