//! The machine as the compiler sees it at one instruction.
//!
//! Each stack is a part in memory with SSA values on top. A word with a fixed effect
//! never touches the part in memory; any other loads and stores items as it must.

use davit_runtime::Value;
use davit_runtime::ir::StackId;

use super::known::Known;
use super::value::Val;

/// Where a value is. Stack items count from the top, which is where two paths agree.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Place {
    Item(usize, usize),
    Local(usize),
}

#[derive(Clone, Default)]
pub struct State {
    /// By `StackId`, deepest first.
    pub stacks: [Vec<Val>; 3],
    pub locals: Vec<Option<Val>>,
    /// Names the last point at which the depth in memory became unknown; zero is the entry.
    pub epoch: usize,
    /// How many items have been loaded from memory since then, less those stored.
    pub loaded: [i64; 3],
    pub known: Known,
    /// With proof checks on, the values as they were when last checked.
    pub checked: Vec<Val>,
}

impl State {
    pub fn stack(&mut self, id: StackId) -> &mut Vec<Val> {
        &mut self.stacks[id as usize]
    }

    pub fn push(&mut self, value: Val) {
        self.stack(StackId::Data).push(value);
    }

    /// Takes the top `N` items, deepest first. They must have been loaded.
    pub fn pop_from<const N: usize>(&mut self, id: StackId) -> [Val; N] {
        let stack = self.stack(id);
        let start = stack.len() - N;
        let items = std::array::from_fn(|at| stack[start + at]);
        stack.truncate(start);
        items
    }

    pub fn pop<const N: usize>(&mut self) -> [Val; N] {
        self.pop_from(StackId::Data)
    }

    pub fn take(&mut self, id: StackId, count: usize) -> Vec<Val> {
        let stack = self.stack(id);
        stack.split_off(stack.len() - count)
    }

    pub fn top(&self, id: StackId, count: usize) -> &[Val] {
        let stack = &self.stacks[id as usize];
        &stack[stack.len() - count..]
    }

    /// How many items of each stack are SSA values.
    pub fn held(&self) -> [usize; 3] {
        self.stacks.each_ref().map(Vec::len)
    }

    /// The whole stack's depth, relative to the start of the epoch.
    pub fn depth(&self, id: StackId) -> (usize, i64) {
        (self.epoch, self.stacks[id as usize].len() as i64 - self.loaded[id as usize])
    }

    pub fn start_epoch(&mut self, epoch: usize) {
        (self.epoch, self.loaded) = (epoch, [0; 3]);
    }

    /// Changes every copy of `value`.
    pub fn update(&mut self, value: Val, mut change: impl FnMut(&mut Val)) {
        let all = self.stacks.iter_mut().flatten().chain(self.locals.iter_mut().flatten());
        all.chain(self.known.loads.iter_mut().map(|it| &mut it.1))
            .filter(|copy| copy.is(value))
            .for_each(&mut change);
    }

    /// Every stack item, then the given locals.
    pub fn places(&self, live: impl Iterator<Item = usize>) -> Vec<Place> {
        let items =
            |id: usize| (0..self.stacks[id].len()).rev().map(move |depth| Place::Item(id, depth));
        (0..3).flat_map(items).chain(live.map(Place::Local)).collect()
    }

    pub fn has(&self, place: Place) -> bool {
        match place {
            Place::Item(id, depth) => depth < self.stacks[id].len(),
            Place::Local(_) => true,
        }
    }

    /// A local that was never set is nil.
    pub fn get(&self, place: Place) -> Val {
        match place {
            Place::Item(id, depth) => self.stacks[id][self.stacks[id].len() - 1 - depth],
            Place::Local(slot) => self.locals[slot].unwrap_or(Val::constant(Value::Nil)),
        }
    }

    pub fn set(&mut self, place: Place, value: Val) {
        match place {
            Place::Item(id, depth) => {
                *self.stacks[id].iter_mut().nth_back(depth).expect("a place of this state") = value
            }
            Place::Local(slot) => self.locals[slot] = Some(value),
        }
    }
}
