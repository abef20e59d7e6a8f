//! Source text to optimised stack IR: a folder for each language, and what they share.
//!
//! This crate knows no Cranelift, and has no `unsafe`.

pub mod build;
pub mod builder;
pub mod check;
pub mod diagnostics;
pub mod dictionary;
pub mod foreign;
#[cfg(feature = "javascript")]
pub mod js;
pub mod language;
pub mod languages;
pub mod observer;
pub mod optimize;
pub mod outer;
mod pitfalls;
mod run;
pub mod status;
pub mod step;

pub use language::{Building, Language, ReplHooks};
pub use languages::LANGUAGES;
