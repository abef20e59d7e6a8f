//! Guards, and the frame states that their exits restore.
//!
//! All guards share one *snapshot* until something is written to memory, since the interpreter
//! can safely redo whatever came between. That keeps exits few, and compiling fast.
//!
//! Invariant: an instruction makes all its guards before it changes the stacks or memory.

use std::rc::Rc;

use davit_runtime::ir::{PerStack, StackId};
use davit_runtime::native::{FrameLayout, InlinedFrame, Reason};
use davit_runtime::value::{Tag, TypeSet};

use super::joins::Edge;
use super::{Builder, Built, Dead};
use crate::graph::{Exit, Instr, Logic, Node, NodeData, Operator};

/// A snapshot older than this many instructions keeps too many dead values in registers.
const OLDEST_SNAPSHOT: usize = 48;

#[derive(Clone, Copy, PartialEq)]
pub struct Snapshot {
    state: Node,
    age: usize,
}

/// Where failed guards go other than to an exit, while a primitive is being built.
#[derive(Default)]
pub struct FailurePaths {
    /// Present if there is another fast path, for operands of other types.
    pub to_next_case: Option<Vec<Edge>>,
    /// The paths that are to call the primitive itself.
    pub to_slow_path: Vec<Edge>,
    /// Whether all failed guards go there.
    pub never_exit: bool,
}

impl Builder<'_> {
    /// Something was done that the interpreter must not do again.
    pub(super) fn forget_snapshot(&mut self) {
        self.snapshot = None;
    }

    /// Called before each instruction.
    pub(super) fn age_snapshot(&mut self) {
        self.snapshot = self.snapshot.filter(|snapshot| snapshot.age < OLDEST_SNAPSHOT);
        if let Some(snapshot) = &mut self.snapshot {
            snapshot.age += 1;
        }
    }

    /// An exit that resumes at the current instruction, or at one shortly before.
    pub(super) fn exit(&mut self, reason: Reason) -> Exit {
        let snapshot = self.snapshot.unwrap_or_else(|| {
            let state = self.frame_state(self.activation().pc);
            Snapshot { state, age: 0 }
        });
        self.snapshot = Some(snapshot);
        Exit { state: snapshot.state, reason, blame: self.position() }
    }

    /// Exits from here on resume at `pc`, with the present stacks and locals.
    pub(super) fn take_snapshot(&mut self, pc: usize) {
        self.snapshot = Some(Snapshot { state: self.frame_state(pc), age: 0 });
    }

    /// The present stacks, with the innermost frame at `pc` and each other just after its call.
    pub(super) fn frame_state(&mut self, pc: usize) -> Node {
        let mut values: Vec<Node> = self.state.stacks.as_slice().concat();
        let depths = PerStack::from_fn(|stack| self.state.held(stack));
        let mut frames = Vec::new();
        for (index, activation) in self.activations.iter().enumerate() {
            if activation.is_elided {
                continue;
            }
            let (pc, locals) = if index + 1 == self.activations.len() {
                (pc, &self.state.locals)
            } else {
                (activation.pc + 1, &activation.saved_locals)
            };
            // An error in the call before `pc` may yet send the frame to a handler.
            let code = activation.code;
            let mut slots: Vec<usize> = code.live_locals(pc).collect();
            if let Some(region) = pc.checked_sub(1).and_then(|call| code.protection.at(call)) {
                slots.extend(code.live_locals(region.handler));
                slots.sort_unstable();
                slots.dedup();
            }
            values.extend(slots.iter().map(|&slot| locals[slot]));
            let locals = slots.into_iter().map(|slot| slot as u32).collect();
            let outer_returns = self.outer_returns(index);
            frames.push(InlinedFrame { code, pc: pc as u32, locals, outer_returns });
        }
        self.add(NodeData::new(Instr::State(Rc::new(FrameLayout { depths, frames })), &values))
    }

    /// How many items of the return stack belong to the activations around the one at `index`.
    pub(super) fn outer_returns(&self, index: usize) -> usize {
        let returns = StackId::Return;
        let depth = self.activations[index].base[returns] - self.state.in_memory[returns];
        if index == 0 { 0 } else { depth as usize }
    }

    /// Takes a side exit.
    pub(super) fn deoptimise(&mut self, reason: Reason) -> Dead {
        let exit = self.exit(reason);
        self.terminate(NodeData::new(Instr::Exit, &[]).exiting(exit))
    }

    /// Goes on only if the condition is true, and gives the anchor for what relies on that.
    pub(super) fn guard(&mut self, condition: Node, reason: Reason) -> Built<Option<Node>> {
        // A list's packing is tested together with its bounds.
        let may_suit_next_case = matches!(reason, Reason::Type | Reason::Bounds);
        if may_suit_next_case && self.failure_paths.to_next_case.is_some() {
            let (failure, outcome) = self.divert_unless(condition);
            self.failure_paths.to_next_case.get_or_insert_default().extend(failure);
            return outcome;
        }
        if self.failure_paths.never_exit {
            return self.guard_or_call(condition);
        }
        match self.graph.as_boolean(condition) {
            Some(true) => Ok(None),
            Some(false) => Err(self.deoptimise(reason)),
            None => {
                let exit = self.exit(reason);
                Ok(Some(self.add(NodeData::new(Instr::Guard, &[condition]).exiting(exit))))
            }
        }
    }

    /// A guard that fails in the ordinary course of things, and then calls the primitive.
    pub(super) fn guard_or_call(&mut self, condition: Node) -> Built<Option<Node>> {
        let (failure, outcome) = self.divert_unless(condition);
        if let Some(failure) = &failure {
            self.graph[failure.block].is_cold |= outcome.is_ok();
        }
        self.failure_paths.to_slow_path.extend(failure);
        outcome
    }

    /// Leaves the whole instruction to its primitive.
    pub(super) fn call_instead(&mut self) -> Dead {
        let path = self.suspend();
        self.failure_paths.to_slow_path.push(path);
        Dead
    }

    /// Gives the path on which the condition is false, and goes on with the other.
    pub(super) fn divert_unless(&mut self, condition: Node) -> (Option<Edge>, Built<Option<Node>>) {
        match self.graph.as_boolean(condition) {
            Some(true) => (None, Ok(None)),
            Some(false) => (Some(self.suspend()), Err(Dead)),
            None => {
                let (if_true, if_false) = (self.new_block(), self.new_block());
                self.terminate(NodeData::new(Instr::Branch { if_true, if_false }, &[condition]));
                let failure = Edge { block: if_false, ..self.suspend() };
                self.block = if_true;
                (Some(failure), Ok(Some(self.add(NodeData::new(Instr::Anchor, &[])))))
            }
        }
    }

    pub(super) fn narrow(&mut self, value: Node, tag: Tag) -> Built<Node> {
        self.narrow_or(value, tag, Reason::Type)
    }

    /// Guards the value's tag. The narrower value takes its place in the stacks and locals.
    pub(super) fn narrow_or(&mut self, value: Node, tag: Tag, reason: Reason) -> Built<Node> {
        if self.types(value).tag() == Some(tag) {
            return Ok(value);
        }
        let has_tag = self.pure(Operator::HasTag(tag), &[value]);
        let anchor = self.guard(has_tag, reason)?;
        let narrowed = self.add(NodeData::pure(Operator::Narrow(tag), &[value]).anchored(anchor));
        self.state.substitute(value, narrowed);
        Ok(narrowed)
    }

    /// Guards that the value has one of these types.
    pub(super) fn guard_tags(&mut self, value: Node, types: TypeSet) -> Built {
        let mut has_any = self.graph.boolean(false);
        for tag in types.tags() {
            let has_this = self.pure(Operator::HasTag(tag), &[value]);
            has_any = self.pure(Operator::Logic(Logic::Or), &[has_any, has_this]);
        }
        self.guard(has_any, Reason::Type).map(drop)
    }

    /// Narrows a value that was just loaded, if it has always had one type.
    pub(super) fn narrow_to_likely(&mut self, value: Node, likely: TypeSet) -> Built<Node> {
        let is_possible = likely.meets(self.types(value)) && self.request.speculates();
        let Some(tag) = likely.tag().filter(|_| is_possible) else { return Ok(value) };
        // The fast path has succeeded, so no other is of any use.
        let failure_paths = std::mem::take(&mut self.failure_paths);
        let narrowed = self.narrow(value, tag);
        self.failure_paths = failure_paths;
        narrowed
    }
}
