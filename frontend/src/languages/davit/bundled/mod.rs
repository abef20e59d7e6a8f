//! The modules that come with Davit.
//!
//! A module is the words here whose names start with its own and a dot. They are built-in words
//! like any other, but are not indexed, and cannot be named, until `import:` defines them. So a
//! program that imports none pays nothing for them, and a built one links only what it imports.

#[cfg(feature = "codec")]
mod codec;
mod csv;
mod files;
mod folders;
mod heap;
mod options;
mod paths;
mod process;
mod readers;
#[cfg(feature = "time")]
mod time;
mod writers;

use std::rc::Rc;

use davit_runtime::ir::Word;
use davit_runtime::{Error, Gc, Result, Vm, Vocabulary};

use super::library::library;
use super::reader::library_word;

/// A module that a Cargo feature can leave out has the name of that feature.
const MODULES: [&str; 7] = ["codec", "csv", "files", "heap", "options", "process", "time"];

/// In the order of the word reference.
pub const VOCABULARIES: &[&Vocabulary] = &[
    &readers::WORDS,
    &files::WORDS,
    &writers::WORDS,
    &folders::WORDS,
    &paths::WORDS,
    &process::WORDS,
    #[cfg(feature = "time")]
    &time::WORDS,
    &csv::WORDS,
    #[cfg(feature = "codec")]
    &codec::WORDS,
    &heap::WORDS,
    &options::WORDS,
];

pub fn is_module(name: &str) -> bool {
    MODULES.contains(&name)
}

/// The module to whose name `word` adds a dot and more.
pub fn module_of(word: &str) -> Option<&str> {
    word.split_once('.').map(|(module, _)| module).filter(|module| is_module(module))
}

/// The words of a module, under their bare names.
pub fn load(vm: &mut Vm, module: &str) -> Result<Vec<(Rc<str>, Gc<Word>)>> {
    library(vm).extend(VOCABULARIES);
    let mut exposed = Vec::new();
    for primitive in VOCABULARIES.iter().flat_map(|vocabulary| vocabulary.words) {
        if module_of(primitive.name) == Some(module) {
            let bare_name = &primitive.name[module.len() + 1..];
            exposed.push((bare_name.into(), library_word(vm, primitive.name)?));
        }
    }
    if exposed.is_empty() {
        return Err(Error::left_out(&format!("the module `{module}`"), module));
    }
    Ok(exposed)
}

/// Why there is no word called `name`, if it is one of a module that has not been imported.
pub fn explain(name: &str) -> Option<Error> {
    let module = module_of(name)?;
    let mut words = VOCABULARIES.iter().flat_map(|vocabulary| vocabulary.words);
    words
        .any(|word| word.name == name)
        .then(|| Error::unknown_word(name).hint(format!("`import: {module}` defines it")))
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use crate::languages::davit::LANGUAGE;

    #[test]
    fn every_word_has_its_own_name_and_is_hidden_or_in_a_module() {
        let mut names = HashSet::new();
        for word in LANGUAGE.vocabularies.iter().flat_map(|vocabulary| vocabulary.words) {
            assert!(names.insert(word.name), "`{}` is declared twice", word.name);
        }
        for word in super::VOCABULARIES.iter().flat_map(|vocabulary| vocabulary.words) {
            assert_ne!(word.hidden, super::module_of(word.name).is_some(), "{}", word.name);
        }
    }
}
