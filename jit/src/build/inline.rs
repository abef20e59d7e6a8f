//! Inlining by the profile.
//!
//! The frontend has already copied small words and literal quotations into their callers. This
//! goes further where a call is hot, and through values, where only the profile knows the callee.
//! Each inlined callee keeps a frame of its own in the frame states.

use std::rc::Rc;

use davit_runtime::ir::{Code, PerStack, StackId};
use davit_runtime::{Gc, Value};

use super::calls::Site;
use super::depths::Outline;
use super::joins::Edge;
use super::{Activation, Builder, effects, entry};
use crate::graph::Instr;
use crate::options::Pass;

/// Sizes in ops. A callee this small costs no more than its call.
const SMALL: usize = 40;
/// One of the many callees of a site.
const ONE_OF_MANY: usize = 150;
/// A callee that loops gains little, unless it is handed something that it can then do without.
const WITH_LOOPS: usize = 100;
const LARGEST: usize = 400;
/// All that is inlined into one version.
const BUDGET: usize = 1600;
const DEEPEST: usize = 8;
/// A call is hot if it is made at least once for so many calls of its own word.
const RAREST: u32 = 8;

impl Builder<'_> {
    pub(super) fn inlining_room(&self) -> usize {
        let is_on = self.request.options.runs(Pass::Inline) && self.activations.len() <= DEEPEST;
        if is_on { BUDGET.saturating_sub(self.inlined_ops) } else { 0 }
    }

    /// Whether one of a site's many callees is worth a test, for which it takes some of `room`.
    pub(super) fn reserve_one_of_many(&self, code: &Code, room: &mut usize) -> bool {
        let size = code.instructions.len();
        let fits = size <= ONE_OF_MANY.min(*room) && !self.is_active(code);
        if fits {
            *room -= size;
        }
        fits
    }

    /// The callee's outline, if it is to be inlined.
    pub(super) fn outline_to_inline(
        &self,
        code: Gc<Code>,
        site: Site,
        calls: u32,
    ) -> Option<Outline> {
        let size = code.instructions.len();
        let is_hot = calls.saturating_mul(RAREST) >= self.activation().code.calls.get().max(1);
        let is_handed_object = || {
            let operands = site.effect.inputs + usize::from(site.closure.is_some());
            self.state.top(StackId::Data, operands).iter().any(|&operand| {
                matches!(self.graph[operand].instr, Instr::New(_) | Instr::Constant(Value::Quot(_)))
            })
        };
        let limit = match site.closure {
            None if !is_hot => SMALL.min(calls as usize * SMALL),
            Some(_) if !is_hot => ONE_OF_MANY,
            _ if !code.loops.is_empty() && !is_handed_object() => WITH_LOOPS,
            _ => LARGEST,
        };
        if size > limit.min(self.inlining_room()) || self.is_active(&code) {
            return None;
        }
        let outline = entry::outline_of(self.request, &code, 0..size);
        outline.effect().is_some_and(|own| effects::fits(own, site.effect)).then_some(outline)
    }

    fn is_active(&self, code: &Code) -> bool {
        self.activations.iter().any(|activation| std::ptr::eq(&*activation.code, code))
    }

    /// Builds the callee in place of its call, and gives the paths on which it returns.
    pub(super) fn inline(&mut self, code: Gc<Code>, outline: Outline, site: Site) -> Vec<Edge> {
        self.inlined_ops += code.instructions.len();
        if !self.graph.inlined.iter().any(|it| it.is(code)) {
            self.graph.inlined.push(code);
        }
        self.build_callee(Activation::new(code, Rc::new(outline)), site).returned
    }

    /// Builds an activation on top of the present one, and gives it back when it is finished.
    pub(super) fn build_callee(&mut self, callee: Activation, site: Site) -> Activation {
        self.state.take(StackId::Data, usize::from(site.closure.is_some()));
        let callee_locals = self.fresh_locals(&callee.code, site.closure);
        let caller_locals = std::mem::replace(&mut self.state.locals, callee_locals);
        let caller = self.activation_mut();
        (caller.saved_locals, caller.is_elided) = (caller_locals, site.is_tail);
        let base = PerStack::from_fn(|stack| self.state.depth(stack));
        self.activations.push(Activation { base, ..callee });

        self.build_body();

        let mut callee = self.activations.pop().expect("it has just been pushed");
        let caller = self.activation_mut();
        caller.is_elided = false;
        for edge in &mut callee.returned {
            edge.state.locals.clone_from(&caller.saved_locals);
        }
        callee
    }
}
