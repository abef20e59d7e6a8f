//! PJS: a Forth-style language that scripts HTML and SVG through a selection of elements.
//!
//! `parse` makes a tree of each block, `names` decides how firmly each name can be bound, and
//! `lower` turns the blocks into IR on those terms.

mod dom;
mod fetch;
mod lower;
mod names;
mod page;
mod parse;
mod secret;
mod selection;
mod token;
mod words;

use std::path::PathBuf;
use std::rc::Rc;

use davit_runtime::image::{Kind, cannot_keep};
use davit_runtime::ir::{Body, Flags, Op, Word};
use davit_runtime::source::Source;
use davit_runtime::value::Text;
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Gc, Result, Trace, Value, Vm, Vocabulary, tasks};
use foldhash::HashMap;

use crate::dictionary::{word_count, word_names};
use crate::observer::observer;
use crate::{Building, Language, ReplHooks, js};
use dom::Dom;
use names::Names;
pub use page::{events, is_page};
use parse::Block;
use token::Script;

pub static LANGUAGE: Language = Language {
    name: "pjs",
    endings: &["pjs", "html", "htm"],
    vocabularies: VOCABULARIES,
    load,
    find,
    define,
    names,
    recover: |vm| vm.selection = Value::Nil,
    import: None,
    repl_hooks: ReplHooks { show, ..ReplHooks::PLAIN },
    building: Building {
        whole: Some(load_whole),
        end_load,
        prologue: Some(|| selection::WORDS.op("(select-body)")),
        kinds: &[Kind::state::<Session>(), Kind::object::<names::Binding>()],
        ..Building::PLAIN
    },
};

static VOCABULARIES: &[&Vocabulary] = &[
    &words::stack::WORDS,
    &words::arithmetic::WORDS,
    &words::control::WORDS,
    &words::objects::WORDS,
    &words::arrays::WORDS,
    &words::elements::WORDS,
    &words::web::WORDS,
    &words::fetching::WORDS,
    &words::svg::WORDS,
    &words::genai::WORDS,
    &words::lookup::WORDS,
    &selection::WORDS,
    &page::WORDS,
    &js::operators::WORDS,
    &js::math::WORDS,
    &tasks::WORDS,
];

static WORD_NAMES: [&str; word_count(VOCABULARIES)] = word_names(VOCABULARIES);

#[derive(Default, Trace)]
#[trace(weight = Self::weight)]
struct Session {
    names: Names,
    /// Every block loaded, to be lowered again when a later script loosens a name.
    blocks: Vec<Rc<Block>>,
    /// Equal literals share one string, so that most comparisons of keys stop at the address.
    literals: HashMap<Box<str>, Gc<Text>>,
    /// Words written in IR, each made on first use.
    helpers: HashMap<&'static str, Gc<Word>>,
    /// The script that each URL last gave.
    fetched: HashMap<String, (Rc<Source>, Gc<Word>)>,
    /// What relative URLs start from.
    folder: PathBuf,
    dom: Option<Dom>,
    /// What `gen` is told of earlier prompts and replies.
    history: Vec<String>,
}

impl Session {
    fn weight(&self) -> usize {
        self.history.iter().map(String::len).sum()
    }
}

impl State for Session {
    fn persistence(&self) -> Persistence {
        Persistence::Kept
    }
}

davit_runtime::serializable!(Session { names, blocks, literals, helpers, fetched, folder, history }
    reset { dom });

fn session(vm: &mut Vm) -> &mut Session {
    vm.state()
}

/// The page, or else an empty document.
fn dom(vm: &mut Vm) -> Dom {
    let dom = session(vm).dom.unwrap_or_else(|| Dom::blank(&vm.heap));
    *session(vm).dom.insert(dom)
}

fn literal(vm: &mut Vm, text: &str) -> Value {
    let heap = vm.heap.clone();
    Value::Text(*session(vm).literals.entry(text.into()).or_insert_with(|| heap.text(text)))
}

fn helper(vm: &mut Vm, name: &'static str, body: impl FnOnce(&mut Vm) -> Body) -> Gc<Word> {
    if let Some(&word) = session(vm).helpers.get(name) {
        return word;
    }
    let body = body(vm);
    let word = vm.heap.word(name, Flags::LIBRARY, body);
    session(vm).helpers.insert(name, word);
    word
}

fn note_folder(vm: &mut Vm, source: &Source) {
    if source.is_file()
        && let Some(folder) = source.real_path(&*vm.host).parent()
    {
        session(vm).folder = folder.into();
    }
}

fn select_body(vm: &mut Vm) {
    let body = dom(vm).body(&vm.heap);
    selection::select(vm, body);
}

/// An image cannot hold a document, so a built program makes its own when it starts.
fn load_whole(vm: &mut Vm, source: Rc<Source>) -> Result<Gc<Word>> {
    note_folder(vm, &source);
    let ops = if is_page(&source) {
        let [name, text] = [&source.name, &source.text].map(|it| Op::Lit(vm.text(it)));
        vec![name, text, page::WORDS.op("(open-page)"), Op::TailExec]
    } else {
        vec![
            selection::WORDS.op("(select-body)"),
            Op::TailCall(compile(vm, &Script::whole(&source))?),
        ]
    };
    Ok(vm.heap.word(Word::TOP_LEVEL, Flags::LIBRARY, Body::of(ops)))
}

/// A blank document with its body selected is what the built program starts with anyway.
fn end_load(vm: &mut Vm) -> Result<()> {
    let dom = dom(vm);
    let body = dom.body(&vm.heap).map(|it| it.id);
    if !dom.is_blank() || !selection::all(vm).map(|it| it.id).eq(body) {
        return Err(cannot_keep("a document that the load has changed, or a selection in it"));
    }
    vm.selection = Value::Nil;
    Ok(())
}

fn load(vm: &mut Vm, source: Rc<Source>) -> Result<Gc<Word>> {
    note_folder(vm, &source);
    if is_page(&source) {
        return page::load(vm, &source);
    }
    // At the REPL, a tag or an SVG element may stay open from one entry to the next.
    if selection::first(vm).is_none() {
        select_body(vm);
    }
    let script = compile(vm, &Script::whole(&source))?;
    report_unknown_names(vm).map(|()| script)
}

/// For `check`, once every script is loaded.
fn report_unknown_names(vm: &mut Vm) -> Result<()> {
    if !observer(vm).seeks_faults() {
        return Ok(());
    }
    let Session { names, blocks, .. } = session(vm);
    let faults: Vec<_> =
        blocks.iter().flat_map(|block| names.never_defined(&block.terms)).collect();
    faults.into_iter().try_for_each(|fault| observer(vm).found_fault(vm, fault))
}

/// Gives the word that runs a script.
fn compile(vm: &mut Vm, script: &Script) -> Result<Gc<Word>> {
    let (heap, blocks) = (vm.heap.clone(), parse::parse(&vm.heap, script)?);
    let loosened = session(vm).names.declare(&heap, &blocks);
    if observer(vm).follows_names() {
        blocks.iter().for_each(|block| names::tell_names(vm, &block.terms));
    }
    let session = session(vm);
    let first = if loosened { 0 } else { session.blocks.len() };
    session.blocks.extend(blocks.into_iter().map(Rc::new));
    let due = session.blocks[first..].to_vec();
    for block in &due {
        block.word.set_body(&heap, lower::block(vm, block));
    }
    Ok(due.last().expect("the script itself is the last block").word)
}

fn find(vm: &mut Vm, name: &str) -> Result<Option<Gc<Word>>> {
    if let Some(block) = session(vm).names.global(name) {
        return Ok(Some(block.word));
    }
    Ok(words::builtin(name).map(|primitive| {
        let word = helper(vm, primitive.name, |vm| lower::builtin(vm, primitive));
        word.primitive.set(Some(primitive));
        word
    }))
}

fn define(vm: &mut Vm, word: Gc<Word>) {
    let heap = vm.heap.clone();
    session(vm).names.define_from_outside(&heap, word);
}

fn names(vm: &mut Vm) -> Vec<String> {
    let own = session(vm).names.defined();
    let builtins = WORD_NAMES.iter().map(|it| it.to_string());
    own.iter().cloned().chain(builtins.filter(|it| !own.contains(it))).collect()
}

/// As `log` shows an item of an array, unless that is too long.
fn show(vm: &mut Vm, value: Value, bytes: usize) -> String {
    match value {
        Value::Quot(_) => "(: … )".into(),
        _ => (js::inspect(&vm.heap, value).ok())
            .map(|shown| shown.lines().map(str::trim).collect::<Vec<_>>().join(" "))
            .filter(|shown| shown.len() <= bytes)
            .unwrap_or_else(|| value.brief(bytes)),
    }
}
