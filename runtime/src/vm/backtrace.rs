//! The chain of calls that led to an error. It is made only if someone can read it.

use std::rc::Rc;

use super::{Frame, Vm};
use crate::error::{Error, Step};
use crate::ir::{Flags, Word};
use crate::source::Span;
use crate::value::Value;

/// A backtrace shows this many frames from each end of a long chain.
const INNERMOST: usize = 12;
const OUTERMOST: usize = 6;

impl Vm {
    /// Gives the error the present chain of calls, unless it has one.
    pub(super) fn add_backtrace(&self, error: &mut Error) {
        let unwound = std::mem::take(&mut error.unwound);
        if !error.backtrace.is_empty() {
            return;
        }
        error.backtrace = match self.frames.split_last() {
            // The innermost frame has passed the error on, and is the first that it had left.
            Some((_, callers)) if !unwound.is_empty() => {
                let frames = [callers, &unwound].concat();
                self.describe(&frames, frames.iter().map(|frame| frame.code.locals).sum())
            }
            _ => self.backtrace(),
        };
    }

    /// The chain of calls, innermost first, through inlined words and without library code.
    pub fn backtrace(&self) -> Vec<Step> {
        self.describe(&self.frames, self.locals.len())
    }

    /// `locals_end` is where the locals of the last frame end.
    fn describe(&self, frames: &[Frame], mut locals_end: usize) -> Vec<Step> {
        let mut steps = Vec::new();
        for frame in frames.iter().rev().take(INNERMOST) {
            locals_end -= frame.code.locals;
            self.describe_frame(frame, locals_end, &mut steps);
        }
        let rest = frames.len().saturating_sub(INNERMOST);
        if rest > OUTERMOST {
            steps.push(Step::Gap);
        }
        let outermost = &frames[..rest.min(OUTERMOST)];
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
            Some(Value::Object(source)) => source.object.position().filter(|it| !placed(it)),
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
