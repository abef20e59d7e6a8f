//! Loading a file without starting the program that it holds.

use std::rc::Rc;

use davit_runtime::image::Program;
use davit_runtime::ir::{Body, Flags, Op, Word};
use davit_runtime::source::Source;
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Error, ErrorKind, Gc, Primitive, Result, Trace, Vm, fixed};

use super::Declaration;
use crate::observer::{self, Observer};
use crate::{Language, diagnostics};

const MAIN: &str = "main";

/// Ends the load just as the program itself can, past any handler.
static STOP: Primitive = Primitive::new("(stop)", "( -- )", "Ends the load.")
    .does(fixed!(|_| return Err(Error::exit(0))))
    .diverges();

/// While a file is loaded: its language, and the name of the word that must not run yet.
#[derive(Default, Trace)]
struct EntryWord(Option<(&'static Language, Rc<str>)>);

impl State for EntryWord {
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

/// Loads `source`, and gives the machine a [`Program`] that runs `entry`, or else what the
/// language would run.
pub fn load_program(
    language: &'static Language,
    vm: &mut Vm,
    source: Rc<Source>,
    entry: Option<&str>,
) -> Result<()> {
    let main = match (language.building.whole, entry) {
        (Some(whole), None) => whole(vm, source).map_err(|it| explained(language, vm, it))?,
        _ => {
            let entry = entry.unwrap_or(MAIN);
            run_until(language, vm, source.clone(), entry)?;
            let word = find_entry(language, vm, &source, entry)?;
            language.building.prologue.map_or(word, |prologue| {
                let body = Body::of([prologue(), Op::TailCall(word)]);
                vm.heap.word(Word::TOP_LEVEL, Flags::LIBRARY, body)
            })
        }
    };
    *vm.state() = Program { language: language.name.into(), main: Some(main), exports: Vec::new() };
    Ok(())
}

/// Loads `source`, and gives the machine a [`Program`] with these exports, each under its C name.
pub fn load_library(
    language: &'static Language,
    vm: &mut Vm,
    source: Rc<Source>,
    entry: Option<&str>,
    declarations: &[(String, &Declaration)],
) -> Result<()> {
    run_until(language, vm, source.clone(), entry.unwrap_or(MAIN))?;
    if let Some(entry) = entry {
        find_entry(language, vm, &source, entry)?;
    }
    let exports = declarations.iter().map(|(symbol, it)| it.export(language, vm, symbol));
    let exports = exports.collect::<Result<_>>()?;
    *vm.state() = Program { language: language.name.into(), main: None, exports };
    Ok(())
}

fn find_entry(language: &Language, vm: &mut Vm, source: &Source, entry: &str) -> Result<Gc<Word>> {
    (language.find)(vm, entry)?.ok_or_else(|| no_entry(language, source, entry))
}

fn no_entry(language: &Language, source: &Source, entry: &str) -> Error {
    let error = Error::other(format!("{} has no entry word `{entry}`", source.name));
    if language.building.whole.is_some() {
        return error.hint("without `--entry`, the whole file is the program");
    }
    error
        .hint(format!("put what the program should do in a word: `: {entry} ... ;`"))
        .hint("or name another word with `--entry WORD`")
}

/// Unlike [`Language::run`], it leaves the tasks that were spawned for the program to run.
fn run_until(
    language: &'static Language,
    vm: &mut Vm,
    source: Rc<Source>,
    entry: &str,
) -> Result<()> {
    vm.render = diagnostics::render;
    *vm.state() = EntryWord(Some((language, entry.into())));
    observer::attach(vm, &EntryGuard);
    let outcome = (language.load)(vm, source).and_then(|word| {
        // A module's loader has defined everything already, and gives its `main`.
        if word.is_anonymous() || word.has(Flags::LIBRARY) { vm.run(word) } else { Ok(()) }
    });
    let outcome = match outcome {
        Err(error) if error.kind != ErrorKind::Exit(0) => Err(explained(language, vm, error)),
        _ => (language.building.end_load)(vm),
    };
    vm.output.flush().and(outcome)
}

fn explained(language: &Language, vm: &mut Vm, mut error: Error) -> Error {
    if let ErrorKind::Exit(status) = error.kind {
        error.kind = ErrorKind::Other;
        error.message = format!("the program ended with status {status} while it was loaded");
    }
    language.explain(vm, &mut error);
    error
}

/// Ends the load where the program would start.
struct EntryGuard;

impl Observer for EntryGuard {
    fn will_run(&self, vm: &mut Vm, word: Gc<Word>) -> Result<Gc<Word>> {
        let Some((language, name)) = vm.state::<EntryWord>().0.clone() else {
            return Ok(word);
        };
        let stopping = (language.find)(vm, &name)?.and_then(|entry| stopping_at(entry, word));
        Ok(stopping.map_or(word, |body| vm.heap.word(Word::TOP_LEVEL, word.flags(), body)))
    }
}

/// If `word` is the entry, or top-level code that calls it: a body that stops there instead.
fn stopping_at(entry: Gc<Word>, word: Gc<Word>) -> Option<Body> {
    if word.is(entry) {
        return Some(Body::of([Op::Prim(&STOP)]));
    }
    let calls_entry = |op: &Op| matches!(op, Op::Call(it) | Op::TailCall(it) if it.is(entry));
    let body = word.body();
    (&*word.name == Word::TOP_LEVEL && body.ops.iter().any(calls_entry)).then(|| {
        let ops = body.ops.iter().map(|op| if calls_entry(op) { Op::Prim(&STOP) } else { *op });
        Body { ops: ops.collect(), ..Body::clone(&body) }
    })
}
