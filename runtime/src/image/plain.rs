//! Numbers, strings and containers.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::convert::identity;
use std::ffi::OsStr;
use std::hash::{BuildHasher, Hash};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::rc::{Rc, Weak};

use super::{Reader, Serialize, Writer};
use crate::Result;

/// Keeps each type as a number, through a pair of conversions.
macro_rules! numbers {
    ($($($type:ty),*: $encode:expr, $decode:expr;)*) => {$($(
        impl Serialize for $type {
            fn save(&self, out: &mut Writer) {
                out.number($encode(*self as _));
            }

            fn restore(from: &mut Reader) -> Result<Self> {
                Ok($decode(from.number()?) as _)
            }
        }
    )*)*};
}

numbers! {
    u8, u16, u32, u64, usize: identity::<u64>, identity::<u64>;
    // The sign goes in the lowest bit, so that small negative numbers stay short.
    i32, i64: |it: i64| ((it << 1) ^ (it >> 63)) as u64,
        |it: u64| (it >> 1) ^ (it & 1).wrapping_neg();
    // Round numbers end in zeros.
    f64: |it: f64| it.to_bits().swap_bytes(), |it: u64| f64::from_bits(it.swap_bytes());
    bool: |it: bool| u64::from(it), |it| it != 0;
}

/// Keeps each type as a string.
macro_rules! strings {
    ($($type:ty: $bytes:expr;)*) => {$(
        impl Serialize for $type {
            fn save(&self, out: &mut Writer) {
                out.bytes($bytes(self).as_bytes());
            }

            fn restore(from: &mut Reader) -> Result<Self> {
                Ok(from.str()?.into())
            }
        }
    )*};
}

strings! {
    String: String::as_str;
    Box<str>: AsRef::<str>::as_ref;
    Rc<str>: AsRef::<str>::as_ref;
}

impl Serialize for PathBuf {
    fn save(&self, out: &mut Writer) {
        out.bytes(self.as_os_str().as_bytes());
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        Ok(OsStr::from_bytes(from.bytes()?).into())
    }
}

/// For the few names that a state borrows from the vocabularies.
impl Serialize for &'static str {
    fn save(&self, out: &mut Writer) {
        out.bytes(self.as_bytes());
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        Ok(from.take::<String>()?.leak())
    }
}

macro_rules! tuples {
    ($(($($item:ident $at:tt),*))*) => {$(
        #[allow(unused_variables, reason = "the empty tuple has no bytes")]
        impl<$($item: Serialize),*> Serialize for ($($item,)*) {
            fn save(&self, out: &mut Writer) {
                $(out.put(&self.$at);)*
            }

            fn restore(from: &mut Reader) -> Result<Self> {
                Ok(($(from.take::<$item>()?,)*))
            }
        }
    )*};
}

tuples! { () (A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3) }

macro_rules! sequences {
    ($($type:ty),*) => {$(
        impl<T: Serialize> Serialize for $type {
            fn save(&self, out: &mut Writer) {
                out.sequence(self.iter());
            }

            fn restore(from: &mut Reader) -> Result<Self> {
                let len: usize = from.take()?;
                let mut items = Vec::with_capacity(len);
                for _ in 0..len {
                    items.push(from.take::<T>()?);
                }
                items.try_into().map_err(|_| Reader::damaged())
            }
        }
    )*};
}

sequences!(Vec<T>, VecDeque<T>, Box<[T]>, Rc<[T]>);

impl<T: Serialize, const N: usize> Serialize for [T; N] {
    fn save(&self, out: &mut Writer) {
        out.sequence(self.iter());
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        from.take::<Vec<T>>()?.try_into().map_err(|_| Reader::damaged())
    }
}

impl<T: Serialize> Serialize for Option<T> {
    fn save(&self, out: &mut Writer) {
        out.sequence(self.iter());
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        from.take::<bool>()?.then(|| from.take()).transpose()
    }
}

impl<T: Serialize, E: Serialize> Serialize for std::result::Result<T, E> {
    fn save(&self, out: &mut Writer) {
        out.put(&self.is_ok());
        match self {
            Ok(it) => out.put(it),
            Err(it) => out.put(it),
        }
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        Ok(if from.take()? { Ok(from.take()?) } else { Err(from.take()?) })
    }
}

impl<T: Serialize + Copy> Serialize for Cell<T> {
    fn save(&self, out: &mut Writer) {
        out.put(&self.get());
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        from.take().map(Self::new)
    }
}

impl<T: Serialize> Serialize for RefCell<T> {
    fn save(&self, out: &mut Writer) {
        out.put(&*self.borrow());
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        from.take().map(Self::new)
    }
}

/// What was shared stays shared. Unlike a [`Gc`](crate::Gc), it is walked by recursion.
impl<T: Serialize + 'static> Serialize for Rc<T> {
    fn save(&self, out: &mut Writer) {
        out.once(Rc::as_ptr(self) as usize, self, |out| out.put(&**self));
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        from.once(|from| from.take().map(Self::new))
    }
}

/// It comes back alive if the image also holds an owner.
impl<T: Serialize + 'static> Serialize for Weak<T> {
    fn save(&self, out: &mut Writer) {
        out.put(&self.upgrade());
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        Ok(from.take::<Option<Rc<T>>>()?.as_ref().map_or_else(Self::new, Rc::downgrade))
    }
}

fn save_pairs<'a, K: Serialize + 'a, V: Serialize + 'a>(
    pairs: impl ExactSizeIterator<Item = (&'a K, &'a V)>,
    out: &mut Writer,
) {
    out.put(&pairs.len());
    for (key, value) in pairs {
        out.put(key);
        out.put(value);
    }
}

impl<K: Serialize + Ord, V: Serialize> Serialize for BTreeMap<K, V> {
    fn save(&self, out: &mut Writer) {
        save_pairs(self.iter(), out);
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        from.take::<Vec<(K, V)>>().map(Self::from_iter)
    }
}

/// In the order of its keys, which must not be addresses.
impl<K: Serialize + Ord + Hash, V: Serialize, S: BuildHasher + Default> Serialize
    for HashMap<K, V, S>
{
    fn save(&self, out: &mut Writer) {
        save_pairs(BTreeMap::from_iter(self).into_iter(), out);
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        from.take::<Vec<(K, V)>>().map(Self::from_iter)
    }
}
