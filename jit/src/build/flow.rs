//! The basic blocks of stack IR, in the order in which the builder takes them.
//!
//! A loop that tests at its top is *rotated* here: the jump back goes to a copy of the test.
//! An iteration then takes one branch, and the loop's body is known to run at least once, so
//! that guards can be moved in front of it.

use std::ops::Range;

use davit_runtime::ir::{Code, LocalAccess, Op, StackId};

/// The index of the first basic block.
pub const ENTRY: usize = 0;
/// A loop's test is copied only if it is no longer than this.
const LONGEST_TEST: usize = 32;

/// Where control goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    Block(usize),
    /// An instruction that is not part of what is being compiled.
    Outside(usize),
}

/// Straight-line code. Every call ends one, so that a callee may come back on several paths.
#[derive(Clone)]
pub struct BasicBlock {
    pub start: usize,
    pub end: usize,
    /// The target of its last op.
    pub jump: Option<Target>,
    pub next: Option<Target>,
    /// Where its errors go.
    pub handler: Option<Target>,
}

impl BasicBlock {
    fn successors(&self) -> impl Iterator<Item = usize> + use<> {
        let targets = [self.handler, self.jump, self.next].into_iter().flatten();
        targets.filter_map(|target| if let Target::Block(it) = target { Some(it) } else { None })
    }
}

/// The basic blocks that lie on the paths from a header back to it.
pub struct Cycle {
    pub blocks: Vec<usize>,
    /// It can also be entered elsewhere than at its header.
    pub is_irreducible: bool,
}

pub struct Flow {
    pub blocks: Vec<BasicBlock>,
    /// The reachable blocks in reverse postorder.
    pub order: Vec<usize>,
    /// For each block that an edge goes back to, its cycle.
    pub cycles: Vec<Option<Cycle>>,
    /// How many blocks there were before any was copied.
    originals: usize,
    scope: Range<usize>,
}

impl Flow {
    /// The blocks of the instructions in `scope`, which is entered at its start.
    pub fn of(code: &Code, scope: Range<usize>) -> Self {
        let starts = block_starts(code, scope.clone());
        let ends = starts.iter().skip(1).copied().chain([scope.end]);
        let unlinked =
            |(&start, end)| BasicBlock { start, end, jump: None, next: None, handler: None };
        let blocks: Vec<_> = starts.iter().zip(ends).map(unlinked).collect();
        let mut flow =
            Self { originals: blocks.len(), blocks, order: Vec::new(), cycles: Vec::new(), scope };
        for index in 0..flow.blocks.len() {
            let BasicBlock { start, end, .. } = flow.blocks[index];
            let last = code.instructions[end - 1].op;
            flow.blocks[index] = BasicBlock {
                start,
                end,
                jump: last.target().map(|pc| flow.target(pc)),
                next: last.falls_through().then(|| flow.target(end)),
                handler: code.protection.at(start).map(|region| flow.target(region.handler)),
            };
        }
        flow.rotate_loops(code);
        flow.order = flow.reverse_postorder();
        flow.cycles = flow.find_cycles();
        flow
    }

    /// `pc` must start a block, or lie outside.
    pub fn target(&self, pc: usize) -> Target {
        let found = self.blocks[..self.originals].binary_search_by_key(&pc, |block| block.start);
        found.ok().filter(|_| self.scope.contains(&pc)).map_or(Target::Outside(pc), Target::Block)
    }

    /// Whether the block is the copy of a loop's test, at the bottom of that loop.
    pub fn is_rotated_test(&self, block: usize) -> bool {
        block >= self.originals
    }

    /// The locals that the blocks of a cycle write.
    pub fn assigned_locals(&self, code: &Code, cycle: &Cycle) -> Vec<bool> {
        let mut is_assigned = vec![cycle.is_irreducible; code.locals];
        for pc in cycle.blocks.iter().flat_map(|&it| self.blocks[it].start..self.blocks[it].end) {
            let op = code.instructions[pc].op;
            if let Some(LocalAccess::Write(slot)) = op.effect().local {
                is_assigned[slot as usize] = true;
            }
            if matches!(op, Op::Try(..)) {
                let level = code.protection.open_at(pc);
                for stack in StackId::ALL {
                    is_assigned[code.protection.depth_slot(level, stack)] = true;
                }
            }
        }
        is_assigned
    }

    fn rotate_loops(&mut self, code: &Code) {
        for index in 0..self.originals {
            let last_pc = self.blocks[index].end - 1;
            let (Op::Jump(_), Some(Target::Block(head))) =
                (code.instructions[last_pc].op, self.blocks[index].jump)
            else {
                continue;
            };
            let test = self.blocks[head].clone();
            let test_op = code.instructions[test.end - 1].op;
            let leaves_loop = matches!(test_op, Op::Branch(_, exit) if exit as usize > last_pc);
            if head < index && leaves_loop && test.end - test.start <= LONGEST_TEST {
                self.blocks[index].jump = Some(Target::Block(self.blocks.len()));
                self.blocks.push(test);
            }
        }
    }

    fn reverse_postorder(&self) -> Vec<usize> {
        let mut is_seen = vec![false; self.blocks.len()];
        is_seen[ENTRY] = true;
        let mut order = Vec::new();
        let mut path = vec![(ENTRY, self.blocks[ENTRY].successors())];
        while let Some((block, successors)) = path.last_mut() {
            match successors.find(|&successor| !is_seen[successor]) {
                Some(successor) => {
                    is_seen[successor] = true;
                    path.push((successor, self.blocks[successor].successors()));
                }
                None => {
                    order.push(*block);
                    path.pop();
                }
            }
        }
        order.reverse();
        order
    }

    fn find_cycles(&self) -> Vec<Option<Cycle>> {
        let mut ranks = vec![0; self.blocks.len()];
        let mut predecessors = vec![Vec::new(); self.blocks.len()];
        for (rank, &block) in self.order.iter().enumerate() {
            ranks[block] = rank;
            self.blocks[block].successors().for_each(|it| predecessors[it].push(block));
        }
        // The header of the latest cycle that each block was found in.
        let mut found_in = vec![usize::MAX; self.blocks.len()];
        let cycle_at = |header: usize| {
            let is_latch = |block: &usize| ranks[*block] >= ranks[header];
            let mut pending: Vec<_> =
                predecessors[header].iter().copied().filter(is_latch).collect();
            if pending.is_empty() {
                return None;
            }
            let mut cycle = Cycle { blocks: vec![header], is_irreducible: false };
            found_in[header] = header;
            while let Some(block) = pending.pop() {
                if ranks[block] < ranks[header] {
                    cycle.is_irreducible = true;
                } else if std::mem::replace(&mut found_in[block], header) != header {
                    cycle.blocks.push(block);
                    pending.extend(&predecessors[block]);
                }
            }
            Some(cycle)
        };
        (0..self.blocks.len()).map(cycle_at).collect()
    }
}

fn block_starts(code: &Code, scope: Range<usize>) -> Vec<usize> {
    let mut starts = vec![scope.start];
    for pc in scope.clone() {
        let op = code.instructions[pc].op;
        let calls = op.effect().is_call();
        if calls || op.target().is_some() || !op.falls_through() || matches!(op, Op::EndTry) {
            starts.push(pc + 1);
        }
        starts.extend(op.target());
        starts.extend(code.protection.at(pc).map(|region| region.handler));
    }
    starts.retain(|pc| scope.contains(pc));
    starts.sort_unstable();
    starts.dedup();
    starts
}
