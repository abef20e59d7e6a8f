//! The languages, as an embedder names them.

use davit_frontend::{self as frontend, languages};
use davit_runtime::{Error, Result, Value};

/// The language that an [`Engine`](crate::Engine) reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// The Davit language.
    Davit,
    /// Forth 2012.
    Forth,
    /// Bex.
    Bex,
    /// PJS.
    Pjs,
    /// FJS.
    Fjs,
}

impl Language {
    pub(crate) fn reader(self) -> &'static frontend::Language {
        match self {
            Self::Davit => &languages::davit::LANGUAGE,
            Self::Forth => &languages::forth::LANGUAGE,
            Self::Bex => &languages::bex::LANGUAGE,
            Self::Pjs => &languages::pjs::LANGUAGE,
            Self::Fjs => &languages::fjs::LANGUAGE,
        }
    }

    /// Turns items in the order of the machine's stack into the order that the language writes
    /// them in, or back.
    pub(crate) fn ordered(self, mut items: Vec<Value>) -> Vec<Value> {
        if self.reader().repl_hooks.top_first {
            items.reverse();
        }
        items
    }

    /// Whether a name's value is a closure or has a convention of its own, so that only code in
    /// the language can call it.
    pub(crate) fn binds_late(self) -> bool {
        matches!(self, Self::Pjs | Self::Fjs)
    }

    /// A value from outside, as the language's own words would have made it.
    pub(crate) fn adopt(self, value: Value) -> Result<Value> {
        Ok(match (self, value) {
            (Self::Forth, Value::Bool(it)) => Value::Int(-i64::from(it)),
            (Self::Forth, Value::Int(_)) => value,
            (Self::Forth, _) => return Err(Error::expected("a cell", value)),
            (Self::Bex, Value::Bool(it)) => Value::Int(it.into()),
            (Self::Pjs | Self::Fjs, Value::Int(_) | Value::Unsigned(_) | Value::Big(_)) => {
                Value::Float(value.to_float()?)
            }
            _ => value,
        })
    }
}
