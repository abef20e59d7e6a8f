//! What a built program takes of its language.
//!
//! It must not refer to the [`Language`], which leads to every word. It refers to a
//! [`BuiltLanguage`], and to each vocabulary that its image names. The linker adds whatever those
//! reach, and drops the rest.

use davit_runtime::image::{self, Catalogue, Kind};
use davit_runtime::ir::Word;
use davit_runtime::{Gc, Result, Vm, Vocabulary};

use crate::diagnostics;
use crate::language::Language;
use crate::run::run_and_recover;

/// The fields of a [`Language`] that every one of its built programs needs.
pub struct BuiltLanguage {
    names: fn(&mut Vm) -> Vec<String>,
    recover: fn(&mut Vm),
    kinds: &'static [Kind],
}

impl BuiltLanguage {
    /// Call it only in a constant, so that no reference to `language` remains.
    pub const fn of(language: &Language) -> Self {
        Self { names: language.names, recover: language.recover, kinds: language.building.kinds }
    }

    /// All that an image may name, in the runtime library with `digest`.
    pub fn catalogue(&self, digest: u64, vocabularies: Vec<&'static Vocabulary>) -> Catalogue {
        Catalogue { digest, vocabularies, kinds: image::KINDS.iter().chain(self.kinds).collect() }
    }

    /// As [`Language::run_word`], but its hints suggest no other language.
    pub fn run(&self, vm: &mut Vm, word: Gc<Word>) -> Result<()> {
        run_and_recover(
            vm,
            |_| Ok(word),
            |vm, error| diagnostics::explain_within(self.names, vm, error),
            self.recover,
        )
    }
}

impl Language {
    /// All that an image of one of its programs may name, in the runtime library with `digest`.
    pub fn catalogue(&self, digest: u64) -> Catalogue {
        let vocabularies = (0..).map_while(|position| self.vocabulary_at(position));
        BuiltLanguage::of(self).catalogue(digest, vocabularies.collect())
    }

    /// The vocabulary that an image means by `position`: its own come first, then its imports'.
    pub const fn vocabulary_at(&self, mut position: usize) -> Option<&'static Vocabulary> {
        let (mut vocabularies, mut imports) = (self.vocabularies, self.building.imports);
        while position >= vocabularies.len() {
            position -= vocabularies.len();
            let [import, others @ ..] = imports else { return None };
            (vocabularies, imports) = (import.vocabularies, others);
        }
        Some(vocabularies[position])
    }
}
