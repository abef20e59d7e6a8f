//! When code is compiled, entered and compiled again.
//!
//! A word with a fixed effect is compiled on its first call. Where that code meets an
//! instruction whose types are unknown, or a guess fails, the interpreter takes over and
//! observes; the code is then dropped, and made anew once the word is warm again.

use std::time::Instant;

use super::abi::{NATIVE_STACK, SCRATCH_VALUES};
use super::{Entry, Reason, Signature, Version};
use crate::error::Result;
use crate::heap::Gc;
use crate::ir::{Code, Flags, Loop};
use crate::value::{Closure, Value};
use crate::vm::{MAX_FRAMES, Vm};

/// Words compiled on their first call. Later ones wait until they are warm, since
/// compiling costs as much as interpreting a word some thousand times.
pub(super) const FIRST_CALL_BUDGET: u32 = 64;
const WARM_CALLS: u32 = 300;
const WARM_TURNS: u32 = 200;
/// An inner loop waits this many times longer if the loop around it may be compiled instead.
const INNER_LOOP_PATIENCE: u32 = 8;
/// Failed guards that teach nothing, before a version stops guessing.
const FRUITLESS_MISSES: u32 = 256;
/// A version is compiled at most this often, the last time cautiously.
const GENERATIONS: u32 = 10;
/// How many stack items a signature describes.
const SIGNATURE_DEPTH: usize = 16;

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
        let address = self.stack_entry(code, closure);
        if address != 0 {
            self.enter(address, closure)?;
        }
        Ok(address != 0)
    }

    /// Hands the innermost frame, which stands at a loop head, to native code if it can.
    #[inline]
    pub(crate) fn offer_loop(&mut self, code: Gc<Code>, head: usize) -> Result<()> {
        if !self.native.is_on() {
            return Ok(());
        }
        let Some(this) = code.loop_at(head) else { return Ok(()) };
        if this.version.get().is_none_or(|version| version.address.get() == 0) {
            this.turns.set(this.turns.get().saturating_add(1));
            if !self.is_warm_loop(&code, this) || !code.can_be_native() {
                return Ok(());
            }
            let version = Version::of(&self.heap, code, Entry::Loop(head));
            this.version.set(Some(version));
            this.turns.set(1);
            self.admit_entry(version, self.frame_signature());
            self.compile(version);
        }
        match this.version.get() {
            Some(version) if version.address.get() != 0 => self.enter_loop(version),
            _ => Ok(()),
        }
    }

    fn is_warm_loop(&self, code: &Code, this: &Loop) -> bool {
        let turns = this.turns.get();
        let encloses = |outer: &Loop| outer.head < this.head && outer.end >= this.end;
        let awaited = |outer: &Loop| outer.turns.get() > 0 && outer.version.get().is_none();
        if turns < WARM_TURNS {
            // A loop whose inner loops have done its warming is compiled at once.
            let inner = code.loops.iter().skip_while(|it| it.head <= this.head);
            let mut inner = inner.take_while(|it| it.head <= this.end);
            let warm = |it: &Loop| it.turns.get() >= WARM_TURNS || it.version.get().is_some();
            return self.native.eager
                || (turns > 1 && this.version.get().is_none() && inner.any(warm));
        }
        turns >= WARM_TURNS * INNER_LOOP_PATIENCE
            || !code.loops.iter().any(|it| encloses(it) && awaited(it))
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
        self.native.scratch.iter_mut().zip(values).for_each(|(slot, &value)| *slot = value);
        self.returns.truncate(frame.returns as usize);
        self.pop_frame();
        self.enter(version.address.get(), None)
    }

    /// The code for a call whose arguments are in memory, compiled now if it is due; or zero.
    #[inline]
    pub(super) fn stack_entry(&mut self, code: Gc<Code>, closure: Option<Gc<Closure>>) -> usize {
        if code.word.entry.get() == 0 && code.can_be_native() && self.may_be_due(&code) {
            let version = Version::of(&self.heap, code, Entry::Stack);
            if self.is_due(version) {
                let captures = closure.iter().flat_map(|it| it.captures.cells());
                let locals = captures.map(|it| it.get().class().by_tag()).collect();
                self.admit_entry(version, Signature { locals, ..self.stack_signature() });
                self.compile(version);
            }
        }
        code.word.entry.get()
    }

    /// Likewise for a call from native code with its arguments in registers.
    pub(super) fn register_entry(&mut self, version: Gc<Version>) -> usize {
        if version.code.can_be_native() && self.is_due(version) {
            self.compile(version);
        }
        version.address.get()
    }

    /// Spares a word that runs only a few times the cost of having versions at all.
    #[inline]
    fn may_be_due(&self, code: &Code) -> bool {
        code.calls.get() >= WARM_CALLS || self.native.eager || self.is_owed_first_call(code)
    }

    fn is_owed_first_call(&self, code: &Code) -> bool {
        self.native.first_calls_left > 0 && code.effect.is_ok() && !code.word.has(Flags::LIBRARY)
    }

    fn is_due(&mut self, version: Gc<Version>) -> bool {
        if self.native.eager {
            return true;
        }
        version.heat.set(version.heat.get().saturating_add(1));
        if version.generation.get() > 0 {
            return version.heat.get() >= WARM_CALLS;
        }
        let first_call = self.is_owed_first_call(&version.code);
        self.native.first_calls_left -= u32::from(first_call);
        // A native caller asks just before the interpreter would, and must win the race.
        let ahead = u32::from(version.entry != Entry::Stack);
        first_call || version.code.calls.get().saturating_add(ahead) >= WARM_CALLS
    }

    fn compile(&mut self, version: Gc<Version>) {
        if version.refusal.borrow().is_some() {
            return;
        }
        let Some(mut backend) = self.native.backend.take() else { return };
        let started = Instant::now();
        version.knowledge.set(self.knowledge(&version.code));
        version.cautious.set(version.cautious.get() || version.generation.get() + 1 >= GENERATIONS);
        match backend.compile(self, version) {
            Ok(compiled) => version.install(compiled),
            Err(refusal) => _ = version.refusal.replace(Some(refusal)),
        }
        version.compile_time.set(version.compile_time.get() + started.elapsed());
        self.native.backend = Some(backend);
        self.note_ran(version.code);
    }

    /// Drops code that the interpreter now knows better than. Its frame has just been rebuilt.
    pub(super) fn learn_from_exit(&mut self, version: Gc<Version>, reason: Reason) {
        let taken = &version.exits_taken[reason as usize];
        taken.set(taken.get() + 1);
        if !self.can_recompile() {
            return version.note_prebuilt_exit(reason);
        }
        let outdated = match reason {
            Reason::Entry => {
                let mut met = self.frame_signature();
                if version.entry == Entry::Stack {
                    met.locals.truncate(version.code.captures);
                }
                self.admit_entry(version, met)
            }
            Reason::Unexplored if version.generation.get() == 1 => true,
            Reason::Guard | Reason::Result | Reason::Irregular | Reason::Unexplored => {
                let misses = version.misses.get().saturating_add(1);
                version.misses.set(misses);
                // Each generation puts up with more, so that rare paths are learnt in batches.
                let patience = if self.native.eager { 2 } else { 1 << version.generation.get() };
                let gives_up =
                    misses == FRUITLESS_MISSES.max(2 * patience) && !version.cautious.replace(true);
                let due = misses >= patience && misses.is_power_of_two();
                gives_up || (due && self.knowledge(&version.code) != version.knowledge.get())
            }
            _ => false,
        };
        if outdated && version.generation.get() < GENERATIONS {
            version.set_address(0);
            Version::discard(version);
        }
    }

    fn can_recompile(&self) -> bool {
        self.native.backend.as_ref().is_some_and(|backend| backend.can_compile())
    }

    /// Grows whenever compiling `code` again might give something better.
    fn knowledge(&self, code: &Code) -> usize {
        code.knowledge() as usize + self.data_space.extent()
    }

    /// Widens the version's signature, and says whether that changed it.
    fn admit_entry(&self, version: Gc<Version>, met: Signature) -> bool {
        match &mut *version.signature.borrow_mut() {
            Some(signature) => signature.widen(&met),
            absent => absent.replace(met).is_none(),
        }
    }

    fn stack_signature(&self) -> Signature {
        let top = self.stack.as_slice().iter().rev().take(SIGNATURE_DEPTH);
        Signature {
            stack: classes(top),
            floats: self.floats.len().min(SIGNATURE_DEPTH),
            ..Signature::default()
        }
    }

    fn frame_signature(&self) -> Signature {
        let Some(frame) = self.frames.last() else { return Signature::default() };
        let returns = self.returns.as_slice().get(frame.returns as usize..).unwrap_or_default();
        Signature {
            locals: classes(&self.locals[self.locals.len() - frame.code.locals..]),
            returns: classes(returns.iter().take(SCRATCH_VALUES)),
            ..self.stack_signature()
        }
    }

    /// Native frames count towards no limit, so near any limit only the interpreter runs.
    #[inline]
    fn has_room_for_native_code(&self) -> bool {
        self.frames.len() < MAX_FRAMES - NATIVE_STACK / 16
            && [&self.stack, &self.returns, &self.floats]
                .iter()
                .all(|it| it.has_room_for_native_code())
    }
}

fn classes<'a>(values: impl IntoIterator<Item = &'a Value>) -> Vec<crate::value::Class> {
    values.into_iter().map(|value| value.class().by_tag()).collect()
}
