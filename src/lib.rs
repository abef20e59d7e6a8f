#![doc = include_str!("../docs/embedding.md")]
#![deny(missing_docs)]

mod engine;
mod error;
mod language;
mod value;

pub use engine::{Engine, Interrupter};
pub use error::{Error, ErrorKind, Result};
pub use language::Language;
pub use value::Value;
