//! Loading a program that is to be built, and choosing the words that its host can start.

mod exports;
mod loading;

pub use exports::Declaration;
pub(crate) use loading::oversee;
pub use loading::{load_library, load_program};

use davit_runtime::image::{self, Catalogue, Kind};
use davit_runtime::ir::Op;
use davit_runtime::{Result, Vm};

use crate::Language;
use crate::foreign::Convert;
use crate::language::Loader;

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

impl Language {
    pub(crate) fn with_imports(&'static self) -> impl Iterator<Item = &'static Self> {
        [self].into_iter().chain(self.building.imports.iter().copied())
    }

    /// All that an image of one of its programs may name, in the runtime library with `digest`.
    pub fn catalogue(&'static self, digest: u64) -> Catalogue {
        let vocabularies = self.with_imports().flat_map(|it| it.vocabularies).copied();
        let kinds = image::KINDS.iter().chain(self.with_imports().flat_map(|it| it.building.kinds));
        Catalogue { digest, vocabularies: vocabularies.collect(), kinds: kinds.collect() }
    }
}
