//! The depths of the stacks at one place in some code, as far as an analysis can know them.

use super::{Arity, PerStack, StackId};

/// What depths are counted from. The entry opens the first epoch, and whatever makes the depth
/// unknown opens another. Two depths can be compared only within one epoch.
///
/// The numbers are those of instructions or of basic blocks, whichever the analysis walks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Epoch {
    #[default]
    Entry,
    /// Paths of unequal depth have met here.
    Join(usize),
    /// Something with no known effect has run here.
    Call(usize),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Depths {
    pub epoch: Epoch,
    /// The return stack's is always counted from the entry, since no callee can change it.
    pub of: PerStack<i64>,
}

impl Depths {
    #[must_use]
    pub fn in_new_epoch(self, epoch: Epoch) -> Self {
        let mut of = PerStack::default();
        of[StackId::Return] = self.of[StackId::Return];
        Self { epoch, of }
    }

    /// Takes the inputs and leaves the outputs. Gives the depth in between.
    #[inline]
    pub fn apply(&mut self, stack: StackId, arity: Arity) -> i64 {
        let lowest = self.of[stack] - arity.inputs as i64;
        self.of[stack] = lowest + arity.outputs as i64;
        lowest
    }

    /// With `count` more items on the data stack.
    #[must_use]
    pub fn with_items(mut self, count: usize) -> Self {
        self.of[StackId::Data] += count as i64;
        self
    }
}
