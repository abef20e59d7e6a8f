//! Marking, a step at a time. The worklists keep deep structures off the host stack.
//!
//! Invariant: if a marked object points to one that is not, then the first is in `pending`,
//! `unfinished`, `remembered` or `rescanned`. Marking is therefore complete once the roots and
//! the last two lists have been scanned and the first two emptied, all in one step.

use foldhash::HashSet;

use super::flags::Flag;
use super::{Container, Gc, Scan, Trace};

/// A container with more items than this is scanned in pieces of this size.
const PIECE: usize = 256;
/// The work of scanning an object, apart from its items and pointers, each of which is 1.
const OBJECT_WORK: usize = 2;
/// The most entries for which an idle worklist keeps room.
const SPARE_ENTRIES: usize = 1 << 14;

/// A marked object, and the function that scans one of its type.
#[derive(Clone, Copy)]
struct Entry {
    address: usize,
    scan: unsafe fn(usize, &mut Tracer),
}

impl Entry {
    #[inline]
    fn scanning<T: Trace>(address: usize) -> Self {
        // SAFETY: `run` passes only this entry's address.
        Self { address, scan: |address, tracer| unsafe { object::<T>(address) }.trace(tracer) }
    }

    /// Also puts the object among those that are scanned in every cycle.
    #[inline]
    fn scanning_from_now_on<T: Trace>(address: usize) -> Self {
        let scan = |address, tracer: &mut Tracer| {
            let entry = Self::scanning::<T>(address);
            tracer.rescanned.push(entry);
            tracer.weigh_afresh(|tracer| entry.run(tracer));
        };
        Self { address, scan }
    }

    #[inline]
    fn run(self, tracer: &mut Tracer) {
        tracer.work += OBJECT_WORK;
        // SAFETY: the function was chosen for this object, which is marked and so not freed.
        unsafe { (self.scan)(self.address, tracer) }
    }
}

/// # Safety
/// The address must be that of a `T` that has not been freed.
#[inline]
unsafe fn object<'a, T>(address: usize) -> &'a T {
    // SAFETY: passed on from the caller.
    unsafe { &*(address as *const T) }
}

/// A large container of which the first `items` are still to be scanned.
struct Unfinished {
    address: usize,
    items: usize,
    scan_piece: unsafe fn(usize, usize, &mut Tracer),
}

pub struct Tracer {
    pending: Vec<Entry>,
    unfinished: Vec<Unfinished>,
    /// The containers that have changed since they were scanned.
    remembered: Vec<Entry>,
    /// The marked objects that have no barrier.
    rescanned: Vec<Entry>,
    pub(super) piece: usize,
    work: usize,
    /// The work of the latest scan of the roots and of `rescanned`.
    root_work: usize,
    /// The work of all steps since the marks were last cleared, apart from `root_work`.
    past_work: usize,
    /// What the objects that are scanned once own outside the heap.
    weight: usize,
    /// The same for the roots and `rescanned`, which are weighed again in each cycle.
    root_weight: usize,
    /// Present if this tracer only checks another's marks: the objects that it has met.
    audited: Option<HashSet<usize>>,
}

impl Tracer {
    pub(super) fn new() -> Self {
        Self {
            pending: Vec::new(),
            unfinished: Vec::new(),
            remembered: Vec::new(),
            rescanned: Vec::new(),
            piece: PIECE,
            work: 0,
            root_work: 0,
            past_work: 0,
            weight: 0,
            root_weight: 0,
            audited: None,
        }
    }

    #[inline]
    pub fn visit<T: Trace>(&mut self, object: Gc<T>) {
        if !self.mark(object) {
            return;
        }
        let entry = match T::scan() {
            Scan::Never => return,
            Scan::Once => Entry::scanning::<T>(object.address()),
            Scan::EveryCycle => Entry::scanning_from_now_on::<T>(object.address()),
        };
        prefetch(entry.address);
        self.pending.push(entry);
    }

    /// Keeps a part of a container alive. The container itself reports what the part holds.
    /// Says whether the part was unmarked.
    #[inline]
    pub(crate) fn keep<T>(&mut self, part: Gc<T>) -> bool {
        self.mark(part)
    }

    /// Says whether the object is new to this tracer.
    #[inline(always)]
    fn mark<T>(&mut self, object: Gc<T>) -> bool {
        self.work += 1;
        if let Some(audited) = &mut self.audited {
            return audit(audited, object.address(), std::any::type_name::<T>());
        }
        // SAFETY: whatever is traced holds only objects that have not been freed.
        unsafe { Flag::Marked.set(object.address()) }
    }

    /// Counts memory that the object being traced owns outside the heap.
    pub fn weigh(&mut self, bytes: usize) {
        self.weight += bytes;
    }

    /// All that a container's [`Trace::trace`] has to do.
    #[inline]
    pub(crate) fn container<T: Container>(&mut self, container: &T) {
        let address = std::ptr::from_ref(container).expose_provenance();
        if self.audited.is_none() {
            // SAFETY: a container exists only as an object on the heap.
            unsafe { Flag::Watched.set(address) };
        }
        container.trace_storage(self);
        self.scan_piece(container, container.item_count());
    }

    /// Scans the last piece of the first `items`, and leaves the rest for later. Going backwards,
    /// it misses no item that moves towards the front in the meantime.
    #[inline]
    fn scan_piece<T: Container>(&mut self, container: &T, items: usize) {
        let rest = items.saturating_sub(self.piece);
        if rest > 0 {
            let address = std::ptr::from_ref(container).expose_provenance();
            let scan_piece = |address, items: usize, tracer: &mut Self| {
                // SAFETY: `drain` passes only this address, and the container is marked.
                let container = unsafe { object::<T>(address) };
                tracer.scan_piece(container, items.min(container.item_count()));
            };
            self.unfinished.push(Unfinished { address, items: rest, scan_piece });
        }
        self.work += items - rest;
        container.trace_items(rest..items, self);
    }

    /// Scans all the items of a container at once, for one that is written without a barrier.
    pub(crate) fn all_items<T: Container>(&mut self, container: &T) {
        self.work += container.item_count();
        container.trace_items(0..container.item_count(), self);
    }

    /// Has a watched container scanned again before the cycle ends. Until then it is not watched.
    pub(super) fn remember<T: Container>(&mut self, container: &T) {
        let address = std::ptr::from_ref(container).expose_provenance();
        // SAFETY: a container exists only as an object on the heap.
        unsafe { Flag::Watched.clear(address) };
        self.remembered.push(Entry::scanning::<T>(address));
    }

    pub(super) fn has_unfinished_containers(&self) -> bool {
        !self.unfinished.is_empty()
    }

    /// To be called when all marks are cleared.
    pub(super) fn forget_everything(&mut self) {
        *self = Self { piece: self.piece, ..Self::new() };
    }

    /// Does about `budget` of work, and says whether all that `roots` reaches is marked now.
    pub(super) fn advance(&mut self, budget: usize, roots: &dyn Fn(&mut Self)) -> bool {
        self.past_work += std::mem::take(&mut self.work);
        if !self.drain(budget) {
            return false;
        }
        let work_so_far = std::mem::take(&mut self.work);
        self.root_weight = 0;
        self.weigh_afresh(|tracer| {
            roots(tracer);
            for index in 0..tracer.rescanned.len() {
                tracer.rescanned[index].run(tracer);
            }
        });
        // That much is due in every attempt, so it must not use up the budget.
        self.root_work = std::mem::replace(&mut self.work, work_so_far);
        self.pending.append(&mut self.remembered);
        if !self.drain(budget) {
            return false;
        }
        self.pending.shrink_to(SPARE_ENTRIES);
        self.remembered.shrink_to(SPARE_ENTRIES);
        true
    }

    /// Says whether the worklists were emptied within the budget.
    fn drain(&mut self, budget: usize) -> bool {
        while self.work < budget {
            if let Some(entry) = self.pending.pop() {
                entry.run(self);
            } else if let Some(Unfinished { address, items, scan_piece }) = self.unfinished.pop() {
                // SAFETY: the function was chosen for this container.
                unsafe { scan_piece(address, items, self) };
            } else {
                return true;
            }
        }
        false
    }

    /// Counts what `scan` weighs towards `root_weight`.
    #[inline]
    fn weigh_afresh(&mut self, scan: impl FnOnce(&mut Self)) {
        let before = self.weight;
        scan(self);
        self.root_weight += std::mem::replace(&mut self.weight, before) - before;
    }

    /// The bytes that the roots and the marked objects own outside the heap.
    pub(super) fn total_weight(&self) -> usize {
        self.weight + self.root_weight
    }

    /// At most the work of marking all the old objects again.
    pub(super) fn work_of_full_cycle(&self) -> usize {
        self.past_work + self.work + self.root_work
    }

    /// About how many bytes every cycle has to read, however little it finds.
    pub(super) fn root_bytes(&self) -> usize {
        self.root_weight + self.root_work * size_of::<crate::Value>()
    }

    /// Walks all that `roots` reaches, with no help from earlier cycles, and gives the work that
    /// it took. Panics at an object without a mark, which shows that a barrier is missing.
    pub(super) fn audit(roots: &dyn Fn(&mut Self)) -> usize {
        let mut auditor = Self { audited: Some(HashSet::default()), ..Self::new() };
        auditor.advance(usize::MAX, roots);
        auditor.work + auditor.root_work
    }
}

#[cold]
fn audit(audited: &mut HashSet<usize>, address: usize, type_name: &str) -> bool {
    // SAFETY: nothing has been freed since the marking that is being checked.
    let is_marked = unsafe { Flag::Marked.is_set(address) };
    assert!(is_marked, "a store escaped the write barrier: a live {type_name} has no mark");
    audited.insert(address)
}

/// Starts to load what will be read soon, and is seldom in the cache. Any address will do.
#[inline(always)]
pub(crate) fn prefetch(address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: it is only a hint, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address as *const i8);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
