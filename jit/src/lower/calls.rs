//! Calls of other words: in registers where the effect is fixed, and otherwise through memory.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};
use davit_runtime::ir::{Code, Effect, StackId, Word};
use davit_runtime::native::abi::{EXITED, Helper, TAG_BITS};
use davit_runtime::native::{Entry, Link, Reason, Version};
use davit_runtime::value::{Class, Closure, Tag};
use davit_runtime::{Gc, Value};

use super::entry::{signature, stack_signature};
use super::memory::{Address, Region};
use super::state::Place;
use super::value::Val;
use super::{Dead, Lowered, Lowering};

const TAG_MASK: i64 = (1 << TAG_BITS) - 1;
/// More results than this are returned through memory that a tail call could not share.
const MOST_TAIL_RESULTS: usize = 4;

impl Lowering<'_, '_> {
    pub(super) fn call(&mut self, word: Gc<Word>, tail: bool) -> Lowered {
        let vm = self.plan.vm;
        let code = vm.code_of(word);
        if !code.can_be_native() {
            return Err(self.leave(Reason::Interpreter));
        }
        let Some(effect) = code.register_effect() else {
            self.flush_all(0)?;
            let (closure, word) = (
                self.link(Link::Value(Value::Quot(word.token(&vm.heap)))),
                self.link(Link::Word(word)),
            );
            return self.call_through_memory(word, closure, 0, tail);
        };
        let callee = self.version_for_arguments(code, effect)?;
        let call = self.call_in_registers(callee, effect, tail)?;
        self.after_call();
        if effect.diverges {
            return Err(self.leave(Reason::Callee));
        }
        let results = self.builder.inst_results(call).to_vec();
        let guesses = self.guess_results(callee, effect.outputs);
        self.receive_results(&results, &guesses);
        Ok(())
    }

    /// The whole of a stack version that only moves its arguments to registers and its
    /// results back, which spares compiling the body twice.
    pub(super) fn delegate(&mut self, effect: Effect) -> Lowered {
        self.refresh_snapshot();
        let callee = self.version_for_arguments(self.plan.version.code, effect)?;
        let call = self.call_in_registers(callee, effect, false)?;
        let results = self.builder.inst_results(call).to_vec();
        self.state.known.forget(Region::MUTABLE);
        // If the callee leaves, it rebuilds the one frame that the two share.
        let (returned, left) =
            (self.ins().icmp_imm_s(IntCC::NotEqual, results[0], EXITED), self.cold_block());
        let onward = self.new_block();
        self.ins().brif(returned, onward, &[], left, &[]);
        self.builder.switch_to_block(left);
        self.ins().return_(&results[..1]);
        self.builder.switch_to_block(onward);
        self.push_results(&results, &vec![None; effect.outputs]);
        self.pc = self.plan.region.end - 1;
        self.refresh_snapshot();
        self.lower_return()
    }

    fn version_for_arguments(&mut self, code: Gc<Code>, effect: Effect) -> Lowered<Gc<Version>> {
        self.need(StackId::Data, effect.inputs)?;
        self.need(StackId::Float, effect.float_inputs)?;
        let class = |it: &Val| if it.tag().is_some() { it.class } else { Class::ANY };
        let classes = self.state.top(StackId::Data, effect.inputs).iter().map(class).collect();
        Ok(Version::of(&self.plan.vm.heap, code, Entry::Registers(classes)))
    }

    pub(super) fn exec(&mut self, tail: bool) -> Lowered {
        self.need(StackId::Data, 1)?;
        let closure = self.narrow(self.state.get(Place::Item(0, 0)), Tag::Quot)?;
        self.flush_all(1)?;
        let closure = self.payload(closure);
        let word =
            self.load_word(Address::new(Region::Immutable, closure, offset_of!(Closure, word)));
        self.call_through_memory(word, closure, 1, tail)
    }

    /// The address of machine code in `slot`. If there is none, `helper` may compile it.
    fn code_address(&mut self, slot: Address, helper: Helper, argument: ir::Value) -> ir::Value {
        let (address, absent, ready) = (self.load_word(slot), self.cold_block(), self.new_block());
        let found = self.builder.append_block_param(ready, I64);
        self.ins().brif(address, ready, &[address.into()], absent, &[]);
        self.builder.switch_to_block(absent);
        let (address, exit) =
            (self.call_helper(helper, &[argument]), self.exit_block(Reason::Interpreter));
        // Left to Cranelift, the way back would get a block in the middle of the hot path.
        let compiled = self.cold_block();
        self.ins().brif(address, compiled, &[], exit, &[]);
        self.builder.switch_to_block(compiled);
        self.goto(ready, &[address]);
        self.builder.switch_to_block(ready);
        found
    }

    /// Everything is in memory except the top `operands` items, which name the callee.
    fn call_through_memory(
        &mut self,
        word: ir::Value,
        closure: ir::Value,
        operands: usize,
        tail: bool,
    ) -> Lowered {
        let slot = Address::new(Region::Transient, word, offset_of!(Word, entry));
        let address = self.code_address(slot, Helper::StackEntry, closure);
        self.state.take(StackId::Data, operands);
        let signature = self.builder.import_signature(stack_signature());
        if tail
            && self.plan.version.entry == Entry::Stack
            && self.state.stack(StackId::Return).is_empty()
        {
            self.ins().return_call_indirect(signature, address, &[closure]);
            return Err(Dead);
        }
        let call = self.ins().call_indirect(signature, address, &[closure]);
        let status = self.builder.inst_results(call)[0];
        self.lose_track_of_memory();
        let returned = self.ins().icmp_imm_s(IntCC::NotEqual, status, EXITED);
        self.leave_unless(returned, Reason::Callee);
        Ok(())
    }

    /// After code that may have done anything to the stacks in memory.
    pub(super) fn lose_track_of_memory(&mut self) {
        self.state.start_epoch(2 * self.pc + 2);
        self.after_call();
    }

    /// Exits now resume after the current instruction, and memory may have changed.
    pub(super) fn after_call(&mut self) {
        self.state.known.forget(Region::MUTABLE);
        self.note_writes(Region::MUTABLE);
        self.note_long_step();
        self.snapshot_at(self.pc + 1);
    }

    fn call_in_registers(
        &mut self,
        callee: Gc<Version>,
        effect: Effect,
        tail: bool,
    ) -> Lowered<ir::Inst> {
        let Entry::Registers(classes) = &callee.entry else {
            return Err(self.leave(Reason::Interpreter));
        };
        let address = (!callee.is(self.plan.version)).then(|| {
            let version = self.link(Link::Version(callee));
            let slot = Address::new(Region::Transient, version, offset_of!(Version, address));
            self.code_address(slot, Helper::RegisterEntry, version)
        });
        let mut arguments = Vec::new();
        for (value, &class) in
            self.state.take(StackId::Data, effect.inputs).into_iter().zip(classes)
        {
            self.registers(value, class, &mut arguments);
        }
        for value in self.state.take(StackId::Float, effect.float_inputs) {
            self.registers(value, Class::FLOAT, &mut arguments);
        }
        let signature = signature(&callee);
        let tail = tail
            && matches!(self.plan.version.entry, Entry::Registers(_))
            && self.state.stacks.iter().all(Vec::is_empty)
            && signature.returns == self.builder.func.signature.returns
            && signature.returns.len() <= MOST_TAIL_RESULTS;
        let call = match address {
            Some(address) => {
                let signature = self.builder.import_signature(signature);
                let ins = self.ins();
                if tail {
                    ins.return_call_indirect(signature, address, &arguments)
                } else {
                    ins.call_indirect(signature, address, &arguments)
                }
            }
            None => {
                let own = self.module.declare_func_in_func(self.plan.id, self.builder.func);
                if tail {
                    self.ins().return_call(own, &arguments)
                } else {
                    self.ins().call(own, &arguments)
                }
            }
        };
        if tail { Err(Dead) } else { Ok(call) }
    }

    fn guess_results(&self, callee: Gc<Version>, count: usize) -> Vec<Option<Tag>> {
        let mut guesses =
            vec![(self.plan.on_cells && self.plan.guesses).then_some(Tag::Int); count];
        let seen = self.seen().result.get();
        let likely = if seen.is_empty() { callee.results.get() } else { seen };
        if let Some(top) = guesses.last_mut().filter(|_| self.plan.guesses && !likely.is_empty()) {
            *top = likely.tag();
        }
        guesses
    }

    /// One comparison of the status checks both that the callee returned, and every guess.
    fn receive_results(&mut self, results: &[ir::Value], guesses: &[Option<Tag>]) {
        let (status, shifts) = (results[0], (0..).step_by(TAG_BITS as usize));
        let guessed =
            guesses.iter().zip(shifts).filter_map(|(tag, shift)| Some(((*tag)? as i64, shift)));
        let (expected, mask) = guessed.fold((0, 0), |(all, mask), (tag, shift): (i64, i64)| {
            (all | tag << shift, mask | TAG_MASK << shift)
        });
        let returned = self.ins().icmp_imm_s(IntCC::NotEqual, status, EXITED);
        if mask == 0 {
            self.leave_unless(returned, Reason::Callee);
        } else {
            let relevant =
                if guesses.contains(&None) { self.ins().band_imm_s(status, mask) } else { status };
            let (right, wrong, onward) = (
                self.ins().icmp_imm_s(IntCC::Equal, relevant, expected),
                self.cold_block(),
                self.new_block(),
            );
            self.ins().brif(right, onward, &[], wrong, &[]);
            self.builder.switch_to_block(wrong);
            let (state, callee_left) = (self.state.clone(), self.exit_block(Reason::Callee));
            self.push_results(results, &vec![None; guesses.len()]);
            self.snapshot_at(self.pc + 1);
            let surprise = self.exit_block(Reason::Result);
            self.ins().brif(returned, surprise, &[], callee_left, &[]);
            self.builder.switch_to_block(onward);
            self.state = state;
        }
        self.push_results(results, guesses);
        self.changed_memory();
    }

    fn push_results(&mut self, results: &[ir::Value], tags: &[Option<Tag>]) {
        let (data, floats) = results[1..].split_at(tags.len());
        for ((&bits, tag), index) in data.iter().zip(tags).zip(0..) {
            let value = match *tag {
                Some(tag) => self.unboxed(tag, bits),
                None => {
                    let tag = self.ins().ushr_imm_s(results[0], index * TAG_BITS);
                    let tag = self.ins().band_imm_s(tag, TAG_MASK);
                    self.tagged(tag, bits)
                }
            };
            self.state.push(value);
        }
        for &payload in floats {
            let value = self.plain(Tag::Float, payload);
            self.state.stack(StackId::Float).push(value);
        }
    }
}
