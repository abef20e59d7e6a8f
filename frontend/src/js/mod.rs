//! JavaScript's meaning of values, which FJS and PJS share.
//!
//! A number is always a `Float`, null is `Nil`, an array is a `List`, and an object is a
//! `Map` whose keys are strings. Strings stay UTF-8, and are counted and ordered as UTF-16.

mod convert;
mod inspect;
pub mod json;
mod layout;
pub mod math;
pub mod number;
mod objects;
pub mod operators;

pub use convert::{
    check_output, function_name, join, to_int32, to_number, to_string, to_text, truthy, type_of,
};
pub use inspect::{brief, display, inspect, inspect_to};
pub use number::format as format_number;
pub use objects::{
    HOLE, Instance, array_index, entries, fill_hole, is_hole, is_object, own_properties,
};
pub use operators::{add, compare, loose_equals, strict_equals};

#[cfg(test)]
mod tests;
