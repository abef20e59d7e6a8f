//! Loading a program in a machine that is cut off from the world, and past each fault.
//!
//! Where words run as they are read, only running them tells what they define. So each
//! top-level word gets a small budget. If it overspends, fails or reaches outside, it is
//! abandoned, zeros stand in for its results, and reading goes on.

use std::rc::Rc;
use std::time::{Duration, Instant};

use davit_runtime::host::Host;
use davit_runtime::ir::{Body, Flags, Word};
use davit_runtime::primitive::Behaviour;
use davit_runtime::source::{Provenance, Source, Span};
use davit_runtime::vm::{Budget, Persistence, State};
use davit_runtime::{Error, ErrorKind, Gc, Result, Trace, Vm};

use super::Finding;
use super::reach::{interprets, parses};
use super::rescue::Rescuer;
use crate::observer::{self, Observer};
use crate::{Language, optimize, outer};

/// The budget of one top-level word, until the whole has had [`FULL_SHARES`] of them.
const SHARE: (u64, Duration) = (300_000, Duration::from_secs(2));
const FULL_SHARES: u32 = 3;
const SMALL_SHARE: (u64, Duration) = (5_000, Duration::from_millis(250));
/// Only a file that reads itself for ever takes this long.
const LOAD_TIME_LIMIT: Duration = Duration::from_secs(20);
const LOAD_TIME_LIMIT_AT_THE_PROMPT: Duration = Duration::from_secs(3);
const MEMORY: usize = 512 << 20;
pub const MOST_FINDINGS: usize = 100;

#[derive(Clone, Copy, Default, PartialEq, Trace)]
pub enum Depth {
    #[default]
    Full,
    /// Only the text's structure matters, so nothing is computed.
    Skim,
}

/// What the observer and the rescuer share.
#[derive(Default, Trace)]
pub struct DryRun {
    depth: Depth,
    pub give_up: Option<Instant>,
    pub overspent: u32,
    /// The top-level word that was started last.
    pub running: Option<Gc<Word>>,
    pub tolerated: Vec<Error>,
}

impl State for DryRun {
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

/// Gives the machine, with all that `source` defined, and the faults in its text.
pub fn load(
    language: &Language,
    host: Rc<dyn Host>,
    source: &Rc<Source>,
    depth: Depth,
) -> (Box<Vm>, Vec<Finding>) {
    let mut vm = Vm::with_host(optimize::optimize, host);
    vm.limit_memory(MEMORY);
    let give_up = Some(
        real_time()
            + if depth == Depth::Skim { LOAD_TIME_LIMIT_AT_THE_PROMPT } else { LOAD_TIME_LIMIT },
    );
    *vm.state() = DryRun { depth, give_up, ..Default::default() };
    observer::attach(&mut vm, &Checker);

    let mut rescuer = Rescuer::new(language);
    match (language.load)(&mut vm, source.clone()) {
        Err(error) => rescuer.report(&mut vm, error),
        Ok(word) if interprets(word) => {
            _ = vm.run_with(word, &mut |vm, error| rescuer.rescue(vm, error));
        }
        Ok(_) => {}
    }
    rescuer.report_tolerated(&mut vm);
    (vm, rescuer.findings)
}

#[expect(clippy::disallowed_methods, reason = "it limits the checker; no program can read it")]
pub fn real_time() -> Instant {
    Instant::now()
}

struct Checker;

impl Observer for Checker {
    fn will_run(&self, vm: &mut Vm, word: Gc<Word>) -> Result<Gc<Word>> {
        if vm.state::<DryRun>().depth == Depth::Skim && only_computes(word) {
            return Ok(vm.heap.word(Word::TOP_LEVEL, Flags::LIBRARY, Body::of([])));
        }
        if file_reader(vm).is_some_and(|(frame, _)| frame + 1 == vm.frames.len()) {
            vm.state::<DryRun>().running = Some(word);
            renew_budget(vm);
        }
        Ok(word)
    }

    fn seeks_faults(&self) -> bool {
        true
    }

    fn found_fault(&self, vm: &mut Vm, fault: Error) -> Result<()> {
        // A program may well expect, and catch, a fault in text that it evaluates.
        if !fault.location().is_none_or(is_file) {
            return Err(fault);
        }
        let tolerated = &mut vm.state::<DryRun>().tolerated;
        if tolerated.len() < MOST_FINDINGS {
            tolerated.push(fault);
        }
        Ok(())
    }

    /// That is no fault in a file, but an entry at the prompt should go on.
    fn ended_early(&self, vm: &mut Vm) {
        let dry_run = vm.state::<DryRun>();
        if dry_run.depth == Depth::Skim {
            dry_run.tolerated.insert(0, Error::new(ErrorKind::Unfinished, "more should follow"));
        }
    }
}

fn only_computes(word: Gc<Word>) -> bool {
    match word.primitive.get().map(|it| (it, it.behaviour)) {
        Some((it, Behaviour::Fixed(fixed))) => {
            fixed.effect.inputs > 0 && !it.immediate && !parses(it)
        }
        _ => word.is_anonymous(),
    }
}

pub fn renew_budget(vm: &mut Vm) {
    let this = vm.state::<DryRun>();
    let is_frugal = this.depth == Depth::Skim || this.overspent >= FULL_SHARES;
    let (steps, time) = if is_frugal { SMALL_SHARE } else { SHARE };
    let now = real_time();
    // Words that each end at once never look at the clock themselves.
    let steps = if this.give_up.is_some_and(|it| now > it) { 1 } else { steps };
    vm.set_budget(Budget { steps, deadline: now + time });
}

/// Whether it is a program's file, rather than text that the program has put together.
pub fn is_file(span: &Span) -> bool {
    span.source.provenance != Provenance::Inline
}

/// The innermost frame that reads a file, and the token that it has reached.
pub fn file_reader(vm: &Vm) -> Option<(usize, Option<Span>)> {
    outer::readers(vm).find(|(_, token)| token.as_ref().is_none_or(is_file))
}
