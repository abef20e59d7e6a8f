//! Memory as the optimiser sees it: regions that cannot alias, and the places in objects.

use std::mem::offset_of;
use std::ops::BitOr;

use davit_runtime::Value;
use davit_runtime::ir::Word;
use davit_runtime::value::{Closure, List, Map, Packing, Range, Tag, TypeSet};

use super::Interval;

/// A set of regions. A store to one region never changes what a load from another gives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Regions(u128);

const FIRST_ITEMS: u32 = 12;
const FIRST_GLOBAL: u32 = FIRST_ITEMS + Packing::COUNT as u32;
const GLOBAL_REGIONS: u32 = 40;
const FIRST_SEGMENT: u32 = FIRST_GLOBAL + GLOBAL_REGIONS;
const SEGMENT_REGIONS: u32 = 24;
const FIRST_FIELD: u32 = FIRST_SEGMENT + SEGMENT_REGIONS;
const FIELD_REGIONS: u32 = u128::BITS - FIRST_FIELD;

impl Regions {
    /// Also the region of what never changes.
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(u128::MAX);
    pub const LIST_LENGTHS: Self = Self(1 << 0);
    /// A list's packing, its capacity, and where its items are.
    pub const LIST_LAYOUT: Self = Self(1 << 1);
    /// Which keys a map has, and where their values are.
    pub const MAP_LAYOUT: Self = Self(1 << 2);
    /// The variables that `=>` makes.
    pub const VARIABLES: Self = Self(1 << 3);
    pub const STACK_ITEMS: Self = Self(1 << 4);
    pub const STACK_POINTERS: Self = Self(1 << 5);
    /// What only definitions change: a word's code, and the tables of globals and functions.
    pub const DICTIONARY: Self = Self(1 << 6);
    pub const ALL_ITEMS: Self = Self(((1 << Packing::COUNT) - 1) << FIRST_ITEMS);
    pub const ALL_GLOBALS: Self = Self(((1 << GLOBAL_REGIONS) - 1) << FIRST_GLOBAL);
    pub const LINEAR_MEMORY: Self = Self(((1 << SEGMENT_REGIONS) - 1) << FIRST_SEGMENT);
    pub const ALL_FIELDS: Self = Self(u128::MAX << FIRST_FIELD);

    /// The items of lists that are packed this way.
    pub const fn items(packing: Packing) -> Self {
        Self(1 << (FIRST_ITEMS + packing as u32))
    }

    /// One global. It shares its region with a few others.
    pub const fn global(index: usize) -> Self {
        Self(1 << (FIRST_GLOBAL + (index % GLOBAL_REGIONS as usize) as u32))
    }

    /// One segment of the linear memory. The builder numbers the segments that it meets.
    pub const fn segment(number: usize) -> Self {
        Self(1 << (FIRST_SEGMENT + (number % SEGMENT_REGIONS as usize) as u32))
    }

    /// The value of one key, in any map. The builder numbers the keys that it meets.
    pub const fn field(key_number: usize) -> Self {
        Self(1 << (FIRST_FIELD + (key_number % FIELD_REGIONS as usize) as u32))
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// What the graph's listing calls it.
    pub fn name(self) -> &'static str {
        let names = [
            (Self::LIST_LENGTHS, "length"),
            (Self::LIST_LAYOUT, "list"),
            (Self::MAP_LAYOUT, "map"),
            (Self::VARIABLES, "variable"),
            (Self::LINEAR_MEMORY, "linear"),
            (Self::STACK_ITEMS, "stack"),
            (Self::STACK_POINTERS, "stack-pointer"),
            (Self::DICTIONARY, "dictionary"),
            (Self::ALL_ITEMS, "item"),
            (Self::ALL_GLOBALS, "global"),
            (Self::ALL_FIELDS, "field"),
        ];
        names.iter().find(|(regions, _)| regions.meets(self)).map_or("constant", |&(_, name)| name)
    }
}

impl BitOr for Regions {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// How a value lies in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Format {
    /// A tag and a payload.
    Value,
    /// A payload alone: one byte for a boolean, and eight for the rest.
    Payload(Tag),
    /// An integer narrower than a payload. Storing one drops its upper bits.
    Narrow { bytes: u8, signed: bool },
    /// A count of things in memory, in so many bytes.
    Length { bytes: u8 },
}

impl Format {
    pub const WORD: Self = Self::Payload(Tag::Int);
    pub const BYTE: Self = Self::Narrow { bytes: 1, signed: false };

    pub fn of_item(packing: Packing) -> Self {
        packing.item_types().tag().map_or(Self::Value, Self::Payload)
    }

    pub fn types(self) -> TypeSet {
        match self {
            Self::Value => TypeSet::ANY,
            Self::Payload(tag) => TypeSet::of(tag),
            Self::Narrow { .. } | Self::Length { .. } => TypeSet::INT,
        }
    }

    pub fn range(self) -> Interval {
        match self {
            Self::Narrow { bytes, signed } => Interval::of_width(bytes, signed),
            Self::Length { bytes: 4 } => Interval::LIST_LENGTH,
            Self::Length { .. } => Interval::BYTE_COUNT,
            Self::Value | Self::Payload(_) => Interval::FULL,
        }
    }

    pub const fn size(self) -> u8 {
        match self {
            Self::Value => size_of::<Value>() as u8,
            Self::Payload(Tag::Bool) => 1,
            Self::Payload(_) => 8,
            Self::Narrow { bytes, .. } | Self::Length { bytes } => bytes,
        }
    }
}

/// The place at `base + index * scale + offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    pub regions: Regions,
    pub format: Format,
    pub scale: u8,
    pub offset: i32,
    /// The base may point into the middle of what another access takes as a whole. Otherwise
    /// it is the start of an object or of its storage, and two bases are equal or far apart.
    pub is_interior: bool,
}

impl Access {
    pub const LIST_ITEMS: Self = Self::new(Regions::LIST_LAYOUT, Format::WORD, List::ITEMS_OFFSET);
    pub const LIST_CAPACITY: Self =
        Self::new(Regions::LIST_LAYOUT, Format::Length { bytes: 4 }, List::CAPACITY_OFFSET);
    pub const LIST_PACKING: Self =
        Self::new(Regions::LIST_LAYOUT, Format::BYTE, List::PACKING_OFFSET);
    /// Indexed by packing. A list's length is zero for every packing but its own.
    pub const LIST_LENGTHS: Self =
        Self::new(Regions::LIST_LENGTHS, Format::Length { bytes: 4 }, List::LENGTHS_OFFSET);
    /// Zero for a map that has no shape.
    pub const MAP_SHAPE: Self = Self::new(Regions::MAP_LAYOUT, Format::WORD, Map::SHAPE_OFFSET);
    pub const MAP_OVERFLOW: Self =
        Self::new(Regions::MAP_LAYOUT, Format::WORD, Map::OVERFLOW_OFFSET);
    pub const VARIABLE: Self = Self::new(Regions::VARIABLES, Format::Value, 0);
    pub const CLOSURE_WORD: Self =
        Self::new(Regions::NONE, Format::WORD, offset_of!(Closure, word));
    pub const CAPTURES: Self = Self::new(Regions::NONE, Format::Value, Closure::CAPTURES_OFFSET);
    pub const RANGE_COUNT: Self = Self::new(Regions::NONE, Format::WORD, offset_of!(Range, count));
    pub const RANGE_FIRST: Self = Self::new(Regions::NONE, Format::WORD, offset_of!(Range, first));
    pub const RANGE_STRIDE: Self =
        Self::new(Regions::NONE, Format::WORD, offset_of!(Range, stride));
    pub const WORD_CODE: Self =
        Self::new(Regions::DICTIONARY, Format::WORD, offset_of!(Word, code));

    /// A place at a fixed offset, or the first of an array of them.
    pub const fn new(regions: Regions, format: Format, offset: usize) -> Self {
        Self { regions, format, scale: format.size(), offset: offset as i32, is_interior: false }
    }

    pub fn list_length(packing: Packing) -> Self {
        Self::LIST_LENGTHS.at(packing as usize)
    }

    /// Relative to [`Self::LIST_ITEMS`].
    pub fn list_item(packing: Packing) -> Self {
        Self::new(Regions::items(packing), Format::of_item(packing), 0)
    }

    /// The first of the values that lie in a map's own allocation.
    pub fn inline_fields(regions: Regions) -> Self {
        Self::new(regions, Format::Value, Map::INLINE_OFFSET)
    }

    /// The element with a constant index.
    #[must_use]
    pub fn at(self, index: usize) -> Self {
        Self { offset: self.offset + index as i32 * i32::from(self.scale), ..self }
    }

    #[must_use]
    pub const fn interior(self) -> Self {
        Self { is_interior: true, ..self }
    }

    /// Which element of the array that starts at `first` this is, if it is one.
    pub fn index_in(self, first: Self) -> Option<usize> {
        let distance = usize::try_from(self.offset.checked_sub(first.offset)?).ok()?;
        let scale = usize::from(first.scale);
        let is_element = self.format == first.format && distance % scale == 0;
        is_element.then_some(distance / scale)
    }

    /// Whether a store here may put a pointer into an object. The globals are roots instead.
    pub fn needs_barrier(self) -> bool {
        let containers = Regions::ALL_ITEMS | Regions::ALL_FIELDS | Regions::VARIABLES;
        self.format == Format::Value && self.regions.meets(containers)
    }

    /// Whether the two overlap, if they have the same base and index.
    pub fn overlaps(self, other: Self) -> bool {
        let end = |access: Self| i64::from(access.offset) + i64::from(access.format.size());
        i64::from(self.offset) < end(other) && i64::from(other.offset) < end(self)
    }
}
