//! When to collect, how much to do at a time, and the steps of a cycle.

use super::barrier::StoreCounts;
use super::flags::Flag;
use super::{Heap, Trace, Tracer};
use crate::error::Result;

/// The allocation between cycles grows with the heap, within these bounds. Only large roots take
/// it further.
pub(super) const SMALLEST_NURSERY: usize = 2 << 20;
const USUAL_NURSERY: usize = 4 << 20;
/// The allocation between the steps of one cycle.
const STEP_ALLOWANCE: usize = 512 << 10;
/// The marking that one step does: some milliseconds' worth.
const STEP_WORK: usize = 1 << 18;
/// How many times that a step may do, to keep up with large allocations.
const MOST_CATCH_UP: usize = 3;
/// The least growth between full cycles.
const LEAST_GROWTH: usize = 6 << 20;
/// Growth of this many bytes pays for one unit of a full cycle's work.
const GROWTH_PER_WORK: usize = 128;
/// A heap that does not grow gets a full cycle after allocating this many times its size, so that
/// what the program has let go of is freed in the end.
const TURNOVER: usize = 32;

/// Under stress, one cycle in this many is a full one.
const STRESS_CYCLES: u8 = 8;
/// A step's work is two to the power of at most this.
const STRESS_STEP_BITS: u32 = 14;
/// Even a small container is scanned in pieces, and has its stores recorded as a large one does.
const STRESS_PIECE: usize = 2;
/// The work of auditing that each cycle pays for. A larger heap is audited less often.
const STRESS_AUDIT_WORK: usize = 2000;
/// With more roots than this, cycles are spaced out, or a deep recursion would take hours.
const STRESS_OVERHEAD: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Effort {
    /// One step of a cycle, which is started if need be.
    Step,
    /// A whole full cycle, after which exactly the reachable objects are left.
    Exhaustive,
}

/// A cycle that is under way.
#[derive(Clone, Copy)]
struct Cycle {
    is_full: bool,
    /// Since it started.
    allocated: usize,
}

/// For tests: collects all the time, in ways that are picked at random.
struct Stress {
    allowance: usize,
    random: fastrand::Rng,
    /// The work of the last audit that cycles have not yet paid for.
    audit_debt: usize,
}

pub(super) struct Collector {
    pub tracer: Tracer,
    pub store_counts: StoreCounts,
    cycle: Option<Cycle>,
    /// What the last cycle left, old garbage included.
    old_bytes: usize,
    allocated_since_cycle: usize,
    allocated_since_full_cycle: usize,
    /// The size of the heap at which the next full cycle starts.
    full_cycle_size: usize,
    stress: Option<Stress>,
}

impl Collector {
    pub fn new() -> Self {
        Self {
            tracer: Tracer::new(),
            store_counts: StoreCounts::default(),
            cycle: None,
            old_bytes: 0,
            allocated_since_cycle: 0,
            allocated_since_full_cycle: 0,
            full_cycle_size: LEAST_GROWTH,
            stress: None,
        }
    }

    /// With all the garbage.
    fn heap_size(&self) -> usize {
        self.old_bytes.saturating_add(self.allocated_since_cycle)
    }

    fn note_allocation(&mut self, bytes: usize) {
        self.allocated_since_cycle = self.allocated_since_cycle.saturating_add(bytes);
        self.allocated_since_full_cycle = self.allocated_since_full_cycle.saturating_add(bytes);
        if let Some(cycle) = &mut self.cycle {
            cycle.allocated = cycle.allocated.saturating_add(bytes);
        }
    }

    /// `live` is what the last full cycle left.
    fn is_full_cycle_due(&mut self, live: usize, limit: usize) -> bool {
        if self.stress.as_mut().is_some_and(|stress| stress.random.u8(..STRESS_CYCLES) == 0) {
            return true;
        }
        // Near the limit, a figure for `live` that is out of date would refuse allocations.
        let patience = if live > limit / 8 {
            live.min(limit.saturating_sub(live))
        } else {
            live.max(USUAL_NURSERY).saturating_mul(TURNOVER)
        };
        // Huge strings and packed lists are marked in no time, so dead ones need not wait long.
        let price = self.tracer.work_of_full_cycle().saturating_mul(GROWTH_PER_WORK);
        let is_paid_for = self.heap_size().saturating_sub(live) >= price.max(LEAST_GROWTH);
        self.heap_size() >= self.full_cycle_size.min(limit)
            || is_paid_for
            || self.allocated_since_full_cycle >= patience
    }

    /// The work for a step, after `allocated` bytes since the one before.
    fn step_budget(&mut self, cycle: Cycle, allocated: usize, limit: usize) -> usize {
        let is_outrun = cycle.allocated > self.old_bytes.max(LEAST_GROWTH);
        if is_outrun || self.heap_size() > limit {
            return usize::MAX;
        }
        match &mut self.stress {
            Some(stress) => 1 << stress.random.u32(..=STRESS_STEP_BITS),
            None => STEP_WORK * (allocated / STEP_ALLOWANCE).clamp(1, MOST_CATCH_UP),
        }
    }

    /// A heap that turned out to be mostly alive may double, and any other grow by half.
    fn plan_full_cycle(&mut self, live: usize) {
        let was_mostly_alive = live > self.old_bytes / 4 * 3;
        let growth = if was_mostly_alive { live } else { live / 2 };
        self.full_cycle_size = live + growth.max(LEAST_GROWTH);
        self.allocated_since_full_cycle = 0;
    }

    fn audit_if_stressed(&mut self, roots: &dyn Fn(&mut Tracer)) {
        let Some(stress) = &mut self.stress else { return };
        stress.audit_debt = stress.audit_debt.saturating_sub(STRESS_AUDIT_WORK);
        if stress.audit_debt == 0 {
            stress.audit_debt = Tracer::audit(roots);
        }
    }
}

impl Heap {
    /// Takes a step of collection whenever this much has been allocated, checks the marks against
    /// a walk of the whole heap, and poisons what it frees.
    pub fn stress(&self, bytes: usize) {
        let collector = &mut *self.collector.borrow_mut();
        let random = fastrand::Rng::with_seed(0);
        collector.stress = Some(Stress { allowance: bytes, random, audit_debt: 0 });
        collector.tracer.piece = STRESS_PIECE;
        self.with_space(|space| space.is_stressed = true);
        self.allowance.set(bytes);
    }

    /// Works towards freeing whatever `roots` does not reach, and fails if too much is left.
    ///
    /// # Safety
    /// No `Gc` that `roots` fails to reach may be used afterwards.
    pub(crate) unsafe fn collect(&self, effort: Effort, roots: &dyn Fn(&mut Tracer)) -> Result<()> {
        let all_roots = |tracer: &mut Tracer| {
            self.shared_texts.trace_roots(tracer);
            self.shapes.trace(tracer);
            roots(tracer);
        };
        let (collector, limit) = (&mut *self.collector.borrow_mut(), self.limit.get());
        let allocated = self.debt.take();
        collector.note_allocation(allocated);
        if effort == Effort::Step {
            let cycle = collector.cycle.unwrap_or_else(|| {
                let is_full = collector.is_full_cycle_due(self.live.get(), limit);
                self.start_cycle(collector, is_full)
            });
            let budget = collector.step_budget(cycle, allocated, limit);
            if !collector.tracer.advance(budget, &all_roots) {
                self.await_next_step(collector);
                return Ok(());
            }
            collector.audit_if_stressed(&all_roots);
            // SAFETY: marking is complete, and the caller has given up the rest.
            unsafe { self.finish_cycle(collector, cycle) };
            if collector.old_bytes <= limit {
                return Ok(());
            }
        }
        // Only a full cycle in one step counts no garbage against the limit.
        let cycle = self.start_cycle(collector, true);
        collector.tracer.advance(usize::MAX, &all_roots);
        // SAFETY: as above.
        unsafe { self.finish_cycle(collector, cycle) };
        if collector.old_bytes > limit {
            return Err(self.exhausted());
        }
        Ok(())
    }

    fn start_cycle(&self, collector: &mut Collector, is_full: bool) -> Cycle {
        if is_full {
            self.with_space(|space| space.make_all_young());
            collector.tracer.forget_everything();
        }
        *collector.cycle.insert(Cycle { is_full, allocated: 0 })
    }

    fn await_next_step(&self, collector: &Collector) {
        if collector.stress.is_some() {
            self.with_space(|space| space.interrupt_runs());
        } else {
            self.allowance.set(STEP_ALLOWANCE);
        }
    }

    /// # Safety
    /// No unmarked object may be used again.
    unsafe fn finish_cycle(&self, collector: &mut Collector, cycle: Cycle) {
        let mut weak_entries = 0;
        self.shared_texts.retain(|text| {
            weak_entries += 1;
            // SAFETY: the table has been cleared of the dead in each earlier cycle.
            unsafe { Flag::Marked.is_set(text.address()) }
        });
        // SAFETY: passed on from the caller, and destructors do not touch the heap.
        let left = self.with_space(|space| unsafe { space.sweep() });
        let left = left + collector.tracer.total_weight();
        if cycle.is_full {
            collector.plan_full_cycle(left);
            self.live.set(left);
        }
        collector.cycle = None;
        collector.old_bytes = left;
        collector.allocated_since_cycle = 0;
        collector.store_counts = StoreCounts::default();

        // The nursery grows with what every cycle has to read, so that this stays a small share.
        let overhead = collector.tracer.root_bytes() + weak_entries * size_of::<crate::Value>();
        let limit = self.limit.get();
        let near_limit = limit.saturating_sub(left).max(limit / 16);
        let wanted = (left / 4).max(8 * overhead).clamp(SMALLEST_NURSERY, USUAL_NURSERY);
        let nursery = wanted.max(overhead).min(near_limit);
        self.allowance.set(match &collector.stress {
            Some(stress) => stress.allowance.max(overhead.saturating_sub(STRESS_OVERHEAD) / 4),
            None => nursery,
        });

        let needed_soon = collector.full_cycle_size.saturating_sub(left).max(nursery);
        self.with_space(|space| space.arenas.release_beyond(needed_soon));
    }
}
