//! Loading a program in a machine that is cut off from the world, and past each fault.
//!
//! Where words run as they are read, only running them tells what they define. So each
//! top-level word gets a small budget. If it overspends, fails or reaches outside, it is
//! abandoned, zeros stand in for its results, and reading goes on.

use std::rc::Rc;
use std::time::{Duration, Instant};

use davit_runtime::ir::{Body, Flags, Word};
use davit_runtime::primitive::Behaviour;
use davit_runtime::source::{Source, Span};
use davit_runtime::vm::{Access, Budget, Output, State};
use davit_runtime::{Error, ErrorKind, Gc, Result, Trace, Tracer, Value, Vm, tasks};

use super::Finding;
use super::reach::{interprets, may_define, parses};
use crate::diagnostics::{self, Severity};
use crate::{Language, optimize, outer};

/// The budget of one top-level word, until the whole has had [`FULL_SHARES`] of them.
const SHARE: (u64, Duration) = (300_000, Duration::from_secs(2));
const FULL_SHARES: u32 = 3;
const SMALL_SHARE: (u64, Duration) = (5_000, Duration::from_millis(250));
/// Only a file that reads itself for ever takes this long.
const PATIENCE: Duration = Duration::from_secs(20);
const MEMORY: usize = 512 << 20;
const MOST_FINDINGS: usize = 100;
const STAND_INS: usize = 8;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Depth {
    #[default]
    Full,
    /// Only the text's structure matters, so nothing is computed.
    Skim,
}

/// What the outer interpreter and the rescuer share.
#[derive(Default)]
struct Rehearsal {
    depth: Depth,
    give_up: Option<Instant>,
    overspent: u32,
    /// The top-level word that was started last.
    running: Option<Gc<Word>>,
    tolerated: Vec<Error>,
}

impl State for Rehearsal {}

impl Trace for Rehearsal {
    fn trace(&self, tracer: &mut Tracer) {
        self.running.trace(tracer);
    }
}

/// Gives the machine, with all that `source` defined, and the faults in its text.
pub fn rehearse(language: &Language, source: &Rc<Source>, depth: Depth) -> (Box<Vm>, Vec<Finding>) {
    let mut vm = Vm::new(optimize::optimize);
    (vm.output, vm.errors) = (Output::to(std::io::sink()), Output::to(std::io::sink()));
    vm.limit_memory(MEMORY);
    vm.deny(&Access::EFFECTS);
    if depth == Depth::Skim {
        vm.deny(&[Access::Sources]);
    }
    let give_up = Some(Instant::now() + PATIENCE);
    *vm.state() = Rehearsal { depth, give_up, ..Default::default() };

    let mut rescuer =
        Rescuer { language, findings: Vec::new(), in_doubt: false, skipped: Vec::new() };
    match (language.load)(&mut vm, source.clone()) {
        Err(error) => rescuer.report(&mut vm, error),
        Ok(word) if interprets(word) => {
            renew_budget(&mut vm);
            _ = vm.run_with(word, &mut |vm, error| rescuer.rescue(vm, error));
        }
        Ok(_) => {}
    }
    for error in std::mem::take(&mut vm.state::<Rehearsal>().tolerated) {
        rescuer.report(&mut vm, error);
    }
    (vm, rescuer.findings)
}

/// Whether faults are being sought, so that a reader should look for names that nothing defines.
pub fn is_checking(vm: &mut Vm) -> bool {
    vm.existing_state::<Rehearsal>().is_some()
}

/// For a reader that can go on after a fault: fails with it, unless faults are being sought.
pub fn tolerate(vm: &mut Vm, fault: Error) -> Result<()> {
    let Some(this) = vm.existing_state::<Rehearsal>() else { return Err(fault) };
    this.tolerated.extend((this.tolerated.len() < MOST_FINDINGS).then_some(fault));
    Ok(())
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

fn renew_budget(vm: &mut Vm) {
    let this = vm.state::<Rehearsal>();
    let is_frugal = this.depth == Depth::Skim || this.overspent >= FULL_SHARES;
    let (steps, time) = if is_frugal { SMALL_SHARE } else { SHARE };
    let deadline = this.give_up.into_iter().fold(Instant::now() + time, Instant::min);
    vm.set_budget(Budget { steps, deadline });
}

/// Whether it is a program's file, rather than text that the program has put together.
fn is_file(span: &Span) -> bool {
    let name = &span.source.name;
    !name.starts_with('<') || name == Source::STANDARD_INPUT
}

/// The innermost frame that reads a file, and the token that it has reached.
fn file_reader(vm: &Vm) -> Option<(usize, Option<Span>)> {
    outer::readers(vm).find(|(_, token)| token.as_ref().is_none_or(is_file))
}

struct Rescuer<'a> {
    language: &'a Language,
    findings: Vec<Finding>,
    /// Some word was abandoned that might have defined others.
    in_doubt: bool,
    /// Names that an abandoned word was about to read.
    skipped: Vec<String>,
}

impl Rescuer<'_> {
    /// Notes the error if it is a fault in the text, and goes back to reading if that can help.
    fn rescue(&mut self, vm: &mut Vm, mut error: Error) -> Result<()> {
        // A handler around a whole file, as an import has, would cut the file short.
        if vm.catcher(&error) > file_reader(vm).map(|(frame, _)| frame) {
            return vm.raise(error);
        }
        if error.backtrace.is_empty() {
            error.backtrace = vm.backtrace();
        }
        tasks::recall_main(vm);
        let Some((frame, token)) = file_reader(vm) else { return self.stop(None, error) };
        let by_reader = frame + 1 == vm.frames.len();
        let running = vm.state::<Rehearsal>().running.filter(|_| !by_reader);
        let is_placed = error.location().is_some_and(is_file);
        let is_late = vm.state::<Rehearsal>().give_up.is_some_and(|it| Instant::now() > it);
        match error.kind {
            _ if is_late || self.findings.len() >= MOST_FINDINGS => return self.stop(token, error),
            // What follows a plain `bye` is never read.
            ErrorKind::Exit(_) if running.is_none_or(|it| it.has(Flags::LIBRARY)) => {
                return Err(error);
            }
            ErrorKind::Unfinished if is_placed => {
                self.report(vm, error.clone());
                return Err(error);
            }
            ErrorKind::UnknownWord | ErrorKind::Syntax if is_placed => self.report(vm, error),
            // Only sources may be opened, and only a fault in the text is given its own span.
            kind if kind == ErrorKind::Io || (is_placed && error.span.is_some()) => {
                self.report(vm, error);
                self.in_doubt = true;
            }
            kind => {
                vm.state::<Rehearsal>().overspent += u32::from(kind == ErrorKind::Timeout);
                if running.is_some_and(may_define) {
                    self.in_doubt = true;
                    self.skipped.extend(token.as_ref().and_then(next_token));
                }
            }
        }
        outer::resume(vm, frame);
        // A word that overflowed a stack must not leave it full.
        vm.stack.truncate(1 << 16);
        vm.floats.truncate(1 << 16);
        if !by_reader {
            vm.stack.extend([Value::Int(0); STAND_INS])?;
            vm.floats.extend([Value::Float(0.0); STAND_INS])?;
        }
        renew_budget(vm);
        Ok(())
    }

    fn stop(&mut self, place: Option<Span>, cause: Error) -> Result<()> {
        let mut error = Error::other("checking stopped before the end of the program");
        error.span = place;
        self.findings.push(Finding { severity: Severity::Warning, code: "stopped", error });
        Err(cause)
    }

    fn report(&mut self, vm: &mut Vm, mut error: Error) {
        let place = error.location();
        if self.findings.iter().any(|it| it.error.location() == place) || self.follows(&error) {
            return;
        }
        diagnostics::explain(self.language, vm, &mut error);
        (error.span, error.payload) = (error.location().cloned(), Value::Nil);
        error.backtrace.clear();
        let (severity, code) = match error.kind {
            ErrorKind::UnknownWord if self.in_doubt => {
                error.hints.push("code above that could not be run may define it".into());
                (Severity::Warning, "unknown-word")
            }
            ErrorKind::UnknownWord => (Severity::Error, "unknown-word"),
            ErrorKind::Io => (Severity::Error, "missing-file"),
            _ => (Severity::Error, "syntax"),
        };
        self.findings.push(Finding { severity, code, error });
    }

    /// Whether a word is unknown only because its definition failed or was skipped.
    fn follows(&self, error: &Error) -> bool {
        let Some(span) = error.location().filter(|_| error.kind == ErrorKind::UnknownWord) else {
            return false;
        };
        let name = diagnostics::unknown_name(error);
        let tokens = || span.source.text[..span.range().end].split_whitespace();
        self.skipped.iter().any(|it| it == name)
            || (self.findings.iter().any(|it| it.error.kind == ErrorKind::Syntax)
                && tokens().zip(tokens().skip(1)).any(|pair| pair == (":", name)))
    }
}

/// The token after `span`, on the same line.
fn next_token(span: &Span) -> Option<String> {
    span.source.text[span.range().end..].lines().next()?.split_whitespace().next().map(String::from)
}
