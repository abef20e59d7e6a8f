//! The notations that library words read and write.

pub mod format;
pub mod json;
pub mod pattern;
pub mod strings;
