//! One specialisation of a word's code, and the machine code that it has at present.

use std::cell::{Cell, Ref, RefCell};
use std::mem::offset_of;
use std::time::Duration;

use super::{Compiled, Convention, Failure, Promise, Reason};
use crate::heap::{Gc, Heap, Trace};
use crate::ir::Code;
use crate::value::TypeSet;

/// Beyond this many sets of argument types, a word gets one version for all others.
const MOST_SPECIALISATIONS: usize = 4;

/// How a version receives control.
#[derive(Clone, Debug, PartialEq, Trace)]
pub enum EntryKind {
    /// Arguments and results are on the stacks in memory. The interpreter calls these, and so
    /// does native code when it cannot tell the callee's effect.
    Stack,
    Registers(Convention),
    /// Takes over an interpreter frame at this loop head, and gives it back when the loop ends.
    Loop(usize),
}

/// The types met on entry from the interpreter. Native code checks them before it starts.
#[derive(Clone, Debug, Default, PartialEq, Trace)]
pub struct Signature {
    /// The top few items, topmost first.
    pub stack: Vec<TypeSet>,
    pub floats: usize,
    /// All the locals of a frame that is in a loop.
    pub locals: Vec<TypeSet>,
    /// The frame's own items, deepest first.
    pub returns: Vec<TypeSet>,
}

impl Signature {
    /// Also admits `other`, and says whether that was news.
    pub(super) fn widen(&mut self, other: &Self) -> bool {
        let before = self.clone();
        let union = |ours: &[TypeSet], theirs: &[TypeSet]| -> Vec<_> {
            ours.iter().zip(theirs).map(|(&a, &b)| a | b).collect()
        };
        self.stack = union(&self.stack, &other.stack);
        self.floats = self.floats.min(other.floats);
        self.locals = union(&self.locals, &other.locals);
        if self.returns.len() == other.returns.len() {
            self.returns = union(&self.returns, &other.returns);
        }
        *self != before
    }
}

/// Callers go through `address`, so recompiling a version never touches them.
#[derive(Trace)]
pub struct Version {
    /// Zero while there is no machine code.
    pub(super) address: Cell<usize>,
    pub code: Gc<Code>,
    pub entry: EntryKind,
    pub signature: RefCell<Option<Signature>>,
    pub(super) compiled: RefCell<Compiled>,
    /// The machine code that goes with `compiled`, while it is being made.
    pub(super) promise: RefCell<Option<Promise>>,
    /// What takes over if it was compiled ahead of time, and its guesses keep failing.
    pub(super) fallback: RefCell<Option<(Compiled, usize)>>,
    /// Times it was compiled.
    pub generation: Cell<u32>,
    /// Its speculation kept failing, so it must compile every slow path instead of leaving.
    pub is_generic: Cell<bool>,
    /// It was compiled on a first call, before the interpreter had seen much.
    pub(super) is_blind: Cell<bool>,
    pub(super) refusal: RefCell<Option<String>>,
    pub(super) compile_time: Cell<Duration>,
    /// Side exits taken, by [`Reason`].
    pub(super) exits_taken: [Cell<u64>; Reason::COUNT],
    /// The guards that have failed, if `--stats` wants to know.
    pub(super) failures: RefCell<Vec<Failure>>,
    /// Calls made while it had no code.
    pub(super) heat: Cell<u32>,
    /// Failed guards since it was compiled.
    pub(super) wrong_guesses: Cell<u32>,
    /// What was known when it was compiled.
    pub(super) knowledge: Cell<usize>,
}

impl Version {
    pub const ADDRESS_OFFSET: usize = offset_of!(Self, address);

    pub fn new(heap: &Heap, code: Gc<Code>, entry: EntryKind) -> Gc<Self> {
        let version = heap.alloc(Self {
            address: Cell::new(0),
            code,
            entry,
            signature: RefCell::default(),
            compiled: RefCell::default(),
            promise: RefCell::default(),
            fallback: RefCell::default(),
            generation: Cell::new(0),
            is_generic: Cell::new(false),
            is_blind: Cell::new(false),
            refusal: RefCell::default(),
            compile_time: Cell::default(),
            exits_taken: Default::default(),
            failures: RefCell::default(),
            heat: Cell::new(0),
            wrong_guesses: Cell::new(0),
            knowledge: Cell::new(0),
        });
        code.versions.borrow_mut().push(version);
        version
    }

    /// The version of `code` with this entry, which is made if need be.
    pub fn exactly(heap: &Heap, code: Gc<Code>, entry: EntryKind) -> Gc<Self> {
        Self::existing(&code, &entry).unwrap_or_else(|| Self::new(heap, code, entry))
    }

    /// The version for arguments of these types, or the one that takes any types if there are
    /// too many already.
    pub fn for_arguments(heap: &Heap, code: Gc<Code>, mut convention: Convention) -> Gc<Self> {
        if let Some(version) = Self::existing(&code, &EntryKind::Registers(convention.clone())) {
            return version;
        }
        let is_specialised = |it: &&Gc<Self>| matches!(it.entry, EntryKind::Registers(_));
        if code.versions.borrow().iter().filter(is_specialised).count() >= MOST_SPECIALISATIONS {
            convention.arguments.fill(TypeSet::ANY);
        }
        Self::exactly(heap, code, EntryKind::Registers(convention))
    }

    fn existing(code: &Code, entry: &EntryKind) -> Option<Gc<Self>> {
        code.versions.borrow().iter().find(|version| version.entry == *entry).copied()
    }

    pub fn convention(&self) -> Convention {
        match &self.entry {
            EntryKind::Registers(convention) => convention.clone(),
            EntryKind::Stack | EntryKind::Loop(_) => Convention::ON_STACK,
        }
    }

    pub fn has_code(&self) -> bool {
        self.address.get() != 0
    }

    /// Why it will never be compiled, if that is so.
    pub fn refusal(&self) -> Ref<'_, Option<String>> {
        self.refusal.borrow()
    }

    /// The address must be that of the machine code that `compiled` describes.
    pub(super) fn install(&self, address: usize) {
        self.address.set(address);
        self.wrong_guesses.set(0);
        if self.entry == EntryKind::Stack && self.code.is_current() {
            self.code.word.entries.on_stack.set(address);
        }
    }

    /// Drops the machine code, and every cached way into it. No frame of it may be active.
    pub(super) fn discard(this: Gc<Self>) {
        match this.entry {
            EntryKind::Stack => this.code.word.entries.on_stack.set(0),
            EntryKind::Registers(_) => this.code.word.entries.key.set(0),
            EntryKind::Loop(_) => {}
        }
        Self::forget_code(this);
    }

    /// Touches nothing but the version, whose code may have been collected already.
    pub(super) fn forget_code(this: Gc<Self>) {
        this.address.set(0);
        this.compiled.take();
        this.promise.take();
        this.heat.set(0);
    }
}
