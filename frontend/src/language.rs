//! What the command, the REPL and embedders need to know about a language.

use std::rc::Rc;

use davit_runtime::image::Kind;
use davit_runtime::ir::{Op, Word};
use davit_runtime::source::Source;
use davit_runtime::{Gc, Primitive, Result, Value, Vm, Vocabulary};

use crate::foreign::Convert;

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
    /// The names that `find` knows, the program's own first. Every built program has this, and so
    /// all the words that it refers to: see [`crate::dictionary::word_names`].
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
    /// The states and objects that a built program keeps, with those of its `imports`; see
    /// [`davit_runtime::image`].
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
    /// This language, then those whose files it can import.
    pub(crate) fn with_imports(&'static self) -> impl Iterator<Item = &'static Self> {
        [self].into_iter().chain(self.building.imports.iter().copied())
    }

    /// The built-in words that programs may name.
    pub fn primitives(&self) -> impl Iterator<Item = &'static Primitive> + use<> {
        self.vocabularies.iter().flat_map(|it| it.words).filter(|it| !it.hidden)
    }
}
