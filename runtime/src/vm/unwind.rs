//! Raising an error: its backtrace, and the search for a handler.

use std::rc::Rc;

use super::{Frame, Vm};
use crate::error::{Error, ErrorKind, Result, Step};
use crate::ir::{Flags, Op, Word};
use crate::primitive::Behaviour;
use crate::source::Span;
use crate::value::Value;

/// A backtrace shows this many frames from each end of a long chain.
const INNERMOST: usize = 12;
const OUTERMOST: usize = 6;
const OPERAND_BYTES: usize = 40;

impl Vm {
    /// The meaning of [`Op::Try`] at `pc`.
    pub(super) fn open_handler(&mut self, pc: usize) -> Result<()> {
        let depths = [self.stack.len(), self.floats.len()].map(|it| Value::Int(it as i64));
        self.returns.extend(depths)?;
        self.returns.push(Value::Handler(pc as u64))
    }

    /// Passes control to the innermost handler, or gives the error back if there is none.
    pub fn raise(&mut self, mut error: Error) -> Result<()> {
        let handler = self.handler_for(&error);
        // Forth's `catch` keeps only a number, so a backtrace would be wasted on it.
        let takes_cells =
            handler.is_some_and(|(frames, ..)| self.frames[frames - 1].code.word.has(Flags::CELLS));
        let is_new = error.backtrace.is_empty();
        if is_new && !takes_cells {
            error.backtrace = self.backtrace();
        }
        let Some((frames, target, at)) = handler else {
            if is_new {
                error.operands = self.operands(&error).unwrap_or_default();
            }
            return Err(error);
        };
        while self.frames.len() > frames {
            self.pop_frame();
        }
        self.frames[frames - 1].pc = target;
        let depths = [2, 1].map(|below| self.returns.as_slice()[at - below].bits() as usize);
        self.returns.truncate(at - 2);
        let filler = if takes_cells { Value::Int(0) } else { Value::Nil };
        let stacks = [(&mut self.stack, filler), (&mut self.floats, Value::Float(0.0))];
        for ((stack, filler), depth) in stacks.into_iter().zip(depths) {
            stack.truncate(depth);
            stack.extend(std::iter::repeat_n(filler, depth - stack.len()))?;
        }
        self.heap.charge(error.weight());
        self.stack.push(self.heap.object(error))
    }

    /// The inputs of the fixed primitive that has failed, if the program itself named it.
    fn operands(&self, error: &Error) -> Option<Vec<String>> {
        use ErrorKind::{Address, DivisionByZero, Index, Range, Type};
        let frame = self.frames.last()?;
        let Op::Prim(primitive) =
            frame.code.instructions.get(frame.pc.checked_sub(1)? as usize)?.op
        else {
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
        self.handler_for(error).map(|(frames, ..)| frames - 1)
    }

    fn handler_for(&self, error: &Error) -> Option<(usize, u32, usize)> {
        let mut marks = (2..self.returns.len()).rev().filter(|_| error.kind.is_catchable());
        marks.find_map(|at| self.handler_at(at))
    }

    /// If return-stack item `at` marks a `Try`: the frames to keep, the handler, and `at`.
    fn handler_at(&self, at: usize) -> Option<(usize, u32, usize)> {
        let Value::Handler(pc) = self.returns.as_slice()[at] else { return None };
        let owner = self.frames.iter().rposition(|frame| frame.returns as usize <= at)?;
        match self.frames[owner].code.instructions.get(pc as usize)?.op {
            Op::Try(target) => Some((owner + 1, target, at)),
            _ => None,
        }
    }

    /// The chain of calls, innermost first, through inlined words and without library code.
    pub fn backtrace(&self) -> Vec<Step> {
        let (mut steps, mut locals_end) = (Vec::new(), self.locals.len());
        for frame in self.frames.iter().rev().take(INNERMOST) {
            locals_end -= frame.code.locals;
            self.describe_frame(frame, locals_end, &mut steps);
        }
        let rest = self.frames.len().saturating_sub(INNERMOST);
        if rest > OUTERMOST {
            steps.push(Step::Gap);
        }
        let outermost = &self.frames[..rest.min(OUTERMOST)];
        locals_end = outermost.iter().map(|frame| frame.code.locals).sum();
        for frame in outermost.iter().rev() {
            locals_end -= frame.code.locals;
            self.describe_frame(frame, locals_end, &mut steps);
        }
        steps
    }

    fn describe_frame(&self, frame: &Frame, locals: usize, steps: &mut Vec<Step>) {
        let first = steps.len();
        // A structure at top level has already named a better place than its last token.
        let placed = |position: &Span| {
            matches!(steps.last(), Some(Step::Call { word, span })
                if &**word == Word::TOP_LEVEL && Rc::ptr_eq(&span.source, &position.source))
        };
        let position = match self.locals.get(locals) {
            Some(Value::Object(source)) => source.0.position().filter(|it| !placed(it)),
            _ => None,
        };
        let mut add = |word: &Rc<str>, span: &Option<Span>| {
            if let Some(span) = span.clone().filter(|span| !span.source.library) {
                steps.insert(first, Step::Call { word: word.clone(), span });
            }
        };
        if frame.code.word.has(Flags::READS_SOURCE) {
            return add(&Word::TOP_LEVEL.into(), &position);
        }
        let mut site = &frame.code.sites[(frame.pc as usize).saturating_sub(1)];
        add(&frame.code.word.name, &site.span);
        while let Some(inlined) = &site.inlined {
            site = &inlined.site;
            add(&inlined.word, &site.span);
        }
    }
}
