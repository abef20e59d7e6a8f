//! The Davit language: FCL with exact integers, closures, modules and tasks.

mod absent;
mod bundled;
mod fields;
mod format;
mod incoming;
mod input;
mod library;
mod literal;
mod matching;
mod modules;
mod pattern;
mod reader;
mod scope;
mod words;

use std::rc::Rc;

use davit_runtime::image::{Kind, cannot_keep};
use davit_runtime::ir::{Flags, Word};
use davit_runtime::source::Source;
use davit_runtime::value::Handle;
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Gc, Result, Trace, Vm, Vocabulary};

use crate::dictionary::{Dictionary, word_count, word_names};
use crate::{Building, Language};
use library::LazyLibrary;
use scope::Scope;

pub static LANGUAGE: Language = Language {
    name: "davit",
    endings: &["dv", "fcl"],
    vocabularies: &VOCABULARIES,
    load,
    find,
    define: words::defining::define,
    names,
    recover,
    import: None,
    repl_hooks: crate::ReplHooks::PLAIN,
    building: Building {
        imports: &[&crate::languages::bex::LANGUAGE],
        end_load,
        prologue: None,
        kinds: KINDS,
        ..Building::PLAIN
    },
};

static KINDS: &[Kind] = &[
    Kind::state::<Session>(),
    Kind::state::<words::math::Random>(),
    Kind::object::<words::iterators::Cursor>(),
    Kind::object::<words::tasks::Channel>(),
];

/// Those that need no import, in the order of the word reference.
const BUILT_IN: &[&Vocabulary] = &[
    &words::stack::WORDS,
    &words::arithmetic::WORDS,
    &words::shorthands::WORDS,
    &words::math::WORDS,
    &words::logic::WORDS,
    &words::control::WORDS,
    &words::defining::WORDS,
    &words::locals::WORDS,
    &words::combinators::WORDS,
    &words::variables::WORDS,
    &words::literals::WORDS,
    &words::collections::WORDS,
    &words::sequences::WORDS,
    &words::reshaping::WORDS,
    &words::sorting::WORDS,
    &words::iterators::WORDS,
    &words::whole_stack::WORDS,
    &words::strings::WORDS,
    &words::plain_text::WORDS,
    &words::bytes::WORDS,
    &words::patterns::WORDS,
    &words::notations::WORDS,
    &words::printing::WORDS,
    &words::errors::WORDS,
    &modules::WORDS,
    &words::selection::WORDS,
    &words::tasks::WORDS,
    &words::system::WORDS,
    &words::input::WORDS,
    &words::files::WORDS,
    &words::http::WORDS,
    &words::udp::WORDS,
    &words::foreign::WORDS,
    &davit_runtime::foreign::WORDS,
    &words::compiler::WORDS,
    &words::calculator::FINANCE,
    &words::calculator::UNITS,
    &davit_runtime::tasks::WORDS,
];

static VOCABULARIES: [&Vocabulary; BUILT_IN.len() + bundled::VOCABULARIES.len()] = {
    let mut all = [BUILT_IN[0]; _];
    let (built_in, modules) = all.split_at_mut(BUILT_IN.len());
    built_in.copy_from_slice(BUILT_IN);
    modules.copy_from_slice(bundled::VOCABULARIES);
    all
};

static WORD_NAMES: [&str; word_count(BUILT_IN)] = word_names(BUILT_IN);

/// What the reader keeps from one token to the next.
#[derive(Default, Trace)]
struct Session {
    dictionary: Dictionary,
    library: LazyLibrary,
    /// The [`input::Input`] that the reader is at work on, between two words that run.
    reading: Option<Gc<Handle>>,
    /// The code being compiled: a definition or top-level structure, then its open quotations.
    scopes: Vec<Scope>,
    /// The newest definition.
    latest: Option<Gc<Word>>,
    by_hand: words::compiler::ByHand,
    /// Each word that `match:` was used in, with its predicate.
    matchers: Vec<[Gc<Word>; 2]>,
    /// The built-in words that `delword` has taken out of sight.
    forgotten: Vec<&'static str>,
    modules: modules::Modules,
}

impl State for Session {
    fn persistence(&self) -> Persistence {
        Persistence::Kept
    }
}

davit_runtime::serializable!(Session { dictionary, library, latest, matchers, forgotten, modules }
    reset { reading, scopes, by_hand });

fn session(vm: &mut Vm) -> &mut Session {
    vm.state()
}

fn load(vm: &mut Vm, source: Rc<Source>) -> Result<Gc<Word>> {
    words::variables::prepare(vm)?;
    let input = input::open(vm, source);
    vm.push(input)?;
    reader::library_word(vm, "(interpret)")
}

fn find(vm: &mut Vm, name: &str) -> Result<Option<Gc<Word>>> {
    words::variables::prepare(vm)?;
    reader::find(vm, name)
}

fn names(vm: &mut Vm) -> Vec<String> {
    let Session { dictionary, forgotten, scopes, .. } = session(vm);
    let locals = scopes.iter().flat_map(Scope::local_names);
    let own = locals.chain(dictionary.entries().iter().rev().map(|entry| &*entry.0));
    let mut listed = std::collections::HashSet::new();
    let mut built_in = WORD_NAMES;
    built_in.sort_unstable();
    let built_in = built_in.into_iter().filter(|name| !forgotten.contains(name));
    own.chain(built_in).filter(|&name| listed.insert(name)).map(String::from).collect()
}

/// The words that the program has defined with `:`, oldest first, but not those it has imported.
pub fn own_definitions(vm: &mut Vm) -> Vec<Gc<Word>> {
    let is_own =
        |(name, word): &&(Rc<str>, Gc<Word>)| *name == word.name && !word.has(Flags::LIBRARY);
    session(vm).dictionary.entries().iter().filter(is_own).map(|&(_, word)| word).collect()
}

fn end_load(vm: &mut Vm) -> Result<()> {
    if session(vm).by_hand.is_creating() {
        return Err(cannot_keep("a word that `create` has begun and `exit` has not ended"));
    }
    recover(vm);
    Ok(())
}

fn recover(vm: &mut Vm) {
    vm.selection = davit_runtime::Value::Nil;
    let session = session(vm);
    modules::abandon_all(session);
    session.by_hand = Default::default();
    session.scopes.clear();
}
