//! When code is compiled and entered.
//!
//! The first of the program's own words with a fixed effect are compiled on their first call, and
//! any other once it is warm. The backend may finish on another thread, and the interpreter carries
//! on meanwhile. A short run cannot afford much compiling; see [`super::ration`].

use std::time::Instant;

use super::abi::NATIVE_STACK;
use super::ration::Ration;
use super::{EntryKind, Scratch, Signature, Version};
use crate::error::{Error, Result};
use crate::heap::Gc;
use crate::ir::{Code, Flags, Loop};
use crate::value::{Closure, TypeSet, Value};
use crate::vm::{MAX_FRAMES, Vm};

/// Words compiled on their first call. Later ones wait until they are warm, since
/// compiling costs as much as interpreting a word some thousand times.
pub(super) const FIRST_CALL_BUDGET: u32 = 64;
const WARM_CALLS: u32 = 300;
const WARM_TURNS: u32 = 200;
/// An inner loop waits this many times longer if the loop around it may be compiled instead.
const INNER_LOOP_DELAY: u32 = 8;
/// How many stack items a signature describes.
const SIGNATURE_DEPTH: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Caller {
    Interpreter,
    /// It would have to leave native code, so it prefers to wait for the compiler.
    Native,
}

impl Vm {
    /// Runs a call natively if it can, and says whether it did.
    #[inline]
    pub(crate) fn offer_call(
        &mut self,
        code: Gc<Code>,
        closure: Option<Gc<Closure>>,
    ) -> Result<bool> {
        self.count_call(code);
        if !self.native.is_on() || !self.has_room_for_native_code() {
            return Ok(false);
        }
        let address = self.stack_entry(code, Caller::Interpreter);
        if address != 0 {
            self.enter(address, closure)?;
        }
        Ok(address != 0)
    }

    /// Hands the innermost frame, which stands at a loop head, to native code if it can.
    #[inline]
    pub(crate) fn offer_loop(&mut self, code: Gc<Code>, head: usize) -> Result<()> {
        if !self.native.is_on() || !code.can_be_native() {
            return Ok(());
        }
        let Some(this) = code.loop_at(head) else { return Ok(()) };
        if this.version.get().is_none_or(|version| !version.has_code() && !is_awaited(&version)) {
            this.turns.set(this.turns.get().saturating_add(1));
            if !self.is_warm_loop(&code, this) || !self.can_afford_hot_code() {
                return Ok(());
            }
            let version = Version::exactly(&self.heap, code, EntryKind::Loop(head));
            this.version.set(Some(version));
            this.turns.set(1);
            self.admit_entry(version, self.frame_signature());
            self.compile(version);
        }
        match this.version.get() {
            Some(version) if self.address_of(version, Caller::Interpreter) != 0 => {
                self.enter_loop(version)
            }
            _ => Ok(()),
        }
    }

    fn is_warm_loop(&self, code: &Code, this: &Loop) -> bool {
        let turns = this.turns.get();
        let encloses = |outer: &Loop| outer.head < this.head && outer.end >= this.end;
        let is_due_soon = |outer: &Loop| outer.turns.get() > 0 && outer.version.get().is_none();
        if turns < WARM_TURNS {
            // A loop whose inner loops have done its warming is compiled at once.
            let inner = code.loops.iter().skip_while(|it| it.head <= this.head);
            let mut inner = inner.take_while(|it| it.head <= this.end);
            let warm = |it: &Loop| it.turns.get() >= WARM_TURNS || it.version.get().is_some();
            return self.native.eager
                || (turns > 1 && this.version.get().is_none() && inner.any(warm));
        }
        turns >= WARM_TURNS * INNER_LOOP_DELAY
            || !code.loops.iter().any(|it| encloses(it) && is_due_soon(it))
    }

    fn enter_loop(&mut self, version: Gc<Version>) -> Result<()> {
        let Some(&frame) = self.frames.last() else { return Ok(()) };
        let expected = version.signature.borrow().as_ref().map_or(0, |it| it.returns.len());
        if self.returns.len() != frame.returns as usize + expected
            || !self.has_room_for_native_code()
        {
            return Ok(());
        }
        let locals = &self.locals[self.locals.len() - frame.code.locals..];
        let values = locals.iter().chain(&self.returns.as_slice()[frame.returns as usize..]);
        for (index, &value) in values.enumerate() {
            self.native.scratch.write(Scratch::FIRST_VALUE + index, value);
        }
        self.returns.truncate(frame.returns as usize);
        self.pop_frame();
        self.enter(version.address.get(), None)
    }

    /// The code for a call whose arguments are in memory, compiled now if it is due; or zero.
    #[inline]
    pub(super) fn stack_entry(&mut self, code: Gc<Code>, caller: Caller) -> usize {
        let address = code.word.entries.on_stack.get();
        if address != 0 || !code.can_be_native() || !self.may_have_version(&code) {
            return address;
        }
        let version = Version::exactly(&self.heap, code, EntryKind::Stack);
        if self.is_due(version) {
            self.admit_entry(version, self.stack_signature());
            self.compile(version);
        }
        self.address_of(version, caller)
    }

    /// Likewise for a call from native code with its arguments in registers.
    pub(super) fn native_callee(&mut self, version: Gc<Version>) -> usize {
        if version.code.can_be_native() && self.is_due(version) {
            self.compile(version);
        }
        let address = self.address_of(version, Caller::Native);
        self.native.met_refusal = version.refusal().is_some() || !version.code.can_be_native();
        address
    }

    /// Spares a word that runs only a few times the cost of having versions at all.
    #[inline]
    fn may_have_version(&self, code: &Code) -> bool {
        code.calls.get() >= WARM_CALLS
            || self.native.eager
            || self.is_owed_first_call(code)
            || !code.versions.borrow().is_empty()
    }

    fn is_owed_first_call(&self, code: &Code) -> bool {
        let is_affordable = |ration: &Ration| code.calls.get() <= 1 && ration.has_room();
        self.native.first_calls_left > 0
            && code.effect.is_ok()
            && !code.word.has(Flags::LIBRARY)
            && self.native.ration.as_ref().is_none_or(is_affordable)
    }

    fn can_afford_hot_code(&mut self) -> bool {
        self.native.eager || self.native.ration.as_mut().is_none_or(Ration::allows_hot_code)
    }

    fn is_due(&mut self, version: Gc<Version>) -> bool {
        if version.has_code() || is_awaited(&version) || version.refusal().is_some() {
            return false;
        }
        if self.native.eager {
            return true;
        }
        version.heat.set(version.heat.get().saturating_add(1));
        if version.generation.get() > 0 {
            version.is_blind.set(false);
            return version.heat.get() >= WARM_CALLS;
        }
        let is_first_call = self.is_owed_first_call(&version.code);
        self.native.first_calls_left -= u32::from(is_first_call);
        // A native caller asks just before the interpreter would, and must win the race.
        let ahead = u32::from(version.entry != EntryKind::Stack);
        let is_warm = version.code.calls.get().saturating_add(ahead) >= WARM_CALLS;
        version.is_blind.set(!is_warm);
        is_first_call || (is_warm && self.can_afford_hot_code())
    }

    fn compile(&mut self, version: Gc<Version>) {
        if version.refusal().is_some() {
            return;
        }
        let Some(mut backend) = self.native.backend.take() else {
            version.refusal.replace(Some("it did not exist when the program was built".into()));
            return;
        };
        let started = Instant::now();
        self.native.home = std::ptr::from_ref(self).addr();
        // The caller may be native code, which a panic cannot unwind.
        let outcome = Error::catch_panic(|| Ok(backend.compile(self, version)));
        assert!(!cfg!(debug_assertions) || outcome.is_ok(), "the compiler has panicked");
        match outcome.unwrap_or_else(|panic| Err(panic.message.clone())) {
            Ok((compiled, promise)) => {
                version.compiled.replace(compiled);
                version.promise.replace(Some(promise));
                version.generation.set(version.generation.get() + 1);
                version.knowledge.set(self.knowledge(&version));
            }
            Err(refusal) => _ = version.refusal.replace(Some(refusal)),
        }
        let time = started.elapsed();
        version.compile_time.set(version.compile_time.get() + time);
        if let Some(ration) = &mut self.native.ration {
            ration.spend(time);
        }
        self.native.backend = Some(backend);
        self.note_ran(version.code);
    }

    /// The address of the version's machine code, which may only just be finished; or zero.
    fn address_of(&mut self, version: Gc<Version>, caller: Caller) -> usize {
        // A word's first call is interpreted anyway, and many words never have a second.
        let is_wanted = caller == Caller::Native
            || matches!(version.entry, EntryKind::Loop(_))
            || version.code.calls.get() > 1;
        if let Some(backend) = &mut self.native.backend
            && is_wanted
            && is_awaited(&version)
        {
            backend.hurry();
        }
        let is_ready =
            |promise: &mut super::Promise| caller == Caller::Native || promise.get().is_some();
        if let Some(promise) = version.promise.borrow_mut().take_if(is_ready) {
            match promise.wait() {
                Ok(machine_code) => {
                    self.native.trampoline = machine_code.trampoline;
                    version.install(machine_code.address);
                }
                Err(refusal) => _ = version.refusal.replace(Some(refusal.clone())),
            }
        }
        version.address.get()
    }

    /// Widens the version's signature, and says whether that changed it.
    pub(super) fn admit_entry(&self, version: Gc<Version>, met: Signature) -> bool {
        match &mut *version.signature.borrow_mut() {
            Some(signature) => signature.widen(&met),
            absent => absent.replace(met).is_none(),
        }
    }

    pub(super) fn stack_signature(&self) -> Signature {
        let top = self.stack.as_slice().iter().rev().take(SIGNATURE_DEPTH);
        Signature {
            stack: types_of(top),
            floats: self.floats.len().min(SIGNATURE_DEPTH),
            ..Signature::default()
        }
    }

    pub(super) fn frame_signature(&self) -> Signature {
        let Some(frame) = self.frames.last() else { return Signature::default() };
        let returns = self.returns.as_slice().get(frame.returns as usize..).unwrap_or_default();
        Signature {
            locals: types_of(&self.locals[self.locals.len() - frame.code.locals..]),
            returns: types_of(returns.iter().take(Scratch::VALUES)),
            ..self.stack_signature()
        }
    }

    /// Native frames count towards no limit, so near any limit only the interpreter runs.
    #[inline]
    fn has_room_for_native_code(&self) -> bool {
        let stacks = [&self.stack, &self.returns, &self.floats];
        self.frames.len() < MAX_FRAMES - NATIVE_STACK / 4
            && stacks.iter().all(|stack| stack.has_room_for_native_code())
    }
}

fn is_awaited(version: &Version) -> bool {
    version.promise.borrow().is_some()
}

fn types_of<'a>(values: impl IntoIterator<Item = &'a Value>) -> Vec<TypeSet> {
    values.into_iter().map(|value| TypeSet::of(value.tag())).collect()
}
