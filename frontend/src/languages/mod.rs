//! A folder for each language, with its reader and all of its words.
//!
//! A language whose Cargo feature is off has a stand-in under the same path, from `left_out`.

#[cfg(feature = "bex")]
pub mod bex;
pub mod davit;
#[cfg(feature = "fjs")]
pub mod fjs;
pub mod forth;
#[cfg(feature = "pjs")]
pub mod pjs;

#[cfg(not(all(feature = "bex", feature = "fjs", feature = "pjs")))]
mod left_out;
#[cfg(not(all(feature = "bex", feature = "fjs", feature = "pjs")))]
pub use left_out::*;

use std::path::Path;

use crate::language::Language;

/// No language may refer to this, or every built program would be linked with all of them.
pub static LANGUAGES: &[&Language] =
    &[&davit::LANGUAGE, &forth::LANGUAGE, &bex::LANGUAGE, &pjs::LANGUAGE, &fjs::LANGUAGE];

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
        ENDINGS
            .iter()
            .find(|(_, endings)| endings.contains(&ending.as_str()))
            .map(|&(name, _)| name)
    }
}
