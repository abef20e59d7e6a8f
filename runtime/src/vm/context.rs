//! A thread of control, taken out of the machine so that another can run.

use std::fmt;

use super::Vm;
use crate::error::Result;
use crate::heap::{Gc, Trace};
use crate::ir::{Code, Region};
use crate::value::{Closure, Value};

/// One interpreted call. Its locals are the last `code.locals` of the machine's
/// while it is innermost.
#[derive(Clone, Copy, Trace)]
pub struct Frame {
    pub code: Gc<Code>,
    /// The next instruction.
    pub pc: u32,
    /// The depth of the return stack at the call.
    pub returns: u32,
}

impl Frame {
    /// The instruction that it is in the middle of, unless it has not started.
    #[inline]
    pub fn current_pc(&self) -> Option<usize> {
        (self.pc as usize).checked_sub(1)
    }

    /// The region whose handler would take an error now.
    #[inline]
    pub(crate) fn region(&self) -> Option<Region> {
        self.code.protection.at(self.current_pc()?)
    }
}

impl fmt::Debug for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{}", self.code.word.name, self.pc)
    }
}

/// Plain data, so cloning one forks it.
#[derive(Clone, Trace)]
#[trace(weight = Self::weight)]
pub struct Context {
    pub stack: Vec<Value>,
    pub selection: Value,
    returns: Vec<Value>,
    floats: Vec<Value>,
    pub(crate) frames: Vec<Frame>,
    pub(crate) locals: Vec<Value>,
}

crate::serializable!(Frame { code, pc, returns });
crate::serializable!(Context { stack, selection, returns, floats, frames, locals });

impl Vm {
    /// A context that will call `start` on `stack`. The run ends if that call returns.
    pub fn new_context(&self, start: Gc<Closure>, stack: Vec<Value>) -> Context {
        let code = self.code_of(start.word);
        let mut locals = start.captures().to_vec();
        locals.resize(code.locals, Value::Nil);
        let frames = vec![Frame { code, pc: 0, returns: 0 }];
        let (returns, floats) = (Vec::new(), Vec::new());
        Context { stack, selection: self.selection, returns, floats, frames, locals }
    }

    /// Empties the machine. For a control primitive, which then resumes some context.
    pub fn suspend(&mut self) -> Context {
        Context {
            stack: self.stack.split_off(0),
            selection: std::mem::replace(&mut self.selection, Value::Nil),
            returns: self.returns.split_off(0),
            floats: self.floats.split_off(0),
            frames: std::mem::take(&mut self.frames),
            locals: std::mem::take(&mut self.locals),
        }
    }

    /// Replaces whatever is running. If the control primitive that calls this goes
    /// on to fail, the error is raised in the resumed context.
    pub fn resume(&mut self, context: Context) -> Result<()> {
        self.frames = context.frames;
        self.locals = context.locals;
        self.selection = context.selection;
        self.returns.replace(&context.returns)?;
        self.floats.replace(&context.floats)?;
        self.stack.replace(&context.stack)
    }
}

impl Context {
    /// The bytes that it takes.
    pub fn weight(&self) -> usize {
        let values = self.stack.len() + self.returns.len() + self.floats.len() + self.locals.len();
        size_of::<Self>() + values * size_of::<Value>() + size_of_val(self.frames.as_slice())
    }
}
