#![doc = include_str!("../docs/embedding.md")]
#![deny(missing_docs)]

mod engine;
mod error;
mod value;

pub use engine::{Engine, Interrupter, Language};
pub use error::{Error, ErrorKind, Result};
pub use value::Value;
