//! The machine's stacks, as instructions and analyses name them.

use std::ops::{Index, IndexMut};

use strum::VariantArray;

use crate::heap::Trace;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Trace, VariantArray, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum StackId {
    Data,
    /// Holds loop counters and items that a word puts aside. Return addresses live in frames.
    Return,
    /// Holds nothing but floats.
    Float,
}

impl StackId {
    pub const COUNT: usize = Self::VARIANTS.len();
    pub const ALL: [Self; Self::COUNT] = *Self::VARIANTS.first_chunk().unwrap();
}

/// One `T` for each stack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Trace)]
pub struct PerStack<T>([T; StackId::COUNT]);

impl<T> PerStack<T> {
    /// Calls `make` in the order of [`StackId::ALL`].
    #[inline]
    pub fn from_fn(make: impl FnMut(StackId) -> T) -> Self {
        Self(StackId::ALL.map(make))
    }

    /// In the order of [`StackId::ALL`].
    #[inline]
    pub fn as_slice(&self) -> &[T] {
        &self.0
    }

    #[inline]
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl<T> Index<StackId> for PerStack<T> {
    type Output = T;

    #[inline]
    fn index(&self, stack: StackId) -> &T {
        &self.0[stack as usize]
    }
}

impl<T> IndexMut<StackId> for PerStack<T> {
    #[inline]
    fn index_mut(&mut self, stack: StackId) -> &mut T {
        &mut self.0[stack as usize]
    }
}
