//! How an object tells the collector what it points to.

use super::{Gc, Tracer};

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
/// another. One that it leaves out dangles after the next collection. `scan` must be true.
pub unsafe trait Trace: 'static {
    fn trace(&self, tracer: &mut Tracer);

    /// For an object of this type on the heap. The default is always safe.
    #[inline]
    fn scan() -> Scan
    where
        Self: Sized,
    {
        Scan::EveryCycle
    }

    /// Lets a buffer of bytes be passed over without a loop.
    #[inline]
    fn trace_slice(items: &[Self], tracer: &mut Tracer)
    where
        Self: Sized,
    {
        items.iter().for_each(|item| item.trace(tracer));
    }
}

/// When the collector has to look inside an object that it has marked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scan {
    /// It reports nothing, not even a weight.
    Never,
    /// Its pointers never change, or it is a [`Container`](super::Container).
    Once,
    /// It may gain a pointer at any time, and tell nobody.
    EveryCycle,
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

// SAFETY: the pointer is reported, and the object is traced when it leaves the worklist.
unsafe impl<T: Trace> Trace for Gc<T> {
    #[inline]
    fn trace(&self, tracer: &mut Tracer) {
        tracer.visit(*self);
    }
}
