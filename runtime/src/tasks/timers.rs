//! Timers, which fire by due time and then in the order they were set.
//!
//! They are ordered on a clock that stands still while tasks run, so a pause for compiling
//! or collecting does not reorder them. None fires before its real time has passed.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::{OnError, Waiter, park, scheduler, spawn};
use crate::value::Closure;
use crate::{Gc, Result, Trace, Value, Vm};

/// How far the ordering clock may fall behind, so that short timers cannot starve a long one.
const GREATEST_LAG: Duration = Duration::from_millis(50);
/// Longer delays are cut to this, a century, which any `Instant` has room for.
const LONGEST: Duration = Duration::from_secs(100 * 365 * 24 * 3600);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Trace)]
pub struct TimerId(u64);

/// The task that a timer starts; see [`spawn`].
#[derive(Trace)]
pub struct Start {
    pub quotation: Gc<Closure>,
    pub stack: Vec<Value>,
    pub on_error: OnError,
    /// Again after each delay, until it is cancelled.
    pub repeats: bool,
}

#[derive(Trace)]
enum Action {
    Wake(Waiter),
    Start(Start),
}

#[derive(Trace)]
struct Timer {
    delay: Duration,
    deadline: Instant,
    action: Action,
}

#[derive(Default, Trace)]
#[trace(weight = Self::weight)]
pub(super) struct Timers {
    queue: BTreeMap<(Instant, TimerId), Timer>,
    due: HashMap<TimerId, Instant>,
    clock: Option<Instant>,
    made: u64,
}

impl Timers {
    pub fn next_deadline(&self) -> Option<Instant> {
        self.queue.first_key_value().map(|(_, timer)| timer.deadline)
    }

    fn add(&mut self, now: Instant, delay: Duration, action: Action) -> TimerId {
        self.made += 1;
        self.set(TimerId(self.made), now, delay.min(LONGEST), action);
        TimerId(self.made)
    }

    fn set(&mut self, id: TimerId, now: Instant, delay: Duration, action: Action) {
        let clock = self.clock.filter(|_| !self.queue.is_empty()).unwrap_or(now);
        let clock = *self.clock.insert(clock.max(now.checked_sub(GREATEST_LAG).unwrap_or(now)));
        self.due.insert(id, clock + delay);
        self.queue.insert((clock + delay, id), Timer { delay, deadline: now + delay, action });
    }

    fn weight(&self) -> usize {
        self.queue.len() * size_of::<Timer>()
    }
}

/// A program's number as a delay. Negative numbers and NaN are no delay.
pub fn milliseconds(count: f64) -> Duration {
    Duration::try_from_secs_f64(count.max(0.0) / 1000.0).unwrap_or(LONGEST)
}

/// Parks the running task for a while. Even with no delay, the ready tasks go first.
pub fn sleep(vm: &mut Vm, delay: Duration) -> Result<()> {
    let now = vm.host.clock()?.now();
    park(vm, |vm, waiter| _ = scheduler(vm).timers.add(now, delay, Action::Wake(waiter)))
}

pub fn start_after(vm: &mut Vm, delay: Duration, start: Start) -> Result<TimerId> {
    let now = vm.host.clock()?.now();
    vm.heap.charge(size_of::<Timer>() + size_of_val(start.stack.as_slice()));
    Ok(scheduler(vm).timers.add(now, delay, Action::Start(start)))
}

/// Does nothing if the timer is gone.
pub fn cancel_timer(vm: &mut Vm, id: TimerId) {
    let timers = &mut scheduler(vm).timers;
    timers.due.remove(&id).and_then(|due| timers.queue.remove(&(due, id)));
}

/// Fires the first timer if its time has come. Only that one, since it may cancel the next.
pub(super) fn fire_next(vm: &mut Vm) {
    if scheduler(vm).timers.queue.is_empty() {
        return;
    }
    let Ok(now) = vm.host.clock().map(|clock| clock.now()) else { return };
    let timers = &mut scheduler(vm).timers;
    let first = timers.queue.first_entry().filter(|it| it.get().deadline <= now);
    let Some(((due, id), timer)) = first.map(|it| it.remove_entry()) else { return };
    timers.due.remove(&id);
    timers.clock = timers.clock.max(Some(due));
    match timer.action {
        Action::Wake(waiter) => _ = waiter.wake(vm, Ok(&[])),
        Action::Start(start) => {
            spawn(vm, start.quotation, start.stack.clone(), start.on_error);
            if start.repeats {
                scheduler(vm).timers.set(id, now, timer.delay, Action::Start(start));
            }
        }
    }
}
