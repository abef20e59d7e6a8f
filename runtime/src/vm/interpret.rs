//! The interpreter, which defines what every instruction means.
//!
//! Its frames are on the heap and no primitive re-enters it, so depth, tail calls and
//! suspension need nothing special. It notes the types it meets for the compiler,
//! and offers control to native code at calls and at backward jumps.

use super::{Frame, Vm};
use crate::error::{Error, ErrorKind, Result};
use crate::heap::Gc;
use crate::ir::{Code, Instruction, Op, Profile, StackId, Test, Word};
use crate::primitive::{Behaviour, FromValue, Intrinsic, Primitive};
use crate::value::{Closure, Value};

/// Deeper recursion is taken to be endless.
pub const MAX_FRAMES: usize = 1 << 20;
const MAX_LOCALS: usize = 1 << 24;
/// Frames are charged to the heap this much at a time.
const FRAME_CHARGE_BYTES: usize = 16 << 10;

/// Why the loop over one frame's instructions ended.
enum Transfer {
    Call(Gc<Word>, Option<Gc<Closure>>),
    TailCall(Gc<Word>, Option<Gc<Closure>>),
    Return,
    LoopHead,
    Control(crate::primitive::Routine),
}

impl Vm {
    /// Calls a word on the present stacks, and runs until no frame is left.
    ///
    /// Never call this from a primitive. It may collect garbage, so a heap value that
    /// the caller holds outside the machine must not be used afterwards.
    pub fn run(&mut self, word: Gc<Word>) -> Result<()> {
        self.run_with(word, &mut Self::raise)
    }

    /// Like [`Self::run`], but each error goes to `raise` instead of [`Self::raise`], with the
    /// frames as they were. If it succeeds, the run goes on in the frames that it leaves.
    pub fn run_with(
        &mut self,
        word: Gc<Word>,
        raise: &mut dyn FnMut(&mut Self, Error) -> Result<()>,
    ) -> Result<()> {
        debug_assert!(self.frames.is_empty(), "the interpreter is not re-entrant");
        let returns = self.returns.len();
        self.claim_native_stack();
        let start = || self.call(word, None).and_then(|()| self.run_frames());
        let mut outcome = Error::catch_panic(start);
        while let Err(error) = outcome {
            let paged_in = Error::catch_panic(|| self.page_in(error));
            if let Err(mut error) = paged_in.or_else(|error| raise(self, error)) {
                self.complete(&mut error);
                self.frames.clear();
                self.locals.clear();
                self.returns.truncate(returns);
                return self.flush_states().and(Err(error));
            }
            // A million handlers may each raise again, with no call between them.
            outcome = Error::catch_panic(|| self.safepoint().and_then(|()| self.run_frames()));
        }
        self.flush_states()
    }

    /// Calls [`State::abandon`](super::State::abandon), once no task can go on.
    pub fn abandon_states(&mut self) {
        self.states.iter_mut().for_each(|held| held.state.abandon());
    }

    fn flush_states(&mut self) -> Result<()> {
        self.states.iter_mut().try_for_each(|held| held.state.flush())
    }

    fn run_frames(&mut self) -> Result<()> {
        while let Some(&Frame { code, pc, .. }) = self.frames.last() {
            let mut pc = pc as usize;
            let transfer = self.run_instructions(&code, &mut pc);
            if let Some(frame) = self.frames.last_mut() {
                frame.pc = pc as u32;
            }
            match transfer? {
                Transfer::Call(word, closure) => self.call(word, closure)?,
                Transfer::TailCall(word, closure) => {
                    self.pop_frame();
                    self.call(word, closure)?;
                }
                Transfer::Return => {
                    self.pop_frame();
                    self.note_result();
                    // The way back out of a deep recursion is as long as any loop.
                    if !self.frames.is_empty() {
                        self.safepoint()?;
                    }
                }
                Transfer::LoopHead => {
                    self.safepoint()?;
                    self.offer_loop(code, pc)?;
                }
                Transfer::Control(routine) => routine(self)?,
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn run_instructions(&mut self, code: &Code, pc: &mut usize) -> Result<Transfer> {
        let locals = self.locals.len() - code.locals;
        loop {
            let Instruction { op, profile } = &code.instructions[*pc];
            *pc += 1;
            match *op {
                Op::Lit(value) => self.stack.push(value)?,
                Op::Shuffle(ref shuffle) => self.stack_mut(shuffle.stack).shuffle(shuffle)?,
                Op::Move { from, to: StackId::Float } => {
                    // Compiled code reads the float stack without looking at tags.
                    let float = self.stack_mut(from).peek(0)?.to_float()?;
                    self.stack_mut(from).pop()?;
                    self.floats.push(Value::Float(float))?;
                }
                Op::Move { from, to } => {
                    let value = self.stack_mut(from).pop()?;
                    self.stack_mut(to).push(value)?;
                }
                Op::Pick { from, depth } => {
                    let value = self.stack_mut(from).peek(depth as usize)?;
                    self.stack.push(value)?;
                }
                Op::Local(slot) => self.stack.push(self.locals[locals + slot as usize])?,
                Op::SetLocal(slot) => self.locals[locals + slot as usize] = self.stack.pop()?,
                Op::List(count) => {
                    let list = self.heap.list(self.stack.last(count as usize)?);
                    profile.note_result(Value::List(list));
                    self.replace_top(count, Value::List(list))?;
                }
                Op::Closure(word) => {
                    let count = word.body().captures;
                    let closure = self.heap.closure(word, self.stack.last(count as usize)?);
                    self.replace_top(count, Value::Quot(closure))?;
                }
                Op::Prim(primitive) => {
                    if let Some(transfer) = self.run_primitive(primitive, profile)? {
                        return Ok(transfer);
                    }
                }
                Op::Call(word) => {
                    profile.note_call();
                    return Ok(Transfer::Call(word, None));
                }
                Op::TailCall(word) => {
                    profile.note_call();
                    return Ok(Transfer::TailCall(word, None));
                }
                Op::Exec => {
                    let closure = self.pop_callee(profile)?;
                    return Ok(Transfer::Call(closure.word, Some(closure)));
                }
                Op::TailExec => {
                    let closure = self.pop_callee(profile)?;
                    return Ok(Transfer::TailCall(closure.word, Some(closure)));
                }
                Op::Return => return Ok(Transfer::Return),
                Op::Branch(test, _) if !self.passes(test)? => {}
                Op::Jump(target) | Op::Branch(_, target) => {
                    if std::mem::replace(pc, target as usize) > target as usize {
                        return Ok(Transfer::LoopHead);
                    }
                }
                Op::Try(..) => self.open_region(*pc - 1),
                Op::EndTry => {}
            }
        }
    }

    #[inline(always)]
    fn run_primitive(
        &mut self,
        primitive: &Primitive,
        profile: &Profile,
    ) -> Result<Option<Transfer>> {
        match &primitive.behaviour {
            Behaviour::Fixed(fixed) if !self.native.is_on() => self.call_fixed(fixed)?,
            Behaviour::Fixed(fixed) => {
                let inputs = self.stack.last(fixed.effect.inputs)?;
                profile.note_inputs(inputs);
                if primitive.intrinsic.is_some_and(Intrinsic::takes_address)
                    && let Some(&Value::Int(address)) = inputs.last()
                {
                    profile.note_address(address);
                }
                self.call_fixed(fixed)?;
                if fixed.effect.outputs > 0 {
                    profile.note_result(self.stack.peek(0)?);
                }
            }
            Behaviour::Stack(routine) => {
                if primitive.intrinsic == Some(Intrinsic::Spread)
                    && self.native.is_on()
                    && let Some(&list) = self.stack.as_slice().last()
                    && profile.note_spread(list)
                {
                    self.native.start_call_epoch();
                }
                routine(self)?
            }
            Behaviour::Control(routine, _) => return Ok(Some(Transfer::Control(*routine))),
            _ => return Err(Error::other(format!("`{}` is not an instruction", primitive.name))),
        }
        Ok(None)
    }

    #[inline]
    fn passes(&mut self, test: Test) -> Result<bool> {
        let operand = self.stack.peek(0)?;
        let passes = match test {
            Test::False => !bool::from_value(operand)?,
            Test::True => bool::from_value(operand)?,
            Test::Zero => i64::from_value(operand)? == 0,
            Test::NonZero => i64::from_value(operand)? != 0,
        };
        self.stack.pop()?;
        Ok(passes)
    }

    fn pop_callee(&mut self, profile: &Profile) -> Result<Gc<Closure>> {
        let closure: Gc<Closure> = FromValue::from_value(self.stack.peek(0)?)?;
        self.stack.pop()?;
        if self.native.is_on() {
            profile.note_call();
            if profile.note_callee(self.code_of(closure.word), 1) {
                self.native.start_call_epoch();
            }
        }
        Ok(closure)
    }

    fn replace_top(&mut self, count: u32, value: Value) -> Result<()> {
        self.stack.truncate(self.stack.len() - count as usize);
        self.stack.push(value)
    }

    /// Runs the word natively, or else pushes a frame for it.
    #[inline]
    fn call(&mut self, word: Gc<Word>, closure: Option<Gc<Closure>>) -> Result<()> {
        let code = self.code_of(word);
        if !self.offer_call(code, closure)? {
            self.push_frame(code, closure)?;
        }
        self.safepoint()
    }

    #[inline]
    fn push_frame(&mut self, code: Gc<Code>, closure: Option<Gc<Closure>>) -> Result<()> {
        let locals = self.locals.len() + code.locals;
        if self.frames.len() >= MAX_FRAMES || locals > MAX_LOCALS {
            return Err(Error::new(ErrorKind::TooDeep, "calls are nested too deeply")
                .hint("is there a recursion that never ends?"));
        }
        if let Some(closure) = closure {
            self.locals.extend_from_slice(closure.captures());
        }
        self.locals.resize(locals, Value::Nil);
        self.frames.push(Frame { code, pc: 0, returns: self.returns.len() as u32 });
        self.charge_for_frames();
        Ok(())
    }

    /// Counts the frames towards the next collection, which weighs them against the limit.
    #[inline]
    pub(crate) fn charge_for_frames(&mut self) {
        if self.frame_bytes() > self.charged_frame_bytes {
            let bytes = self.frame_bytes() + FRAME_CHARGE_BYTES;
            self.heap.charge(bytes - std::mem::replace(&mut self.charged_frame_bytes, bytes));
        }
    }

    #[inline]
    pub(super) fn frame_bytes(&self) -> usize {
        size_of_val(self.frames.as_slice()) + size_of_val(self.locals.as_slice())
    }

    /// Removes the innermost frame and its locals.
    #[inline]
    pub fn pop_frame(&mut self) -> Option<Frame> {
        let frame = self.frames.pop()?;
        self.locals.truncate(self.locals.len() - frame.code.locals);
        Some(frame)
    }

    /// Notes, at the call that has just returned, what it left on top.
    #[inline]
    pub(crate) fn note_result(&self) {
        if let (Some(caller), Some(&top)) = (self.frames.last(), self.stack.as_slice().last())
            && let Some(call) = caller.code.instructions.get((caller.pc as usize).wrapping_sub(1))
        {
            call.profile.note_result(top);
        }
    }
}
