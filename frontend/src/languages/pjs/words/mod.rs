//! The built-in words. Those with no behaviour here act on the current block, and `lower` has them.

pub mod arithmetic;
pub mod arrays;
pub mod control;
pub mod elements;
pub mod fetching;
pub mod genai;
pub mod lookup;
pub mod objects;
pub mod stack;
pub mod svg;
pub mod web;

use davit_runtime::ir::Op;
use davit_runtime::value::Closure;
use davit_runtime::{Error, Gc, Primitive, Result, Value};

/// Goes before a hidden operand, so that an underflow counts only what the program pushed.
pub const NEEDS_ONE: Op = Op::shuffle(1, &[0]);

pub fn builtin(name: &str) -> Option<&'static Primitive> {
    super::LANGUAGE.primitives().find(|word| word.name == name)
}

fn block(value: Value) -> Result<Gc<Closure>> {
    match value {
        Value::Quot(block) => Ok(block),
        _ => Err(Error::expected("a block", value)),
    }
}
