//! The one value type of every language: a tag and a 64-bit payload.

pub mod big;
mod bytes;
mod class;
mod compare;
mod display;
mod halves;
mod items;
mod list;
mod map;
pub mod number;
mod object;
mod range;
mod scaled;
mod shared_texts;
mod text;

pub use bytes::Bytes;
pub use class::{Class, Tag};
pub use display::format_float;
pub(crate) use halves::read_in_halves;
pub use items::items_of;
pub use list::{List, Packing};
pub use map::{Entry, Map};
pub use object::{Handle, Object};
pub use range::Range;
pub use scaled::Scaled;
pub(crate) use shared_texts::SharedTexts;
pub use text::Text;

use std::cell::Cell;

use num_bigint::BigInt;

use crate::heap::{Array, Gc, Heap, Trace};
use crate::ir::Word;

/// Variants are in the order of [`Tag`], which is what native code reads.
#[derive(Clone, Copy, Trace)]
#[repr(C, u64)]
pub enum Value {
    /// Also a Forth cell.
    Int(i64),
    Float(f64),
    Bool(bool),
    Nil,
    /// JavaScript's second absent value.
    Undefined,
    /// Marks a `Try` on the return stack. Programs never make one.
    Handler(u64),
    /// Always outside the range of `Int`.
    Big(Gc<BigInt>),
    Text(Gc<Text>),
    Symbol(Gc<Text>),
    List(Gc<List>),
    Map(Gc<Map>),
    Range(Gc<Range>),
    /// A quotation, or the token of a word.
    Quot(Gc<Closure>),
    /// The address of a variable that a closure or a callee can reach.
    Ref(Gc<Cell<Value>>),
    Object(Gc<Handle>),
}

/// A word together with the values it captured, which become its first locals.
#[derive(Trace)]
#[repr(C)]
pub struct Closure {
    pub word: Gc<Word>,
    pub captures: Array<Value>,
}

impl Heap {
    pub fn closure(&self, word: Gc<Word>, captures: &[Value]) -> Gc<Closure> {
        let captures = Array::new(self, captures.len(), captures.iter().copied(), Value::Nil);
        self.alloc(Closure { word, captures })
    }
}

impl Value {
    /// The same object, or the same scalar bit for bit.
    #[inline]
    pub fn is(self, other: Self) -> bool {
        self.tag() == other.tag() && self.bits() == other.bits()
    }
}
