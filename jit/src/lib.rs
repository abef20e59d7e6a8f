//! The optimising compiler: from stack IR to machine code, through Cranelift. It knows no syntax.
//!
//! ```text
//! Code + profile ─ build ─▶ graph ─ passes ─▶ emit ─▶ Cranelift ─▶ memory | object
//! ```
#![cfg_attr(not(feature = "build"), allow(dead_code, reason = "some of it serves only objects"))]

mod build;
mod emit;
mod graph;
mod isa;
mod memory;
#[cfg(feature = "build")]
pub mod object;
mod options;
mod passes;
mod pipeline;
mod request;

pub use memory::{Listing, attach, inspect};
pub use options::{Options, Pass, ProofChecks};
