//! What analysis learns about a word's use of the stacks.

use std::fmt;
use std::rc::Rc;

use super::StackId;
use crate::heap::Trace;

/// How many items something needs on one stack, and how many it leaves in their place.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Arity {
    pub inputs: usize,
    pub outputs: usize,
}

impl Arity {
    pub const fn new(inputs: usize, outputs: usize) -> Self {
        Self { inputs, outputs }
    }

    /// By how much the stack grows.
    pub fn growth(self) -> i64 {
        self.outputs as i64 - self.inputs as i64
    }
}

/// A fixed stack effect.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Trace)]
pub struct Effect {
    pub inputs: usize,
    pub outputs: usize,
    pub float_inputs: usize,
    pub float_outputs: usize,
    /// The word never returns, so its outputs mean nothing.
    pub diverges: bool,
}

impl Effect {
    /// Words with more inputs or outputs than this pass them in memory.
    pub const WIDEST: usize = 12;

    /// What a recursive word is first assumed to have, which lets its base case decide.
    pub const NEVER_RETURNS: Self = Self { diverges: true, ..Self::new(0, 0) };

    pub const fn new(inputs: usize, outputs: usize) -> Self {
        Self { inputs, outputs, float_inputs: 0, float_outputs: 0, diverges: false }
    }

    /// Whether its arguments and results can travel in registers.
    pub fn fits_registers(self) -> bool {
        (self.inputs + self.float_inputs).max(self.outputs + self.float_outputs) <= Self::WIDEST
    }

    pub fn from_arities(data: Arity, floats: Arity, diverges: bool) -> Self {
        Self {
            inputs: data.inputs,
            outputs: data.outputs,
            float_inputs: floats.inputs,
            float_outputs: floats.outputs,
            diverges,
        }
    }

    pub fn on(self, stack: StackId) -> Arity {
        match stack {
            StackId::Data => Arity::new(self.inputs, self.outputs),
            // A callee leaves its caller's part of the return stack alone.
            StackId::Return => Arity::new(0, 0),
            StackId::Float => Arity::new(self.float_inputs, self.float_outputs),
        }
    }
}

impl fmt::Display for Effect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let side = |name: &str, count: usize| match count {
            0..=Self::WIDEST => format!("{name} ").repeat(count),
            _ => format!("{count}*{name} "),
        };
        let outputs = if self.diverges { "* ".into() } else { side("x", self.outputs) };
        write!(f, "( {}-- {outputs})", side("x", self.inputs))?;
        if self.float_inputs + self.float_outputs > 0 {
            write!(
                f,
                " ( F: {}-- {})",
                side("r", self.float_inputs),
                side("r", self.float_outputs)
            )?;
        }
        Ok(())
    }
}

/// Why a word has no fixed effect, and the instruction that shows it.
#[derive(Clone, Debug, PartialEq, Trace)]
pub struct Dynamic {
    pub cause: Cause,
    pub pc: usize,
}

#[derive(Clone, Debug, PartialEq, Trace)]
pub enum Cause {
    Primitive(&'static str),
    Callee(Rc<str>),
    UnknownQuotation,
    /// Two paths meet, having changed the depth by these amounts.
    UnequalBranches(i64, i64),
    /// Each turn of a loop changes the depth by this much.
    GrowingLoop(i64),
    Recursion,
    Variadic,
    ReturnStack,
    /// The code came from an image.
    Unrecorded,
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Primitive(name) => write!(f, "`{name}` has no fixed effect"),
            Self::Callee(name) => write!(f, "it calls `{name}`, which has no fixed effect"),
            Self::UnknownQuotation => f.write_str("it calls code that is chosen at run time"),
            Self::UnequalBranches(a, b) => {
                write!(f, "its branches leave different depths ({a:+} and {b:+})")
            }
            Self::GrowingLoop(by) => write!(f, "each turn of a loop changes the depth by {by:+}"),
            Self::Recursion => f.write_str("its recursion changes the depth"),
            Self::Variadic => f.write_str("it takes and leaves any number of items"),
            Self::ReturnStack => f.write_str("its use of the return stack is not balanced"),
            Self::Unrecorded => f.write_str("it had no fixed effect when it was built"),
        }
    }
}
