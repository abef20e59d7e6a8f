//! Taking the basic blocks in turn. Where paths meet, values that differ become block parameters.

use davit_runtime::Value;
use davit_runtime::ir::{Op, PerStack, StackId};
use davit_runtime::native::Reason;
use davit_runtime::value::TypeSet;

use super::flow::{Cycle, ENTRY, Target};
use super::guards::Snapshot;
use super::state::{Area, Slot, State};
use super::{Builder, Built, Dead};
use crate::graph::{Block, Inputs, Instr, NodeData};

const IN_MEMORY: [StackId; 2] = [StackId::Data, StackId::Float];
/// A test this short is built once for each constant that reaches it.
const LONGEST_COPIED_TEST: usize = 10;

/// A path that waits for its target: a block with no terminator yet, and the state at its end.
pub struct Edge {
    pub block: Block,
    pub state: State,
    pub snapshot: Option<Snapshot>,
}

/// The start of a cycle, for the paths that come back to it.
#[derive(Clone)]
pub struct Header {
    block: Block,
    held: PerStack<usize>,
    /// What each parameter stands for.
    slots: Vec<Slot>,
}

impl Builder<'_> {
    /// Builds the innermost activation's code, starting from the current block.
    pub(super) fn build_body(&mut self) {
        let outline = self.activation().outline.clone();
        let start = self.suspend();
        self.activation_mut().waiting[ENTRY].push(start);
        for &index in &outline.flow.order {
            let edges = std::mem::take(&mut self.activation_mut().waiting[index]);
            for group in self.groups_to_build(index, edges) {
                _ = self.arrive(index, group).and_then(|()| self.basic_block(index));
            }
        }
    }

    /// Leaves the current block open, to be taken up later.
    pub(super) fn suspend(&self) -> Edge {
        Edge { block: self.block, state: self.state.clone(), snapshot: self.snapshot }
    }

    pub(super) fn resume(&mut self, edge: Edge) {
        (self.block, self.state, self.snapshot) = (edge.block, edge.state, edge.snapshot);
    }

    /// Sends the current path to a target in the innermost activation.
    pub(super) fn jump(&mut self, target: Target) -> Dead {
        let index = match target {
            Target::Block(index) => index,
            Target::Outside(pc) => {
                self.take_snapshot(pc);
                return self.deoptimise(Reason::LoopEnd);
            }
        };
        if self.activation().peeled.as_ref().is_some_and(|it| !it.blocks.contains(&index)) {
            let edge = self.suspend();
            self.activation_mut().peeled.as_mut().expect("it is peeled").declined.push(edge);
            return Dead;
        }
        let activation = self.activation();
        if let Some(header) = activation.headers[index].clone() {
            return self.close_cycle(index, &header).err().unwrap_or(Dead);
        }
        if activation.outline.at_entry[index].is_none() || activation.is_built[index] {
            // It starts a cycle that has not been entered there.
            self.take_snapshot(activation.outline.flow.blocks[index].start);
            return self.deoptimise(Reason::Interpreter);
        }
        let edge = self.suspend();
        self.activation_mut().waiting[index].push(edge);
        Dead
    }

    /// Splits the paths to a short test by the constant that each has on top, so that the test is
    /// decided for them. What a callee returns in place of a nil then meets no nil at all.
    fn groups_to_build(&mut self, index: usize, edges: Vec<Edge>) -> Vec<Vec<Edge>> {
        self.activation_mut().is_built[index] = true;
        let activation = self.activation();
        let block = &activation.outline.flow.blocks[index];
        let is_short_test = block.end - block.start <= LONGEST_COPIED_TEST
            && matches!(activation.code.instructions[block.end - 1].op, Op::Branch(..))
            && activation.outline.flow.cycles[index].is_none();
        let mut groups: [Vec<Edge>; 4] = Default::default();
        for edge in edges {
            let top = edge.state.stacks[StackId::Data].last().filter(|_| is_short_test);
            let group = match top.and_then(|&top| self.graph.as_constant(top)) {
                Some(Value::Nil) => 1,
                Some(Value::Bool(false) | Value::Int(0)) => 2,
                Some(Value::Bool(true) | Value::Int(-1)) => 3,
                _ => 0,
            };
            groups[group].push(edge);
        }
        groups.into_iter().filter(|group| !group.is_empty()).collect()
    }

    fn arrive(&mut self, index: usize, edges: Vec<Edge>) -> Built {
        let outline = self.activation().outline.clone();
        let pc = outline.flow.blocks[index].start;
        self.activation_mut().pc = pc;
        let edges = self.level(edges, outline.is_steady(index));
        self.join(edges, pc)?;
        // No path of a base case comes back.
        let is_peeled = self.activation().peeled.is_some();
        if let Some(cycle) = outline.flow.cycles[index].as_ref().filter(|_| !is_peeled) {
            self.open_cycle(index, cycle)?;
        }
        // An older snapshot would keep the values of the last iteration alive beside the new ones.
        if outline.flow.is_rotated_test(index) {
            self.forget_snapshot();
        }
        // An inlined callee has a fixed effect, so it goes on counting as its caller does.
        if let (Some(depths), 1) = (outline.at_entry[index], self.activations.len()) {
            self.state.epoch = Some(depths.epoch);
            self.state.in_memory =
                PerStack::from_fn(|stack| depths.of[stack] - self.state.held(stack) as i64);
        }
        Ok(())
    }

    /// Makes all the edges hold equally many items. Paths of equal depth load what they lack, and
    /// paths of unequal depth store their excess.
    fn level(&mut self, edges: Vec<Edge>, is_steady: bool) -> Vec<Edge> {
        let held = PerStack::from_fn(|stack| {
            let counts = edges.iter().map(|edge| edge.state.held(stack));
            if is_steady { counts.max() } else { counts.min() }.unwrap_or(0)
        });
        let level = |edge: Edge| {
            if PerStack::from_fn(|stack| edge.state.held(stack)) == held {
                return Some(edge);
            }
            self.resume(edge);
            self.hold(held).ok().map(|()| self.suspend())
        };
        edges.into_iter().filter_map(level).collect()
    }

    /// Loads or stores items until each stack holds so many.
    fn hold(&mut self, held: PerStack<usize>) -> Built {
        StackId::ALL.into_iter().try_for_each(|stack| {
            self.need(stack, held[stack])?;
            self.flush(stack, held[stack])
        })
    }

    /// Continues from all of `edges` at once, before the instruction at `pc`. They must hold
    /// equally many items.
    pub(super) fn join(&mut self, mut edges: Vec<Edge>, pc: usize) -> Built {
        if edges.len() <= 1 {
            return edges.pop().map(|edge| self.resume(edge)).ok_or(Dead);
        }
        let block = self.graph.new_block();
        self.graph[block].is_cold = edges.iter().all(|edge| self.graph[edge.block].is_cold);
        let mut state = edges[0].state.clone();
        state.locals.fill(self.graph.constant(Value::Nil));
        let code = self.activation().code;
        let mut slots = Vec::new();
        for slot in edges[0].state.items().chain(code.live_locals(pc).map(Slot::local)) {
            let mut values = edges.iter().map(|edge| edge.state.get(slot));
            let first = edges[0].state.get(slot);
            let root = self.graph.unnarrowed(first);
            let types = values.clone().fold(TypeSet::NONE, |all, it| all | self.types(it));
            let merged = if values.clone().all(|value| value == first) {
                first
            } else if types.tag().is_none()
                && values.clone().all(|it| self.graph.unnarrowed(it) == root)
            {
                root
            } else {
                let parameter = self.graph.add_parameter(block, types);
                self.likely_types[parameter] =
                    values.by_ref().fold(TypeSet::NONE, |all, it| all | self.likely(it));
                slots.push(slot);
                parameter
            };
            state.set(slot, merged);
        }
        let snapshot =
            edges[0].snapshot.filter(|&it| edges.iter().all(|edge| edge.snapshot == Some(it)));
        for edge in edges {
            self.resume(edge);
            self.jump_with(block, &slots);
        }
        self.resume(Edge { block, state, snapshot });
        Ok(())
    }

    fn jump_with(&mut self, block: Block, slots: &[Slot]) -> Dead {
        let arguments: Inputs = slots.iter().map(|&slot| self.state.get(slot)).collect();
        self.terminate(NodeData::new(Instr::Jump(block), &arguments))
    }

    /// Starts a block with a parameter for whatever the cycle may change.
    fn open_cycle(&mut self, index: usize, cycle: &Cycle) -> Built {
        let (code, outline) = (self.activation().code, self.activation().outline.clone());
        let is_steady = outline.is_steady(index);
        let reach = PerStack::from_fn(|stack| outline.reach_of_cycle(cycle, stack));
        for stack in IN_MEMORY {
            if !is_steady {
                self.flush(stack, 0)?;
            } else if self.may_use_stack_memory() && self.speculates() {
                self.need(stack, reach[stack])?;
            }
        }

        let is_assigned = outline.flow.assigned_locals(&code, cycle);
        let may_change = |slot: &Slot| match slot.area {
            Area::Stack(stack) => cycle.is_irreducible || slot.index < reach[stack],
            Area::Locals => is_assigned[slot.index],
        };
        let live_locals = code.live_locals(self.activation().pc).map(Slot::local);
        let slots: Vec<Slot> = self.state.items().chain(live_locals).filter(may_change).collect();
        let block = self.new_block();
        self.jump_with(block, &slots);
        self.block = block;
        for &slot in &slots {
            let is_float = slot.area == Area::Stack(StackId::Float);
            let types = if is_float { TypeSet::FLOAT } else { TypeSet::ANY };
            let parameter = self.graph.add_parameter(block, types);
            self.likely_types[parameter] = self.likely(self.state.get(slot));
            self.state.set(slot, parameter);
        }
        let held = PerStack::from_fn(|stack| self.state.held(stack));
        self.activation_mut().headers[index] = Some(Header { block, held, slots });

        self.forget_snapshot();
        let exit = self.exit(Reason::Safepoint);
        self.add(NodeData::new(Instr::Poll, &[]).exiting(exit));
        Ok(())
    }

    fn close_cycle(&mut self, index: usize, header: &Header) -> Built {
        let start = self.activation().outline.flow.blocks[index].start;
        let from = std::mem::replace(&mut self.activation_mut().pc, start);
        let held = self.hold(header.held);
        self.activation_mut().pc = from;
        held?;
        Err(self.jump_with(header.block, &header.slots))
    }
}
