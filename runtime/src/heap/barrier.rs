//! The write barrier, through which lists, maps and variables tell the collector of changes.
//!
//! A store into a container that has been scanned is recorded in one of two ways. A small
//! container is remembered, and scanned again. For a large one that would be too much work, so
//! the stored value is marked instead. That keeps the value even if it is soon overwritten, so a
//! large container is remembered too once it has taken enough stores to pay for a scan.

use std::ops::Range;

use super::flags::{Flag, GRANULE};
use super::{Heap, Trace, Tracer};
use crate::value::Value;

/// Recording one store costs about as much as scanning this many items.
const ITEMS_PER_STORE: usize = 8;
/// How many large containers can have their stores counted at a time.
const COUNTERS: usize = 61;

/// An object with numbered items, which is not scanned again unless it reports a change.
///
/// # Safety
/// - It exists only as a small object on the heap, its `trace` is [`Tracer::container`], and its
///   `scan` is [`Scan::Once`](super::Scan).
/// - `trace_storage` and `trace_items` together report every pointer.
/// - It calls [`Heap::record_store`] for each value that it takes in,
///   [`Heap::record_new_storage`] after it has got new storage, and [`Heap::record_move`] when
///   it gives items higher numbers.
pub(crate) unsafe trait Container: Trace + Sized {
    /// One more than the highest number of an item that may be a pointer.
    fn item_count(&self) -> usize;

    /// Keeps the blocks in which the items lie.
    fn trace_storage(&self, tracer: &mut Tracer);

    /// The range ends at or before `item_count`.
    fn trace_items(&self, items: Range<usize>, tracer: &mut Tracer);
}

#[derive(Clone, Copy, Default)]
struct StoreCount {
    container: usize,
    stores: usize,
}

/// The stores into large containers during this cycle. A count that is lost does no harm.
pub(super) struct StoreCounts([StoreCount; COUNTERS]);

impl Default for StoreCounts {
    fn default() -> Self {
        Self([StoreCount::default(); COUNTERS])
    }
}

impl StoreCounts {
    /// Counts a store, and gives how many came before it.
    #[inline]
    fn count(&mut self, container: usize) -> usize {
        let count = &mut self.0[container / GRANULE % COUNTERS];
        if count.container != container {
            *count = StoreCount { container, stores: 0 };
        }
        count.stores += 1;
        count.stores - 1
    }
}

#[inline(always)]
fn is_watched<T: Container>(container: &T) -> bool {
    // SAFETY: a container exists only as an object on the heap.
    unsafe { Flag::Watched.is_set(std::ptr::from_ref(container).addr()) }
}

impl Heap {
    #[inline(always)]
    pub(crate) fn record_store<T: Container>(&self, container: &T, value: Value) {
        if value.tag().is_on_heap() && is_watched(container) {
            self.record_change(container, |tracer| value.trace(tracer));
        }
    }

    #[inline(always)]
    pub(crate) fn record_new_storage<T: Container>(&self, container: &T) {
        if is_watched(container) {
            self.record_change(container, |tracer| container.trace_storage(tracer));
        }
    }

    /// An item may have moved from the part that is still to be scanned into the part that was.
    #[inline]
    pub(crate) fn record_move<T: Container>(&self, container: &T) {
        if is_watched(container) {
            let tracer = &mut self.collector.borrow_mut().tracer;
            if tracer.has_unfinished_containers() {
                tracer.remember(container);
            }
        }
    }

    #[inline(never)]
    fn record_change<T: Container>(&self, container: &T, mark_news: impl FnOnce(&mut Tracer)) {
        let collector = &mut *self.collector.borrow_mut();
        let (items, address) = (container.item_count(), std::ptr::from_ref(container).addr());
        if items <= collector.tracer.piece
            || items <= collector.store_counts.count(address) * ITEMS_PER_STORE
        {
            collector.tracer.remember(container);
        } else {
            mark_news(&mut collector.tracer);
        }
    }
}
