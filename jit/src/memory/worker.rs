//! Runs Cranelift, on the caller's thread or on one that lasts as long as there is work.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use cranelift_codegen::ir::Function;
use davit_runtime::native::{MachineCode, Promise};

use super::arena::Arena;

/// Cranelift's passes recurse.
const STACK_BYTES: usize = 16 << 20;

pub struct Job {
    pub name: String,
    pub function: Function,
    pub promise: Promise,
}

#[derive(Default)]
pub struct Worker {
    queue: Mutex<Queue>,
    /// Made for the first job.
    arena: Mutex<Option<Arena>>,
    size: AtomicUsize,
}

#[derive(Default)]
struct Queue {
    /// The newest is taken first: it is for code that is hot now.
    jobs: Vec<Job>,
    has_thread: bool,
}

impl Worker {
    /// The bytes of machine code so far.
    pub fn size(&self) -> usize {
        self.size.load(Ordering::Relaxed)
    }

    /// The job waits for [`Self::start`], unless the thread is at work already.
    pub fn submit(&self, job: Job) {
        lock(&self.queue).jobs.push(job);
    }

    /// Has the jobs done by another thread, if one can be started.
    pub fn start(self: &Arc<Self>) {
        let mut queue = lock(&self.queue);
        if queue.jobs.is_empty() || std::mem::replace(&mut queue.has_thread, true) {
            return;
        }
        drop(queue);
        let worker = self.clone();
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        if davit_runtime::process::without_signals(|| thread.spawn(move || worker.drain())).is_err()
        {
            self.drain();
        }
    }

    /// Drops the jobs that have not been started, whose promises nobody waits for any more.
    pub fn cancel(&self) {
        lock(&self.queue).jobs.clear();
    }

    pub fn run(&self, Job { name, function, promise }: Job) {
        _ = promise.set(self.define(&name, function));
    }

    fn drain(&self) {
        while let Some(job) = self.next_job() {
            let promise = job.promise.clone();
            // The machine may be waiting, so the promise must be kept whatever happens.
            if catch_unwind(AssertUnwindSafe(|| self.run(job))).is_err() {
                _ = promise.set(Err("Cranelift panicked".into()));
            }
        }
    }

    fn next_job(&self) -> Option<Job> {
        let mut queue = lock(&self.queue);
        queue.has_thread = !queue.jobs.is_empty();
        queue.jobs.pop()
    }

    fn define(&self, name: &str, function: Function) -> Result<MachineCode, String> {
        let mut arena = lock(&self.arena);
        let arena = match &mut *arena {
            Some(arena) => arena,
            absent => absent.insert(Arena::new()?),
        };
        let address = arena.define(name, function)?;
        self.size.store(arena.size, Ordering::Relaxed);
        Ok(MachineCode { address, trampoline: arena.trampoline })
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
