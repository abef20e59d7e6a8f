//! JavaScript's meaning of values, which FJS and PJS share.
//!
//! A number is always a `Float`, null is `Nil`, an array is a `List`, and an object is a
//! `Map` whose keys are strings. Strings stay UTF-8, and are counted and ordered as UTF-16.

mod convert;
mod inspect;
pub mod json;
mod keys;
mod layout;
pub mod math;
pub mod number;
pub mod operators;

pub use convert::{function_name, join, to_int32, to_number, to_string, to_text, truthy, type_of};
pub use inspect::{display, inspect, inspect_to};
pub use keys::{array_index, entries};
pub use number::format as format_number;
pub use operators::{add, compare, strict_equals};

#[cfg(test)]
mod tests;
