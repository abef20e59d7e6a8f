//! What becomes of each error in a dry run: a finding, less certainty, or nothing.

use std::rc::Rc;

use davit_runtime::error::Subject;
use davit_runtime::ir::Flags;
use davit_runtime::source::{Source, Span};
use davit_runtime::{Error, ErrorKind, Result, Value, Vm, tasks};
use foldhash::HashMap;

use super::Finding;
use super::dry_run::{
    DryRun, MOST_FINDINGS, Mode, Running, file_reader, is_file, outline, renew_budget,
};
use super::reach::may_define;
use crate::diagnostics::{self, Severity};
use crate::{Language, outer};

/// How many zeros stand in for the results of a word that is abandoned.
const STAND_INS: usize = 8;
/// A word that has overflowed a stack must not leave it full.
const KEPT_ITEMS: usize = 1 << 16;

/// How far abandoning words has undermined what is found afterwards.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Uncertainty {
    None,
    /// Values may be wrong, and with them a definition that depends on them.
    Values,
    /// Words may be missing.
    Names,
    /// The reader may have lost its place, in text that a word of the program's was parsing.
    Place,
}

pub struct Rescuer<'a> {
    language: &'a Language,
    mode: Mode,
    pub findings: Vec<Finding>,
    uncertainty: Uncertainty,
    /// Names that an abandoned word was about to read.
    unread: Vec<Span>,
    /// By the address of the source, which a finding keeps alive.
    outlines: HashMap<*const Source, Vec<Span>>,
}

impl<'a> Rescuer<'a> {
    pub fn new(language: &'a Language, mode: Mode) -> Self {
        Self {
            language,
            mode,
            findings: Vec::new(),
            uncertainty: Uncertainty::None,
            unread: Vec::new(),
            outlines: HashMap::default(),
        }
    }

    /// Notes the error if it is a fault in the text, and goes back to reading if that can help.
    pub fn rescue(&mut self, vm: &mut Vm, mut error: Error) -> Result<()> {
        // A handler around a whole file, as an import has, would cut the file short.
        if vm.catcher(&error) > file_reader(vm).map(|(frame, _)| frame) {
            return vm.raise(error);
        }
        vm.complete(&mut error);
        self.report_tolerated(vm);
        tasks::recall_main(vm);
        let Some((frame, token)) = file_reader(vm) else { return self.stop(None, error) };
        let by_reader = frame + 1 == vm.frames.len();
        let running = vm.state::<DryRun>().running.clone().filter(|_| !by_reader);
        let is_placed = error.location().is_some_and(is_file);
        let must_stop = vm.state::<DryRun>().must_stop();
        match error.kind {
            _ if must_stop || self.findings.len() >= MOST_FINDINGS => {
                return self.stop(token, error);
            }
            // What follows a plain `bye` is never read.
            ErrorKind::Exit(_) if running.as_ref().is_none_or(|it| it.word.has(Flags::LIBRARY)) => {
                return Err(error);
            }
            ErrorKind::Unfinished if is_placed => {
                self.report(vm, error.clone());
                return Err(error);
            }
            ErrorKind::UnknownWord | ErrorKind::Syntax if is_placed => self.report(vm, error),
            // Only a fault in the text is given its own span.
            _ if error.subject == Some(Subject::Source) || (is_placed && error.span.is_some()) => {
                self.report(vm, error);
                self.uncertainty = self.uncertainty.max(Uncertainty::Names);
            }
            kind => {
                vm.state::<DryRun>().overspent += u32::from(kind == ErrorKind::Timeout);
                self.uncertainty = self.uncertainty.max(Uncertainty::Values);
                if let Some(Running { word, next_name }) = running.filter(|it| may_define(it.word))
                {
                    let is_own = !word.has(Flags::LIBRARY) && !word.is_anonymous();
                    self.uncertainty = self.uncertainty.max(if is_own {
                        Uncertainty::Place
                    } else {
                        Uncertainty::Names
                    });
                    self.unread.extend(next_name);
                }
            }
        }
        outer::resume(vm, frame);
        vm.stack.truncate(KEPT_ITEMS);
        vm.floats.truncate(KEPT_ITEMS);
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

    pub fn report_tolerated(&mut self, vm: &mut Vm) {
        for error in std::mem::take(&mut vm.state::<DryRun>().tolerated) {
            self.report(vm, error);
        }
    }

    pub fn report(&mut self, vm: &mut Vm, mut error: Error) {
        let place = error.location();
        let is_known = self.findings.iter().any(|it| it.error.location() == place);
        if self.mode == Mode::Outline || is_known || self.follows(vm, &error) {
            return;
        }
        if self.mode == Mode::Full {
            diagnostics::explain(self.language, vm, &mut error, |source| {
                let cached = self.outlines.entry(Rc::as_ptr(source));
                cached.or_insert_with(|| outline(self.language, source)).clone()
            });
        }
        (error.span, error.payload) = (error.location().cloned(), Value::Nil);
        error.backtrace.clear();
        let (code, too_uncertain) = match error.kind {
            ErrorKind::UnknownWord => ("unknown-word", Uncertainty::Names),
            ErrorKind::Io => ("missing-file", Uncertainty::Place),
            _ => ("syntax", Uncertainty::Place),
        };
        let severity = if self.uncertainty >= too_uncertain {
            error.hints.push("code above could not be run, so this may be no fault".into());
            Severity::Warning
        } else {
            Severity::Error
        };
        self.findings.push(Finding { severity, code, error });
        self.uncertainty = self.uncertainty.max(Uncertainty::Values);
    }

    /// Whether a word is unknown only because its definition failed or was skipped.
    fn follows(&self, vm: &mut Vm, error: &Error) -> bool {
        let Some(span) = error.location().filter(|_| error.kind == ErrorKind::UnknownWord) else {
            return false;
        };
        let name = diagnostics::unknown_name(error);
        let is_earlier_definition = |definition: &Span| {
            Rc::ptr_eq(&definition.source, &span.source)
                && definition.range().end <= span.range().end
                && definition.text() == name
        };
        let DryRun { defined, skipped, .. } = &*vm.state();
        self.unread.iter().any(|it| it.text() == name)
            || (self.uncertainty > Uncertainty::None
                && defined.iter().chain(skipped).any(is_earlier_definition))
    }
}
