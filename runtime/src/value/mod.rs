//! The one value type of every language: a tag and a 64-bit payload.

pub mod big;
mod bytes;
mod closure;
mod compare;
pub mod decimal;
mod display;
mod halves;
mod hash;
mod items;
mod list;
mod map;
pub mod number;
mod object;
pub mod packed;
mod range;
mod scaled;
mod shared_texts;
mod text;
mod type_set;
mod variable;

pub use bytes::Bytes;
pub use closure::Closure;
pub use display::format_float;
pub(crate) use halves::read_in_halves;
pub use items::{ListBuilder, items_of};
pub use list::{List, Packing};
pub(crate) use map::{Key, Shapes};
pub use map::{Map, Shape, Walk};
pub use object::{Handle, Object};
pub use range::Range;
pub use scaled::Scaled;
pub(crate) use shared_texts::SharedTexts;
pub use text::{Text, Unit};
pub use type_set::{Tag, TypeSet};
pub use variable::Variable;

use num_bigint::BigInt;

use crate::heap::{Gc, Trace, prefetch};

/// Variants are in the order of [`Tag`], which is what native code reads.
#[derive(Clone, Copy, Trace)]
#[repr(C, u64)]
pub enum Value {
    Int(i64),
    Float(f64),
    Bool(bool),
    Nil,
    /// A second absent value, for languages that tell two apart.
    Undefined,
    /// A place in a list that was never assigned. The runtime gives it no meaning.
    Hole,
    /// An integer from 2⁶³ to 2⁶⁴ − 1, so that no result that is masked to 64 bits is on the heap.
    Unsigned(u64),
    /// Always outside the ranges of `Int` and `Unsigned`.
    Big(Gc<BigInt>),
    Text(Gc<Text>),
    /// Always the [`Heap::shared_text`](crate::Heap::shared_text), so its address identifies it.
    Symbol(Gc<Text>),
    List(Gc<List>),
    Map(Gc<Map>),
    Range(Gc<Range>),
    /// A quotation, or the token of a word.
    Quot(Gc<Closure>),
    /// The address of a variable that a closure or a callee can reach.
    Ref(Gc<Variable>),
    Object(Gc<Handle>),
}

impl Value {
    /// The same object, or the same scalar bit for bit.
    #[inline]
    pub fn is(self, other: Self) -> bool {
        self.tag() == other.tag() && self.bits() == other.bits()
    }

    /// Starts to load the object into the cache, for a loop that will come to it soon.
    #[inline(always)]
    pub fn prefetch(self) {
        /// Most strings and short lists end within so many bytes, often in the next cache line.
        const USUAL_SIZE: usize = 63;
        if self.tag().is_on_heap() {
            prefetch(self.bits() as usize);
            prefetch(self.bits() as usize + USUAL_SIZE);
        }
    }
}
