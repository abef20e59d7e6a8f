//! What happens between instructions when a request is pending: limits and collection.
#![allow(unsafe_code)]

use super::{Request, Vm};
use crate::error::Result;
use crate::heap::{Trace, Tracer};

impl Vm {
    /// The interpreter calls this at calls and backward jumps, with its frame saved.
    #[inline]
    pub(crate) fn safepoint(&mut self) -> Result<()> {
        if self.signals.are_raised() { self.serve_requests() } else { Ok(()) }
    }

    #[cold]
    fn serve_requests(&mut self) -> Result<()> {
        let collect = self.signals.take(Request::Collect);
        let checked = self.signals.check();
        self.signals.set_stack_limit(self.native.stack_limit);
        if collect {
            self.native.release_code(&self.heap);
            // SAFETY: at a safepoint no native frame or primitive is active, so all that
            // the program can use again is reachable from the machine.
            unsafe { self.heap.collect(|tracer| self.trace_roots(tracer)) }?;
        }
        checked
    }

    fn trace_roots(&self, tracer: &mut Tracer) {
        for stack in [&self.stack, &self.returns, &self.floats] {
            stack.as_slice().trace(tracer);
        }
        [self.cells, self.tokens].trace(tracer);
        self.frames.trace(tracer);
        self.locals.trace(tracer);
        self.selection.trace(tracer);
        self.native.trace(tracer);
        self.states.iter().for_each(|state| state.trace(tracer));
    }
}
