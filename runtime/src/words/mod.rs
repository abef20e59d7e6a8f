//! The primitives of the Davit language, a file to a topic.
//!
//! Words that are written in Davit, or that read source, are in the frontend.

pub mod arithmetic;
pub mod collections;
pub mod errors;
pub mod logic;
pub mod printing;
pub mod stack;
pub mod strings;
pub mod tasks;
pub mod variables;
