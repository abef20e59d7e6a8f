//! Branches and joins. Where paths meet, values that differ become block parameters.

use cranelift_codegen::ir::{self, Block, BlockArg, InstBuilder};
use davit_runtime::ir::StackId;
use davit_runtime::native::Reason;
use davit_runtime::value::Class;

use super::interval::Interval;
use super::state::{Place, State};
use super::value::{Form, Val, register_types};
use super::{Dead, Lowered, Lowering, loop_end};

pub const IN_MEMORY: [StackId; 2] = [StackId::Data, StackId::Float];

/// A path that waits for its target: an empty block, and the state on reaching it.
pub struct Edge {
    pub block: Block,
    pub state: State,
}

impl Lowering<'_, '_> {
    /// Gathers the paths that reach the current instruction.
    pub(super) fn arrive(&mut self, falls_in: bool) -> Lowered {
        match self.waiting.remove(&self.pc) {
            Some(mut edges) => {
                edges.extend(falls_in.then(|| self.suspend()));
                self.join(edges, self.pc)?;
            }
            None if falls_in => {}
            None => return Err(Dead),
        }
        match self.plan.code.loop_at(self.pc) {
            Some(_) => self.open_loop(loop_end(self.plan.code, self.pc)),
            None => Ok(()),
        }
    }

    /// Ends the current block with a path to be taken up later.
    pub(super) fn suspend(&mut self) -> Edge {
        let block = self.new_block();
        self.goto(block, &[]);
        Edge { block, state: self.state.clone() }
    }

    pub(super) fn resume(&mut self, edge: Edge) {
        self.builder.switch_to_block(edge.block);
        self.state = edge.state;
        self.changed_memory();
    }

    /// Whether a jump to `target` goes forward within the region. One into the middle of a
    /// loop is left to the interpreter, since a loop's head must come before all of it.
    fn lies_ahead(&self, target: usize) -> bool {
        let loops = &self.plan.code.loops;
        let skipped = loops[loops.partition_point(|it| it.head <= self.pc)..].iter();
        let enters_loop = skipped.take_while(|it| it.head < target).any(|it| target <= it.end);
        target > self.pc && target < self.plan.region.end && !enters_loop
    }

    pub(super) fn jump(&mut self, target: usize) -> Dead {
        if self.loops.is_open(target) {
            return self.close_loop(target).err().unwrap_or(Dead);
        }
        if !self.lies_ahead(target) {
            self.snapshot_at(target);
            let enters_loop = self.plan.region.contains(&target);
            return self.leave(if enters_loop { Reason::Interpreter } else { Reason::LoopEnd });
        }
        let edge = self.suspend();
        self.waiting.entry(target).or_default().push(edge);
        Dead
    }

    /// Jumps if `boolean` is `when`, and otherwise goes on.
    pub(super) fn branch(&mut self, boolean: Val, when: bool, target: usize) -> Lowered {
        if let Form::Constant(constant) = boolean.form {
            return if (constant.bits() != 0) == when { Err(self.jump(target)) } else { Ok(()) };
        }
        // Cranelift lays out a branch's second target first, so that must be the next instruction.
        let jumps = if when { boolean } else { self.not(boolean) };
        let (condition, onward) = (self.payload(jumps), self.new_block());
        let (state, snapshot) = (self.state.clone(), self.exits.current);
        self.assume(boolean, when);
        let straight_back = self.arguments_for_head(target);
        let (taken, arguments) =
            straight_back.clone().unwrap_or_else(|| (self.new_block(), Vec::new()));
        let arguments: Vec<_> = arguments.into_iter().map(BlockArg::from).collect();
        self.ins().brif(condition, taken, &arguments, onward, &[]);
        if self.lies_ahead(target) {
            let edge = Edge { block: taken, state: std::mem::take(&mut self.state) };
            self.waiting.entry(target).or_default().push(edge);
        } else if straight_back.is_none() {
            self.builder.switch_to_block(taken);
            self.jump(target);
        }
        self.builder.switch_to_block(onward);
        // A snapshot from inside a loop would keep the last turn's values alive after it.
        (self.state, self.exits.current) = (state, snapshot.filter(|_| target > self.pc));
        self.assume(boolean, !when);
        Ok(())
    }

    /// Continues from all of `edges` at once, before the instruction at `pc`.
    pub(super) fn join(&mut self, edges: Vec<Edge>, pc: usize) -> Lowered {
        let mut edges = self.level(edges, pc);
        if edges.len() <= 1 {
            return edges.pop().map(|edge| self.resume(edge)).ok_or(Dead);
        }
        let block = self.new_block();
        let mut state =
            State { locals: vec![None; self.plan.code.locals], ..edges[0].state.clone() };
        edges.iter().for_each(|edge| state.known.meet(&edge.state.known));
        let mut parameters = Vec::new();
        for place in state.places(self.plan.liveness.at(pc)) {
            let (first, values) =
                (edges[0].state.get(place), edges.iter().map(|edge| edge.state.get(place)));
            let (class, range) = values.clone().fold((first.class, first.range), widen);
            let merged = if values.clone().all(|it| it.is_held_like(first)) {
                Val { class, range, ..first }
            } else {
                parameters.push((place, class));
                let merged = self.parameter(block, class, range);
                if values.clone().all(|it| it.is(first)) {
                    Val { id: first.id, ..merged }
                } else {
                    merged
                }
            };
            state.set(place, merged);
        }
        for edge in edges {
            self.resume(edge);
            let arguments = self.arguments(parameters.iter().copied());
            self.goto(block, &arguments);
        }
        self.resume(Edge { block, state });
        Ok(())
    }

    /// Gives all the edges the same number of SSA items. Paths of equal depth load what
    /// they lack; paths of unequal depth store their excess, and start a new epoch.
    fn level(&mut self, edges: Vec<Edge>, pc: usize) -> Vec<Edge> {
        let Some(first) = edges.first().map(|edge| &edge.state) else { return edges };
        let steady = edges
            .iter()
            .all(|edge| IN_MEMORY.iter().all(|&id| edge.state.depth(id) == first.depth(id)));
        let held = [0, 1, 2].map(|id| {
            let counts = edges.iter().map(|edge| edge.state.stacks[id].len());
            if steady { counts.max() } else { counts.min() }.unwrap_or(0)
        });
        let level = |mut edge: Edge| {
            if edge.state.held() != held {
                self.resume(edge);
                self.hold(held, pc).ok()?;
                edge = self.suspend();
            }
            if !steady {
                edge.state.start_epoch(2 * pc + 1);
            }
            Some(edge)
        };
        edges.into_iter().filter_map(level).collect()
    }

    /// Loads or stores items until each stack has `held` as SSA values, on the way to `pc`.
    pub(super) fn hold(&mut self, held: [usize; 3], pc: usize) -> Lowered {
        let from = std::mem::replace(&mut self.pc, pc);
        self.refresh_snapshot();
        let outcome = StackId::ALL.into_iter().try_for_each(|id| {
            self.need(id, held[id as usize])?;
            self.flush(id, held[id as usize])
        });
        self.pc = from;
        outcome
    }

    pub(super) fn parameter(&mut self, block: Block, class: Class, range: Interval) -> Val {
        let registers: Vec<_> = register_types(class)
            .iter()
            .map(|&it| self.builder.append_block_param(block, it))
            .collect();
        self.received(class, range, &mut registers.into_iter())
    }

    pub(super) fn arguments(
        &mut self,
        parameters: impl Iterator<Item = (Place, Class)>,
    ) -> Vec<ir::Value> {
        let mut arguments = Vec::new();
        parameters.for_each(|(place, class)| {
            self.registers(self.state.get(place), class, &mut arguments)
        });
        arguments
    }
}

pub fn widen((class, range): (Class, Interval), value: Val) -> (Class, Interval) {
    (class | value.class, range.hull(value.range))
}
