//! Loading a program in a machine that is cut off from the world, and past each fault.
//!
//! Where words run as they are read, only running them tells what they define. So each
//! top-level word gets a small budget. If it overspends, fails or reaches outside, it is
//! abandoned, zeros stand in for its results, and reading goes on.

use std::rc::Rc;
use std::time::{Duration, Instant};

use davit_runtime::host::{Host, Isolated};
use davit_runtime::ir::{Body, Flags, Word};
use davit_runtime::primitive::Behaviour;
use davit_runtime::source::{Provenance, Source, Span};
use davit_runtime::vm::{Budget, Persistence, State};
use davit_runtime::{Error, ErrorKind, Gc, Result, Trace, Vm};

use super::Finding;
use super::reach::{interprets, parses};
use super::rescue::Rescuer;
use crate::observer::{self, Meaning, Observer};
use crate::{Language, optimize, outer};

/// What one top-level word may spend.
struct Share {
    steps: u64,
    time: Duration,
}

/// Each word gets this, until [`FULL_SHARES`] words have overspent.
const SHARE: Share = Share { steps: 300_000, time: Duration::from_secs(2) };
const FULL_SHARES: u32 = 3;
const SMALL_SHARE: Share = Share { steps: 5_000, time: Duration::from_millis(250) };
/// Only a file that reads itself for ever takes this long.
const LOAD_TIME_LIMIT: Duration = Duration::from_secs(20);
const LOAD_TIME_LIMIT_AT_THE_PROMPT: Duration = Duration::from_secs(3);
const MEMORY: usize = 512 << 20;
pub const MOST_FINDINGS: usize = 100;

#[derive(Clone, Copy, Default, PartialEq, Trace)]
pub enum Mode {
    #[default]
    Full,
    /// Only the text's structure matters, so nothing is computed.
    Skim,
    /// Only its definitions matter. No word runs but the built-in ones that read or compile.
    Outline,
}

/// What the observer and the rescuer share.
#[derive(Default, Trace)]
pub struct DryRun {
    mode: Mode,
    give_up: Option<Instant>,
    /// How many more words an outline may meet.
    words_left: Option<usize>,
    pub overspent: u32,
    /// The top-level word that was started last.
    pub running: Option<Running>,
    /// The name after the word that the reader is about to start.
    ahead: Option<Span>,
    pub tolerated: Vec<Error>,
    /// The names with which files have introduced words.
    pub defined: Vec<Span>,
    /// Those of definitions that the reader has passed over.
    pub skipped: Vec<Span>,
}

#[derive(Clone, Trace)]
pub struct Running {
    pub word: Gc<Word>,
    /// What followed it on its line.
    pub next_name: Option<Span>,
}

impl DryRun {
    /// Whether the reader seems to be going round in circles.
    pub fn must_stop(&self) -> bool {
        self.words_left == Some(0) || self.give_up.is_some_and(|limit| real_time() > limit)
    }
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
    mode: Mode,
) -> (Box<Vm>, Vec<Finding>) {
    let mut vm = Vm::with_host(optimize::optimize, host);
    vm.limit_memory(MEMORY);
    let time = if mode == Mode::Full { LOAD_TIME_LIMIT } else { LOAD_TIME_LIMIT_AT_THE_PROMPT };
    let words_left = (mode == Mode::Outline).then_some(source.text.len());
    *vm.state() =
        DryRun { mode, give_up: Some(real_time() + time), words_left, ..Default::default() };
    observer::attach(&mut vm, &Checker);

    let mut rescuer = Rescuer::new(language, mode);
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

/// The names with which `source` introduces words, in its order. They lie in a copy of it.
pub fn outline(language: &Language, source: &Source) -> Vec<Span> {
    // Reading goes on past a fault only in a file.
    let file = Source::new(source.name.clone(), source.text.clone());
    let (mut vm, _) = load(language, Rc::new(Isolated), &file, Mode::Outline);
    std::mem::take(&mut vm.state::<DryRun>().defined)
}

#[expect(clippy::disallowed_methods, reason = "it limits the checker; no program can read it")]
fn real_time() -> Instant {
    Instant::now()
}

struct Checker;

impl Observer for Checker {
    fn will_run(&self, vm: &mut Vm, word: Gc<Word>) -> Result<Gc<Word>> {
        let dry_run = vm.state::<DryRun>();
        let next_name = dry_run.ahead.take();
        if let Some(words_left) = &mut dry_run.words_left {
            *words_left = words_left.checked_sub(1).ok_or_else(Error::timeout)?;
        }
        let is_needed = match dry_run.mode {
            Mode::Full => true,
            Mode::Skim => !only_computes(word),
            Mode::Outline => is_part_of_reader(word),
        };
        if !is_needed {
            return Ok(vm.heap.word(Word::TOP_LEVEL, Flags::LIBRARY, Body::of([])));
        }
        if file_reader(vm).is_some_and(|(frame, _)| frame + 1 == vm.frames.len()) {
            vm.state::<DryRun>().running = Some(Running { word, next_name });
            renew_budget(vm);
        }
        Ok(word)
    }

    fn follows_names(&self) -> bool {
        true
    }

    fn defines(&self, vm: &mut Vm, name: &Span, meaning: Meaning) {
        if matches!(meaning, Meaning::Word(_)) && is_file(name) {
            vm.state::<DryRun>().defined.push(name.clone());
        }
    }

    fn skips_definition(&self, vm: &mut Vm, name: &Span) {
        if is_file(name) {
            vm.state::<DryRun>().skipped.push(name.clone());
        }
    }

    fn lies_ahead(&self, vm: &mut Vm, name: Span) {
        vm.state::<DryRun>().ahead = Some(name);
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
        if dry_run.mode == Mode::Skim {
            dry_run.tolerated.insert(0, Error::new(ErrorKind::Unfinished, "more should follow"));
        }
    }
}

fn only_computes(word: Gc<Word>) -> bool {
    match word.primitive.get().map(|it| (it, it.behaviour)) {
        Some((it, Behaviour::Fixed(fixed))) => {
            fixed.effect.inputs > 0 && !it.immediate && !it.parses
        }
        _ => word.is_anonymous(),
    }
}

fn is_part_of_reader(word: Gc<Word>) -> bool {
    word.primitive.get().is_some_and(|primitive| primitive.immediate || parses(word))
}

pub fn renew_budget(vm: &mut Vm) {
    let this = vm.state::<DryRun>();
    let is_frugal = this.mode != Mode::Full || this.overspent >= FULL_SHARES;
    let Share { steps, time } = if is_frugal { SMALL_SHARE } else { SHARE };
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
