//! The code being compiled: its locals, its open structures, and what its quotations capture.

use std::rc::Rc;

use davit_runtime::ir::{Body, Flags, Op, Word};
use davit_runtime::source::Span;
use davit_runtime::{Error, ErrorKind, Gc, Result, Trace, Value, Vm};

use super::input::{Input, with_input};
use super::session;
use super::words::variables;
use crate::builder::Builder;
use crate::observer::{Meaning, tell_definition};

/// How deeply quotations, and the structures in one of them, may nest.
const DEEPEST: usize = 1000;
const MOST_LOCALS: usize = 4096;

#[derive(Clone, Copy, Trace)]
pub enum Kind {
    Definition(Gc<Word>),
    /// A structure outside any definition, which runs as soon as it closes.
    TopLevel,
    Quotation,
}

/// An open structure, with the jumps that wait for its end.
#[derive(Trace)]
pub struct Structure {
    pub opener: &'static str,
    pub span: Span,
    pub exits: Vec<usize>,
    /// A loop's head, or the local that holds a list literal's mark.
    pub place: u32,
}

#[derive(Trace)]
struct Local {
    name: Rc<str>,
    declared: Span,
    slot: u32,
}

#[derive(Trace)]
pub struct Scope {
    pub kind: Kind,
    pub opened: Span,
    pub builder: Builder,
    pub structures: Vec<Structure>,
    /// After `override`, the definition's name means the earlier word.
    pub overrides: bool,
    /// How many `unloop`s have run since the last structure word.
    pub unlooped: usize,
    locals: Vec<Local>,
    /// Slots of the enclosing scope, each with the slot that holds it here.
    captures: Vec<(u32, u32)>,
}

impl Scope {
    pub fn new(kind: Kind, opened: Span) -> Self {
        let mut builder = Builder::default();
        builder.span = Some(opened.clone());
        Self {
            kind,
            opened,
            builder,
            structures: Vec::new(),
            overrides: false,
            unlooped: 0,
            locals: Vec::new(),
            captures: Vec::new(),
        }
    }

    pub fn open_structure(
        &mut self,
        opener: &'static str,
        exits: Vec<usize>,
        place: u32,
    ) -> Result<()> {
        if self.structures.len() >= DEEPEST {
            return Err(Error::syntax(format!("structures are nested more than {DEEPEST} deep")));
        }
        let span = self.builder.span.clone().unwrap_or_else(|| self.opened.clone());
        self.structures.push(Structure { opener, span, exits, place });
        self.unlooped = 0;
        Ok(())
    }

    pub fn local_names(&self) -> impl Iterator<Item = &str> {
        self.locals.iter().map(|local| &*local.name)
    }

    pub fn open_loops(&self) -> usize {
        self.structures.iter().filter(|it| it.opener == "do").count()
    }

    /// Pops the top of the stack into a new local.
    pub fn declare(&mut self, name: &Span, is_variable: bool) -> Result<()> {
        if self.locals.iter().any(|local| &*local.name == name.text()) {
            return Err(Error::syntax(format!("the local `{}` is declared twice", name.text()))
                .at(name.clone()));
        }
        if self.locals.len() >= MOST_LOCALS {
            return Err(Error::syntax(format!("there are more than {MOST_LOCALS} locals here")));
        }
        let slot = self.builder.new_local();
        self.builder.emit_all(is_variable.then(|| variables::WORDS.op("(variable)")));
        self.builder.emit(Op::SetLocal(slot));
        self.locals.push(Local { name: name.text().into(), declared: name.clone(), slot });
        Ok(())
    }

    /// The body, and the enclosing scope's slots that a closure of it needs.
    pub fn finish(self) -> Result<(Body, Vec<u32>)> {
        if let Some(open) = self.structures.last() {
            return Err(Error::syntax(format!("this `{}` is never closed", open.opener))
                .at(open.span.clone()));
        }
        let (outer, own): (Vec<_>, Vec<_>) = self.captures.into_iter().unzip();
        Ok((self.builder.finish(&own), outer))
    }
}

pub fn is_compiling(vm: &mut Vm) -> bool {
    !session(vm).scopes.is_empty()
}

/// The innermost scope. Outside any, this opens one for a top-level structure.
pub fn current(vm: &mut Vm) -> Result<&mut Scope> {
    if !is_compiling(vm) {
        open(vm, Kind::TopLevel)?;
    }
    session(vm).scopes.last_mut().ok_or_else(|| Error::other("nothing is being compiled"))
}

pub fn open(vm: &mut Vm, kind: Kind) -> Result<()> {
    let token = with_input(vm, |input| Ok(input.token()))?;
    let scopes = &mut session(vm).scopes;
    if scopes.len() >= DEEPEST {
        return Err(Error::syntax(format!("quotations are nested more than {DEEPEST} deep")));
    }
    scopes.push(Scope::new(kind, token));
    Ok(())
}

/// Takes the innermost structure, which must have been opened by one of `openers`.
pub fn close_structure(vm: &mut Vm, closer: &str, openers: &[&str]) -> Result<Structure> {
    let scope = current(vm)?;
    scope.unlooped = 0;
    scope.structures.pop_if(|it| openers.contains(&it.opener)).ok_or_else(|| {
        let error = Error::syntax(format!("`{closer}` has no matching `{}`", openers[0]));
        match scope.structures.last() {
            Some(open) => {
                error.hint(format!("the `{}` at {} is still open", open.opener, open.span))
            }
            None => error,
        }
    })
}

/// Tells the builder where the next ops come from, and says whether there is one.
pub fn note_position(vm: &mut Vm, token: &Span) -> bool {
    session(vm).scopes.last_mut().map(|scope| scope.builder.span = Some(token.clone())).is_some()
}

/// The innermost local called `name`, with the index of its scope.
fn local_named<'a>(scopes: &'a [Scope], name: &str) -> Option<(usize, &'a Local)> {
    scopes.iter().enumerate().rev().find_map(|(level, scope)| {
        scope.locals.iter().find(|local| &*local.name == name).map(|local| (level, local))
    })
}

/// The word being defined, if `name` means that.
pub fn own_word_named(scopes: &[Scope], name: &str) -> Option<Gc<Word>> {
    match *scopes.first()? {
        Scope { kind: Kind::Definition(word), overrides: false, .. } if &*word.name == name => {
            Some(word)
        }
        _ => None,
    }
}

/// Compiles `name` if it is a local or the word being defined.
pub fn compile_name(vm: &mut Vm, name: &str) -> bool {
    let scopes = &mut session(vm).scopes;
    let op = if let Some((level, &Local { slot, .. })) = local_named(scopes, name) {
        Op::Local(capture(&mut scopes[level..], slot))
    } else if let Some(word) = own_word_named(scopes, name) {
        Op::Call(word)
    } else {
        return false;
    };
    scopes.last_mut().map(|scope| scope.builder.emit(op)).is_some()
}

/// What [`compile_name`] takes `name` for.
pub fn meaning_of(vm: &mut Vm, name: &str) -> Meaning {
    let scopes = &session(vm).scopes;
    match local_named(scopes, name) {
        Some((_, local)) => Meaning::Local(local.declared.clone()),
        None => Meaning::of(own_word_named(scopes, name)),
    }
}

/// Carries a slot of the first scope into the last, and returns its slot there.
pub fn capture(scopes: &mut [Scope], slot: u32) -> u32 {
    scopes.iter_mut().skip(1).fold(slot, |outer, scope| {
        scope
            .captures
            .iter()
            .find(|&&(captured, _)| captured == outer)
            .map(|&(_, own)| own)
            .unwrap_or_else(|| {
                let own = scope.builder.new_local();
                scope.captures.push((outer, own));
                own
            })
    })
}

/// If a top-level structure has just closed, gives the word that runs it.
pub fn close_top_level(vm: &mut Vm) -> Result<Option<Gc<Word>>> {
    let closed =
        |scope: &mut Scope| matches!(scope.kind, Kind::TopLevel) && scope.structures.is_empty();
    let Some(mut scope) = session(vm).scopes.pop_if(closed) else { return Ok(None) };
    if let [Op::Lit(value)] = *scope.builder.ops() {
        return vm.push(value).map(|()| None);
    }
    // Its locals stay in sight afterwards, as they would to the end of a word.
    for Local { name, declared, slot } in std::mem::take(&mut scope.locals) {
        let home = Op::Lit(Value::Ref(vm.heap.variable(Value::Nil)));
        let [fetch, store] = ["@", "!"].map(|name| variables::WORDS.op(name));
        scope.builder.emit_all([Op::Local(slot), home, store]);
        let word = vm.heap.word(name.clone(), Flags::LIBRARY, Body::of([home, fetch]));
        session(vm).dictionary.define(name, word);
        tell_definition(vm, &declared, Meaning::Word(word));
    }
    let span = scope.builder.span.as_ref().map(|last| scope.opened.to(last));
    let word = vm.heap.word(Word::TOP_LEVEL, Flags::NONE, scope.finish()?.0);
    word.definition.replace(span);
    Ok(Some(word))
}

/// At the end of a source: fails if something that it opened is still open.
pub fn expect_closed(vm: &mut Vm, input: &Input) -> Result<()> {
    let (scopes, mark) = (&mut session(vm).scopes, input.marks.borrow_mut().pop());
    let (what, span) = match (scopes.split_off(input.outer_scopes.min(scopes.len())).pop(), mark) {
        (Some(scope), _) => match (scope.structures.last(), scope.kind) {
            (Some(open), _) => (format!("this `{}`", open.opener), open.span.clone()),
            (_, Kind::Definition(word)) => {
                (format!("the definition of `{}`", word.name), scope.opened)
            }
            _ => ("this `{`".into(), scope.opened),
        },
        (_, Some((_, span))) => (format!("this `{}`", span.text()), span),
        _ => return Ok(()),
    };
    Err(Error::new(ErrorKind::Unfinished, format!("{what} is never closed")).at(span))
}
