//! `catch` and `throw` as control flow.
//!
//! Within one native function, inlined callees included, a `throw` is a jump to the handler. A
//! call or primitive that fails inside a protected region comes back with a status, and a `Catch`
//! then takes the error over and goes to the handler too.

use davit_runtime::ir::{Catches, PerStack, Region, StackId};
use davit_runtime::native::Reason;
use davit_runtime::value::Tag;

use super::flow::Target;
use super::{Builder, Built, Dead};
use crate::graph::{Exit, Instr, Node, NodeData, Operator};

/// The most items that a handler gets back from a callee that had taken them.
const MOST_RESTORED: usize = 64;

/// A handler that native code can reach from the current instruction.
#[derive(Clone, Copy)]
struct Handler {
    /// The index of its activation.
    activation: usize,
    region: Region,
    target: Target,
    /// How many items each stack must hold for it, without what was caught.
    held: PerStack<usize>,
}

impl Builder<'_> {
    /// Notes the depths as the interpreter would, which needs them after an exit.
    pub(super) fn open_region(&mut self) {
        let (code, pc) = (self.activation().code, self.activation().pc);
        for stack in StackId::ALL {
            let depth = match stack {
                StackId::Return => {
                    let own =
                        self.state.held(stack) - self.outer_returns(self.activations.len() - 1);
                    self.graph.int(own as i64)
                }
                _ => self.depth_for_exits(stack),
            };
            self.state.locals[code.protection.depth_slot(code.protection.open_at(pc), stack)] =
                depth;
        }
    }

    /// Follows a call or a primitive, whose inputs are off the stacks. Goes on if it succeeded.
    pub(super) fn unwind_unless(&mut self, has_succeeded: Node, reason: Reason) -> Built {
        self.forget_snapshot();
        let state = self.frame_state(self.activation().pc + 1);
        let exit = Exit { state, reason, blame: self.position() };
        let always_fails = self.graph.as_boolean(has_succeeded).is_some();
        let Some(handler) = self.handler() else {
            if always_fails {
                return Err(self.terminate(NodeData::new(Instr::Exit, &[]).exiting(exit)));
            }
            self.add(NodeData::new(Instr::Guard, &[has_succeeded]).exiting(exit));
            return Ok(());
        };
        let (failure, outcome) = self.divert_unless(has_succeeded);
        let success = self.suspend();
        self.resume(failure.ok_or(Dead)?);
        self.graph[self.block].is_cold = true;
        self.catch(handler, exit);
        self.resume(success);
        outcome.map(drop)
    }

    /// Whether a `throw` here can be a plain jump.
    pub(super) fn can_throw_directly(&self) -> bool {
        let takes_payload =
            |it: Handler| matches!(it.region.catches, Catches::Payload | Catches::Code);
        self.handler().is_some_and(takes_payload)
    }

    /// The fast path of `throw`, whose operand is still on the stack.
    pub(super) fn throw(&mut self, thrown: Node) -> Built<Dead> {
        let handler = self.handler().filter(|_| self.can_throw_directly());
        let Some(handler) = handler else { return Err(self.call_instead()) };
        // It may be an error, which keeps its own backtrace.
        let is_object = self.pure(Operator::HasTag(Tag::Object), &[thrown]);
        let is_plain = self.pure(Operator::Not, &[is_object]);
        self.guard(is_plain, Reason::Operand)?;
        Ok(self.jump_to_handler(handler, thrown))
    }

    fn catch(&mut self, handler: Handler, exit: Exit) {
        let missing = |stack: StackId| handler.held[stack].saturating_sub(self.state.held(stack));
        let (items, floats) = (missing(StackId::Data), missing(StackId::Float));
        let catch = self.add(NodeData::new(Instr::Catch { items, floats }, &[]).exiting(exit));
        let mut output =
            |stack, index| self.add(NodeData::new(Instr::Output(stack, index), &[catch]));
        let restored_items: Vec<Node> = (0..items).map(|it| output(StackId::Data, it)).collect();
        let restored_floats: Vec<Node> = (0..floats).map(|it| output(StackId::Float, it)).collect();
        let caught = output(StackId::Data, items);
        self.state.stack(StackId::Data).extend(restored_items);
        self.state.stack(StackId::Float).extend(restored_floats);
        self.jump_to_handler(handler, caught);
    }

    fn jump_to_handler(&mut self, handler: Handler, caught: Node) -> Dead {
        for stack in StackId::ALL {
            let filler = self.graph.constant(handler.region.catches.filler(stack));
            self.state.stack(stack).resize(handler.held[stack], filler);
        }
        self.state.push(caught);
        let callees = self.activations.split_off(handler.activation + 1);
        if !callees.is_empty() {
            self.state.locals = self.activation().saved_locals.clone();
        }
        let failure_paths = std::mem::take(&mut self.failure_paths);
        let dead = self.jump(handler.target);
        self.failure_paths = failure_paths;
        self.activations.extend(callees);
        dead
    }

    /// The innermost handler, unless the depths that it needs are not known here.
    fn handler(&self) -> Option<Handler> {
        let mut activations = self.activations.iter().enumerate().rev();
        let (index, region) =
            activations.find_map(|(index, it)| Some((index, it.code.protection.at(it.pc)?)))?;
        let activation = &self.activations[index];
        let start = activation.outline.depths_at_try(region.handler)?;
        if self.state.epoch.is_none_or(|epoch| index == 0 && epoch != start.epoch) {
            return None;
        }
        let mut held = PerStack::default();
        for stack in StackId::ALL {
            let count = activation.base[stack] + start.of[stack] - self.state.in_memory[stack];
            held[stack] = usize::try_from(count).ok()?;
            if held[stack] > self.state.held(stack) + MOST_RESTORED {
                return None;
            }
        }
        let target = activation.outline.flow.target(region.handler);
        Some(Handler { activation: index, region, target, held })
    }
}
