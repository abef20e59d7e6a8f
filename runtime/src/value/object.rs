//! Values that the core does not know: tasks, iterators, page elements and the like.

use std::any::Any;
use std::mem::offset_of;

use super::{Bytes, Value};
use crate::error::{Error, Result};
use crate::heap::{Heap, Trace};
use crate::source::Span;

/// Compared by identity, except for [`Bytes`]. An object that changes
/// uses `Cell` or `RefCell` inside.
pub trait Object: Trace + Any {
    /// A noun for messages, such as "channel".
    fn type_name(&self) -> &'static str;

    /// How it prints.
    fn show(&self) -> String {
        format!("<{}>", self.type_name())
    }

    /// For source being read: the token reached, which backtraces show.
    fn position(&self) -> Option<Span> {
        None
    }
}

/// An [`Object`] on the heap.
#[derive(Trace)]
#[trace(weight = Self::weight)]
pub struct Handle {
    pub object: Box<dyn Object>,
    /// For native code: the address of the [`View`](super::bytes::View) of bytes, or else zero.
    byte_view: usize,
}

impl Handle {
    pub const BYTE_VIEW_OFFSET: usize = offset_of!(Self, byte_view);

    pub(crate) fn new(object: Box<dyn Object>) -> Self {
        let handle = Self { object, byte_view: 0 };
        Self { byte_view: handle.downcast().map_or(0, Bytes::view_address), ..handle }
    }

    pub fn downcast<T: Object>(&self) -> Option<&T> {
        (self.object.as_ref() as &dyn Any).downcast_ref()
    }

    fn weight(&self) -> usize {
        size_of_val(self.object.as_ref())
    }
}

impl Heap {
    pub fn object<T: Object>(&self, object: T) -> Value {
        // The margin stands for what a typical object owns besides itself.
        self.charge(size_of::<T>() + 128);
        Value::Object(self.alloc(Handle::new(Box::new(object))))
    }
}

impl Value {
    pub fn downcast<T: Object>(&self) -> Option<&T> {
        match self {
            Self::Object(handle) => handle.downcast(),
            _ => None,
        }
    }

    /// The object, or an error. `wanted` reads like "a channel".
    pub fn expect<T: Object>(&self, wanted: &str) -> Result<&T> {
        self.downcast().ok_or_else(|| Error::expected(wanted, *self))
    }
}
