//! The stack IR that every language is read into.
//!
//! A reader gives a [`Word`] its [`Body`]. On the word's first call the optimiser
//! turns that into [`Code`], which both the interpreter and the JIT run.

mod code;
mod depths;
mod effect;
mod liveness;
mod op;
mod op_effect;
mod profile;
mod protection;
mod stacks;
mod verify;
mod word;

pub use code::{Code, ExpectedEffect, Instruction, Loop, Position};
pub use depths::{Depths, Epoch};
pub use effect::{Arity, Cause, Dynamic, Effect};
pub use op::{Op, Shuffle, Test};
pub use op_effect::{LocalAccess, OpEffect, Runs};
pub use profile::{Callee, ListForm, Profile};
pub use protection::{Catches, Protection, Region};
pub use stacks::{PerStack, StackId};
pub use verify::{Fault, Flaw};
pub use word::{Body, Flags, Inlined, Site, Word};
