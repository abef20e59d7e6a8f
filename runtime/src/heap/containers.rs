//! [`Trace`] for the types that the derive builds on: scalars, and the standard containers.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::io::Cursor;
use std::path::PathBuf;
use std::rc::{Rc, Weak};
use std::sync::Arc;
use std::time::{Duration, Instant};

use num_bigint::BigInt;

use super::{Scan, Trace, Tracer, assert_plain};

macro_rules! plain {
    ($($type:ty),*) => {$(
        // SAFETY: `assert_plain` proves that there is nothing to report.
        unsafe impl Trace for $type {
            #[inline]
            fn trace(&self, _: &mut Tracer) {
                assert_plain(self);
            }
        }
    )*};
}

plain!((), bool, char, f32, f64, i8, i16, i32, i64, i128, isize, u16, u32, u64, u128, usize);
plain!(str, String, PathBuf, Duration, Instant, dyn Send);

// SAFETY: a byte is no pointer.
unsafe impl Trace for u8 {
    fn trace(&self, _: &mut Tracer) {}

    fn trace_slice(_: &[Self], _: &mut Tracer) {}
}

// SAFETY: digits are no pointers.
unsafe impl Trace for BigInt {
    fn trace(&self, tracer: &mut Tracer) {
        tracer.weigh(self.bits() as usize / 8);
    }

    fn scan() -> Scan {
        Scan::Once
    }
}

// SAFETY: `assert_plain` proves that there is nothing to report.
unsafe impl<T: Sync + ?Sized> Trace for &'static T {
    fn trace(&self, _: &mut Tracer) {
        assert_plain(self);
    }
}

// SAFETY: `assert_plain` proves that there is nothing to report.
unsafe impl<T: Send + Sync + ?Sized + 'static> Trace for Arc<T> {
    fn trace(&self, _: &mut Tracer) {
        assert_plain(self);
    }
}

// SAFETY: `trace_slice` traces every item.
unsafe impl<T: Trace> Trace for [T] {
    fn trace(&self, tracer: &mut Tracer) {
        T::trace_slice(self, tracer);
    }
}

/// Implements the trait for containers, each given with an iterator over all that it holds.
macro_rules! containers {
    ($([$($parameters:tt)*] $type:ty => |$this:ident| $contents:expr;)*) => {$(
        // SAFETY: the iterator covers the container's contents.
        unsafe impl<$($parameters)*> Trace for $type {
            #[inline]
            fn trace(&self, tracer: &mut Tracer) {
                let $this = self;
                $contents.into_iter().for_each(|item| Trace::trace(item, tracer));
            }
        }
    )*};
}

containers! {
    [T: Trace, const N: usize] [T; N] => |array| [array.as_slice()];
    [T: Trace] Vec<T> => |vector| [vector.as_slice()];
    [T: Trace] VecDeque<T> => |queue| <[&[T]; 2]>::from(queue.as_slices());
    [T: Trace] Option<T> => |option| option.as_ref();
    [T: Trace] OnceCell<T> => |cell| cell.get();
    [T: Trace] BTreeSet<T> => |set| set.iter();
    [T: Trace, S: Send + 'static] HashSet<T, S> => |set| set.iter();
    [T: Trace] Cursor<T> => |cursor| [cursor.get_ref()];
    [T: Trace + Copy] Cell<T> => |cell| [&cell.get()];
    [T: Trace + ?Sized] RefCell<T> => |cell| [&*cell.borrow()];
    [T: Trace + ?Sized] Box<T> => |owner| [&**owner];
    [T: Trace + ?Sized] Rc<T> => |owner| [&**owner];
    [T: Trace + ?Sized] Weak<T> => |weak| weak.upgrade().as_ref();
}

// SAFETY: both variants are traced.
unsafe impl<T: Trace, E: Trace> Trace for Result<T, E> {
    fn trace(&self, tracer: &mut Tracer) {
        match self {
            Ok(value) => value.trace(tracer),
            Err(error) => error.trace(tracer),
        }
    }
}

// SAFETY: every key and value is traced.
unsafe impl<K: Trace, V: Trace> Trace for BTreeMap<K, V> {
    fn trace(&self, tracer: &mut Tracer) {
        for (key, value) in self {
            key.trace(tracer);
            value.trace(tracer);
        }
    }
}

// SAFETY: every key and value is traced, and a hasher that is `Send` holds no heap pointer.
unsafe impl<K: Trace, V: Trace, S: Send + 'static> Trace for HashMap<K, V, S> {
    fn trace(&self, tracer: &mut Tracer) {
        for (key, value) in self {
            key.trace(tracer);
            value.trace(tracer);
        }
    }
}

macro_rules! tuple {
    ($($item:ident: $type:ident),*) => {
        // SAFETY: the pattern names every item.
        unsafe impl<$($type: Trace),*> Trace for ($($type,)*) {
            fn trace(&self, tracer: &mut Tracer) {
                let ($($item,)*) = self;
                $($item.trace(tracer);)*
            }
        }
    };
}

tuple!(a: A, b: B);
tuple!(a: A, b: B, c: C);
tuple!(a: A, b: B, c: C, d: D);
