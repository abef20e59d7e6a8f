//! Optimised IR, together with what the interpreter has observed while running it.

use std::cell::{Cell, RefCell};

use super::{Body, Dynamic, Effect, Flags, Op, Site, Word};
use crate::heap::{Gc, Heap, Trace, Tracer};
use crate::native::Version;
use crate::value::{Class, Value};

/// The types that an instruction has met. The sets only grow, so recompiling converges.
#[derive(Default)]
pub struct Observed {
    /// A primitive's first three inputs, deepest first.
    pub inputs: [Cell<Class>; 3],
    /// The top result of a primitive or a call.
    pub result: Cell<Class>,
    /// Where the key of an `At` or a `Put` lay in the first map that had it.
    pub position: Cell<Option<u16>>,
    /// Its fast path has failed on operands of the right types: a key elsewhere or
    /// absent, say, or a string that is not ASCII.
    pub irregular: Cell<bool>,
}

impl Observed {
    #[inline]
    pub(crate) fn note(seen: &Cell<Class>, value: Value) {
        seen.set(seen.get() | value.class());
    }

    /// Records with the same keys have them in the same places.
    #[inline]
    pub(crate) fn note_position(&self, inputs: &[Value]) {
        if let [Value::Map(map), key, ..] = *inputs
            && self.position.get().is_none()
        {
            let position = map.find(key);
            self.position.set(position.and_then(|at| at.try_into().ok()));
            // Storing under a new key is work for the runtime.
            self.irregular.set(self.irregular.get() || (position.is_none() && inputs.len() == 3));
        }
    }

    /// Adds what a copy of the instruction has met.
    pub fn absorb(&self, other: &Self) {
        self.sets()
            .zip(other.sets())
            .for_each(|(ours, theirs)| ours.set(ours.get() | theirs.get()));
        self.position.set(other.position.get().or(self.position.get()));
        self.irregular.set(other.irregular.get() || self.irregular.get());
    }

    pub fn clear(&self) {
        self.sets().for_each(|set| set.set(Class::NONE));
    }

    fn sets(&self) -> impl Iterator<Item = &Cell<Class>> {
        self.inputs.iter().chain([&self.result])
    }

    pub fn is_empty(&self) -> bool {
        self.weight() == 0
    }

    fn weight(&self) -> u32 {
        self.sets().map(|seen| seen.get().0.count_ones()).sum()
    }
}

pub struct Instruction {
    pub op: Op,
    pub seen: Observed,
}

/// The instructions from a backward jump's target to the last jump there.
pub struct Loop {
    pub head: usize,
    pub end: usize,
    /// Turns taken in the interpreter since it was last compiled.
    pub turns: Cell<u32>,
    /// Native code that takes over at the head.
    pub version: Cell<Option<Gc<Version>>>,
}

pub struct Code {
    pub word: Gc<Word>,
    pub instructions: Box<[Instruction]>,
    pub sites: Box<[Site]>,
    pub locals: usize,
    pub captures: usize,
    pub effect: Result<Effect, Dynamic>,
    /// Set when no native code can be made for it.
    pub unbalanced_returns: Option<Dynamic>,
    /// In the order of their heads.
    pub loops: Box<[Loop]>,
    /// The first, if any, takes its arguments from the stack in memory.
    pub versions: RefCell<Vec<Gc<Version>>>,
    /// Words whose bodies were copied in.
    pub inlined: Vec<Gc<Word>>,
    /// Times it was entered from the interpreter.
    pub calls: Cell<u32>,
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
        let instruction = |&op| Instruction { op, seen: Observed::default() };
        heap.alloc(Self {
            word,
            instructions: body.ops.iter().map(instruction).collect(),
            loops: find_loops(&body.ops),
            sites: body.sites.into(),
            locals: body.locals as usize,
            captures: body.captures as usize,
            effect,
            unbalanced_returns,
            versions: RefCell::default(),
            inlined,
            calls: Cell::new(0),
        })
    }

    pub fn to_body(&self) -> Body {
        Body {
            ops: self.instructions.iter().map(|it| it.op).collect(),
            sites: self.sites.to_vec(),
            locals: self.locals as u32,
            captures: self.captures as u32,
        }
    }

    pub fn loop_at(&self, head: usize) -> Option<&Loop> {
        self.loops.binary_search_by_key(&head, |it| it.head).ok().map(|at| &self.loops[at])
    }

    pub fn can_be_native(&self) -> bool {
        self.unbalanced_returns.is_none() && !self.word.has(Flags::READS_SOURCE)
    }

    /// The effect, if arguments and results can travel in registers.
    pub fn register_effect(&self) -> Option<Effect> {
        self.effect.as_ref().ok().copied().filter(|it| {
            (it.inputs + it.float_inputs).max(it.outputs + it.float_outputs) <= Effect::WIDEST
        })
    }

    /// Grows whenever the interpreter observes something new.
    pub fn knowledge(&self) -> u32 {
        self.instructions
            .iter()
            .map(|it| it.seen.weight() + u32::from(it.seen.irregular.get()))
            .sum()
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

#[allow(unsafe_code)]
// SAFETY: no other field holds a heap pointer.
unsafe impl Trace for Code {
    fn trace(&self, tracer: &mut Tracer) {
        tracer.weigh(size_of_val(&*self.instructions) + size_of_val(&*self.sites));
        tracer.visit(self.word);
        self.instructions.iter().for_each(|it| it.op.trace(tracer));
        self.loops.iter().for_each(|it| it.version.trace(tracer));
        self.versions.trace(tracer);
        self.inlined.trace(tracer);
    }
}
