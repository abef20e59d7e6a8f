//! How tools listen to readers, so that no reader needs to know a tool.
//!
//! A machine has one observer at a time: that of `check`, of `step` or of `build`. Whatever an
//! observer must remember it keeps in the machine, as a [`State`] of its own.

use davit_runtime::ir::Word;
use davit_runtime::source::Span;
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Error, Gc, Result, Trace, Vm};

/// The default of each method is what happens when nobody listens.
pub trait Observer: Sync {
    /// Top-level code is about to run `word`. Gives the word to run in its place.
    fn will_run(&self, _vm: &mut Vm, word: Gc<Word>) -> Result<Gc<Word>> {
        Ok(word)
    }

    /// Whether each top-level token must leave its results on the stack before the next starts.
    fn follows_tokens(&self) -> bool {
        false
    }

    /// A reader is about to run or push `token`, outside any definition.
    fn reached(&self, _vm: &mut Vm, _token: &Span) -> Result<()> {
        Ok(())
    }

    /// Whether reading goes on after a fault. A reader should then also look for faults that
    /// would otherwise wait until the code runs, such as names that nothing defines.
    fn seeks_faults(&self) -> bool {
        false
    }

    /// A reader has found a fault, and can read on unless this gives it back.
    fn found_fault(&self, _vm: &mut Vm, fault: Error) -> Result<()> {
        Err(fault)
    }

    /// The source has ended inside something, such as a comment, where the language allows that.
    fn ended_early(&self, _vm: &mut Vm) {}
}

struct Nobody;

impl Observer for Nobody {}

#[derive(Default, Trace)]
struct Attached(Option<&'static dyn Observer>);

impl State for Attached {
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

/// Whoever listens to the machine's readers.
pub fn observer(vm: &mut Vm) -> &'static dyn Observer {
    vm.existing_state::<Attached>().and_then(|attached| attached.0).unwrap_or(&Nobody)
}

pub fn attach(vm: &mut Vm, observer: &'static dyn Observer) {
    *vm.state() = Attached(Some(observer));
}

pub fn detach(vm: &mut Vm) {
    *vm.state() = Attached(None);
}
