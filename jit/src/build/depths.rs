//! How deep the stacks are at each basic block, if calls do what they are expected to.
//!
//! Within an [`Epoch`], stack items can stay in registers from block to block.

use std::ops::Range;

use davit_runtime::ir::{Arity, Code, Depths, Effect, Epoch, Op, PerStack, StackId};
use foldhash::HashMap;

use super::effects::{self, CallEffect};
use super::flow::{Cycle, ENTRY, Flow, Target};

/// All that the builder must know of some code before it starts.
pub struct Outline {
    pub flow: Flow,
    /// By basic block; `None` if it cannot be reached.
    pub at_entry: Vec<Option<Depths>>,
    /// By basic block, the lowest depths that it reaches in the epoch in which it starts.
    lowest: Vec<PerStack<i64>>,
    /// By handler, the depths at which its region starts; `None` if they vary.
    at_try: HashMap<usize, Option<Depths>>,
    /// By pc, for calls and for whatever else [`effects::is_site`] admits.
    pub calls: HashMap<usize, CallEffect>,
    /// By local, the depths at which the list literal that it marks starts.
    marks: HashMap<u32, Depths>,
    /// By the basic block and the pc of its `Gather`, the length of each literal that has a known one.
    literals: HashMap<(usize, usize), usize>,
    /// The depths at each return.
    at_returns: Vec<Depths>,
}

impl Outline {
    pub fn of(
        code: &Code,
        scope: Range<usize>,
        mut call_effect: impl FnMut(usize) -> CallEffect,
    ) -> Self {
        let is_site = |&pc: &usize| effects::is_site(code.instructions[pc].op);
        let calls = scope.clone().filter(is_site).map(|pc| (pc, call_effect(pc))).collect();
        let flow = Flow::of(code, scope.clone());
        let mut outline = Self {
            at_entry: Vec::new(),
            lowest: vec![PerStack::default(); flow.blocks.len()],
            at_try: HashMap::default(),
            marks: HashMap::default(),
            literals: HashMap::default(),
            at_returns: Vec::new(),
            calls,
            flow,
        };
        // Loop headers are first assumed to have one depth on every iteration.
        let mut is_unsteady = vec![false; outline.flow.blocks.len()];
        while outline.walk(code, &mut is_unsteady) {}
        // A region that was opened before the scope was entered has depths that are not known.
        let mut inherited = code.protection.at(scope.start);
        while let Some(region) = inherited {
            outline.at_try.insert(region.handler, None);
            inherited = code.protection.around(region);
        }
        outline
    }

    /// Whether every path reaches the block with the same depths.
    pub fn is_steady(&self, block: usize) -> bool {
        self.at_entry[block].is_some_and(|depths| depths.epoch != Epoch::Join(block))
    }

    pub fn depths_at_try(&self, handler: usize) -> Option<Depths> {
        self.at_try.get(&handler).copied().flatten()
    }

    pub fn literal_length(&self, block: usize, gather: usize) -> Option<usize> {
        self.literals.get(&(block, gather)).copied()
    }

    /// How many of the items that are there at the start of a steady cycle it may touch.
    pub fn reach_of_cycle(&self, cycle: &Cycle, stack: StackId) -> usize {
        self.reach(cycle.blocks[0], cycle.blocks.iter().copied(), stack)
    }

    /// How many of the items that are there on entry the code may touch, as far as is known.
    pub fn reach_of_entry(&self, stack: StackId) -> usize {
        let in_first_epoch = |&block: &usize| self.epoch_at(block) == Some(Epoch::Entry);
        let blocks = self.flow.order.iter().copied().filter(in_first_epoch);
        -blocks.map(|block| self.lowest[block][stack]).fold(0, i64::min) as usize
    }

    /// The effect, if the depths are known throughout.
    pub fn effect(&self) -> Option<Effect> {
        let calls_dynamically = |block: &usize| {
            let last_pc = self.flow.blocks[*block].end - 1;
            matches!(self.calls.get(&last_pc), Some(CallEffect::Dynamic))
        };
        let mut reached = self.flow.order.iter().filter(|&&block| self.at_entry[block].is_some());
        let is_known = reached
            .all(|it| self.epoch_at(*it) == Some(Epoch::Entry) && !calls_dynamically(it))
            && self
                .at_returns
                .iter()
                .all(|it| it.epoch == Epoch::Entry && *it == self.at_returns[0]);
        let side = |stack: StackId| {
            let inputs = self.reach_of_entry(stack);
            let last = self.at_returns.first();
            Arity::new(inputs, last.map_or(0, |it| (it.of[stack] + inputs as i64) as usize))
        };
        let diverges = self.at_returns.is_empty();
        is_known.then(|| Effect::from_arities(side(StackId::Data), side(StackId::Float), diverges))
    }

    fn epoch_at(&self, block: usize) -> Option<Epoch> {
        self.at_entry[block].map(|depths| depths.epoch)
    }

    fn reach(&self, start: usize, blocks: impl Iterator<Item = usize>, stack: StackId) -> usize {
        let Some(depths) = self.at_entry[start] else { return 0 };
        let is_comparable = |&block: &usize| {
            self.epoch_at(block).is_some_and(|it| it == depths.epoch || stack == StackId::Return)
        };
        let lows = blocks.filter(is_comparable).map(|block| self.lowest[block][stack]);
        let depth = depths.of[stack];
        (depth - lows.fold(depth, i64::min)) as usize
    }

    /// Follows the blocks in order, and says whether it found another unsteady loop header.
    fn walk(&mut self, code: &Code, is_unsteady: &mut [bool]) -> bool {
        self.at_entry = vec![None; self.flow.blocks.len()];
        self.at_entry[ENTRY] = Some(Depths::default());
        self.at_try.clear();
        self.marks.clear();
        self.literals.clear();
        self.at_returns.clear();
        let mut is_done = vec![false; self.flow.blocks.len()];
        let mut has_learnt = false;
        for rank in 0..self.flow.order.len() {
            let block = self.flow.order[rank];
            is_done[block] = true;
            let Some(mut depths) = self.at_entry[block] else { continue };
            if is_unsteady[block] {
                depths = depths.in_new_epoch(Epoch::Join(block));
                self.at_entry[block] = Some(depths);
            }
            for (target, depths) in self.walk_block(code, block, depths).into_iter().flatten() {
                let Target::Block(target) = target else { continue };
                match self.at_entry[target] {
                    Some(earlier) if earlier == depths => {}
                    Some(_) if is_done[target] => {
                        has_learnt |= !std::mem::replace(&mut is_unsteady[target], true);
                    }
                    Some(_) => {
                        self.at_entry[target] = Some(depths.in_new_epoch(Epoch::Join(target)))
                    }
                    None if is_done[target] => {}
                    None => self.at_entry[target] = Some(depths),
                }
            }
        }
        has_learnt
    }

    /// The effect of a `Mark`, or of a `Gather` in the same epoch as its mark.
    fn literal_effect(
        &mut self,
        code: &Code,
        block: usize,
        pc: usize,
        depths: Depths,
    ) -> Option<Effect> {
        if let Some(slot) = code.mark_at(pc) {
            self.marks.insert(slot, depths);
            return Some(Effect::new(0, 1));
        }
        let slot = code.gather_at(pc).filter(|_| pc > self.flow.blocks[block].start)?;
        let mark = self.marks.get(&slot).filter(|mark| mark.epoch == depths.epoch)?;
        // The top item is the mark itself.
        let len = usize::try_from(depths.of[StackId::Data] - 1 - mark.of[StackId::Data]).ok()?;
        self.literals.insert((block, pc), len);
        Some(Effect::new(len + 1, 1))
    }

    /// The edges out of a block, each with its depths.
    fn walk_block(
        &mut self,
        code: &Code,
        index: usize,
        mut depths: Depths,
    ) -> [Option<(Target, Depths)>; 2] {
        let block = self.flow.blocks[index].clone();
        let first_epoch = depths.epoch;
        let mut lowest = depths.of;
        let mut goes_on = true;
        for pc in block.start..block.end {
            let own = code.instructions[pc].op.effect();
            let call = self.calls.get(&pc).copied();
            goes_on = call.is_none_or(CallEffect::returns);
            let callee = match (own.runs, call) {
                (None, _) | (_, Some(CallEffect::Unexplored)) => Effect::default(),
                (_, Some(CallEffect::Fixed(effect))) => effect,
                (Some(_), None) if let Some(it) = self.literal_effect(code, index, pc, depths) => {
                    it
                }
                (Some(_), Some(CallEffect::Dynamic) | None) => {
                    depths = depths.in_new_epoch(Epoch::Call(index));
                    // An earlier epoch of this block has had the same name.
                    self.marks.retain(|_, mark| mark.epoch != depths.epoch);
                    continue;
                }
            };
            for stack in StackId::ALL {
                let before_call = depths.apply(stack, own.stacks[stack]);
                let in_call = depths.apply(stack, callee.on(stack));
                if depths.epoch == first_epoch || stack == StackId::Return {
                    lowest[stack] = lowest[stack].min(before_call).min(in_call);
                }
            }
        }
        // An error cuts the stacks back to the start of the region, and replaces what lay above.
        if let Some(region) = code.protection.at(block.start)
            && let Some(start) = self.depths_at_try(region.handler)
        {
            let is_comparable =
                |&stack: &StackId| start.epoch == first_epoch || stack == StackId::Return;
            for stack in StackId::ALL.into_iter().filter(is_comparable) {
                lowest[stack] = lowest[stack].min(start.of[stack]);
            }
        }
        self.lowest[index] = lowest;

        let last = code.instructions[block.end - 1].op;
        let jump_depths = depths.with_items(last.effect().given_to_target);
        match last {
            Op::Return => self.at_returns.push(depths),
            // A primitive that never returns may still have lost track of the depths.
            _ if block.next.is_none() && depths.epoch != first_epoch => {
                self.at_returns.push(depths)
            }
            Op::Try(_, handler) => {
                let start = self.at_try.entry(handler as usize).or_insert(Some(depths));
                *start = start.filter(|&start| start == depths);
            }
            _ => {}
        }
        let next = block.next.filter(|_| goes_on);
        [block.jump.map(|target| (target, jump_depths)), next.map(|target| (target, depths))]
    }
}
