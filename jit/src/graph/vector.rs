//! Instructions on 128-bit vectors, which only the vectoriser makes.

use davit_runtime::value::Tag;

use super::{Access, Format, Operator};

/// What a vector is divided into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lanes {
    Ints,
    Floats,
    /// The lowest bytes of integers, or booleans.
    Bytes,
}

#[derive(Clone, Copy)]
pub enum VectorOp {
    /// `[scalar]` in every lane.
    Splat,
    /// `[base, index]` The places that follow one another from there.
    Load(Access),
    /// `[base, index, vector]`
    Store(Access),
    /// `[vectors…]` lane by lane.
    Apply(Operator),
    /// `[vector]` One of its integers.
    Extract(u8),
}

impl Lanes {
    pub const VECTOR_BYTES: usize = 16;

    pub fn of(format: Format) -> Option<Self> {
        match format {
            Format::Payload(Tag::Int) => Some(Self::Ints),
            Format::Payload(Tag::Float) => Some(Self::Floats),
            Format::Payload(Tag::Bool) | Format::Narrow { bytes: 1, .. } => Some(Self::Bytes),
            _ => None,
        }
    }

    pub fn count(self) -> usize {
        if self == Self::Bytes { Self::VECTOR_BYTES } else { 2 }
    }
}
