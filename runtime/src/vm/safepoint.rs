//! What happens between instructions when a request is pending: limits and collection.
#![allow(unsafe_code)]

use std::time::Instant;

use super::Vm;
use crate::error::{Error, ErrorKind, Result};
use crate::heap::{Effort, Trace, Tracer};
use crate::ir::StackId;
use crate::signals::Request;

/// Allocating this much costs a step of a [`Budget`].
const STEP_BYTES: u64 = 32;
const STEPS_BETWEEN_LOOKS: u64 = 16;

/// A limit on work that ends at the same point however busy the computer is, unless the
/// steps are very slow ones.
#[derive(Clone, Copy)]
pub struct Budget {
    /// Calls, turns of loops and allocation.
    pub steps: u64,
    pub deadline: Instant,
}

impl Vm {
    /// From now on every safepoint costs a step, and fails once the budget is spent.
    /// Gives what was left of the one before.
    pub fn set_budget(&mut self, budget: Budget) -> Option<Budget> {
        self.signals.raise(Request::Count);
        self.unbudgeted = self.heap.debt();
        self.budget.replace(budget)
    }

    /// If memory is short, frees what the run that ended in `error` has let go of, so that the
    /// next has room. Call it once the stacks are tidy. It collects, as [`Self::run`] may.
    pub fn recover_memory(&mut self, error: Option<&Error>) {
        if self.heap.room() == 0 || error.is_some_and(|it| it.kind == ErrorKind::Memory) {
            debug_assert!(self.frames.is_empty(), "a run is in progress");
            // What variables hold may still be too much, and the next run may let go of it.
            _ = self.collect(Effort::Exhaustive);
        }
    }

    /// The interpreter calls this at calls, returns, backward jumps and handlers, with its
    /// frame saved.
    #[inline]
    pub(crate) fn safepoint(&mut self) -> Result<()> {
        if self.signals.are_raised() { self.serve_requests() } else { Ok(()) }
    }

    #[cold]
    fn serve_requests(&mut self) -> Result<()> {
        let collect = self.signals.take(Request::Collect);
        let checked = self.signals.check().and_then(|()| self.spend_step());
        self.signals.set_stack_limit(self.native.stack_limit);
        if collect {
            self.collect(Effort::Step)?;
        }
        checked
    }

    fn collect(&mut self, effort: Effort) -> Result<()> {
        if let Some(budget) = &mut self.budget {
            let allocated = self.heap.debt().saturating_sub(std::mem::take(&mut self.unbudgeted));
            budget.steps = budget.steps.saturating_sub(allocated as u64 / STEP_BYTES);
        }
        self.charged_frame_bytes = self.frame_bytes();
        StackId::ALL.into_iter().for_each(|id| self.stack_mut(id).forget_charges());
        // SAFETY: at a safepoint or between runs no native frame or primitive is active, so
        // all that the program can use again is reachable from the machine.
        unsafe { self.heap.collect(effort, &|tracer| self.trace_roots(tracer)) }?;
        self.native.release_code(&self.heap);
        Ok(())
    }

    pub(crate) fn spend_step(&mut self) -> Result<()> {
        let Some(budget) = &mut self.budget else { return Ok(()) };
        budget.steps = budget.steps.saturating_sub(1);
        let is_late =
            || budget.steps % STEPS_BETWEEN_LOOKS == 0 && Instant::now() > budget.deadline;
        if budget.steps == 0 || is_late() {
            budget.steps = 0;
            return Err(Error::timeout());
        }
        Ok(())
    }

    fn trace_roots(&self, tracer: &mut Tracer) {
        // Every field is named, so that a new one cannot be forgotten.
        let Self {
            stack,
            returns,
            floats,
            globals,
            functions,
            native,
            frames,
            locals,
            selection,
            held_error,
            states,
            linear_memory: _,
            output: _,
            errors: _,
            arguments: _,
            signals: _,
            optimizer: _,
            render: _,
            host: _,
            budget: _,
            unbudgeted: _,
            charged_frame_bytes: _,
            heap: _,
        } = self;
        for stack in [stack, returns, floats] {
            stack.as_slice().trace(tracer);
            tracer.weigh(size_of_val(stack.as_slice()));
        }
        tracer.weigh(self.frame_bytes());
        // Native code stores into the globals without a barrier.
        tracer.all_items(&**globals);
        let roots: [&dyn Trace; _] =
            [globals, functions, native, frames, locals, selection, held_error, states];
        roots.iter().for_each(|root| root.trace(tracer));
    }
}
