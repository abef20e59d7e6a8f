//! The instructions. Anything that computes is a primitive; these only move values and control.
//!
//! What each does to the stacks and the locals is stated in `op_effect.rs`.

use std::fmt;

use super::{Catches, StackId, Word};
use crate::heap::{Gc, Trace};
use crate::primitive::{Intrinsic, Primitive};
use crate::value::Value;

/// Replaces the top items of a stack with copies of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Trace)]
pub struct Shuffle {
    pub stack: StackId,
    take: u8,
    give: u8,
    order: [u8; Self::MAX],
}

impl Shuffle {
    pub const MAX: usize = 8;

    /// Takes `take` items, numbered from the deepest, and pushes those in `order`.
    pub const fn new(stack: StackId, take: u8, order: &[u8]) -> Self {
        assert!(take as usize <= Self::MAX && order.len() <= Self::MAX);
        let mut shuffle = Self { stack, take, give: order.len() as u8, order: [0; Self::MAX] };
        let mut at = 0;
        while at < order.len() {
            assert!(order[at] < take);
            shuffle.order[at] = order[at];
            at += 1;
        }
        shuffle
    }

    #[inline]
    pub fn take(&self) -> usize {
        self.take.into()
    }

    #[inline]
    pub fn order(&self) -> &[u8] {
        &self.order[..self.give.into()]
    }
}

/// When a [`Op::Branch`] jumps. The wrong type of operand is an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Trace, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum Test {
    False,
    True,
    Zero,
    NonZero,
}

#[derive(Clone, Copy, Trace)]
pub enum Op {
    Lit(Value),
    Shuffle(Shuffle),
    /// Pops from one stack and pushes on another. On its way to the float stack an integer
    /// becomes a float, and what is no number is an error.
    Move {
        from: StackId,
        to: StackId,
    },
    /// Pushes on the data stack a copy of the item `depth` below the top of `from`.
    Pick {
        from: StackId,
        depth: u32,
    },
    Local(u32),
    SetLocal(u32),
    /// Gathers this many items into a new list.
    List(u32),
    /// Pops the word's captures, and pushes a quotation.
    Closure(Gc<Word>),
    Prim(&'static Primitive),
    Call(Gc<Word>),
    /// Pops a quotation and calls it.
    Exec,
    /// Like `Call` and `Exec`, but the callee takes over the frame. A `Return` must follow.
    TailCall(Gc<Word>),
    TailExec,
    Return,
    Jump(u32),
    Branch(Test, u32),
    /// Opens a protected region, which `EndTry` closes. An error in between cuts the stacks back
    /// to their present depths, pushes what the handler catches, and goes to the target.
    Try(Catches, u32),
    EndTry,
}

impl Op {
    /// If the two start a list literal, the local in which they keep the depth of the stack.
    pub fn as_mark(first: Self, second: Self) -> Option<u32> {
        let (Self::Prim(primitive), Self::SetLocal(slot)) = (first, second) else { return None };
        (primitive.intrinsic == Some(Intrinsic::Mark)).then_some(slot)
    }

    /// If the two end a list literal, the local from which they take that depth.
    pub fn as_gather(first: Self, second: Self) -> Option<u32> {
        let (Self::Local(slot), Self::Prim(primitive)) = (first, second) else { return None };
        (primitive.intrinsic == Some(Intrinsic::Gather)).then_some(slot)
    }

    pub const DUP: Self = Self::shuffle(1, &[0, 0]);
    pub const DROP: Self = Self::shuffle(1, &[]);
    pub const SWAP: Self = Self::shuffle(2, &[1, 0]);
    pub const OVER: Self = Self::shuffle(2, &[0, 1, 0]);
    pub const TO_R: Self = Self::Move { from: StackId::Data, to: StackId::Return };
    pub const R_FROM: Self = Self::Move { from: StackId::Return, to: StackId::Data };

    /// A [`Shuffle`] of the data stack.
    pub const fn shuffle(take: u8, order: &[u8]) -> Self {
        Self::Shuffle(Shuffle::new(StackId::Data, take, order))
    }

    pub const fn drop_returns(count: u8) -> Self {
        Self::Shuffle(Shuffle::new(StackId::Return, count, &[]))
    }

    pub const fn pick_return(depth: u32) -> Self {
        Self::Pick { from: StackId::Return, depth }
    }

    pub const fn int(number: i64) -> Self {
        Self::Lit(Value::Int(number))
    }

    pub fn target(mut self) -> Option<usize> {
        self.target_mut().map(|target| *target as usize)
    }

    pub fn target_mut(&mut self) -> Option<&mut u32> {
        match self {
            Self::Jump(target) | Self::Branch(_, target) | Self::Try(_, target) => Some(target),
            _ => None,
        }
    }

    /// Whether control can reach the next instruction.
    pub fn falls_through(self) -> bool {
        match self {
            Self::Jump(_) | Self::Return => false,
            Self::Prim(primitive) => !primitive.diverges,
            _ => true,
        }
    }

    /// The word that it calls or closes over.
    pub fn word(self) -> Option<Gc<Word>> {
        match self {
            Self::Call(word) | Self::TailCall(word) | Self::Closure(word) => Some(word),
            Self::Lit(Value::Quot(closure)) => Some(closure.word),
            _ => None,
        }
    }
}

impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lit(value) => write!(f, "lit {value:?}"),
            Self::Shuffle(shuffle) => {
                let name = |index: u8| format!("{} ", char::from(b'a' + index));
                let taken: String = (0..shuffle.take).map(name).collect();
                let given: String = shuffle.order().iter().copied().map(name).collect();
                write!(f, "shuffle {} ( {taken}-- {given})", shuffle.stack)
            }
            Self::Move { from, to } => write!(f, "move {from} to {to}"),
            Self::Pick { from, depth } => write!(f, "pick {from} {depth}"),
            Self::Local(slot) => write!(f, "local {slot}"),
            Self::SetLocal(slot) => write!(f, "set-local {slot}"),
            Self::List(count) => write!(f, "list {count}"),
            Self::Closure(word) => write!(f, "closure of {}", word.body().captures),
            Self::Prim(primitive) => f.write_str(primitive.name),
            Self::Call(word) => write!(f, "call {}", word.name),
            Self::Exec => f.write_str("exec"),
            Self::TailCall(word) => write!(f, "tail-call {}", word.name),
            Self::TailExec => f.write_str("tail-exec"),
            Self::Return => f.write_str("return"),
            Self::Jump(target) => write!(f, "jump {target}"),
            Self::Branch(test, target) => write!(f, "if-{test} {target}"),
            Self::Try(_, target) => write!(f, "try {target}"),
            Self::EndTry => f.write_str("end-try"),
        }
    }
}
