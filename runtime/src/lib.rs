//! Values, the stack IR, the interpreter, and what the primitives of every language stand on.
//!
//! This crate knows no language and no Cranelift. The frontend plugs in through
//! [`vm::Optimizer`], and the code generator through [`native::Backend`].

// Derived code names the crate in the same way inside it and outside.
extern crate self as davit_runtime;

pub mod allocator;
pub mod children;
pub mod error;
pub mod foreign;
pub mod heap;
pub mod host;
pub mod image;
pub mod ir;
pub mod native;
pub mod net;
pub mod primitive;
pub mod process;
pub mod signals;
pub mod source;
pub mod tasks;
pub mod terminal_mode;
pub mod text;
pub mod value;
pub mod vm;

pub use error::{Error, ErrorKind, Result};
pub use heap::{Gc, Heap, Trace, Tracer};
pub use primitive::{Primitive, Vocabulary};
pub use value::Value;
pub use vm::Vm;
