//! Running a source to its end, and leaving the machine fit for the next.

use std::rc::Rc;

use davit_runtime::ir::Word;
use davit_runtime::source::Source;
use davit_runtime::{Error, ErrorKind, Gc, Result, Vm, tasks};

use crate::language::Language;
use crate::observer::observer;
use crate::{check, diagnostics};

impl Language {
    /// Runs a source and its tasks to their end. See [`Vm::run`] for what that means for
    /// heap values.
    pub fn run(&self, vm: &mut Vm, source: Rc<Source>) -> Result<()> {
        self.run_word(vm, |vm| (self.load)(vm, source))
    }

    /// Runs one of a series of sources that share their stack and their names.
    pub fn run_entry(&self, vm: &mut Vm, source: Rc<Source>) -> Result<()> {
        self.run_word(vm, |vm| {
            let word = self.repl_hooks.load_entry.unwrap_or(self.load)(vm, source)?;
            observer(vm).will_run(vm, word)
        })
    }

    /// Runs the word that `load` gives, and leaves the machine fit for another.
    pub fn run_word(
        &self,
        vm: &mut Vm,
        load: impl FnOnce(&mut Vm) -> Result<Gc<Word>>,
    ) -> Result<()> {
        run_and_recover(vm, load, |vm, error| self.explain(vm, error), self.recover)
    }

    /// Adds hints to an error. Call it before [`Self::recover`], while locals are still known.
    pub fn explain(&self, vm: &mut Vm, error: &mut Error) {
        diagnostics::explain(self, vm, error, |source| check::outline(self, source));
    }
}

/// [`Language::run_word`], given only the parts of a language that it takes.
pub(crate) fn run_and_recover(
    vm: &mut Vm,
    load: impl FnOnce(&mut Vm) -> Result<Gc<Word>>,
    explain: impl FnOnce(&mut Vm, &mut Error),
    recover: fn(&mut Vm),
) -> Result<()> {
    vm.render = diagnostics::render;
    let outcome = load(vm).and_then(|word| vm.run(word));
    let mut outcome = outcome.and_then(|()| tasks::finish(vm));
    if let Err(error) = &mut outcome {
        explain(vm, error);
        tasks::reset(vm);
        vm.abandon_states();
        recover(vm);
    }
    let flushed = vm.output.flush();
    match outcome {
        Err(error) if matches!(error.kind, ErrorKind::Exit(_)) => flushed.and(Err(error)),
        _ => outcome.and(flushed),
    }
}
