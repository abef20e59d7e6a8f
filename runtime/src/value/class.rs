//! Sets of types, as the interpreter observes them and the compiler reasons with them.

use std::ops::{BitAnd, BitOr, BitOrAssign};

use super::{Packing, Value};

/// The first word of a [`Value`]. `Int` is zero, which is the cheapest to test for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u8)]
pub enum Tag {
    Int,
    Float,
    Bool,
    Nil,
    Undefined,
    Handler,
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
    pub const ALL: [Self; 15] = {
        use Tag::*;
        [
            Int, Float, Bool, Nil, Undefined, Handler, Big, Text, Symbol, List, Map, Range, Quot,
            Ref, Object,
        ]
    };

    pub fn is_on_heap(self) -> bool {
        self >= Self::Big
    }
}

/// A set of tags. Lists count as one member for each [`Packing`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Class(pub u32);

const FIRST_PACKING: u32 = 16;

impl Class {
    pub const NONE: Self = Self(0);
    pub const INT: Self = Self::of(Tag::Int);
    pub const FLOAT: Self = Self::of(Tag::Float);
    pub const BOOL: Self = Self::of(Tag::Bool);
    pub const LIST: Self = Self(0xF << FIRST_PACKING);
    pub const ANY: Self = Self((0x7FFF & !(1 << Tag::List as u32)) | Self::LIST.0);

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
    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn tags(self) -> impl Iterator<Item = Tag> {
        Tag::ALL.into_iter().filter(move |&tag| self.meets(Self::of(tag)))
    }

    /// The only tag in the set, if there is just one.
    pub fn tag(self) -> Option<Tag> {
        if self.meets(Self::LIST) {
            return Self::LIST.contains(self).then_some(Tag::List);
        }
        self.0.is_power_of_two().then(|| Tag::ALL[self.0.trailing_zeros() as usize])
    }

    /// Forgets packings, since a list can change its own at any time.
    #[must_use]
    pub fn by_tag(self) -> Self {
        if self.meets(Self::LIST) { self | Self::LIST } else { self }
    }
}

impl BitOr for Class {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Class {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl BitAnd for Class {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Value {
    #[inline]
    pub fn class(self) -> Class {
        if let Self::List(list) = self {
            Class::packed(list.packing())
        } else {
            Class(1 << self.tag() as u32)
        }
    }
}
