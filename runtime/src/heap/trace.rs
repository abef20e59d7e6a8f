//! Marking: object headers, and the worklist that keeps deep structures off the host stack.

use std::any::TypeId;
use std::cell::{Cell, RefCell};
use std::ptr::NonNull;

use super::Gc;

pub(super) const HEADER: usize = size_of::<Header>();

/// Reports every heap pointer that a thing holds.
pub trait Trace: 'static {
    fn trace(&self, tracer: &mut Tracer);
}

struct Descriptor {
    type_id: TypeId,
    trace: unsafe fn(NonNull<u8>, &mut Tracer),
    drop: Option<unsafe fn(NonNull<u8>)>,
}

/// The word before each object: its descriptor, with the mark in the lowest bit.
/// Zero is an empty slot.
#[repr(transparent)]
pub(super) struct Header(Cell<usize>);

const MARK: usize = 1;

impl Header {
    #[inline]
    pub fn of<T: Trace>() -> Self {
        let descriptor: &'static Descriptor = const {
            &Descriptor {
                type_id: TypeId::of::<T>(),
                // SAFETY: called only with the object that this header precedes, a live `T`.
                trace: |object, tracer| unsafe { object.cast::<T>().as_ref() }.trace(tracer),
                drop: if std::mem::needs_drop::<T>() {
                    // SAFETY: as above, and `finalize` clears the header so that it runs once.
                    Some(|object| unsafe { object.cast::<T>().drop_in_place() })
                } else {
                    None
                },
            }
        };
        Self(Cell::new(std::ptr::from_ref(descriptor) as usize))
    }

    fn descriptor(&self) -> Option<&'static Descriptor> {
        // SAFETY: a header is zero or was written by `of`.
        unsafe { ((self.0.get() & !MARK) as *const Descriptor).as_ref() }
    }

    pub fn is_type(&self, type_id: TypeId) -> bool {
        self.descriptor().is_some_and(|it| it.type_id == type_id)
    }

    pub fn object(&self) -> NonNull<u8> {
        NonNull::from(self).map_addr(|at| at.saturating_add(HEADER)).cast()
    }

    /// Clears the mark, and says whether there was one.
    #[inline]
    pub fn unmark(&self) -> bool {
        let marked = self.0.get() & MARK != 0;
        if marked {
            self.0.set(self.0.get() & !MARK);
        }
        marked
    }

    /// Runs the object's destructor, if it has one that has not run.
    ///
    /// # Safety
    /// The object must never be used again.
    #[inline]
    pub unsafe fn finalize(&self) {
        if let Some(drop) = self.descriptor().and_then(|it| it.drop) {
            self.0.set(0);
            // SAFETY: the descriptor is this object's own, and the caller has given it up.
            unsafe { drop(self.object()) }
        }
    }
}

pub struct Tracer {
    pending: Vec<NonNull<Header>>,
    outside: usize,
}

impl Tracer {
    /// Marks all that `roots` reaches. Returns the bytes those objects own outside the heap.
    pub(super) fn mark(roots: impl FnOnce(&mut Tracer)) -> usize {
        let mut tracer = Self { pending: Vec::new(), outside: 0 };
        roots(&mut tracer);
        while let Some(header) = tracer.pending.pop() {
            // SAFETY: `visit` queues only the headers of live objects.
            let header = unsafe { header.as_ref() };
            if let Some(descriptor) = header.descriptor() {
                // SAFETY: the descriptor is this object's own.
                unsafe { (descriptor.trace)(header.object(), &mut tracer) }
            }
        }
        tracer.outside
    }

    #[inline]
    pub fn visit<T>(&mut self, object: Gc<T>) {
        // SAFETY: every `Gc` points just past a header.
        let header = unsafe { object.0.cast::<Header>().sub(1) };
        // SAFETY: as above.
        let word = &unsafe { header.as_ref() }.0;
        if word.get() & MARK == 0 {
            word.set(word.get() | MARK);
            self.pending.push(header);
        }
    }

    /// Between marking and sweeping: whether the object will survive.
    pub(super) fn has_visited<T>(object: Gc<T>) -> bool {
        // SAFETY: every `Gc` points just past a header.
        unsafe { object.0.cast::<Header>().sub(1).as_ref() }.0.get() & MARK != 0
    }

    /// Counts memory that the object being traced owns outside the heap.
    pub fn weigh(&mut self, bytes: usize) {
        self.outside += bytes;
    }
}

impl<T: 'static> Trace for Gc<T> {
    fn trace(&self, tracer: &mut Tracer) {
        tracer.visit(*self);
    }
}

impl<T: Trace> Trace for [T] {
    fn trace(&self, tracer: &mut Tracer) {
        self.iter().for_each(|item| item.trace(tracer));
    }
}

impl<T: Trace> Trace for Option<T> {
    fn trace(&self, tracer: &mut Tracer) {
        self.as_slice().trace(tracer);
    }
}

impl<T: Trace> Trace for Vec<T> {
    fn trace(&self, tracer: &mut Tracer) {
        self.as_slice().trace(tracer);
    }
}

impl<T: Trace + Copy> Trace for Cell<T> {
    fn trace(&self, tracer: &mut Tracer) {
        self.get().trace(tracer);
    }
}

impl<T: Trace> Trace for RefCell<T> {
    fn trace(&self, tracer: &mut Tracer) {
        self.borrow().trace(tracer);
    }
}
