//! Raising an error: the search for a handler, and what the handler is given.

use super::Vm;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Catches, Op, Region, StackId};
use crate::primitive::Behaviour;
use crate::value::Value;

const OPERAND_BYTES: usize = 40;

impl Catches {
    /// Whether a handler of this kind lets anyone see the error's backtrace.
    pub(crate) fn shows_backtrace(self, error: &Error) -> bool {
        match self {
            Self::Error | Self::ToRethrow => true,
            Self::Payload => error.kind != ErrorKind::Thrown,
            Self::Code => false,
        }
    }

    /// What stands in for the items that the failed code has taken from below the region.
    pub fn filler(self, stack: StackId) -> Value {
        match (stack, self) {
            (StackId::Float, _) => Value::Float(0.0),
            (_, Self::Code) => Value::Int(0),
            _ => Value::Nil,
        }
    }
}

impl Vm {
    /// The meaning of the [`Op::Try`] at `pc` in the innermost frame.
    pub(super) fn open_region(&mut self, pc: usize) {
        let Some(frame) = self.frames.last() else { return };
        let (code, first_local) = (frame.code, self.locals.len() - frame.code.locals);
        let outer_returns = frame.returns as usize;
        for stack in StackId::ALL {
            let base = if stack == StackId::Return { outer_returns } else { 0 };
            let depth = self.stack_of(stack).len().saturating_sub(base);
            let slot = code.protection.depth_slot(code.protection.open_at(pc), stack);
            self.locals[first_local + slot] = Value::Int(depth as i64);
        }
    }

    /// Passes control to the innermost handler, or gives the error back if there is none.
    pub fn raise(&mut self, mut error: Error) -> Result<()> {
        let Some((catcher, region)) = self.handler_for(&error) else {
            let is_new = error.backtrace.is_empty() && error.unwound.is_empty();
            self.complete(&mut error);
            if is_new {
                error.operands = self.operands(&error).unwrap_or_default();
            }
            return Err(error);
        };
        if region.catches.shows_backtrace(&error) {
            self.add_backtrace(&mut error);
        }
        while self.frames.len() > catcher + 1 {
            self.pop_frame();
        }
        self.frames[catcher].pc = region.handler as u32;
        let frame = self.frames[catcher];
        let first_local = self.locals.len() - frame.code.locals;
        for id in StackId::ALL {
            let slot = first_local + frame.code.protection.depth_slot(region.level, id);
            let base = if id == StackId::Return { frame.returns as usize } else { 0 };
            let depth = base + self.locals[slot].bits() as usize;
            let stack = self.stack_mut(id);
            stack.truncate(depth);
            stack.extend(std::iter::repeat_n(region.catches.filler(id), depth - stack.len()))?;
        }
        let caught = self.caught_value(region.catches, error);
        self.stack.push(caught)
    }

    /// Gives an error that is about to be shown what a `throw` has put off.
    pub fn complete(&self, error: &mut Error) {
        self.add_backtrace(error);
        error.describe_payload();
    }

    pub(crate) fn caught_value(&self, catches: Catches, mut error: Error) -> Value {
        match catches {
            Catches::Payload if error.kind == ErrorKind::Thrown => return error.payload,
            Catches::ToRethrow => {}
            _ => error.describe_payload(),
        }
        self.heap.charge(error.weight());
        self.heap.object(error)
    }

    /// The inputs of the fixed primitive that has failed, if the program itself named it.
    fn operands(&self, error: &Error) -> Option<Vec<String>> {
        use ErrorKind::{Address, DivisionByZero, Index, Range, Type};
        let frame = self.frames.last()?;
        let Op::Prim(primitive) = frame.code.instructions.get(frame.current_pc()?)?.op else {
            return None;
        };
        let Behaviour::Fixed(fixed) = primitive.behaviour else { return None };
        let is_about_values = matches!(error.kind, Type | Index | DivisionByZero | Range | Address);
        if !is_about_values || !error.location()?.text().eq_ignore_ascii_case(primitive.name) {
            return None;
        }
        let inputs = self.stack.last(fixed.effect.inputs).ok()?;
        let floats = self.floats.last(fixed.effect.float_inputs).ok()?;
        Some(inputs.iter().chain(floats).map(|it| it.brief(OPERAND_BYTES)).collect())
    }

    /// The frame whose handler would take the error.
    pub fn catcher(&self, error: &Error) -> Option<usize> {
        self.handler_for(error).map(|(frame, _)| frame)
    }

    fn handler_for(&self, error: &Error) -> Option<(usize, Region)> {
        if !error.kind.is_catchable() {
            return None;
        }
        let mut frames = self.frames.iter().enumerate().rev();
        frames.find_map(|(index, frame)| Some((index, frame.region()?)))
    }
}
