//! The machine as the builder sees it at one instruction.
//!
//! Each stack is a part in memory with nodes on top, which are said to be *held*. A word with a
//! fixed effect never touches the part in memory; any other loads and stores items as it must.

use davit_runtime::ir::{Epoch, PerStack, StackId};

use crate::graph::{Inputs, Node};

#[derive(Clone, Default)]
pub struct State {
    /// Deepest first.
    pub stacks: PerStack<Vec<Node>>,
    /// Those of the innermost activation.
    pub locals: Vec<Node>,
    /// What depths are counted from, if that is known.
    pub epoch: Option<Epoch>,
    /// The depth of the part in memory, which is negative once older items have been loaded.
    pub in_memory: PerStack<i64>,
}

/// Where a value is. Stack items count from the top, which is where two paths agree.
#[derive(Clone, Copy)]
pub struct Slot {
    pub area: Area,
    pub index: usize,
}

/// It is apart from the index so that every byte of it is always set. A variant with no stack
/// beside one with a stack would leave a byte unset, which optimised code tests in advance, and
/// valgrind then reports.
#[derive(Clone, Copy, PartialEq)]
pub enum Area {
    Stack(StackId),
    Locals,
}

impl Slot {
    pub fn local(index: usize) -> Self {
        Self { area: Area::Locals, index }
    }
}

impl State {
    pub fn stack(&mut self, stack: StackId) -> &mut Vec<Node> {
        &mut self.stacks[stack]
    }

    pub fn held(&self, stack: StackId) -> usize {
        self.stacks[stack].len()
    }

    /// The depth of the whole stack, counted from the start of the epoch.
    pub fn depth(&self, stack: StackId) -> i64 {
        self.in_memory[stack] + self.held(stack) as i64
    }

    pub fn push(&mut self, value: Node) {
        self.stack(StackId::Data).push(value);
    }

    /// The top items, deepest first. They must be held.
    pub fn top(&self, stack: StackId, count: usize) -> Inputs {
        self.stacks[stack][self.held(stack) - count..].into()
    }

    pub fn take(&mut self, stack: StackId, count: usize) -> Inputs {
        let start = self.held(stack) - count;
        self.stack(stack).drain(start..).collect()
    }

    /// Puts `by` wherever `value` is.
    pub fn substitute(&mut self, value: Node, by: Node) {
        let all = self.stacks.as_mut_slice().iter_mut().flatten().chain(&mut self.locals);
        all.filter(|it| **it == value).for_each(|it| *it = by);
    }

    /// The slots of all the items that are held.
    pub fn items(&self) -> impl Iterator<Item = Slot> {
        let items_of = |stack| {
            (0..self.held(stack)).rev().map(move |index| Slot { area: Area::Stack(stack), index })
        };
        StackId::ALL.into_iter().flat_map(items_of)
    }

    pub fn get(&self, Slot { area, index }: Slot) -> Node {
        match area {
            Area::Stack(stack) => self.stacks[stack][self.held(stack) - 1 - index],
            Area::Locals => self.locals[index],
        }
    }

    pub fn set(&mut self, Slot { area, index }: Slot, value: Node) {
        match area {
            Area::Stack(stack) => {
                let from_bottom = self.held(stack) - 1 - index;
                self.stack(stack)[from_bottom] = value;
            }
            Area::Locals => self.locals[index] = value,
        }
    }
}
