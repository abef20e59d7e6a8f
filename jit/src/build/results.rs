//! What a call gives back: its status, its results, and the guesses about their types.

use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::ir::{Effect, StackId};
use davit_runtime::native::Reason;
use davit_runtime::native::abi::{EXITED, TAG_BITS};
use davit_runtime::value::{Tag, TypeSet};

use super::{Builder, Built};
use crate::graph::{Instr, Node, NodeData, Operator};

impl Builder<'_> {
    /// The tag that each of `count` results has always had, deepest first. `returned` is what the
    /// callee's machine code can return, if that is known.
    pub(super) fn likely_tags(&self, count: usize, returned: &[TypeSet]) -> Vec<Option<Tag>> {
        let likely_tag = |index: usize| {
            let seen = if index + 1 == count { self.profile().result.get() } else { TypeSet::NONE };
            // Only the top result is profiled, so a wrong guess about another teaches nothing.
            let guess = match returned.get(index) {
                _ if !self.speculates() => TypeSet::NONE,
                Some(&likely) if returned.len() == count && likely.tag().is_some() => likely,
                _ if self.works_on_cells() => TypeSet::INT,
                _ => TypeSet::NONE,
            };
            let likely = if seen.is_empty() { guess } else { seen };
            likely.tag().filter(|_| self.request.speculates())
        };
        (0..count).map(likely_tag).collect()
    }

    /// Deals with a callee that has exited, and otherwise pushes its results.
    pub(super) fn receive_results(&mut self, status: Node, effect: Effect, is_tail: bool) -> Built {
        let has_returned = self.compare_with(status, IntCC::NotEqual, EXITED);
        let was_elided = self.activation().is_elided;
        self.activation_mut().is_elided |= is_tail;
        let outcome = self.unwind_unless(has_returned, Reason::Callee);
        self.activation_mut().is_elided = was_elided;
        outcome?;
        self.push_outputs(status, effect);
        Ok(())
    }

    /// Likewise, for results with these tags. The status holds the tags, so one test of it shows
    /// both that the callee has returned and that the guess was right.
    pub(super) fn receive_likely_results(
        &mut self,
        status: Node,
        effect: Effect,
        is_tail: bool,
        tags: &[Tag],
    ) -> Built {
        let likely_status = tags.iter().rev().fold(0, |all, &tag| all << TAG_BITS | tag as i64);
        let is_likely = self.compare_with(status, IntCC::Equal, likely_status);
        let (surprise, anchor) = self.divert_unless(is_likely);
        let anchor = anchor?;
        let usual = self.suspend();
        if let Some(surprise) = surprise {
            self.resume(surprise);
            self.graph[self.block].is_cold = true;
            if self.receive_results(status, effect, is_tail).is_ok() {
                self.take_snapshot(self.activation().pc + 1);
                self.deoptimise(Reason::Result);
            }
        }
        self.resume(usual);
        self.push_outputs(status, effect);
        for (result, &tag) in self.state.take(StackId::Data, tags.len()).into_iter().zip(tags) {
            let narrow = NodeData::pure(Operator::Narrow(tag), &[result]).anchored(anchor);
            let narrowed = self.add(narrow);
            self.state.push(narrowed);
        }
        Ok(())
    }

    pub(super) fn push_outputs(&mut self, call: Node, effect: Effect) {
        for stack in [StackId::Data, StackId::Float] {
            for index in 0..effect.on(stack).outputs {
                let output = self.add(NodeData::new(Instr::Output(stack, index), &[call]));
                self.state.stack(stack).push(output);
            }
        }
    }

    /// Guards the tags of the results on top, where one is given and not yet known.
    pub(super) fn narrow_results(&mut self, tags: &[Option<Tag>]) -> Built {
        for (index, tag) in tags.iter().enumerate() {
            let result = self.state.top(StackId::Data, tags.len() - index)[0];
            if let Some(tag) = tag.filter(|_| self.types(result).tag().is_none()) {
                if self.snapshot.is_none() {
                    self.take_snapshot(self.activation().pc + 1);
                }
                self.narrow_or(result, tag, Reason::Result)?;
            }
        }
        Ok(())
    }
}
