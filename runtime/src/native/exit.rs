//! Side exits: turning native frames back into interpreter frames.

use super::{Entry, Version};
use crate::error::Result;
use crate::heap::{Gc, Trace, Tracer};
use crate::ir::{Op, StackId};
use crate::value::{Tag, Value};
use crate::vm::{Frame, Vm};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// A check failed: a type, an overflow, an index.
    Guard,
    /// The call or primitive just before `pc` gave another type than was guessed.
    Result,
    /// The fast path of the instruction at `pc` failed, though the types were right.
    Irregular,
    /// The arguments were not of the expected types.
    Entry,
    /// The instruction had never run, so its types were unknown.
    Unexplored,
    /// The primitive just before `pc` failed.
    Error,
    /// A collection, an interrupt, or the end of the native stack.
    Safepoint,
    /// The next instruction needs the interpreter, or calls a word with no machine code.
    Interpreter,
    /// A callee took a side exit.
    Callee,
    /// A loop that was entered midway is over.
    LoopEnd,
}

impl Reason {
    pub const ALL: [Self; 10] = {
        use Reason::*;
        [
            Guard,
            Result,
            Irregular,
            Entry,
            Unexplored,
            Error,
            Safepoint,
            Interpreter,
            Callee,
            LoopEnd,
        ]
    };

    pub fn is_wrong_guess(self) -> bool {
        matches!(self, Self::Guard | Self::Result | Self::Irregular | Self::Entry)
    }
}

/// Where an exit finds one value.
#[derive(Clone, Copy, Debug)]
pub enum Origin {
    Constant(Value),
    /// The payload is in the next scratch slot.
    Payload(Tag),
    /// The whole value is.
    Tagged,
}

/// How to rebuild one frame.
#[derive(Clone, Debug)]
pub struct Exit {
    /// Where the interpreter goes on. It may lie a few instructions before the check
    /// that failed, if those changed nothing in memory.
    pub pc: u32,
    pub reason: Reason,
    /// The items held outside memory, by [`StackId`], deepest first.
    pub stacks: [Vec<Origin>; 3],
    /// The live locals.
    pub locals: Vec<(u32, Origin)>,
}

#[allow(unsafe_code)]
// SAFETY: only a constant holds a heap pointer.
unsafe impl Trace for Exit {
    fn trace(&self, tracer: &mut Tracer) {
        for origin in self.stacks.iter().flatten().chain(self.locals.iter().map(|it| &it.1)) {
            if let Origin::Constant(value) = origin {
                value.trace(tracer);
            }
        }
    }
}

/// Native frames report innermost first, but must be rebuilt outermost first.
#[derive(Default)]
pub(super) struct Unwinding {
    frames: Vec<(Gc<Version>, usize)>,
    values: Vec<Value>,
}

impl Vm {
    /// Records a frame that is leaving. `read` yields its values from scratch memory.
    pub(super) fn record_exit(
        &mut self,
        version: Gc<Version>,
        index: usize,
        read: impl Fn(&Value, Origin) -> Value,
    ) {
        let exit = &version.compiled.borrow().exits[index];
        let origins = exit.stacks.iter().flatten().chain(exit.locals.iter().map(|it| &it.1));
        let mut slot = 0;
        for &origin in origins {
            self.native.unwinding.values.push(match origin {
                Origin::Constant(value) => value,
                _ => {
                    slot += 1;
                    read(&self.native.scratch[slot - 1], origin)
                }
            });
        }
        self.native.unwinding.frames.push((version, index));
    }

    /// Rebuilds the recorded frames, and learns from the innermost why they left.
    pub(super) fn finish_exit(&mut self) -> Result<()> {
        let mut unwinding = std::mem::take(&mut self.native.unwinding);
        let mut innermost = None;
        while let Some((version, index)) = unwinding.frames.pop() {
            let exit = &version.compiled.borrow().exits[index];
            self.rebuild_frame(version, exit, &mut unwinding.values)?;
            innermost = Some((version, exit.reason));
        }
        self.native.unwinding = unwinding;
        let Some((version, reason)) = innermost else { return Ok(()) };
        match (reason, self.frames.last()) {
            (Reason::Result, _) => self.note_result(),
            (Reason::Irregular, Some(frame)) => {
                frame.code.instructions[frame.pc as usize].seen.irregular.set(true)
            }
            _ => {}
        }
        self.learn_from_exit(version, reason);
        match reason {
            Reason::Error => Err(self.take_error()),
            _ => self.safepoint(),
        }
    }

    fn rebuild_frame(
        &mut self,
        version: Gc<Version>,
        exit: &Exit,
        values: &mut Vec<Value>,
    ) -> Result<()> {
        let code = version.code;
        let count = exit.stacks.iter().map(Vec::len).sum::<usize>() + exit.locals.len();
        let mut values = values.drain(values.len() - count..);
        let returns = self.returns.len() as u32;
        for id in StackId::ALL {
            let items = values.by_ref().take(exit.stacks[id as usize].len());
            self.stack_mut(id).extend(items)?;
        }
        // The interpreter would have given this frame to its callee.
        if exit.reason == Reason::Callee
            && matches!(code.instructions[exit.pc as usize - 1].op, Op::TailCall(_) | Op::TailExec)
        {
            return Ok(());
        }
        debug_assert!(matches!(version.entry, Entry::Loop(_)) || exit.reason != Reason::LoopEnd);
        let base = self.locals.len();
        self.locals.resize(base + code.locals, Value::Nil);
        for (&(slot, _), value) in exit.locals.iter().zip(values) {
            self.locals[base + slot as usize] = value;
        }
        self.frames.push(Frame { code, pc: exit.pc, returns });
        Ok(())
    }
}
