//! What the command, the REPL and embedders need to know about a language.

use std::path::Path;
use std::rc::Rc;

use davit_runtime::image::Kind;
use davit_runtime::ir::{Op, Word};
use davit_runtime::source::Source;
use davit_runtime::{Error, Gc, Primitive, Result, Value, Vm, Vocabulary, tasks};

use crate::diagnostics;
use crate::foreign::Convert;
use crate::observer::observer;

/// No language may refer to this, or every built program would be linked with all of them.
pub static LANGUAGES: &[&Language] = &[
    &crate::languages::davit::LANGUAGE,
    &crate::languages::forth::LANGUAGE,
    &crate::languages::bex::LANGUAGE,
    &crate::languages::pjs::LANGUAGE,
    &crate::languages::fjs::LANGUAGE,
];

/// Each language's name and endings. A built program can have these without its code.
static ENDINGS: [(&str, &[&str]); LANGUAGES.len()] = {
    let mut all = [("", [].as_slice()); LANGUAGES.len()];
    let mut at = 0;
    while at < all.len() {
        all[at] = (LANGUAGES[at].name, LANGUAGES[at].endings);
        at += 1;
    }
    all
};

pub struct Language {
    /// As `--lang` spells it.
    pub name: &'static str,
    /// File endings, in lower case.
    pub endings: &'static [&'static str],
    /// Every primitive that its code can hold, hidden ones included.
    pub vocabularies: &'static [&'static Vocabulary],
    /// Gives the word that runs a source. It may push that word's arguments.
    pub load: Loader,
    /// The word that a name means at top level.
    pub find: fn(&mut Vm, &str) -> Result<Option<Gc<Word>>>,
    /// Makes a word that the host has built known by its name.
    pub define: fn(&mut Vm, Gc<Word>),
    /// The names that `find` knows, the program's own first.
    pub names: fn(&mut Vm) -> Vec<String>,
    /// Forgets whatever was half read when an error ended the run.
    pub recover: fn(&mut Vm),
    /// How a program in another language imports one of this one's files, if it can.
    pub import: Option<Importer>,
    pub repl_hooks: ReplHooks,
    pub building: Building,
}

pub type Loader = fn(&mut Vm, Rc<Source>) -> Result<Gc<Word>>;

/// How a language behaves in the REPL.
pub struct ReplHooks {
    /// Loads an entry, where [`Language::load`] would not carry on from the entry before.
    pub load_entry: Option<Loader>,
    /// A stack item as the language writes it, cut to about so many bytes.
    pub show: fn(&mut Vm, Value, usize) -> String,
    /// Whether stacks are written with the top first.
    pub top_first: bool,
    /// What follows each entry that succeeds.
    pub acknowledgement: Option<&'static str>,
}

impl ReplHooks {
    pub const PLAIN: Self = Self {
        load_entry: None,
        show: |_, value, bytes| value.brief(bytes),
        top_first: false,
        acknowledgement: None,
    };
}

/// What `davit build` needs to know of a language.
pub struct Building {
    /// Gives a word that does what the whole file does, without running any of it. Where there
    /// is none, the file runs at build time, and the program is an entry word.
    pub whole: Option<Loader>,
    /// Puts away what the reader was in the middle of when the load stopped at the entry word.
    /// Unlike [`Language::recover`], it leaves alone whatever the program has set.
    pub end_load: fn(&mut Vm) -> Result<()>,
    /// Runs before the entry word, to set up again what `end_load` had to take down.
    pub prologue: Option<fn() -> Op>,
    /// Its states and objects that a built program keeps; see [`davit_runtime::image`].
    pub kinds: &'static [Kind],
    /// The other languages whose files it can import. A built program holds only these.
    pub imports: &'static [&'static Language],
    pub convert: Convert,
}

impl Building {
    pub const PLAIN: Self = Self {
        whole: None,
        end_load: |_| Ok(()),
        prologue: None,
        kinds: &[],
        imports: &[],
        convert: |_, _| None,
    };
}

/// Reads a module and whatever it imports, running nothing, and gives the words that it
/// exposes under their bare names. The source is named by its path.
pub type Importer = fn(&mut Vm, Rc<Source>) -> Result<Vec<(Rc<str>, Gc<Word>)>>;

impl Language {
    pub fn named(name: &str) -> Option<&'static Self> {
        LANGUAGES.iter().copied().find(|language| language.name == name)
    }

    pub fn of_file(path: &Path) -> Option<&'static Self> {
        Self::named(Self::name_for(path)?)
    }

    /// The name of the language that claims the file's ending.
    pub fn name_for(path: &Path) -> Option<&'static str> {
        let ending = path.extension()?.to_str()?.to_ascii_lowercase();
        ENDINGS.iter().find(|it| it.1.contains(&ending.as_str())).map(|it| it.0)
    }

    /// This language, then those whose files it can import.
    pub(crate) fn with_imports(&'static self) -> impl Iterator<Item = &'static Self> {
        [self].into_iter().chain(self.building.imports.iter().copied())
    }

    /// The built-in words that programs may name.
    pub fn primitives(&self) -> impl Iterator<Item = &'static Primitive> + use<> {
        self.vocabularies.iter().flat_map(|it| it.words).filter(|it| !it.hidden)
    }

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
            Err(error) if matches!(error.kind, davit_runtime::ErrorKind::Exit(_)) => {
                flushed.and(Err(error))
            }
            _ => outcome.and(flushed),
        }
    }
}
