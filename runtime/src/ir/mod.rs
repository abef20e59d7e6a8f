//! The stack IR that every language is read into.
//!
//! A reader gives a [`Word`] its [`Body`]. On the word's first call the optimiser
//! turns that into [`Code`], which both the interpreter and the JIT run.

mod code;
mod effect;
mod op;
mod word;

pub use code::{Code, Instruction, Loop, Observed};
pub use effect::{Cause, Dynamic, Effect};
pub use op::{Op, Shuffle, StackId, Test};
pub use word::{Body, Flags, Inlined, Site, Word};
