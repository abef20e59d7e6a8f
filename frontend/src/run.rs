//! Running a source to its end, and leaving the machine fit for the next.

use std::rc::Rc;

use davit_runtime::ir::Word;
use davit_runtime::source::Source;
use davit_runtime::{Error, ErrorKind, Gc, Result, Vm, tasks};

use crate::diagnostics;
use crate::language::Language;
use crate::observer::observer;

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
        self.run_explaining(vm, load, diagnostics::explain)
    }

    /// Likewise in a built program, which has no other language to suggest.
    pub fn run_built(&self, vm: &mut Vm, word: Gc<Word>) -> Result<()> {
        self.run_explaining(vm, |_| Ok(word), diagnostics::explain_within)
    }

    fn run_explaining(
        &self,
        vm: &mut Vm,
        load: impl FnOnce(&mut Vm) -> Result<Gc<Word>>,
        explain: fn(&Self, &mut Vm, &mut Error),
    ) -> Result<()> {
        vm.render = diagnostics::render;
        let outcome = load(vm).and_then(|word| vm.run(word));
        let mut outcome = outcome.and_then(|()| tasks::finish(vm));
        if let Err(error) = &mut outcome {
            explain(self, vm, error);
            tasks::reset(vm);
            (self.recover)(vm);
        }
        let flushed = vm.output.flush();
        match outcome {
            Err(error) if matches!(error.kind, ErrorKind::Exit(_)) => flushed.and(Err(error)),
            _ => outcome.and(flushed),
        }
    }
}
