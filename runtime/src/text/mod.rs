//! Work on text that several languages need.

pub mod json;
pub mod strings;
