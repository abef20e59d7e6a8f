//! Optimised IR, together with what the interpreter has observed while running it.

use std::cell::{Cell, OnceCell, RefCell};

use super::liveness::Liveness;
use super::{Body, Dynamic, Effect, Flags, Op, Profile, Protection, Site, StackId, Word};
use crate::heap::{Gc, Heap, Trace};
use crate::native::Version;
use crate::value::TypeSet;

#[derive(Trace)]
pub struct Instruction {
    pub op: Op,
    pub profile: Profile,
}

/// One instruction of some code.
#[derive(Clone, Copy, Trace)]
pub struct Position {
    pub code: Gc<Code>,
    pub pc: u32,
}

impl Position {
    pub fn profile(&self) -> &Profile {
        &self.code.instructions[self.pc as usize].profile
    }
}

#[derive(Clone, Copy)]
pub struct ExpectedEffect {
    /// [`Native::call_epoch`](crate::native::Native::call_epoch) when it was worked out.
    pub epoch: usize,
    pub effect: Option<Effect>,
}

/// The instructions from a backward jump's target to the last jump there.
#[derive(Trace)]
pub struct Loop {
    pub head: usize,
    pub end: usize,
    /// Turns taken in the interpreter since it was last compiled.
    pub turns: Cell<u32>,
    /// Native code that takes over at the head.
    pub version: Cell<Option<Gc<Version>>>,
}

#[derive(Trace)]
#[trace(weight = Self::weight)]
pub struct Code {
    pub word: Gc<Word>,
    pub instructions: Box<[Instruction]>,
    pub sites: Box<[Site]>,
    /// With those that protected regions use.
    pub locals: usize,
    pub captures: usize,
    pub protection: Protection,
    /// The locals that hold the depth at which a list literal starts.
    pub marks: Box<[u32]>,
    pub effect: Result<Effect, Dynamic>,
    /// For a dynamic word: the effect that it has if calls through values go where they went
    /// before. The compiler keeps its latest answer here.
    #[trace(plain)]
    pub expected_effect: Cell<Option<ExpectedEffect>>,
    /// Set when no native code can be made for it.
    pub unbalanced_returns: Option<Dynamic>,
    /// In the order of their heads.
    pub loops: Box<[Loop]>,
    pub versions: RefCell<Vec<Gc<Version>>>,
    /// Words whose bodies were copied in.
    pub inlined: Vec<Gc<Word>>,
    /// Times it was entered from the interpreter.
    pub calls: Cell<u32>,
    /// What its machine code has been able to return, deepest first: a guess for callers.
    pub results: RefCell<Vec<TypeSet>>,
    liveness: OnceCell<Liveness>,
}

impl Code {
    pub fn new(
        heap: &Heap,
        word: Gc<Word>,
        body: Body,
        effect: Result<Effect, Dynamic>,
        unbalanced_returns: Option<Dynamic>,
        inlined: Vec<Gc<Word>>,
    ) -> Gc<Self> {
        heap.charge(2 * body.weight());
        let instruction = |&op| Instruction { op, profile: Profile::default() };
        let protection = Protection::of(&body.ops, body.locals as usize);
        let as_mark = |pair: &[Op]| Op::as_mark(pair[0], pair[1]);
        heap.alloc(Self {
            word,
            instructions: body.ops.iter().map(instruction).collect(),
            loops: find_loops(&body.ops),
            marks: body.ops.windows(2).filter_map(as_mark).collect(),
            sites: body.sites.into(),
            locals: protection.frame_size(),
            protection,
            expected_effect: Cell::new(None),
            captures: body.captures as usize,
            effect,
            unbalanced_returns,
            versions: RefCell::default(),
            inlined,
            calls: Cell::new(0),
            results: RefCell::default(),
            liveness: OnceCell::new(),
        })
    }

    pub fn to_body(&self) -> Body {
        Body {
            ops: self.instructions.iter().map(|it| it.op).collect(),
            sites: self.sites.to_vec(),
            locals: self.protection.declared_locals() as u32,
            captures: self.captures as u32,
        }
    }

    /// If a list literal starts here, the local that marks it.
    pub fn mark_at(&self, pc: usize) -> Option<u32> {
        Op::as_mark(self.instructions[pc].op, self.instructions.get(pc + 1)?.op)
    }

    /// Likewise, if one ends here.
    pub fn gather_at(&self, pc: usize) -> Option<u32> {
        Op::as_gather(self.instructions[pc.checked_sub(1)?].op, self.instructions[pc].op)
    }

    pub fn loop_at(&self, head: usize) -> Option<&Loop> {
        self.loops.binary_search_by_key(&head, |it| it.head).ok().map(|at| &self.loops[at])
    }

    pub fn can_be_native(&self) -> bool {
        self.unbalanced_returns.is_none() && !self.word.has(Flags::READS_SOURCE)
    }

    /// The locals that may still be read at `pc`, in order. The rest need no register, and a
    /// side exit need not write them.
    pub fn live_locals(&self, pc: usize) -> impl Iterator<Item = usize> {
        let depth_slot = |level| self.protection.depth_slot(level, StackId::Data);
        let depths = depth_slot(0)..depth_slot(self.protection.open_at(pc));
        self.liveness.get_or_init(|| Liveness::of(self)).at(pc).chain(depths)
    }

    /// Whether it is still what a call of its word runs.
    pub fn is_current(&self) -> bool {
        self.word.code.get().is_some_and(|code| std::ptr::eq(&*code, self))
    }

    /// Grows whenever the interpreter observes something new.
    pub fn knowledge(&self) -> usize {
        self.instructions.iter().map(|instruction| instruction.profile.knowledge()).sum()
    }

    fn weight(&self) -> usize {
        size_of_val(&*self.instructions) + size_of_val(&*self.sites)
    }
}

fn find_loops(ops: &[Op]) -> Box<[Loop]> {
    let mut back_edges: Vec<_> = (ops.iter().enumerate().rev())
        .filter_map(|(pc, op)| op.target().filter(|&head| head <= pc).map(|head| (head, pc)))
        .collect();
    back_edges.sort_by_key(|&(head, _)| head);
    back_edges.dedup_by_key(|&mut (head, _)| head);
    let new = |(head, end)| Loop { head, end, turns: Cell::new(0), version: Cell::new(None) };
    back_edges.into_iter().map(new).collect()
}
