//! Stack IR to machine code, through Cranelift.
//!
//! One lowering ([`lower`]) serves both the JIT and object files. It knows no syntax.

mod isa;
mod jit;
mod lower;
pub mod object;

pub use jit::{Listing, attach, inspect};
