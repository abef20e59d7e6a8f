//! Forth 2012, with Gforth's choices and its common extensions.
//!
//! The reader compiles to the same IR as every other language. What a threaded Forth keeps
//! in memory beside its code (variables, strings, the input, the search order) is in the
//! data space; the code itself is not.

mod absent;
mod bundled;
mod compile;
mod definition;
mod entry;
mod included;
mod input;
mod library;
mod parse;
mod prefixes;
mod primitives;
mod prototypes;
mod reader;
mod returns;
mod search;
mod synonyms;
mod words;

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::rc::Rc;

use davit_runtime::image::Kind;
use davit_runtime::ir::{Flags, Word};
use davit_runtime::source::Source;
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Gc, Result, Trace, Value, Vm, Vocabulary};

use crate::dictionary::Library;
use crate::language::{Building, Language, ReplHooks};
use definition::Definition;
use entry::EntryTable;
use included::Included;
use input::Input;
use primitives::{fetch, layout, numerals, store};
use search::WordList;

pub use primitives::arguments::start_executable;
pub use words::paths::set_source_folders;

pub static LANGUAGE: Language = Language {
    name: "forth",
    endings: &["fs", "fth", "4th", "f", "fr", "forth", "frt"],
    vocabularies: VOCABULARIES,
    load,
    find,
    define,
    names,
    recover,
    import: None,
    repl_hooks: ReplHooks { show, acknowledgement: Some("ok"), ..ReplHooks::PLAIN },
    building: Building {
        end_load,
        kinds: KINDS,
        convert: words::foreign::convert,
        ..Building::PLAIN
    },
};

static KINDS: &[Kind] = &[
    Kind::state::<Session>(),
    Kind::state::<crate::pitfalls::Pitfalls>(),
    Kind::state::<words::foreign::Received>(),
    Kind::state::<primitives::allocator::Allocator>(),
    Kind::state::<primitives::blocks::Blocks>(),
    Kind::state::<primitives::exceptions::Exceptions>(),
    Kind::state::<primitives::returns::Callers>(),
    Kind::state::<primitives::stack_pointers::Vacated>(),
    Kind::state::<primitives::tasks::WaitingTasks>(),
    Kind::state::<primitives::strings::Substitutions>(),
];

/// In the order of the word reference.
static VOCABULARIES: &[&Vocabulary] = &[
    &primitives::stack::WORDS,
    &primitives::stack_pointers::WORDS,
    &primitives::arithmetic::WORDS,
    &words::numbers::WORDS,
    &words::bits::WORDS,
    &words::doubles::WORDS,
    &primitives::floats::WORDS,
    &words::floats::WORDS,
    &primitives::memory::WORDS,
    &words::data::WORDS,
    &primitives::allocator::WORDS,
    &words::control::WORDS,
    &words::loops::WORDS,
    &words::exceptions::WORDS,
    &primitives::exceptions::WORDS,
    &primitives::returns::WORDS,
    &words::defining::WORDS,
    &words::assigning::WORDS,
    &words::headers::WORDS,
    &words::structures::WORDS,
    &words::locals::WORDS,
    &words::closures::WORDS,
    &words::compiling::WORDS,
    &words::literals::WORDS,
    &primitives::strings::WORDS,
    &words::text::WORDS,
    &words::characters::WORDS,
    &primitives::string_variables::WORDS,
    &words::string_variables::WORDS,
    &words::cell_stacks::WORDS,
    &primitives::printing::WORDS,
    &primitives::numerals::WORDS,
    &primitives::float_text::WORDS,
    &primitives::terminal::WORDS,
    &words::parsing::WORDS,
    &words::recognisers::WORDS,
    &words::loading::WORDS,
    &words::paths::WORDS,
    &words::search::WORDS,
    &primitives::files::WORDS,
    &primitives::pipes::WORDS,
    &primitives::sockets::WORDS,
    &primitives::tasks::WORDS,
    &davit_runtime::tasks::WORDS,
    &primitives::blocks::WORDS,
    &words::file_names::WORDS,
    &primitives::system::WORDS,
    &words::foreign::WORDS,
    &words::c_library::WORDS,
    &davit_runtime::foreign::WORDS,
    &words::tools::WORDS,
    &words::undocumented::WORDS,
    &words::debugging::WORDS,
];

/// What the reader keeps outside the data space.
#[derive(Trace)]
#[trace(weight = Self::weight)]
struct Session {
    library: Library,
    entries: EntryTable,
    lists: Vec<WordList>,
    /// Innermost last.
    inputs: Vec<Rc<Input>>,
    /// The definition being compiled, then the quotations that are open in it.
    definitions: Vec<Definition>,
    text_loops: Vec<words::parsing::TextLoop>,
    /// The token of the newest definition, or zero.
    latest: i64,
    /// The name that the next definition takes instead of parsing one.
    next_name: Option<Vec<u8>>,
    included: Included,
    paths: words::paths::Paths,
    /// Some word that reaches for return addresses can be run through its token.
    exposes_callers: bool,
}

impl Session {
    fn weight(&self) -> usize {
        self.paths.weight()
    }
}

impl Default for Session {
    fn default() -> Self {
        Self {
            library: Library::new(VOCABULARIES, Flags::CELLS),
            entries: EntryTable::default(),
            lists: Vec::new(),
            inputs: Vec::new(),
            definitions: Vec::new(),
            text_loops: Vec::new(),
            latest: 0,
            next_name: None,
            included: Included::default(),
            paths: words::paths::Paths::default(),
            exposes_callers: false,
        }
    }
}

impl State for Session {
    fn persistence(&self) -> Persistence {
        Persistence::Kept
    }
}

davit_runtime::serializable!(Session {
    library, entries, lists, latest, next_name, included, paths, exposes_callers,
} reset { inputs, definitions, text_loops });

fn session(vm: &mut Vm) -> &mut Session {
    vm.state()
}

/// Readies the machine for Forth, unless that has been done, with room for at least
/// `dictionary` bytes of definitions.
pub fn prepare(vm: &mut Vm, dictionary: usize) -> Result<()> {
    if session(vm).lists.is_empty() {
        layout::prepare(vm, dictionary)?;
        entry::reserve_built_in_tokens(vm)?;
        search::prepare(vm)?;
        let listed = vm.host.sources().map(|sources| sources.folders_in("GFORTHPATH"));
        set_source_folders(vm, listed.unwrap_or_default());
    }
    Ok(())
}

/// Takes the next of the command's arguments that the program has left. It is read from the
/// program's memory, so it may be something that the user never gave.
pub fn next_argument(vm: &mut Vm) -> Result<Option<OsString>> {
    let (address, length) = primitives::arguments::next_argument(vm)?;
    if address == 0 {
        return Ok(None);
    }
    Ok(Some(OsStr::from_bytes(primitives::bytes(vm, address, length)?).into()))
}

/// Runs `bootmessage`, if the program has named that.
pub fn end_command_line(vm: &mut Vm) -> Result<()> {
    if fetch(vm, layout::BOOT_HOOK)? == 0 {
        return Ok(());
    }
    LANGUAGE.run_word(vm, |vm| library::word(vm, "bootmessage"))
}

fn load(vm: &mut Vm, source: Rc<Source>) -> Result<Gc<Word>> {
    prepare(vm, 0)?;
    let input = input::open_source(vm, source, None)?;
    vm.push(input)?;
    library::word(vm, "(interpret)")
}

fn find(vm: &mut Vm, name: &str) -> Result<Option<Gc<Word>>> {
    prepare(vm, 0)?;
    search::find(vm, name)?.map(|token| Ok(entry::entry(vm, token)?.word)).transpose()
}

fn define(vm: &mut Vm, word: Gc<Word>) {
    // Only a full dictionary can fail this, and the word is then simply unknown.
    _ = prepare(vm, 0)
        .and_then(|()| entry::add(vm, word.name.as_bytes(), entry::Kind::Colon, |_, _, _| Ok(word)))
        .and_then(|token| search::reveal(vm, token, search::current(vm)?));
}

fn names(vm: &mut Vm) -> Vec<String> {
    let order = prepare(vm, 0).and_then(|()| search::order(vm)).unwrap_or_default();
    let locals = session(vm).definitions.last().map(|it| it.locals.names()).unwrap_or_default();
    let words = order.into_iter().flat_map(|list| search::names(vm, list));
    let mut listed = std::collections::HashSet::new();
    locals.into_iter().chain(words).filter(|name| listed.insert(name.clone())).collect()
}

fn stop_reading(vm: &mut Vm) {
    input::close_above(vm, 0);
    session(vm).definitions.clear();
    session(vm).text_loops.clear();
    _ = store(vm, layout::STATE, 0);
    _ = store(vm, layout::LOCALS_POINTER, layout::DICTIONARY);
}

fn end_load(vm: &mut Vm) -> Result<()> {
    stop_reading(vm);
    Ok(())
}

fn recover(vm: &mut Vm) {
    stop_reading(vm);
    session(vm).next_name = None;
    _ = store(vm, layout::OUTPUT_FILE, primitives::streams::STDOUT);
}

fn show(vm: &mut Vm, value: Value, bytes: usize) -> String {
    match (value, numerals::numeral(vm, value.bits() as i64)) {
        (Value::Int(_), Ok(digits)) => String::from_utf8_lossy(&digits).into(),
        _ => value.brief(bytes),
    }
}
