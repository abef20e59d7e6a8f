//! The backend that compiles into memory.
//!
//! The graph is built, optimised and emitted at once, since that reads the heap. What Cranelift
//! then does takes most of the time and needs nothing of the machine, so it can be left to
//! another thread.

mod arena;
mod listing;
mod perf_map;
mod placement;
mod worker;

pub use listing::{Listing, inspect};

use std::sync::Arc;

use davit_runtime::native::{Backend, Compiled, EntryKind, Promise, Version};
use davit_runtime::{Gc, Vm};

use crate::Options;
use crate::isa::Target;
use crate::request::{Purpose, Request};
use worker::{Job, Worker};

/// Each function takes at least a page, and none can be freed alone. Past this much,
/// all are freed, and the limit doubles if they were still in use.
const FIRST_LIMIT: usize = 8 << 20;

/// Gives the machine a JIT. Cranelift itself is set up only when a word needs it.
pub fn attach(vm: &mut Vm, options: Options) {
    attach_for(vm, Purpose::Jit, options);
}

pub(crate) fn attach_for(vm: &mut Vm, purpose: Purpose, options: Options) {
    if options.in_background {
        vm.native.start_rationing();
    }
    let jit = Jit { worker: Arc::default(), functions: 0, limit: FIRST_LIMIT, purpose, options };
    vm.native.set_backend(Box::new(jit));
}

struct Jit {
    worker: Arc<Worker>,
    /// How many functions the worker has been given.
    functions: usize,
    limit: usize,
    purpose: Purpose,
    options: Options,
}

#[allow(unsafe_code)]
// SAFETY: the code is emitted for this version and machine, and lies in the worker's arena. That
// is freed only with the worker, which is held until `release` or until the backend is dropped.
unsafe impl Backend for Jit {
    fn compile(&mut self, vm: &Vm, version: Gc<Version>) -> Result<(Compiled, Promise), String> {
        let request = Request { vm, version, purpose: self.purpose, options: &self.options };
        let (function, compiled) = request.compile(Target::host())?;
        self.functions += 1;
        let name = format!("{} #{}", symbol(&version), self.functions);
        let job = Job { name, function, promise: Promise::default() };
        let promise = job.promise.clone();
        if self.options.in_background {
            self.worker.submit(job);
        } else {
            self.worker.run(job);
        }
        Ok((compiled, promise))
    }

    fn hurry(&mut self) {
        self.worker.start();
    }

    fn release(&mut self, in_use: &dyn Fn() -> usize) -> bool {
        if self.worker.size() <= self.limit {
            return false;
        }
        if 2 * in_use() > self.functions {
            self.limit *= 2;
            return false;
        }
        std::mem::take(&mut self.worker).cancel();
        self.functions = 0;
        true
    }
}

impl Drop for Jit {
    fn drop(&mut self) {
        self.worker.cancel();
    }
}

/// What profilers and listings call a version.
pub(crate) fn symbol(version: &Version) -> String {
    let word = version.code.word;
    let mut symbol = format!("davit {}", word.name);
    if let Some(span) = word.definition.borrow().as_ref().filter(|_| word.is_anonymous()) {
        symbol += &format!(" {span}");
    }
    if let EntryKind::Loop(head) = version.entry {
        symbol += &format!(" loop {head}");
    }
    symbol
}
