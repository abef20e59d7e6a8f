//! Marking: object headers, and the worklist that keeps deep structures off the host stack.

use std::any::TypeId;
use std::cell::Cell;
use std::ptr::NonNull;

use super::Gc;

pub(crate) const HEADER: usize = size_of::<Header>();

/// Reports every heap pointer that a thing holds. Derive it: that traces every field.
///
/// Two attributes go on a type or on a field:
///
/// - `#[trace(plain)]` is for what holds no heap pointer and has no `Trace` of its own, such as
///   a file or a type of another crate. It compiles only if [`assert_plain`] does.
/// - `#[trace(weight = FUNCTION)]` counts memory owned outside the heap towards the limit. The
///   function takes a reference and gives bytes. What an `Rc` shares is weighed for each owner.
///
/// ```text
/// #[derive(Trace)]
/// #[trace(weight = Self::weight)]
/// struct Log {
///     #[trace(plain)]
///     file: File,
///     unwritten: Vec<Value>,
/// }
/// ```
///
/// # Safety
/// `trace` must report every [`Gc`] that can be reached through `self` without passing through
/// another. One that it leaves out dangles after the next collection.
pub unsafe trait Trace: 'static {
    fn trace(&self, tracer: &mut Tracer);

    /// Lets a buffer of bytes be passed over without a loop.
    #[inline]
    fn trace_slice(items: &[Self], tracer: &mut Tracer)
    where
        Self: Sized,
    {
        items.iter().for_each(|item| item.trace(tracer));
    }
}

/// Compiles only for a value that holds no heap pointer: a [`Gc`] is neither `Send` nor `Sync`,
/// so nothing that owns or borrows one is `Send`.
#[inline]
pub fn assert_plain<T: Send + ?Sized>(_: &T) {}

// If a `Gc` became `Send` or `Sync`, a second impl would apply and the path would be ambiguous.
const _: () = {
    trait StaysOnItsThread<Reason> {
        const HOLDS: () = ();
    }
    impl<T> StaysOnItsThread<()> for T {}
    impl<T: Send> StaysOnItsThread<&dyn Send> for T {}
    impl<T: Sync> StaysOnItsThread<&dyn Sync> for T {}
    <Gc<u8> as StaysOnItsThread<_>>::HOLDS
};

struct Descriptor {
    type_id: TypeId,
    trace: unsafe fn(NonNull<u8>, &mut Tracer),
    drop: Option<unsafe fn(NonNull<u8>)>,
}

/// The word before each object: its descriptor, with the mark in the lowest bit.
/// Zero is an empty slot.
#[repr(transparent)]
pub(crate) struct Header(Cell<usize>);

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

    /// The word itself, for native code to write.
    pub fn bits(&self) -> usize {
        self.0.get()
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

// SAFETY: the pointer is reported, and the object is traced when it leaves the worklist.
unsafe impl<T: 'static> Trace for Gc<T> {
    #[inline]
    fn trace(&self, tracer: &mut Tracer) {
        tracer.visit(*self);
    }
}
