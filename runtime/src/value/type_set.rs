//! Sets of types, as the interpreter observes them and the compiler reasons with them.

use std::ops::{BitAnd, BitOr, BitOrAssign};

use strum::VariantArray;

use super::{Packing, Value};
use crate::heap::Trace;

/// The first word of a [`Value`]. `Int` is zero, which is the cheapest to test for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Trace, VariantArray)]
#[repr(u8)]
pub enum Tag {
    Int,
    Float,
    Bool,
    Nil,
    Undefined,
    Hole,
    Unsigned,
    Big,
    Text,
    Symbol,
    List,
    Map,
    Range,
    Quot,
    Ref,
    Object,
}

impl Tag {
    pub const FIRST_ON_HEAP: Self = Self::Big;

    #[inline]
    pub fn is_on_heap(self) -> bool {
        self >= Self::FIRST_ON_HEAP
    }
}

/// A set of tags. Lists count as one member for each [`Packing`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Trace)]
pub struct TypeSet(pub u32);

const FIRST_PACKING: u32 = Tag::VARIANTS.len() as u32;
const EVERY_TAG: u32 = (1 << FIRST_PACKING) - 1;

impl TypeSet {
    pub const NONE: Self = Self(0);
    pub const INT: Self = Self::of(Tag::Int);
    /// The integers that do not fit an `Int`.
    pub const WIDE: Self = Self(Self::of(Tag::Unsigned).0 | Self::of(Tag::Big).0);
    pub const FLOAT: Self = Self::of(Tag::Float);
    pub const BOOL: Self = Self::of(Tag::Bool);
    pub const LIST: Self = Self(0xF << FIRST_PACKING);
    pub const ANY: Self = Self((EVERY_TAG & !(1 << Tag::List as u32)) | Self::LIST.0);
    /// The types whose payloads are no pointers.
    pub const SCALARS: Self = Self((1 << Tag::FIRST_ON_HEAP as u32) - 1);

    pub const fn of(tag: Tag) -> Self {
        match tag {
            Tag::List => Self::LIST,
            _ => Self(1 << tag as u32),
        }
    }

    pub const fn packed(packing: Packing) -> Self {
        Self(1 << (FIRST_PACKING + packing as u32))
    }

    pub fn is_empty(self) -> bool {
        self == Self::NONE
    }

    pub fn contains(self, other: Self) -> bool {
        self & other == other
    }

    pub fn meets(self, other: Self) -> bool {
        !(self & other).is_empty()
    }

    #[must_use]
    pub const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Each tag or packing, as a set of its own.
    pub fn members(self) -> impl Iterator<Item = Self> {
        (0..u32::BITS).map(|bit| Self(1 << bit)).filter(move |&member| self.contains(member))
    }

    pub fn tags(self) -> impl Iterator<Item = Tag> {
        Tag::VARIANTS.iter().copied().filter(move |&tag| self.meets(Self::of(tag)))
    }

    /// The only tag in the set, if there is just one.
    pub fn tag(self) -> Option<Tag> {
        if self.meets(Self::LIST) {
            return Self::LIST.contains(self).then_some(Tag::List);
        }
        self.0.is_power_of_two().then(|| Tag::VARIANTS[self.0.trailing_zeros() as usize])
    }

    /// Forgets packings, since a list can change its own at any time.
    #[must_use]
    pub fn by_tag(self) -> Self {
        if self.meets(Self::LIST) { self | Self::LIST } else { self }
    }
}

impl BitOr for TypeSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for TypeSet {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl BitAnd for TypeSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Value {
    #[inline]
    pub fn type_set(self) -> TypeSet {
        if let Self::List(list) = self {
            TypeSet::packed(list.packing())
        } else {
            TypeSet(1 << self.tag() as u32)
        }
    }
}
