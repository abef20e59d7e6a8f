//! Stack IR to machine code, through Cranelift.
//!
//! One lowering ([`lower`]) serves both the JIT and object files. It knows no syntax.

mod isa;
mod jit;
mod lower;
pub mod object;
mod options;
mod perf_map;

pub use jit::{Listing, attach, attach_with_options, inspect};
pub use options::{Options, ProofChecks};
