//! The library of the Davit language, a file to a topic.
//!
//! Words that read source or act on the compiler are in the frontend.

pub mod arithmetic;
pub mod bytes;
pub mod collections;
pub mod errors;
pub mod files;
pub mod http;
pub mod input;
pub mod iterators;
pub mod logic;
pub mod math;
pub mod notations;
pub mod patterns;
pub mod printing;
pub mod selection;
pub mod sequences;
pub mod sorting;
pub mod stack;
pub mod strings;
pub mod system;
pub mod tasks;
pub mod udp;
pub mod variables;
pub mod whole_stack;
