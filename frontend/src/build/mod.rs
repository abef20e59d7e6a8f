//! Loading a program that is to be built, and choosing the words that its host can start.

mod exports;
mod loading;

pub use exports::Declaration;
pub use loading::{load_library, load_program};

use davit_runtime::image::{self, Catalogue};

use crate::Language;

impl Language {
    /// All that an image of one of its programs may name, in the runtime library with `digest`.
    pub fn catalogue(&'static self, digest: u64) -> Catalogue {
        let vocabularies = self.with_imports().flat_map(|it| it.vocabularies).copied();
        let kinds = image::KINDS.iter().chain(self.with_imports().flat_map(|it| it.building.kinds));
        Catalogue { digest, vocabularies: vocabularies.collect(), kinds: kinds.collect() }
    }
}
