//! FJS: a stack language over JavaScript's values, read right to left.
//!
//! `syntax` parses, `compile` lowers to IR, `words` holds the built-in words, and `host`
//! stands in for the parts of JavaScript and node that programs call.

mod compile;
mod host;
mod syntax;
mod words;

use std::path::PathBuf;
use std::rc::Rc;

use davit_runtime::image::Kind;
use davit_runtime::ir::{Flags, Op, Word};
use davit_runtime::source::Source;
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Error, Gc, Primitive, Result, Trace, Value, Vm, Vocabulary, tasks};
use foldhash::HashMap;

use crate::dictionary::Library;
use crate::language::ReplHooks;
use crate::{Building, Language, js};

pub static LANGUAGE: Language = Language {
    name: "fjs",
    endings: &["fjs"],
    vocabularies: VOCABULARIES,
    load,
    find,
    define,
    names,
    recover: |vm| vm.selection = Value::Nil,
    import: None,
    repl_hooks: ReplHooks {
        show: |vm, value, bytes| js::brief(&vm.heap, value, bytes),
        top_first: true,
        ..ReplHooks::PLAIN
    },
    building: Building {
        whole: Some(|vm, source| {
            let word = load(vm, source.clone())?;
            host::modules::bundle(vm, &source);
            Ok(word)
        }),
        end_load,
        kinds: &[Kind::state::<Session>(), Kind::object::<js::Instance>()],
        ..Building::PLAIN
    },
};

/// Those that [`op`] is asked for most come first.
static VOCABULARIES: &[&Vocabulary] = &[
    &words::internal::WORDS,
    &js::operators::WORDS,
    &words::iteration::WORDS,
    &words::builtins::WORDS,
    &words::control::WORDS,
    &words::callbacks::WORDS,
    &js::math::WORDS,
    &host::basics::WORDS,
    &host::console::WORDS,
    &host::strings::WORDS,
    &host::arrays::WORDS,
    &host::timers::WORDS,
    &host::modules::WORDS,
    &host::files::WORDS,
    &host::http::WORDS,
    &tasks::WORDS,
];

/// Values by name. Those of variables are cells.
type Variables = HashMap<Rc<str>, Value>;

#[derive(Trace)]
struct Session {
    library: Library,
    /// The program's own, which last from one entry of the REPL to the next.
    variables: Variables,
    /// What every file sees: the host's names, and those that backticks make.
    globals: Variables,
    /// The object that holds the functions of each host class, such as `String`.
    classes: Variables,
    /// The `module` object of each file that has been required, by its path.
    modules: Variables,
    /// The files that a built program carries, by their plain path: each one's `module`, and its
    /// code until that has run.
    bundled: HashMap<PathBuf, (Value, Option<Value>)>,
    /// Equal literals share one string, so that most comparisons of keys stop at the address.
    literals: Variables,
    /// The name of the source that the program's `require` belongs to.
    file: Value,
    /// The code of every callback.
    callback: Option<Gc<Word>>,
    /// Whether any source so far could make a callback.
    may_fork: bool,
}

impl Default for Session {
    fn default() -> Self {
        let library = Library::new(VOCABULARIES, Flags::NONE);
        Self {
            library,
            variables: HashMap::default(),
            globals: HashMap::default(),
            classes: HashMap::default(),
            modules: HashMap::default(),
            bundled: HashMap::default(),
            literals: HashMap::default(),
            file: Value::Nil,
            callback: None,
            may_fork: false,
        }
    }
}

impl State for Session {
    fn persistence(&self) -> Persistence {
        Persistence::Kept
    }
}

davit_runtime::serializable!(Session {
    library,
    variables,
    globals,
    classes,
    modules,
    bundled,
    literals,
    file,
    callback,
    may_fork
});

fn end_load(vm: &mut Vm) -> Result<()> {
    vm.selection = Value::Nil;
    Ok(())
}

fn session(vm: &mut Vm) -> &mut Session {
    vm.state()
}

fn load(vm: &mut Vm, source: Rc<Source>) -> Result<Gc<Word>> {
    host::modules::begin_program(vm, &source)?;
    let mut variables = session(vm).variables.clone();
    let word = compile::file(vm, &source, compile::Role::Program, &mut variables)?;
    session(vm).variables = variables;
    Ok(word)
}

fn find(vm: &mut Vm, name: &str) -> Result<Option<Gc<Word>>> {
    match session(vm).variables.get(name) {
        Some(Value::Ref(cell)) => Ok(match cell.get() {
            Value::Quot(function) => Some(function.word),
            _ => None,
        }),
        _ => words::builtin(name).map(|it| library_word(vm, it.name)).transpose(),
    }
}

/// Makes a host function of a word with a fixed effect.
fn define(vm: &mut Vm, word: Gc<Word>) {
    let effect = vm.code_of(word).effect.clone().unwrap_or_default();
    let function = host::basics::of_fixed_arity(vm, &word.name, Op::Call(word), effect);
    let fresh =
        host::claim_global(vm, &word.name).unwrap_or_else(|| new_cell(vm, Value::Undefined));
    if let Value::Ref(cell) = *session(vm).variables.entry(word.name.clone()).or_insert(fresh) {
        cell.set(&vm.heap, function);
    }
}

fn names(vm: &mut Vm) -> Vec<String> {
    let Session { variables, library, .. } = session(vm);
    let mut own: Vec<_> = variables.keys().map(|name| &**name).collect();
    own.sort_unstable();
    let others = library.names().into_iter().chain(host::GLOBALS);
    let others = others.filter(|&name| !variables.contains_key(name));
    own.into_iter().chain(others).map(String::from).collect()
}

/// The instruction of a primitive that the compiler knows to exist.
fn op(name: &str) -> Op {
    let found = VOCABULARIES.iter().flat_map(|it| it.words).find(|word| word.name == name);
    found.and_then(Primitive::op).unwrap_or_else(|| unreachable!("`{name}` is not an instruction"))
}

fn library_word(vm: &mut Vm, name: &str) -> Result<Gc<Word>> {
    Library::word(vm, |vm| &mut session(vm).library, name, compile::library_function)?
        .ok_or_else(|| Error::other(format!("the library has no `{name}`")))
}

/// A built-in function, as a value.
fn function(vm: &mut Vm, name: &str) -> Result<Value> {
    Ok(Value::Quot(library_word(vm, name)?.token(&vm.heap)))
}

fn new_cell(vm: &Vm, value: Value) -> Value {
    Value::Ref(vm.heap.variable(value))
}

fn intern(vm: &mut Vm, text: &str) -> Value {
    if let Some(&known) = session(vm).literals.get(text) {
        return known;
    }
    let value = vm.text(text);
    session(vm).literals.insert(text.into(), value);
    value
}
