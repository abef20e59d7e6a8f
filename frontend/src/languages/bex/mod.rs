//! Bex: a postfix language of integers and quotes, written as REPL-style lines or as modules.

mod lines;
mod link;
mod lower;
mod module;
mod project;
mod token;
mod words;

use std::rc::Rc;

use davit_runtime::ir::{Body, Flags, Op, Word};
use davit_runtime::source::{Source, Span};
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Gc, Heap, Result, Trace, Value, Vm};
use foldhash::HashMap;

use crate::dictionary::Dictionary;
use crate::language::Loader;
use crate::observer::{Meaning, tell_reference};
use crate::{Building, Language, ReplHooks};
pub use project::MANIFEST;
use token::{Atom, Token};

pub static LANGUAGE: Language = Language {
    name: "bex",
    endings: &["bex"],
    vocabularies: &[&words::WORDS],
    load: |vm, source| load(vm, source, lines::load),
    find,
    define: |vm, word| session(vm).dictionary.define(word.name.clone(), word),
    names,
    recover: |_| {},
    import: Some(link::import),
    repl_hooks: ReplHooks { show, ..ReplHooks::PLAIN },
    building: Building {
        whole: Some(|vm, source| load(vm, source, lines::load_whole)),
        ..Building::PLAIN
    },
};

/// One word of a body, once its name is resolved: a `Lit`, a `Call`, or the `Prim` of a built-in.
#[derive(Clone, Trace)]
struct Term {
    op: Op,
    span: Option<Span>,
}

#[derive(Default, Trace)]
struct Session {
    /// What lines can name: their own definitions, and those of a module that was run.
    dictionary: Dictionary,
    /// Names that lines have used and not yet defined. Each word fails until it is.
    awaited: HashMap<Rc<str>, Gc<Word>>,
    /// The one word behind all quotes of a built-in or of an integer, which makes them equal.
    quoted: HashMap<String, Gc<Word>>,
    /// Each defined word as it was written, by address.
    written: HashMap<usize, (Gc<Word>, Rc<[Term]>)>,
    /// Those still without a body. Lowering waits until something runs, to see more callees.
    unlowered: Vec<Gc<Word>>,
}

impl State for Session {
    /// Bex reads no source at run time, so its dictionary is of no further use.
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

impl Session {
    fn define(&mut self, word: Gc<Word>, terms: Vec<Term>) {
        self.written.insert(word.address(), (word, terms.into()));
        self.unlowered.push(word);
    }

    fn terms_of(&self, word: Gc<Word>) -> Option<&[Term]> {
        self.written.get(&word.address()).map(|(_, terms)| &**terms)
    }

    fn lower_definitions(&mut self, heap: &Heap) {
        for word in std::mem::take(&mut self.unlowered) {
            let terms = self.terms_of(word).unwrap_or_default();
            word.set_body(heap, lower::lower(self, terms, true));
        }
    }

    /// Resolves a token. `named` gives the word for a name that is not built in.
    fn term(
        &mut self,
        heap: &Heap,
        token: &Token,
        named: impl FnOnce(&mut Self) -> Result<Gc<Word>>,
    ) -> Result<Term> {
        let mut op = match token.atom {
            Atom::Integer => Op::Lit(token.integer(heap)?),
            Atom::Builtin(primitive) => Op::Prim(primitive),
            Atom::Name | Atom::Qualified => Op::Call(named(self)?),
        };
        if token.quoted {
            let word = op.word().unwrap_or_else(|| self.word_for(heap, token.plain(), op));
            op = Op::Lit(Value::Quot(word.token(heap)));
        }
        Ok(Term { op, span: Some(token.span.clone()) })
    }

    /// The word that does only `op`, a built-in or an integer.
    fn word_for(&mut self, heap: &Heap, spelling: &str, op: Op) -> Gc<Word> {
        let name = if matches!(op, Op::Lit(Value::Int(0))) {
            "0"
        } else {
            spelling.trim_start_matches('0')
        };
        if let Some(&word) = self.quoted.get(name) {
            return word;
        }
        let word = heap.word(name, Flags::LIBRARY, Body::of([]));
        if let Op::Prim(primitive) = op {
            word.primitive.set(Some(primitive));
        }
        self.define(word, vec![Term { op, span: None }]);
        self.quoted.insert(name.into(), word);
        word
    }
}

fn session(vm: &mut Vm) -> &mut Session {
    vm.state()
}

/// Tells the observer what the tokens refer to. `named` gives the word for a name, if it has one.
fn tell_uses(vm: &mut Vm, tokens: &[Token], named: impl Fn(&mut Vm, &Token) -> Option<Gc<Word>>) {
    for token in tokens {
        let meaning = match token.atom {
            Atom::Integer => continue,
            Atom::Builtin(primitive) => Meaning::BuiltIn(primitive),
            Atom::Name | Atom::Qualified => Meaning::of(named(vm, token)),
        };
        tell_reference(vm, &token.plain_span(), meaning);
    }
}

fn load(vm: &mut Vm, source: Rc<Source>, load_lines: Loader) -> Result<Gc<Word>> {
    if project::is_manifest(&source) {
        link::load_project(vm, &source)
    } else if module::is_module(&source.text) {
        link::load_module(vm, &source)
    } else {
        load_lines(vm, source)
    }
}

fn find(vm: &mut Vm, name: &str) -> Result<Option<Gc<Word>>> {
    let heap = vm.heap.clone();
    let session = session(vm);
    let builtin = words::builtin(name).map(|it| session.word_for(&heap, name, Op::Prim(it)));
    session.lower_definitions(&heap);
    Ok(builtin.or_else(|| session.dictionary.get(name)))
}

fn names(vm: &mut Vm) -> Vec<String> {
    let own = session(vm).dictionary.entries().iter().rev().map(|(name, _)| &**name);
    let builtins = words::WORDS.words.iter().filter(|it| !it.hidden).map(|it| it.name);
    own.chain(builtins).map(String::from).collect()
}

fn show(_: &mut Vm, value: Value, bytes: usize) -> String {
    match value {
        Value::Quot(quote) => format!("`{}", quote.word.name),
        _ => value.brief(bytes),
    }
}
