//! What each name means now, and what the loaded scripts could ever make it mean.
//!
//! PJS resolves a name each time it is reached. But `:name` and `:.name` spell their names out,
//! so reading the scripts shows which names have only one possible meaning, and those are bound
//! directly. When a later script adds a possibility, every block is lowered again.
//!
//! Invariant: code that may still be running when a script is loaded binds nothing directly,
//! since a running frame keeps its code. That takes `fs`, `vocab`, or waiting on a page.

use std::cell::Cell;
use std::rc::Rc;

use davit_runtime::ir::Word;
use davit_runtime::source::Span;
use davit_runtime::value::{Closure, Object, Text, Variable};
use davit_runtime::{Error, Gc, Heap, Primitive, Trace, Value, Vm, serializable};
use foldhash::HashMap;

use super::parse::{Block, Form, Kind, Term};
use super::session;
use super::words::{self, lookup, svg};
use crate::observer::{Meaning, tell_definition, tell_reference};

#[derive(Trace)]
pub struct Binding {
    pub name: Gc<Text>,
    pub builtin: Option<&'static Primitive>,
    /// The program's latest definition.
    pub global: Cell<Option<Gc<Closure>>>,
    /// The block written before the first `:name`.
    pub likely: Cell<Option<Gc<Word>>>,
    /// True while the name surely means the built-in word, or else the likely block.
    pub guard: Gc<Variable>,
    /// Whether it may mean anything else.
    has_rivals: Cell<bool>,
    /// Whether an element may have a word of this name.
    offered: Cell<bool>,
    /// Whether any code depends on the fields above.
    lowered: Cell<bool>,
}

serializable!(Binding { name, builtin, global, likely, guard, has_rivals, offered, lowered });
serializable!(Abilities { move_selection, share_page, fetch_scripts, wait, draw });
serializable!(Names { bindings, abilities, loosened });

impl Binding {
    pub fn of(value: &Value) -> &Self {
        value.downcast().expect("lowering passes only bindings")
    }

    pub fn define(&self, block: Gc<Closure>) {
        self.global.set(Some(block));
        self.update_guard();
    }

    fn update_guard(&self) {
        let expected = match self.global.get() {
            Some(block) => self.likely.get().is_some_and(|it| it.is(block.word)),
            None => self.builtin.is_some(),
        };
        self.guard.set_flag(expected && !self.offered.get());
    }
}

impl Object for Binding {
    fn type_name(&self) -> &'static str {
        "name"
    }

    fn show(&self) -> String {
        self.name.as_str().into()
    }
}

/// What the scripts loaded so far are able to do.
#[derive(Clone, Copy, Default, PartialEq, Trace)]
pub struct Abilities {
    /// Change the selection for their caller.
    pub move_selection: bool,
    /// Be followed by the other scripts of a page.
    pub share_page: bool,
    fetch_scripts: bool,
    wait: bool,
    draw: bool,
}

#[derive(Default, Trace)]
pub struct Names {
    bindings: HashMap<Rc<str>, Value>,
    pub abilities: Abilities,
    /// Whether code lowered earlier has lost its grounds.
    loosened: bool,
}

impl Names {
    /// The [`Binding`] of a name, for code that is about to depend on it.
    pub fn bind(&mut self, heap: &Heap, name: &Rc<str>) -> Value {
        let binding = self.binding(heap, name);
        Binding::of(&binding).lowered.set(true);
        binding
    }

    /// Whether the name can only ever mean its built-in word or its likely block.
    pub fn is_settled(&self, binding: &Binding) -> bool {
        let can = self.abilities;
        !(binding.has_rivals.get() || can.fetch_scripts || (can.share_page && can.wait))
    }

    /// An error for each name in the terms that nothing could give a meaning.
    pub fn never_defined(&self, terms: &[Term]) -> Vec<Error> {
        let has_meaning =
            |it: &Binding| it.builtin.is_some() || it.likely.get().is_some() || it.has_rivals.get();
        let faults = |term: &Term| match &term.kind {
            Kind::Group(inner) | Kind::Array(inner) => self.never_defined(inner),
            Kind::Name(name)
                if self.bindings.get(name).is_some_and(|it| !has_meaning(Binding::of(it))) =>
            {
                vec![lookup::unknown(name).at(term.span.clone())]
            }
            _ => Vec::new(),
        };
        terms.iter().filter(|_| !self.abilities.fetch_scripts).flat_map(faults).collect()
    }

    fn meaning_of(&self, name: &str) -> Meaning {
        match self.bindings.get(name).map(Binding::of) {
            Some(it) if it.likely.get().is_some() || it.has_rivals.get() => Meaning::LateBound,
            _ => words::builtin(name).map_or(Meaning::Unknown, Meaning::BuiltIn),
        }
    }

    pub fn global(&self, name: &str) -> Option<Gc<Closure>> {
        Binding::of(self.bindings.get(name)?).global.get()
    }

    /// A definition that no script spells out. Earlier code learns of it with the next script.
    pub fn define_from_outside(&mut self, heap: &Heap, word: Gc<Word>) {
        self.declare_definition(heap, &word.name, None);
        Binding::of(&self.binding(heap, &word.name)).define(word.token(heap));
    }

    /// The program's own global words, in order.
    pub fn defined(&self) -> Vec<String> {
        let names = self.bindings.keys().filter(|name| self.global(name).is_some());
        let mut names: Vec<_> = names.map(|name| name.to_string()).collect();
        names.sort_unstable();
        names
    }

    /// Takes note of a new script, and says whether the earlier ones must be lowered again.
    pub fn declare(&mut self, heap: &Heap, blocks: &[Block]) -> bool {
        let before = self.abilities;
        blocks.iter().for_each(|block| self.declare_terms(heap, &block.terms));
        if self.abilities.draw && !before.draw {
            svg::names().for_each(|name| self.offer(heap, &name.into()));
        }
        std::mem::take(&mut self.loosened) || self.abilities != before
    }

    fn declare_terms(&mut self, heap: &Heap, terms: &[Term]) {
        for (at, term) in terms.iter().enumerate() {
            match &term.kind {
                Kind::Group(inner) | Kind::Array(inner) => self.declare_terms(heap, inner),
                Kind::Form(Form::Define, name) => {
                    self.declare_definition(heap, name, terms[..at].last())
                }
                Kind::Form(Form::Give, name) => self.offer(heap, name),
                Kind::Form(Form::OpenTag, _) => self.abilities.move_selection = true,
                Kind::Name(name) => {
                    let (can, name) = (&mut self.abilities, &**name);
                    can.move_selection |= matches!(name, "parent" | "svg");
                    can.draw |= name == "svg";
                    can.fetch_scripts |= matches!(name, "fs" | "vocab");
                    can.wait |= matches!(name, "wait" | "frame" | "hget" | "gen");
                }
                _ => {}
            }
        }
    }

    fn declare_definition(&mut self, heap: &Heap, name: &Rc<str>, before: Option<&Term>) {
        let binding = self.binding(heap, name);
        let binding = Binding::of(&binding);
        if binding.has_rivals.get() {
            return;
        }
        self.loosened |= binding.lowered.get();
        match (before.map(|it| &it.kind), binding.builtin, binding.likely.get()) {
            (Some(&Kind::Block(word)), None, None) => binding.likely.set(Some(word)),
            _ => binding.has_rivals.set(true),
        }
    }

    fn offer(&mut self, heap: &Heap, name: &Rc<str>) {
        let binding = self.binding(heap, name);
        let binding = Binding::of(&binding);
        self.loosened |= !binding.has_rivals.replace(true) && binding.lowered.get();
        binding.offered.set(true);
        binding.update_guard();
    }

    fn binding(&mut self, heap: &Heap, name: &Rc<str>) -> Value {
        *self.bindings.entry(name.clone()).or_insert_with(|| {
            let builtin = words::builtin(name);
            let guard = heap.variable(Value::Bool(builtin.is_some()));
            let (name, (global, likely, has_rivals, offered, lowered)) =
                (heap.text(name), Default::default());
            heap.object(Binding {
                name,
                builtin,
                global,
                likely,
                guard,
                has_rivals,
                offered,
                lowered,
            })
        })
    }
}

/// Tells the observer of the names in terms that have been declared.
pub fn tell_names(vm: &mut Vm, terms: &[Term]) {
    for term in terms {
        match &term.kind {
            Kind::Group(inner) | Kind::Array(inner) => tell_names(vm, inner),
            Kind::Form(Form::Define | Form::Give, name) => {
                let end = term.span.range().end;
                let without_prefix =
                    Span::new(&term.span.source, end.saturating_sub(name.len())..end);
                tell_definition(vm, &without_prefix, Meaning::LateBound);
            }
            Kind::Name(name) => {
                let meaning = session(vm).names.meaning_of(name);
                tell_reference(vm, &term.span, meaning);
            }
            _ => {}
        }
    }
}
