//! Errors that native code catches across calls.
//!
//! An error starts as a side exit: the frames above the handler record themselves and return. A
//! native frame with a handler then asks to take the error over. If it may, the recorded frames
//! are dropped instead of rebuilt. If not, it leaves too, and the interpreter raises the error.
#![allow(unsafe_code)]

use super::exit::failed_effect;
use super::{FrameLayout, Reason, Scratch, Version};
use crate::error::Subject;
use crate::heap::Gc;
use crate::ir::{Catches, StackId};
use crate::vm::{Frame, Vm};

/// The frames of a layout, as far as a backtrace or the search for a handler looks at them.
fn frames_of(layout: &FrameLayout) -> impl DoubleEndedIterator<Item = Frame> + Clone + '_ {
    layout.frames.iter().map(|inlined| Frame { code: inlined.code, pc: inlined.pc, returns: 0 })
}

impl Vm {
    /// The meaning of [`Helper::Catch`](super::abi::Helper::Catch). `wanted` says how many items
    /// the callee took from below the start of the region, which the handler expects back.
    ///
    /// # Safety
    /// The call or primitive of that exit must just have failed.
    pub(super) unsafe fn catch_in_native_code(
        &mut self,
        version: Gc<Version>,
        index: usize,
        wanted: [(StackId, usize); 2],
    ) -> bool {
        let compiled = version.compiled.borrow();
        let exit = compiled.exits[index];
        let own_frames = frames_of(&compiled.states[exit.state].layout);
        let Some(region) = own_frames.clone().rev().find_map(|frame| frame.region()) else {
            return false;
        };
        let unwinding = &self.native.unwinding;
        let left_frames = || unwinding.frames.iter().rev().flat_map(|it| frames_of(&it.layout));
        // A backtrace that a program could keep would need the native frames below this one, and
        // so would paging in.
        let may_catch = |error: &mut crate::Error| {
            error.kind.is_catchable()
                && !matches!(error.subject, Some(Subject::Memory { .. }))
                && unwinding.frames.first().is_none_or(|it| it.exit.reason == Reason::Error)
                && left_frames().all(|frame| frame.region().is_none())
                && (region.catches == Catches::ToRethrow || !region.catches.shows_backtrace(error))
        };
        let Some(mut error) = self.held_error.take_if(may_catch) else { return false };

        if region.catches == Catches::ToRethrow && error.backtrace.is_empty() {
            let within = own_frames.clone().rev().take_while(|it| it.region().is_none()).count();
            let catcher = own_frames.clone().count() - within - 1;
            let mut unwound: Vec<Frame> = own_frames.skip(catcher).chain(left_frames()).collect();
            if !error.unwound.is_empty() {
                unwound.pop();
                unwound.append(&mut error.unwound);
            }
            error.unwound = unwound;
        }

        let mut slot = Scratch::FIRST_VALUE;
        for (stack, count) in wanted {
            let left = unwinding.frames.iter().rev();
            let left = left.flat_map(|frame| frame.items(&unwinding.values, stack)).copied();
            // SAFETY: passed on from the caller.
            let inputs = unsafe { self.native.scratch.failed_inputs(failed_effect(&exit), stack) };
            let fillers = std::iter::repeat(region.catches.filler(stack));
            let items: Vec<_> = left.chain(inputs).chain(fillers).take(count).collect();
            for item in items {
                self.native.scratch.write(slot, item);
                slot += 1;
            }
        }
        self.native.unwinding.frames.clear();
        self.native.unwinding.values.clear();
        let caught = self.caught_value(region.catches, error);
        self.native.scratch.write(slot, caught);
        true
    }
}
