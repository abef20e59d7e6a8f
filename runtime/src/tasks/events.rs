//! News from other threads: blocking jobs, and sources such as servers.
//!
//! Values never leave the machine's thread. A source *holds* one there, traced, and each
//! event is a `Send` closure that is run there with it.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use foldhash::HashMap;

use super::{Waiter, park, scheduler};
use crate::{Error, Result, Trace, Value, Vm};

/// Jobs beyond this many wait for a thread.
const MOST_THREADS: usize = 256;
const THREAD_STACK: usize = 512 << 10;

type Event = Box<dyn FnOnce(&mut Vm, Value) -> Result<()> + Send>;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Trace)]
pub struct SourceId(u64);

/// Where any thread posts the events of one source.
#[derive(Clone)]
pub struct Port {
    pub source: SourceId,
    sender: Sender<(SourceId, Event)>,
}

impl Port {
    /// Has `event` run between two tasks, with the value that the source holds. It may spawn
    /// and wake; an error from it is raised in the main program. If the source has been closed,
    /// the event is dropped.
    pub fn post(&self, event: impl FnOnce(&mut Vm, Value) -> Result<()> + Send + 'static) {
        _ = self.sender.send((self.source, Box::new(event)));
    }
}

#[derive(Default)]
struct Pool {
    jobs: VecDeque<Box<dyn FnOnce() + Send>>,
    threads: usize,
}

#[derive(Trace)]
pub(super) struct Events {
    #[trace(plain)]
    sender: Sender<(SourceId, Event)>,
    #[trace(plain)]
    receiver: Receiver<(SourceId, Event)>,
    /// What each open source holds, and what to drop when it closes.
    sources: HashMap<SourceId, (Value, Box<dyn Send>)>,
    opened: u64,
    pool: Arc<Mutex<Pool>>,
}

impl Default for Events {
    fn default() -> Self {
        let (sender, receiver) = channel();
        Self { sender, receiver, sources: HashMap::default(), opened: 0, pool: Arc::default() }
    }
}

impl Drop for Events {
    fn drop(&mut self) {
        lock(&self.pool).jobs.clear();
    }
}

impl Events {
    pub fn are_expected(&self) -> bool {
        !self.sources.is_empty()
    }
}

/// Opens a source, which keeps the program alive until it is closed. `start` hands the port
/// to whatever will post, and gives something that is dropped when the source closes.
pub fn open_source<Guard: Send + 'static>(
    vm: &mut Vm,
    held: Value,
    start: impl FnOnce(Port) -> Result<Guard>,
) -> Result<SourceId> {
    let events = &mut scheduler(vm).events;
    events.opened += 1;
    let source = SourceId(events.opened);
    let guard = start(Port { source, sender: events.sender.clone() })?;
    events.sources.insert(source, (held, Box::new(guard)));
    Ok(source)
}

pub fn close_source(vm: &mut Vm, source: SourceId) {
    scheduler(vm).events.sources.remove(&source);
}

/// Runs `work` on another thread, and then `done` as an event, with `held` and the result.
pub fn start_job<T: Send + 'static>(
    vm: &mut Vm,
    held: Value,
    work: impl FnOnce() -> T + Send + 'static,
    done: impl FnOnce(&mut Vm, Value, T) -> Result<()> + Send + 'static,
) -> Result<()> {
    let pool = scheduler(vm).events.pool.clone();
    let job = |port: Port| {
        let (result, source) = (work(), port.source);
        port.post(move |vm, held| {
            close_source(vm, source);
            done(vm, held, result)
        });
    };
    open_source(vm, held, |port| submit(&pool, Box::new(|| job(port)))).map(|_| ())
}

/// Parks the running task while `work` runs on another thread. The task goes on with the
/// values that `results` makes of it pushed, or with its error.
pub fn block_on<T: Send + 'static>(
    vm: &mut Vm,
    work: impl FnOnce() -> T + Send + 'static,
    results: impl FnOnce(&mut Vm, T) -> Result<Vec<Value>> + Send + 'static,
) -> Result<()> {
    let done = |vm: &mut Vm, waiter, result| {
        let outcome = results(vm, result);
        Waiter(waiter).wake(vm, outcome.as_deref().map_err(Clone::clone));
        Ok(())
    };
    park(vm, |vm, waiter| {
        if let Err(error) = start_job(vm, waiter.0, work, done) {
            waiter.wake(vm, Err(error));
        }
    })
}

fn submit(pool: &Arc<Mutex<Pool>>, job: Box<dyn FnOnce() + Send>) -> Result<()> {
    let (mut state, shared) = (lock(pool), pool.clone());
    if state.threads < MOST_THREADS {
        match std::thread::Builder::new().stack_size(THREAD_STACK).spawn(move || work(&shared)) {
            Ok(_) => state.threads += 1,
            Err(cause) if state.threads == 0 => {
                return Err(Error::io("cannot start a thread", &cause));
            }
            // One of those that are running will take the job.
            Err(_) => {}
        }
    }
    state.jobs.push_back(job);
    Ok(())
}

fn work(pool: &Mutex<Pool>) {
    let mut state = lock(pool);
    while let Some(job) = state.jobs.pop_front() {
        drop(state);
        job();
        state = lock(pool);
    }
    state.threads -= 1;
}

fn lock(pool: &Mutex<Pool>) -> MutexGuard<'_, Pool> {
    pool.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs the next event, if one comes within `patience`.
pub(super) fn deliver_next(vm: &mut Vm, patience: Duration) -> Result<()> {
    let Events { receiver, sources, .. } = &scheduler(vm).events;
    let news = match patience {
        Duration::ZERO => receiver.try_recv().ok(),
        _ => receiver.recv_timeout(patience).ok(),
    };
    match news.and_then(|(source, event)| Some((event, sources.get(&source)?.0))) {
        Some((event, held)) => event(vm, held),
        None => Ok(()),
    }
}
