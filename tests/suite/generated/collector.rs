//! Programs that store new objects into old ones, all run under stress. Few of the usual ones do
//! both, and a missing barrier shows only then.

use davit_frontend::Language;

use super::compare::{Failure, Tally, Way, compare};
use super::program::{Program, Role};
use super::{davit_grammar, seeds};

#[test]
fn programs_agree_when_old_objects_hold_young_ones() {
    let (language, grammar) = (Language::named("davit").unwrap(), davit_grammar());
    let mut tally = Tally::default();
    for seed in seeds("DAVIT_PROGRAMS", 30) {
        let program = Program::with_run(&grammar, seed, (Role::Run, "KeepingRun", 2));
        if let Err(Failure::Wrong(fault) | Failure::Malformed(fault)) =
            compare(language, &program, Way::Stressed, &mut tally)
        {
            panic!("seed {seed}:\n{program}\n{fault}");
        }
    }
    assert!(tally.native_words > 0, "nothing was compiled");
}
