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
    /// Where the innermost structure around the declaration starts, or its `else`.
    within: Option<Span>,
    /// The slots of earlier declarations of the name, in structures that have been closed. Each
    /// has its own for as long as possible, since only a local that is written once lets the
    /// quotations that use it be inlined.
    earlier_slots: Vec<u32>,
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
    declarations: usize,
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
            declarations: 0,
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

    /// Pops the top of the stack into a new local. A name that was declared in a branch or a loop
    /// may be declared again once that has ended.
    pub fn declare(&mut self, name: &Span, is_variable: bool) -> Result<()> {
        let mut earlier_slots = Vec::new();
        if let Some(index) = self.locals.iter().position(|local| &*local.name == name.text()) {
            if self.is_open_around(&self.locals[index]) {
                let message = format!("the local `{}` is declared twice", name.text());
                return Err(Error::syntax(message).at(name.clone()));
            }
            let earlier = self.locals.remove(index);
            earlier_slots = earlier.earlier_slots;
            earlier_slots.push(earlier.slot);
        }
        self.declarations += 1;
        if self.declarations > MOST_LOCALS {
            return Err(Error::syntax(format!("there are more than {MOST_LOCALS} locals here")));
        }
        let slot = self.builder.new_local();
        self.builder.emit_all(is_variable.then(|| variables::WORDS.op("(variable)")));
        self.builder.emit(Op::SetLocal(slot));
        let within = self.structures.last().map(|structure| structure.span.clone());
        let (declared, name) = (name.clone(), name.text().into());
        self.locals.push(Local { name, declared, slot, within, earlier_slots });
        Ok(())
    }

    fn is_open_around(&self, local: &Local) -> bool {
        let is_open = |start: &Span| self.structures.iter().any(|it| it.span == *start);
        local.within.as_ref().is_none_or(is_open)
    }

    /// The slot from which to read a local here. Past the branches that declare it, the value may
    /// come from any of them, so they are all made to use one slot.
    fn slot_to_read(&mut self, index: usize) -> u32 {
        let local = &self.locals[index];
        let slot = local.slot;
        if local.earlier_slots.is_empty() || self.is_open_around(local) {
            return slot;
        }
        let earlier_slots = std::mem::take(&mut self.locals[index].earlier_slots);
        for at in 0..self.builder.len() {
            let op = match self.builder.ops()[at] {
                Op::Local(it) if earlier_slots.contains(&it) => Op::Local(slot),
                Op::SetLocal(it) if earlier_slots.contains(&it) => Op::SetLocal(slot),
                _ => continue,
            };
            self.builder.replace(at, op);
        }
        slot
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

/// The innermost local called `name`: the index of its scope, and its index there.
fn local_named(scopes: &[Scope], name: &str) -> Option<(usize, usize)> {
    scopes.iter().enumerate().rev().find_map(|(level, scope)| {
        scope.locals.iter().position(|local| &*local.name == name).map(|index| (level, index))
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
    let op = if let Some((level, index)) = local_named(scopes, name) {
        let slot = scopes[level].slot_to_read(index);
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
        Some((level, index)) => Meaning::Local(scopes[level].locals[index].declared.clone()),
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
    for index in 0..scope.locals.len() {
        let slot = scope.slot_to_read(index);
        let Local { name, declared, .. } = &scope.locals[index];
        let home = Op::Lit(Value::Ref(vm.heap.variable(Value::Nil)));
        let [fetch, store] = ["@", "!"].map(|name| variables::WORDS.op(name));
        scope.builder.emit_all([Op::Local(slot), home, store]);
        let word = vm.heap.word(name.clone(), Flags::LIBRARY, Body::of([home, fetch]));
        session(vm).dictionary.define(name.clone(), word);
        tell_definition(vm, declared, Meaning::Word(word));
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
