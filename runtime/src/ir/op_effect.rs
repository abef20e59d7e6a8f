//! What each instruction does to the stacks and the locals.
//!
//! This is the only statement of it. Effect inference, inlining, liveness, the verifier and the
//! compiler's count of depths all read it, so none of them can disagree with another. The
//! interpreter is what it describes, and `tests/suite/ir.rs` holds the two together.

use super::{Arity, Op, PerStack, StackId, Word};
use crate::heap::Gc;
use crate::primitive::Primitive;

#[derive(Clone, Copy, Default)]
pub struct OpEffect {
    /// What the instruction does by itself.
    pub stacks: PerStack<Arity>,
    /// What it runs afterwards, which has an effect of its own on the data and float stacks.
    pub runs: Option<Runs>,
    pub local: Option<LocalAccess>,
    /// How many more items the data stack holds when control arrives at its target.
    pub given_to_target: usize,
}

/// Code whose effect does not follow from the instruction that runs it.
#[derive(Clone, Copy)]
pub enum Runs {
    Word(Gc<Word>),
    /// The one that the instruction has taken from the data stack.
    Quotation,
    /// One with no fixed effect.
    Primitive(&'static Primitive),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LocalAccess {
    Read(u32),
    Write(u32),
}

impl Op {
    #[inline]
    pub fn effect(self) -> OpEffect {
        let mut effect = OpEffect::default();
        let stacks = &mut effect.stacks;
        match self {
            Self::Lit(_) => stacks[StackId::Data] = Arity::new(0, 1),
            Self::Shuffle(shuffle) => {
                stacks[shuffle.stack] = Arity::new(shuffle.take(), shuffle.order().len());
            }
            Self::Move { from, to } => {
                stacks[from].inputs = 1;
                stacks[to].outputs = 1;
            }
            Self::Pick { from, depth } => {
                let reached = depth as usize + 1;
                stacks[from] = Arity::new(reached, reached);
                stacks[StackId::Data].outputs += 1;
            }
            Self::Local(slot) => {
                stacks[StackId::Data] = Arity::new(0, 1);
                effect.local = Some(LocalAccess::Read(slot));
            }
            Self::SetLocal(slot) => {
                stacks[StackId::Data] = Arity::new(1, 0);
                effect.local = Some(LocalAccess::Write(slot));
            }
            Self::List(count) => stacks[StackId::Data] = Arity::new(count as usize, 1),
            Self::Closure(word) => {
                stacks[StackId::Data] = Arity::new(word.body().captures as usize, 1);
            }
            Self::Prim(primitive) => match primitive.known_effect() {
                Some(known) => *stacks = PerStack::from_fn(|stack| known.on(stack)),
                None => effect.runs = Some(Runs::Primitive(primitive)),
            },
            Self::Call(word) | Self::TailCall(word) => effect.runs = Some(Runs::Word(word)),
            Self::Exec | Self::TailExec => {
                stacks[StackId::Data] = Arity::new(1, 0);
                effect.runs = Some(Runs::Quotation);
            }
            Self::Branch(..) => stacks[StackId::Data] = Arity::new(1, 0),
            // The handler is given what it has caught.
            Self::Try(..) => effect.given_to_target = 1,
            Self::Return | Self::Jump(_) | Self::EndTry => {}
        }
        effect
    }
}

impl OpEffect {
    /// Whether it runs a word or a quotation.
    pub fn is_call(&self) -> bool {
        matches!(self.runs, Some(Runs::Word(_) | Runs::Quotation))
    }
}
