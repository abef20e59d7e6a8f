//! How tools listen to readers, so that no reader needs to know a tool.
//!
//! A machine has one observer at a time: that of `check`, of `step` or of `build`. Whatever an
//! observer must remember it keeps in the machine, as a [`State`] of its own.
//!
//! Finding the observer takes a search of those states, so a reader does that once for a run of
//! tokens, and not for each. `tests/suite/observer.rs` shows what each reader tells.

use davit_runtime::ir::Word;
use davit_runtime::source::Span;
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Error, Gc, Primitive, Result, Trace, Vm};

/// What a name stands for, as far as its reader can tell.
#[derive(Clone)]
pub enum Meaning {
    /// A word of the program's. Its definition and each use of it give the same one.
    Word(Gc<Word>),
    BuiltIn(&'static Primitive),
    /// The local whose name is declared at this span.
    Local(Span),
    /// Whatever the program has given that name by the time the code runs.
    LateBound,
    /// Nothing that has been read so far.
    Unknown,
}

impl Meaning {
    /// That of a name which was looked up in a dictionary.
    pub fn of(word: Option<Gc<Word>>) -> Self {
        match word {
            Some(word) => word.primitive.get().map_or(Self::Word(word), Self::BuiltIn),
            None => Self::Unknown,
        }
    }
}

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

    /// Whether to call the next three methods. If not, readers do no work for them.
    fn follows_names(&self) -> bool {
        false
    }

    /// `name` introduces a word or a local. A fault further on may yet spoil the definition.
    fn defines(&self, _vm: &mut Vm, _name: &Span, _meaning: Meaning) {}

    /// `name` is used. Literals and comments are not names.
    fn refers(&self, _vm: &mut Vm, _name: &Span, _meaning: Meaning) {}

    /// `name` would have introduced a word, but the reader passes over that text or refuses it.
    fn skips_definition(&self, _vm: &mut Vm, _name: &Span) {}

    /// Whether reading goes on after a fault. A reader should then also look for faults that
    /// would otherwise wait until the code runs, such as names that nothing defines.
    fn seeks_faults(&self) -> bool {
        false
    }

    /// A reader has found a fault, and can read on unless this gives it back.
    fn found_fault(&self, _vm: &mut Vm, fault: Error) -> Result<()> {
        Err(fault)
    }

    /// While faults are sought: the word that will run next could take `name` from its line.
    fn lies_ahead(&self, _vm: &mut Vm, _name: Span) {}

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

/// Tells the observer, if it follows names. Those in a language's own library are left out.
pub fn tell_definition(vm: &mut Vm, name: &Span, meaning: Meaning) {
    if let Some(observer) = follower_of(vm, name) {
        observer.defines(vm, name, meaning);
    }
}

/// As [`tell_definition`].
pub fn tell_reference(vm: &mut Vm, name: &Span, meaning: Meaning) {
    if let Some(observer) = follower_of(vm, name) {
        observer.refers(vm, name, meaning);
    }
}

/// As [`tell_definition`].
pub fn tell_skipped_definition(vm: &mut Vm, name: &Span) {
    if let Some(observer) = follower_of(vm, name) {
        observer.skips_definition(vm, name);
    }
}

fn follower_of(vm: &mut Vm, name: &Span) -> Option<&'static dyn Observer> {
    Some(observer(vm)).filter(|observer| observer.follows_names() && !name.source.library)
}

pub fn attach(vm: &mut Vm, observer: &'static dyn Observer) {
    *vm.state() = Attached(Some(observer));
}

pub fn detach(vm: &mut Vm) {
    *vm.state() = Attached(None);
}
