//! Side exits: turning native frames back into interpreter frames.
#![allow(unsafe_code)]

use strum::VariantArray;

use super::{EntryKind, FrameLayout, Origin, Scratch, Version};
use crate::error::Result;
use crate::heap::{Gc, Trace};
use crate::ir::{Code, Effect, Op, PerStack, Position, StackId};
use crate::primitive::Behaviour;
use crate::value::Value;
use crate::vm::{Frame, Vm};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Trace, VariantArray)]
pub enum Reason {
    /// An operand had another type than the profile showed.
    Type,
    /// A record had another shape.
    Shape,
    /// A call through a value went to another word.
    Target,
    /// The call or primitive just before `pc` gave another type.
    Result,
    /// The arguments were not of the expected types.
    Entry,
    /// An integer did not fit 64 bits.
    Overflow,
    /// An index or an address was out of range.
    Bounds,
    /// An operand of the right type was beyond the fast path, such as a divisor of zero.
    Operand,
    /// A guard that was moved in front of its loop failed.
    Hoisted,
    /// The instruction had never run, so nothing was known about it.
    Unexplored,
    /// The callee has no machine code.
    Uncompiled,
    /// The primitive just before `pc` failed.
    Error,
    /// A collection, an interrupt, or the end of the native stack.
    Safepoint,
    /// The next instruction needs the interpreter.
    Interpreter,
    /// A callee took a side exit.
    Callee,
    /// A loop that was entered midway is over.
    LoopEnd,
}

impl Reason {
    pub const COUNT: usize = Self::VARIANTS.len();

    /// Whether the compiler had speculated, and could do better with a fuller profile.
    pub fn is_wrong_guess(self) -> bool {
        use Reason::{Callee, Error, Interpreter, LoopEnd, Safepoint, Uncompiled};
        !matches!(self, Uncompiled | Error | Safepoint | Interpreter | Callee | LoopEnd)
    }
}

/// One place where machine code can leave.
#[derive(Clone, Copy, Trace)]
pub struct Exit {
    /// An index into [`Compiled::states`](super::Compiled::states).
    pub state: usize,
    pub reason: Reason,
    /// The instruction whose speculation has failed.
    pub blame: Position,
}

/// Native frames report innermost first, but must be rebuilt outermost first.
#[derive(Default, Trace)]
pub(super) struct Unwinding {
    pub frames: Vec<LeavingFrame>,
    /// Those of each frame, end to end.
    pub values: Vec<Value>,
    /// The sunk objects of the frame that is being recorded.
    objects: Vec<Value>,
}

#[derive(Trace)]
pub(super) struct LeavingFrame {
    pub version: Gc<Version>,
    pub exit: Exit,
    pub layout: std::rc::Rc<FrameLayout>,
    /// Where its values start.
    pub first_value: usize,
    /// As in the layout, but with the inputs of a primitive that has failed.
    pub depths: PerStack<usize>,
}

impl LeavingFrame {
    pub fn items<'a>(&self, values: &'a [Value], stack: StackId) -> &'a [Value] {
        let earlier = &self.depths.as_slice()[..stack as usize];
        let start = self.first_value + earlier.iter().sum::<usize>();
        &values[start..][..self.depths[stack]]
    }
}

/// The effect of the fixed primitive that has failed at this exit, or else an empty one.
pub(super) fn failed_effect(exit: &Exit) -> Effect {
    match exit.blame.code.instructions[exit.blame.pc as usize].op {
        Op::Prim(primitive) if exit.reason == Reason::Error => match primitive.behaviour {
            Behaviour::Fixed(fixed) => fixed.effect,
            _ => Effect::default(),
        },
        _ => Effect::default(),
    }
}

impl Scratch {
    /// The inputs that a failed primitive has left in its window.
    ///
    /// # Safety
    /// Native code must just have called a primitive with this effect, which failed.
    pub(super) unsafe fn failed_inputs(
        &self,
        effect: Effect,
        stack: StackId,
    ) -> impl Iterator<Item = Value> {
        let window = if stack == StackId::Float { Self::FLOAT_WINDOW } else { Self::DATA_WINDOW };
        // SAFETY: a primitive that fails leaves its inputs as they were written.
        (0..effect.on(stack).inputs).map(move |index| unsafe { self.read(window + index, None) })
    }
}

impl Vm {
    /// Records a native frame that is leaving, and makes the objects that it did without.
    ///
    /// # Safety
    /// The code of that exit must just have written its values to the scratch memory.
    pub(super) unsafe fn record_exit(&mut self, version: Gc<Version>, index: usize) {
        let compiled = version.compiled.borrow();
        let exit = compiled.exits[index];
        let state = &compiled.states[exit.state];
        let (scratch, unwinding) = (&self.native.scratch, &mut self.native.unwinding);
        let Unwinding { frames, values, objects } = unwinding;
        let read = |origin: &Origin, objects: &[Value]| match *origin {
            Origin::Constant(value) => value,
            Origin::Object(index) => objects[usize::from(index)],
            // SAFETY: passed on from the caller.
            Origin::Payload { tag, slot } => unsafe { scratch.read(slot.into(), Some(tag)) },
            // SAFETY: passed on from the caller.
            Origin::Tagged { slot } => unsafe { scratch.read(slot.into(), None) },
        };

        let first_value = values.len();
        for (allocation, contents) in &state.objects {
            values.extend(contents.iter().map(|origin| read(origin, objects)));
            objects.push(allocation.make(&self.heap, &values[first_value..]));
            values.truncate(first_value);
        }
        let (mut origins, failed) = (state.values.iter(), failed_effect(&exit));
        let depths = PerStack::from_fn(|stack| {
            let start = values.len();
            let held = origins.by_ref().take(state.layout.depths[stack]);
            values.extend(held.map(|origin| read(origin, objects)));
            // SAFETY: the effect is empty unless this exit follows the failure of that primitive.
            values.extend(unsafe { scratch.failed_inputs(failed, stack) });
            values.len() - start
        });
        values.extend(origins.map(|origin| read(origin, objects)));
        objects.clear();
        let layout = state.layout.clone();
        frames.push(LeavingFrame { version, exit, layout, first_value, depths });
    }

    /// Rebuilds the recorded frames, and learns from the innermost why they left.
    pub(super) fn finish_exit(&mut self) -> Result<()> {
        let mut unwinding = std::mem::take(&mut self.native.unwinding);
        let mut leaving = unwinding.frames.iter().rev();
        let rebuilt = leaving.try_for_each(|frame| self.rebuild(frame, &unwinding.values));
        let innermost = unwinding.frames.first().map(|frame| (frame.version, frame.exit));
        unwinding.frames.clear();
        unwinding.values.clear();
        self.native.unwinding = unwinding;
        self.charge_for_frames();
        let error = self.held_error.take();
        rebuilt?;
        if let Some((version, exit)) = innermost {
            self.learn_from_exit(version, exit);
        }
        error.map_or_else(|| self.safepoint(), Err)
    }

    fn rebuild(&mut self, leaving: &LeavingFrame, values: &[Value]) -> Result<()> {
        let bases = PerStack::from_fn(|stack| self.stack_mut(stack).len());
        for stack in StackId::ALL {
            self.stack_mut(stack).extend(leaving.items(values, stack).iter().copied())?;
        }
        let mut locals =
            values[leaving.first_value + leaving.depths.as_slice().iter().sum::<usize>()..].iter();
        for inlined in &leaving.layout.frames {
            let (code, first_local) = (inlined.code, self.locals.len());
            self.locals.resize(first_local + code.locals, Value::Nil);
            for (&slot, &value) in inlined.locals.iter().zip(&mut locals) {
                self.locals[first_local + slot as usize] = value;
            }
            if matches!(leaving.version.entry, EntryKind::Registers(_)) {
                rebase_depths(&code, &mut self.locals[first_local..], bases);
            }
            let returns = (bases[StackId::Return] + inlined.outer_returns) as u32;
            self.frames.push(Frame { code, pc: inlined.pc, returns });
        }
        Ok(())
    }
}

/// A version that gets its arguments in registers cannot know how deep the stacks are. So it has
/// counted the depths of its protected regions and list literals from `bases`, where it started.
fn rebase_depths(code: &Code, locals: &mut [Value], bases: PerStack<usize>) {
    let of_regions = (0..code.protection.levels()).flat_map(|level| {
        [StackId::Data, StackId::Float]
            .map(|stack| (code.protection.depth_slot(level, stack), stack))
    });
    let of_literals = code.marks.iter().map(|&slot| (slot as usize, StackId::Data));
    for (slot, stack) in of_regions.chain(of_literals) {
        if let Value::Int(depth) = &mut locals[slot] {
            *depth += bases[stack] as i64;
        }
    }
}
