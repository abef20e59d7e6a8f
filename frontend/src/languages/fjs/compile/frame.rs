//! The code of one function, and what is known of its two stacks as it is written.
//!
//! Every FJS stack is a stretch of the machine's. A function's arguments lie just beneath
//! its own stack, so its leftovers and its untaken arguments are already where the caller
//! wants them, and only counts are passed: a call is `( arguments… this n -- results… m )`.
//!
//! Any name may hold a function that leaves any number of items, so depths are not known
//! in advance. Each is a local plus a constant. The expected path changes only the constant,
//! which costs nothing at run time; a path that surprises corrects the local before it joins.

use davit_runtime::Value;
use davit_runtime::ir::{Body, Op, Shuffle, StackId, Test};

use super::op;
use crate::builder::Builder;
use crate::languages::fjs::syntax::{ALL, Limit};

/// The depth of a stack: the local in `slot`, plus `offset`.
#[derive(Clone, Copy)]
struct Depth {
    slot: u32,
    offset: i64,
    /// It is certainly this much or more.
    least: u32,
}

const OWN: usize = 0;
const ARGUMENTS: usize = 1;

/// A jump that has yet to land, or the head of a loop.
#[must_use]
pub struct Path {
    at: usize,
    depths: [Depth; 2],
}

pub struct Frame {
    pub code: Builder,
    depths: [Depth; 2],
    /// Locals that any one term may use, by name.
    scratch: Vec<(&'static str, u32)>,
}

impl Frame {
    pub fn new() -> Self {
        let mut code = Builder::default();
        let depths = [(); 2].map(|()| Depth { slot: code.new_local(), offset: 0, least: 0 });
        Self { code, depths, scratch: Vec::new() }
    }

    /// Pops the number of arguments, and begins on an empty stack.
    pub fn begin_function(&mut self) {
        let [own, arguments] = self.depths.map(|it| Op::SetLocal(it.slot));
        self.emit([arguments, Op::int(0), own]);
    }

    /// Begins with no arguments, on whatever an earlier program has left.
    pub fn begin_program(&mut self) {
        let [own, arguments] = self.depths.map(|it| Op::SetLocal(it.slot));
        self.emit([op("(depth)"), own, Op::int(0), arguments]);
    }

    /// Pushes the number of results.
    pub fn end_function(&mut self) {
        self.push_depth(OWN);
        self.push_depth(ARGUMENTS);
        self.emit([op("(count+)")]);
    }

    pub fn finish(self, captures: &[u32]) -> Body {
        self.code.finish(captures)
    }

    /// Emits ops without counting what they push and pop.
    pub fn emit(&mut self, ops: impl IntoIterator<Item = Op>) {
        self.code.emit_all(ops);
    }

    /// Emits ops that leave one more item on the function's own stack.
    pub fn give(&mut self, ops: impl IntoIterator<Item = Op>) {
        self.emit(ops);
        self.count(0, 1);
    }

    pub fn scratch(&mut self, name: &'static str) -> u32 {
        if let Some(&(_, slot)) = self.scratch.iter().find(|&&(purpose, _)| purpose == name) {
            return slot;
        }
        let slot = self.code.new_local();
        self.scratch.push((name, slot));
        slot
    }

    /// Pops an uncounted value into a scratch local, and gives the op that pushes it again.
    pub fn keep(&mut self, name: &'static str) -> Op {
        let slot = self.scratch(name);
        self.emit([Op::SetLocal(slot)]);
        Op::Local(slot)
    }

    /// Notes that items have been taken from the function's own stack, and others put there.
    pub fn count(&mut self, taken: u32, given: u32) {
        self.shift(OWN, taken, given);
    }

    fn shift(&mut self, stack: usize, taken: u32, given: u32) {
        let depth = &mut self.depths[stack];
        depth.offset += i64::from(given) - i64::from(taken);
        depth.least = depth.least.saturating_sub(taken) + given;
    }

    /// Stops counting the top item. If there is none, `absent` takes its place.
    pub fn take_or(&mut self, absent: Value) {
        let empty = self.unless_holding(1);
        self.count(1, 0);
        if let Some(empty) = empty {
            let done = self.seldom(empty);
            self.emit([Op::Lit(absent)]);
            self.join(done);
        }
    }

    pub fn take(&mut self) {
        self.take_or(Value::Undefined);
    }

    /// Jumps if there are fewer than `items`, when that is possible.
    pub fn unless_holding(&mut self, items: u32) -> Option<Path> {
        self.unless_at_least(OWN, items)
    }

    fn unless_at_least(&mut self, stack: usize, items: u32) -> Option<Path> {
        let Depth { slot, offset, least } = self.depths[stack];
        (least < items).then(|| {
            self.emit([Op::Local(slot), Op::int(i64::from(items) - offset), op("(count<)")]);
            let short = self.branch(Test::NonZero);
            self.depths[stack].least = items;
            short
        })
    }

    /// Calls with the stack, or with its top `limit` items. `callee` makes the call itself.
    pub fn call(&mut self, this: Op, callee: impl IntoIterator<Item = Op>, limit: Limit) {
        let Depth { slot, least, .. } = self.depths[OWN];
        self.emit([this]);
        match limit {
            None | Some(ALL) => {
                self.push_depth(OWN);
                self.emit(callee.into_iter().chain([Op::SetLocal(slot)]));
                self.depths[OWN] = Depth { slot, offset: 0, least: 0 };
                return;
            }
            Some(limit) if limit <= least => {
                self.emit([Op::int(limit.into())]);
                self.count(limit, 0);
            }
            Some(limit) => {
                self.push_depth(OWN);
                self.emit([Op::int(limit.into()), op("(count-min)"), Op::DUP]);
                self.subtract_from(OWN);
                self.depths[OWN].least = 0;
            }
        }
        self.emit(callee);
        self.add_to(OWN);
    }

    /// Calls with uncounted arguments, receiver and count. Only the top result stays, uncounted.
    pub fn call_for_top(&mut self, callee: impl IntoIterator<Item = Op>) {
        self.emit(callee);
        self.emit([Op::DUP, Op::int(1), op("(count-)")]);
        let is_single = self.branch(Test::Zero);
        self.mark_rare();
        self.emit([op("(top)")]);
        self.join(is_single);
        self.emit([Op::DROP]);
    }

    /// `@n`. When the stack is as deep as expected, that is one shuffle or none.
    pub fn take_arguments(&mut self, wanted: u32) {
        let Depth { slot, offset: own, .. } = self.depths[OWN];
        if own < 0 || own + i64::from(wanted) > Shuffle::MAX as i64 {
            return self.move_arguments(wanted);
        }
        self.emit([Op::Local(slot)]);
        let surprised = self.branch(Test::NonZero);
        let short = self.unless_at_least(ARGUMENTS, wanted);
        let (moved, all) = (wanted as u8, wanted as u8 + own as u8);
        if own > 0 {
            let order: Vec<_> = (moved..all).chain(0..moved).collect();
            self.emit([Op::Shuffle(Shuffle::new(StackId::Data, all, &order))]);
        }
        self.shift(ARGUMENTS, wanted, 0);
        self.shift(OWN, 0, wanted);
        let done = self.otherwise(surprised);
        short.into_iter().for_each(|short| self.join(short));
        self.mark_rare();
        self.move_arguments(wanted);
        self.join(done);
    }

    fn move_arguments(&mut self, wanted: u32) {
        self.push_depth(ARGUMENTS);
        self.emit([Op::int(wanted.into()), op("(count-min)")]);
        self.push_depth(OWN);
        self.emit([op("(raise)"), Op::DUP]);
        self.subtract_from(ARGUMENTS);
        self.add_to(OWN);
        self.depths[ARGUMENTS].least = 0;
    }

    fn push_depth(&mut self, stack: usize) {
        let Depth { slot, offset, .. } = self.depths[stack];
        self.emit([Op::Local(slot), Op::int(offset), op("(count+)")]);
    }

    fn add_to(&mut self, stack: usize) {
        let slot = self.depths[stack].slot;
        self.emit([Op::Local(slot), op("(count+)"), Op::SetLocal(slot)]);
    }

    fn subtract_from(&mut self, stack: usize) {
        let slot = self.depths[stack].slot;
        self.emit([Op::Local(slot), Op::SWAP, op("(count-)"), Op::SetLocal(slot)]);
    }

    /// Pops an uncounted value, and jumps if it passes the test.
    pub fn branch(&mut self, test: Test) -> Path {
        Path { at: self.code.forward(|target| Op::Branch(test, target)), depths: self.depths }
    }

    /// Ends this path with a jump, and goes on with `other`.
    pub fn otherwise(&mut self, other: Path) -> Path {
        let this = Path { at: self.code.forward(Op::Jump), depths: self.depths };
        self.switch_to(other);
        this
    }

    /// The same, where `other` is a surprise.
    pub fn seldom(&mut self, other: Path) -> Path {
        let this = self.otherwise(other);
        self.mark_rare();
        this
    }

    /// Keeps the path from here on out of native code, until it has run.
    pub fn mark_rare(&mut self) {
        self.emit([Op::int(0), op("(rare)")]);
    }

    /// Lets `other` land here. It is taken to be the expected path of the two.
    pub fn join(&mut self, other: Path) {
        self.agree_with(&other);
        self.code.resolve(other.at);
    }

    pub fn begin_loop(&mut self) -> Path {
        self.depths[OWN].least = 0;
        Path { at: self.code.label() as usize, depths: self.depths }
    }

    /// Jumps back to `head`, and goes on with the loop's exit.
    pub fn end_loop(&mut self, head: Path, exit: Path) {
        self.agree_with(&head);
        self.emit([Op::Jump(head.at as u32)]);
        self.switch_to(exit);
    }

    fn switch_to(&mut self, path: Path) {
        self.code.resolve(path.at);
        self.depths = path.depths;
    }

    fn agree_with(&mut self, other: &Path) {
        for (stack, theirs) in other.depths.into_iter().enumerate() {
            let ours = self.depths[stack];
            if ours.offset != theirs.offset {
                self.emit([Op::int(ours.offset - theirs.offset)]);
                self.add_to(stack);
            }
            self.depths[stack] = Depth { least: ours.least.min(theirs.least), ..theirs };
        }
    }
}
