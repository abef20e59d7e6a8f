//! One specialisation of a word's code, and the machine code that it has at present.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use super::abi::Helper;
use super::{Exit, Reason};
use crate::heap::{Gc, Heap, Trace, Tracer};
use crate::ir::{Code, Word};
use crate::primitive::Primitive;
use crate::value::{Class, Value};

/// Beyond this many sets of argument types, a word gets one version for all others.
const MOST_SPECIALISATIONS: usize = 4;

/// How a version receives control.
#[derive(Clone, Debug, PartialEq)]
pub enum Entry {
    /// Arguments and results are on the stacks in memory. The interpreter and `Exec` call these.
    Stack,
    /// Arguments of these types come in registers, and results leave in them.
    Registers(Vec<Class>),
    /// Takes over an interpreter frame at this loop head, and gives it back when the loop ends.
    Loop(usize),
}

/// The types met on entry from the interpreter. Native code checks them before it starts.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Signature {
    /// The top few items, topmost first.
    pub stack: Vec<Class>,
    pub floats: usize,
    /// A closure's captures, or all the locals of a frame that is in a loop.
    pub locals: Vec<Class>,
    /// The frame's own items, deepest first.
    pub returns: Vec<Class>,
}

impl Signature {
    /// Also admits `other`, and says whether that was news.
    pub(super) fn widen(&mut self, other: &Self) -> bool {
        let before = self.clone();
        let union = |ours: &[Class], theirs: &[Class]| -> Vec<_> {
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

/// An address that machine code needs. The JIT writes it into the code; an object
/// file reads it from a table that is filled in when the program starts.
#[derive(Clone, Copy)]
pub enum Link {
    Vm,
    /// The stack limit in [`Signals`](crate::vm::Signals).
    StackLimit,
    /// A heap object.
    Value(Value),
    Word(Gc<Word>),
    /// A version, whose first field is the address of its code.
    Version(Gc<Version>),
    /// The routine of a fixed primitive, or the declaration of any other.
    Primitive(&'static Primitive),
    Helper(Helper),
}

/// What a [`Backend`](super::Backend) makes.
#[derive(Default)]
pub struct Compiled {
    pub address: usize,
    pub exits: Vec<Exit>,
    /// Keeps alive whatever the code points to.
    pub links: Vec<Link>,
}

/// Callers go through `address`, so recompiling a version never touches them.
#[repr(C)]
pub struct Version {
    /// Zero while there is no machine code.
    pub address: Cell<usize>,
    pub code: Gc<Code>,
    pub entry: Entry,
    pub signature: RefCell<Option<Signature>>,
    pub compiled: RefCell<Compiled>,
    /// What takes over if it was compiled ahead of time, and its guesses keep failing.
    pub(super) fallback: RefCell<Option<Compiled>>,
    /// The top results that its machine code has been able to return: a guess for callers.
    pub results: Cell<Class>,
    /// Times it was compiled.
    pub generation: Cell<u32>,
    /// Its guesses kept failing, so it must call the runtime instead of leaving.
    pub cautious: Cell<bool>,
    pub refusal: RefCell<Option<String>>,
    pub compile_time: Cell<Duration>,
    /// Side exits taken, by [`Reason`].
    pub exits_taken: [Cell<u64>; Reason::ALL.len()],
    /// Calls made while it had no code.
    pub(super) heat: Cell<u32>,
    /// Failed guards since it was compiled.
    pub(super) misses: Cell<u32>,
    /// What was known when it was compiled.
    pub(super) knowledge: Cell<usize>,
}

impl Version {
    pub fn new(heap: &Heap, code: Gc<Code>, entry: Entry) -> Gc<Self> {
        let version = heap.alloc(Self {
            address: Cell::new(0),
            code,
            entry,
            signature: RefCell::default(),
            compiled: RefCell::default(),
            fallback: RefCell::default(),
            results: Cell::default(),
            generation: Cell::new(0),
            cautious: Cell::new(false),
            refusal: RefCell::default(),
            compile_time: Cell::default(),
            exits_taken: Default::default(),
            heat: Cell::new(0),
            misses: Cell::new(0),
            knowledge: Cell::new(0),
        });
        code.versions.borrow_mut().push(version);
        version
    }

    /// The version of `code` with this entry, which is made if need be. Where there are
    /// already too many for registers, it is the one that takes any types.
    pub fn of(heap: &Heap, code: Gc<Code>, entry: Entry) -> Gc<Self> {
        let versions = code.versions.borrow();
        if let Some(&found) = versions.iter().find(|it| it.entry == entry) {
            return found;
        }
        let specialised = versions.iter().filter(|it| matches!(it.entry, Entry::Registers(_)));
        let crowded = specialised.count() >= MOST_SPECIALISATIONS;
        drop(versions);
        match entry {
            Entry::Registers(types) if crowded && types.iter().any(|&it| it != Class::ANY) => {
                Self::of(heap, code, Entry::Registers(vec![Class::ANY; types.len()]))
            }
            _ => Self::new(heap, code, entry),
        }
    }

    pub fn install(&self, compiled: Compiled) {
        self.set_address(compiled.address);
        self.compiled.replace(compiled);
        self.generation.set(self.generation.get() + 1);
        self.misses.set(0);
    }

    /// Drops the machine code. No frame of it may be active.
    pub(super) fn discard(this: Gc<Self>) {
        this.address.set(0);
        this.compiled.take();
        this.heat.set(0);
    }

    pub(super) fn set_address(&self, address: usize) {
        self.address.set(address);
        let word = self.code.word;
        let current = word.code.get().is_some_and(|code| std::ptr::eq(&*code, &*self.code));
        if self.entry == Entry::Stack && current {
            word.entry.set(address);
        }
    }
}

#[allow(unsafe_code)]
// SAFETY: no other field holds a heap pointer.
unsafe impl Trace for Version {
    fn trace(&self, tracer: &mut Tracer) {
        tracer.visit(self.code);
        self.compiled.trace(tracer);
        self.fallback.trace(tracer);
    }
}

#[allow(unsafe_code)]
// SAFETY: no other field holds a heap pointer.
unsafe impl Trace for Compiled {
    fn trace(&self, tracer: &mut Tracer) {
        self.exits.trace(tracer);
        for link in &self.links {
            match *link {
                Link::Value(value) => value.trace(tracer),
                Link::Word(word) => tracer.visit(word),
                Link::Version(version) => tracer.visit(version),
                Link::Vm | Link::StackLimit | Link::Primitive(_) | Link::Helper(_) => {}
            }
        }
    }
}
