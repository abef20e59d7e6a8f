//! Protected regions: which handler takes an error at each instruction.
//!
//! A region belongs to the code, and nothing about it lies on a stack that a program can reach.
//! All that [`Op::Try`] does at run time is to note the depths of the stacks, in locals that no
//! instruction can name.

use super::{Op, StackId};
use crate::heap::Trace;

/// What a handler wants to be given. The less it wants, the less a `throw` costs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Trace)]
pub enum Catches {
    /// The error, with its message and backtrace.
    Error,
    /// What the program threw, or the error if it is a built-in one.
    Payload,
    /// An error that it only passes to `throw` again, from the same frame.
    ToRethrow,
    /// An error that it only turns into a number, or else the number that was thrown.
    Code,
}

#[derive(Clone, Copy, Trace)]
pub struct Region {
    pub handler: usize,
    pub catches: Catches,
    /// How many regions of the same code lie around it.
    pub level: usize,
    /// The index of the region around it.
    outer: Option<usize>,
}

#[derive(Default, Trace)]
pub struct Protection {
    regions: Vec<Region>,
    /// The index of the innermost region that is open before each op. Empty if there are none.
    innermost: Vec<Option<usize>>,
    /// The first local that holds a depth.
    first_slot: usize,
}

impl Protection {
    /// Follows every path through `ops`. Where paths meet, only what is open on all of them is.
    pub(super) fn of(ops: &[Op], first_slot: usize) -> Self {
        let mut this = Self { first_slot, ..Self::default() };
        if !ops.iter().any(|op| matches!(op, Op::Try(..))) {
            return this;
        }
        let mut arrivals: Vec<Option<Option<usize>>> = vec![None; ops.len()];
        let mut pending = vec![(0, None)];
        while let Some((pc, open)) = pending.pop() {
            let open = arrivals[pc].map_or(open, |earlier| this.common(earlier, open));
            if arrivals[pc].replace(open) == Some(open) {
                continue;
            }
            let after = match ops[pc] {
                Op::Try(catches, handler) => Some(this.open(open, catches, handler as usize)),
                Op::EndTry => open.and_then(|index| this.regions[index].outer),
                _ => open,
            };
            pending.extend(ops[pc].target().map(|target| (target, open)));
            pending.extend(ops[pc].falls_through().then_some((pc + 1, after)));
        }
        this.innermost = arrivals.into_iter().map(Option::flatten).collect();
        this
    }

    /// The region whose handler takes an error of the op at `pc`.
    #[inline]
    pub fn at(&self, pc: usize) -> Option<Region> {
        self.innermost.get(pc)?.map(|index| self.regions[index])
    }

    pub fn around(&self, region: Region) -> Option<Region> {
        region.outer.map(|index| self.regions[index])
    }

    /// How many regions are open before the op at `pc`.
    pub fn open_at(&self, pc: usize) -> usize {
        self.at(pc).map_or(0, |region| region.level + 1)
    }

    /// The local that holds a stack's depth at the start of a region. The return stack's depth
    /// is counted from the frame's own part of it.
    pub fn depth_slot(&self, level: usize, stack: StackId) -> usize {
        self.first_slot + level * StackId::COUNT + stack as usize
    }

    /// The number of locals of a frame, with those that hold depths.
    pub(super) fn frame_size(&self) -> usize {
        self.depth_slot(self.levels(), StackId::Data)
    }

    /// The most regions that are ever open at once.
    pub fn levels(&self) -> usize {
        self.regions.iter().map(|region| region.level + 1).max().unwrap_or(0)
    }

    pub(super) fn declared_locals(&self) -> usize {
        self.first_slot
    }

    /// Several `Try`s with one handler open the same region.
    fn open(&mut self, outer: Option<usize>, catches: Catches, handler: usize) -> usize {
        let is_same = |region: &Region| region.handler == handler && region.outer == outer;
        self.regions.iter().rposition(is_same).unwrap_or_else(|| {
            let level = outer.map_or(0, |index| self.regions[index].level + 1);
            self.regions.push(Region { handler, catches, level, outer });
            self.regions.len() - 1
        })
    }

    /// The innermost region that holds both. A region comes after those around it.
    fn common(&self, mut a: Option<usize>, mut b: Option<usize>) -> Option<usize> {
        while a != b {
            let later = if a > b { &mut a } else { &mut b };
            *later = later.and_then(|index| self.regions[index].outer);
        }
        a
    }
}
