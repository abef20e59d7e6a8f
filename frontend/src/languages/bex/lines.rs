//! REPL-style lines: checked whole, then run and defined in order.

use std::cell::RefCell;
use std::collections::{HashSet, VecDeque};
use std::rc::Rc;

use davit_runtime::ir::{Body, Flags, Op, Word};
use davit_runtime::source::{Source, Span};
use davit_runtime::value::Object;
use davit_runtime::{Error, Gc, Heap, Result, Trace, Value, Vm};

use super::token::{self, Atom, Token};
use super::words::WORDS;
use super::{Session, Term, lower, session, tell_uses};
use crate::observer::{Meaning, observer, tell_definition, tell_skipped_definition};
use crate::outer;

const DEF: &str = "def";

#[derive(Trace)]
enum Step {
    Run(Vec<Token>),
    Define { name: Token, body: Vec<Token>, whole: Span },
}

/// What is left of a source.
#[derive(Trace)]
struct Steps(RefCell<VecDeque<Step>>);

impl Object for Steps {
    fn type_name(&self) -> &'static str {
        "source"
    }
}

pub fn load(vm: &mut Vm, source: Rc<Source>) -> Result<Gc<Word>> {
    let steps = read(vm, &source)?;
    vm.push(vm.heap.object(Steps(RefCell::new(steps))))?;
    Ok(outer::interpreter(&vm.heap, WORDS.op("(next-line)")))
}

/// Makes every definition at once, and gives a word that runs all the other lines.
pub fn load_whole(vm: &mut Vm, source: Rc<Source>) -> Result<Gc<Word>> {
    let (mut steps, mut calls) = (read(vm, &source)?, Vec::new());
    while let Some(line) = advance(vm, &mut steps)? {
        calls.push(Op::Call(line));
    }
    Ok(vm.heap.word(Word::TOP_LEVEL, Flags::LIBRARY, Body::of(calls)))
}

fn read(vm: &mut Vm, source: &Rc<Source>) -> Result<VecDeque<Step>> {
    let (mut steps, observer) = (VecDeque::new(), observer(vm));
    for line in token::lines(source) {
        let def = line.words.iter().position(|word| word.text() == DEF);
        let (run, definition) = line.words.split_at(def.unwrap_or(line.words.len()));
        for together in run.chunks(if observer.follows_tokens() { 1 } else { usize::MAX }) {
            steps.push_back(Step::Run(tokens(together)?));
        }
        if let [def, rest @ ..] = definition {
            steps.push_back(read_definition(def, rest)?);
        }
    }
    if observer.seeks_faults() {
        undefined(&steps).try_for_each(|fault| observer.found_fault(vm, fault))?;
    }
    Ok(steps)
}

/// Each use of a name that no line defines.
fn undefined(steps: &VecDeque<Step>) -> impl Iterator<Item = Error> {
    let parts = steps.iter().map(|step| match step {
        Step::Run(tokens) => (None, tokens),
        Step::Define { name, body, .. } => (Some(name.plain()), body),
    });
    let defined: HashSet<_> = parts.clone().filter_map(|(name, _)| name).collect();
    let names = parts
        .flat_map(|(_, tokens)| tokens)
        .filter(|it| matches!(it.atom, Atom::Name | Atom::Qualified));
    names
        .filter(move |it| !defined.contains(it.plain()))
        .map(|it| Error::unknown_word(it.plain()).at(it.span.clone()))
}

fn read_definition(def: &Span, rest: &[Span]) -> Result<Step> {
    let mut body = tokens(rest)?;
    let is_name = |it: &Token| !it.quoted && matches!(it.atom, Atom::Name | Atom::Builtin(_));
    if !body.first().is_some_and(is_name) {
        let place = rest.first().unwrap_or(def).clone();
        return Err(
            Error::syntax("`def` needs a name: a letter, then letters and digits").at(place)
        );
    }
    Ok(Step::Define { name: body.remove(0), body, whole: def.to(rest.last().unwrap_or(def)) })
}

fn tokens(words: &[Span]) -> Result<Vec<Token>> {
    let read = |span: &Span| match Token::read(span.clone())? {
        token if token.plain() == DEF => {
            Err(Error::syntax("`def` cannot be quoted or be part of a definition").at(token.span))
        }
        token => Ok(token),
    };
    words.iter().map(read).collect()
}

/// The reader of the outer interpreter.
pub fn next_line(vm: &mut Vm) -> Result<()> {
    let source = vm.pop::<Value>()?;
    let steps = source.downcast::<Steps>().ok_or_else(|| Error::expected("a source", source))?;
    let line = advance(vm, &mut steps.0.borrow_mut())?;
    outer::answer(vm, line)
}

/// Makes definitions until there are words to run.
fn advance(vm: &mut Vm, steps: &mut VecDeque<Step>) -> Result<Option<Gc<Word>>> {
    let heap = vm.heap.clone();
    let follows_names = observer(vm).follows_names();
    let line = loop {
        if follows_names && let Some(step) = steps.front() {
            tell_names(vm, step);
        }
        let session = session(vm);
        match steps.pop_front() {
            Some(Step::Define { name, body, whole }) => {
                define(session, &heap, &name, &body, whole)?
            }
            Some(Step::Run(tokens)) => break Some(terms(session, &heap, &tokens)?),
            None => break None,
        }
    };
    let session = session(vm);
    session.lower_definitions(&heap);
    Ok(line.map(|terms| {
        let word = heap.word(Word::TOP_LEVEL, Flags::NONE, lower::lower(session, &terms, false));
        word.definition.replace(terms[0].span.clone());
        word
    }))
}

/// Tells the observer of the names in the step that is about to be taken.
fn tell_names(vm: &mut Vm, step: &Step) {
    let named = |vm: &mut Vm, token: &Token| {
        let heap = vm.heap.clone();
        Some(word_named(session(vm), &heap, token.plain()))
    };
    match step {
        Step::Run(tokens) => tell_uses(vm, tokens, named),
        Step::Define { name, body, .. } if is_free(session(vm), name) => {
            let meaning = Meaning::of(named(vm, name));
            tell_definition(vm, &name.span, meaning);
            tell_uses(vm, body, named);
        }
        Step::Define { name, .. } => tell_skipped_definition(vm, &name.span),
    }
}

/// The first meaning of a name stays.
fn is_free(session: &Session, name: &Token) -> bool {
    matches!(name.atom, Atom::Name) && session.dictionary.get(name.plain()).is_none()
}

fn define(
    session: &mut Session,
    heap: &Heap,
    name: &Token,
    body: &[Token],
    whole: Span,
) -> Result<()> {
    if is_free(session, name) {
        let (terms, word) = (terms(session, heap, body)?, word_named(session, heap, name.plain()));
        session.awaited.remove(name.plain());
        session.dictionary.define(word.name.clone(), word);
        word.definition.replace(Some(whole));
        session.define(word, terms);
    }
    Ok(())
}

fn terms(session: &mut Session, heap: &Heap, tokens: &[Token]) -> Result<Vec<Term>> {
    let term =
        |it: &Token| session.term(heap, it, |session| Ok(word_named(session, heap, it.plain())));
    tokens.iter().map(term).collect()
}

/// Since a name never changes its meaning, a use can be bound before its definition is met.
fn word_named(session: &mut Session, heap: &Heap, name: &str) -> Gc<Word> {
    session.dictionary.get(name).unwrap_or_else(|| {
        *session.awaited.entry(name.into()).or_insert_with(|| {
            let fail = [Op::Lit(Value::Text(heap.text(name))), WORDS.op("(unknown)")];
            heap.word(name, Flags::NONE, Body::of(fail))
        })
    })
}
