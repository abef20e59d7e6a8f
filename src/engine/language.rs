//! The languages, as an embedder names them.

use davit_frontend as frontend;
use davit_runtime::{Result, Value};

/// The language that an [`Engine`](crate::Engine) reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// The Davit language.
    Davit,
    /// Bex.
    Bex,
}

impl Language {
    pub(super) fn reader(self) -> &'static frontend::Language {
        match self {
            Self::Davit => &frontend::davit::LANGUAGE,
            Self::Bex => &frontend::bex::LANGUAGE,
        }
    }

    /// A value from outside, as the language's own words would have made it.
    pub(crate) fn adopt(self, value: Value) -> Result<Value> {
        Ok(match (self, value) {
            (Self::Bex, Value::Bool(it)) => Value::Int(it.into()),
            _ => value,
        })
    }
}
