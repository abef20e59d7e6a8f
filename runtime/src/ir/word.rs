//! Words: named or anonymous definitions, as their reader wrote them.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::{Code, Op};
use crate::heap::{Gc, Heap, Trace};
use crate::native::Entries;
use crate::primitive::Primitive;
use crate::source::Span;
use crate::value::Closure;

/// Where an instruction came from.
#[derive(Clone, Default, Trace)]
pub struct Site {
    pub span: Option<Span>,
    /// When `span` is a call that was inlined: the place inside the callee.
    pub inlined: Option<Rc<Inlined>>,
}

#[derive(Trace)]
pub struct Inlined {
    pub word: Rc<str>,
    pub site: Site,
}

impl From<Option<Span>> for Site {
    fn from(span: Option<Span>) -> Self {
        Self { span, inlined: None }
    }
}

/// Invariant, once it belongs to a word: it passes [`Self::verify`].
#[derive(Clone, Default, Trace)]
#[trace(weight = Self::weight)]
pub struct Body {
    pub ops: Vec<Op>,
    /// One for each op.
    pub sites: Vec<Site>,
    pub locals: u32,
    /// How many of the first locals a closure supplies.
    pub captures: u32,
}

impl Body {
    /// Straight-line code with no source, followed by a `Return`.
    pub fn of(ops: impl IntoIterator<Item = Op>) -> Self {
        let ops: Vec<_> = ops.into_iter().chain([Op::Return]).collect();
        Self { sites: vec![Site::default(); ops.len()], ops, locals: 0, captures: 0 }
    }

    pub fn push(&mut self, op: Op, site: Site) {
        self.ops.push(op);
        self.sites.push(site);
    }

    pub(super) fn weight(&self) -> usize {
        self.ops.len() * (size_of::<Op>() + size_of::<Site>())
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Trace)]
pub struct Flags(pub u16);

impl Flags {
    pub const NONE: Self = Self(0);
    /// Runs while a definition is being compiled.
    pub const IMMEDIATE: Self = Self(1);
    /// Belongs to a language's library: not compiled until it is warm, and absent from `--stats`.
    pub const LIBRARY: Self = Self(1 << 1);
    /// Works on wrapping integers, so an unknown value is best guessed to be an integer.
    pub const CELLS: Self = Self(1 << 2);
    /// Needs a frame of its own, so it is never inlined.
    pub const OWN_FRAME: Self = Self(1 << 3);
    /// The outer interpreter: never native, and its first local is the source being read.
    pub const READS_SOURCE: Self = Self(1 << 4);
    /// Other words' code was optimised on the strength of this body.
    pub const RELIED_ON: Self = Self(1 << 5);
    /// It is told how many items it gets and says how many it leaves, so it has no fixed effect.
    pub const VARIADIC: Self = Self(1 << 6);

    pub const fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[derive(Trace)]
#[repr(C)]
pub struct Word {
    pub(crate) entries: Entries,
    pub name: Rc<str>,
    /// The declaration, if the word is built in.
    pub primitive: Cell<Option<&'static Primitive>>,
    /// The whole definition in its source.
    pub definition: RefCell<Option<Span>>,
    /// Its stack comment, which is shown and checked but never trusted.
    pub comment: RefCell<Option<Span>>,
    pub code: Cell<Option<Gc<Code>>>,
    flags: Cell<Flags>,
    body: RefCell<Rc<Body>>,
    token: Cell<Option<Gc<Closure>>>,
}

// Native code compares `code` with an address.
const _: () = assert!(size_of::<Cell<Option<Gc<Code>>>>() == size_of::<usize>());

impl Word {
    /// The name of every quotation.
    pub const QUOTATION: &str = "{ }";
    /// The name of code written outside any definition.
    pub const TOP_LEVEL: &str = "";

    pub const ENTRIES_OFFSET: usize = std::mem::offset_of!(Self, entries);

    pub fn is_anonymous(&self) -> bool {
        matches!(&*self.name, Self::QUOTATION | Self::TOP_LEVEL)
    }

    #[inline]
    pub fn has(&self, flags: Flags) -> bool {
        self.flags.get().0 & flags.0 != 0
    }

    pub fn flags(&self) -> Flags {
        self.flags.get()
    }

    pub fn add_flags(&self, flags: Flags) {
        self.flags.set(self.flags.get().with(flags));
    }

    pub fn body(&self) -> Rc<Body> {
        self.body.borrow().clone()
    }

    pub(crate) fn existing_token(&self) -> Option<Gc<Closure>> {
        self.token.get()
    }

    /// Drops the optimised and native code, which the next call makes anew.
    pub fn forget_code(&self) {
        self.code.set(None);
        self.entries.clear();
    }
}

impl Gc<Word> {
    /// The word as a value: always the same quotation.
    pub fn token(self, heap: &Heap) -> Gc<Closure> {
        let token = self.token.get().unwrap_or_else(|| heap.closure(self, &[]));
        self.token.set(Some(token));
        token
    }

    /// Gives the word a new body. If others have inlined the old one, all code is made anew.
    pub fn set_body(self, heap: &Heap, body: Body) {
        heap.charge(body.weight());
        self.body.replace(Rc::new(body));
        self.forget_code();
        if self.has(Flags::RELIED_ON) {
            for word in heap.objects::<Word>() {
                word.forget_code();
                word.flags.set(Flags(word.flags().0 & !Flags::RELIED_ON.0));
            }
        }
    }
}

impl Heap {
    pub fn word(&self, name: impl Into<Rc<str>>, flags: Flags, body: Body) -> Gc<Word> {
        self.charge(body.weight());
        self.alloc(Word {
            entries: Entries::default(),
            name: name.into(),
            primitive: Cell::new(None),
            definition: RefCell::new(None),
            comment: RefCell::new(None),
            code: Cell::new(None),
            flags: Cell::new(flags),
            body: RefCell::new(Rc::new(body)),
            token: Cell::new(None),
        })
    }
}
