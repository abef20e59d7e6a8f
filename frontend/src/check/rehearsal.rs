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
use crate::{Language, optimize, outer};

/// The budget of one top-level word, until the whole has had [`FULL_SHARES`] of them.
const SHARE: (u64, Duration) = (300_000, Duration::from_secs(2));
const FULL_SHARES: u32 = 3;
const SMALL_SHARE: (u64, Duration) = (5_000, Duration::from_millis(250));
/// Only a file that reads itself for ever takes this long.
const PATIENCE: Duration = Duration::from_secs(20);
const PATIENCE_AT_THE_PROMPT: Duration = Duration::from_secs(3);
const MEMORY: usize = 512 << 20;
pub const MOST_FINDINGS: usize = 100;

#[derive(Clone, Copy, Default, PartialEq, Trace)]
pub enum Depth {
    #[default]
    Full,
    /// Only the text's structure matters, so nothing is computed.
    Skim,
}

/// What the outer interpreter and the rescuer share.
#[derive(Default, Trace)]
pub struct Rehearsal {
    depth: Depth,
    pub give_up: Option<Instant>,
    pub overspent: u32,
    /// The top-level word that was started last.
    pub running: Option<Gc<Word>>,
    pub tolerated: Vec<Error>,
}

impl State for Rehearsal {
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

/// Gives the machine, with all that `source` defined, and the faults in its text.
pub fn rehearse(
    language: &Language,
    host: Rc<dyn Host>,
    source: &Rc<Source>,
    depth: Depth,
) -> (Box<Vm>, Vec<Finding>) {
    let mut vm = Vm::with_host(optimize::optimize, host);
    vm.limit_memory(MEMORY);
    let give_up =
        Some(real_time() + if depth == Depth::Skim { PATIENCE_AT_THE_PROMPT } else { PATIENCE });
    *vm.state() = Rehearsal { depth, give_up, ..Default::default() };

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

/// Whether faults are being sought, so that a reader should look for names that nothing defines.
pub fn is_checking(vm: &mut Vm) -> bool {
    vm.existing_state::<Rehearsal>().is_some()
}

/// For a reader that can go on after a fault: fails with it, unless faults are being sought.
pub fn tolerate(vm: &mut Vm, fault: Error) -> Result<()> {
    // A program may well expect, and catch, a fault in text that it evaluates.
    let is_placed = fault.location().is_none_or(is_file);
    let Some(this) = vm.existing_state::<Rehearsal>().filter(|_| is_placed) else {
        return Err(fault);
    };
    this.tolerated.extend((this.tolerated.len() < MOST_FINDINGS).then_some(fault));
    Ok(())
}

/// For a reader that lets the source end inside something: that is no fault in a file, but
/// an entry should go on.
pub fn note_cut_short(vm: &mut Vm) {
    if let Some(this) = vm.existing_state::<Rehearsal>().filter(|it| it.depth == Depth::Skim) {
        this.tolerated.insert(0, Error::new(ErrorKind::Unfinished, "more should follow"));
    }
}

/// The outer interpreter is about to run `word`. Gives the word to run in its place.
pub fn oversee(vm: &mut Vm, word: Gc<Word>) -> Gc<Word> {
    let Some(depth) = vm.existing_state::<Rehearsal>().map(|it| it.depth) else { return word };
    if depth == Depth::Skim && only_computes(word) {
        return vm.heap.word(Word::TOP_LEVEL, Flags::LIBRARY, Body::of([]));
    }
    if file_reader(vm).is_some_and(|(frame, _)| frame + 1 == vm.frames.len()) {
        vm.state::<Rehearsal>().running = Some(word);
        renew_budget(vm);
    }
    word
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
    let this = vm.state::<Rehearsal>();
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
