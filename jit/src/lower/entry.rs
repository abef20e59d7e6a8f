//! How each kind of version receives control and gives it back.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, AbiParam, Function, InstBuilder, Signature};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use davit_runtime::ir::{Op, StackId};
use davit_runtime::native::abi::{Helper, SCRATCH_VALUES, TAG_BITS};
use davit_runtime::native::{self, Entry, Link, Reason, Version};
use davit_runtime::value::{Class, Closure};

use super::exits::Miss;
use super::interval::Interval;
use super::memory::{Address, Region};
use super::value::{Val, register_types};
use super::{Dead, Linking, Lowered, Lowering};

/// `(closure) -> status`, for stack and loop versions.
pub fn stack_signature() -> Signature {
    Signature {
        params: vec![AbiParam::new(I64)],
        returns: vec![AbiParam::new(I64)],
        call_conv: CallConv::Tail,
    }
}

pub fn signature(version: &Version) -> Signature {
    let (Entry::Registers(classes), Some(effect)) =
        (&version.entry, version.code.register_effect())
    else {
        return stack_signature();
    };
    let floats = |count| std::iter::repeat_n(F64, count);
    let params = classes
        .iter()
        .flat_map(|&class| register_types(class))
        .copied()
        .chain(floats(effect.float_inputs));
    let returns = std::iter::repeat_n(I64, 1 + effect.outputs).chain(floats(effect.float_outputs));
    Signature {
        params: params.map(AbiParam::new).collect(),
        returns: returns.map(AbiParam::new).collect(),
        call_conv: CallConv::Tail,
    }
}

/// The [`Trampoline`](native::abi::Trampoline) from the C convention into that of versions.
pub fn trampoline(isa: &dyn TargetIsa) -> Function {
    let mut function = Function::new();
    function.signature = Signature {
        params: vec![AbiParam::new(I64); 2],
        call_conv: isa.default_call_conv(),
        ..stack_signature()
    };
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut function, &mut context);
    let block = builder.create_block();
    builder.append_block_params_for_function_params(block);
    builder.switch_to_block(block);
    let [code, closure] = [0, 1].map(|at| builder.block_params(block)[at]);
    let callee = builder.import_signature(stack_signature());
    let call = builder.ins().call_indirect(callee, code, &[closure]);
    let status = builder.inst_results(call)[0];
    builder.ins().return_(&[status]);
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());
    function
}

impl Lowering<'_, '_> {
    pub(super) fn enter(&mut self) -> Lowered {
        let block = self.new_block();
        self.builder.append_block_params_for_function_params(block);
        self.builder.switch_to_block(block);
        let parameters = self.builder.block_params(block).to_vec();
        self.state.locals = vec![None; self.plan.code.locals];
        let expected = self.expected();
        match &self.plan.version.entry {
            Entry::Registers(classes) => self.receive_registers(classes, parameters),
            Entry::Stack => self.receive_closure(parameters[0], &expected)?,
            Entry::Loop(_) => self.receive_frame(&expected)?,
        }
        Ok(())
    }

    fn makes_calls(&self) -> bool {
        let calls = |op| matches!(op, Op::Call(_) | Op::Exec | Op::TailCall(_) | Op::TailExec);
        self.plan.code.instructions[self.plan.region.clone()].iter().any(|it| calls(it.op))
    }

    /// Leaves if a collection or an interrupt is waiting.
    pub(super) fn poll(&mut self) {
        self.refresh_snapshot();
        let limit = self.stack_limit();
        let undisturbed = self.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, limit, 0);
        self.leave_unless(undisturbed, Reason::Safepoint);
    }

    /// Also serves as the poll of a recursion. A word that calls nothing needs neither.
    pub(super) fn check_native_stack(&mut self) {
        if self.makes_calls() {
            self.refresh_snapshot();
            let (limit, stack) = (self.stack_limit(), self.ins().get_stack_pointer(I64));
            let has_room = self.ins().icmp(IntCC::UnsignedGreaterThan, stack, limit);
            self.leave_unless(has_room, Reason::Safepoint);
        }
    }

    fn stack_limit(&mut self) -> ir::Value {
        if self.plan.linking == Linking::Counted {
            return self.call_helper(Helper::Step, &[]);
        }
        let address = self.link(Link::StackLimit);
        self.load_word(Address::new(Region::Transient, address, 0))
    }

    fn expected(&self) -> native::Signature {
        self.plan.version.signature.borrow().clone().unwrap_or_default()
    }

    fn receive_registers(&mut self, classes: &[Class], parameters: Vec<ir::Value>) {
        let mut parameters = parameters.into_iter();
        for &class in classes {
            let argument = self.received(class, Interval::FULL, &mut parameters);
            self.state.push(argument);
        }
        while parameters.len() > 0 {
            let argument = self.received(Class::FLOAT, Interval::FULL, &mut parameters);
            self.state.stack(StackId::Float).push(argument);
        }
    }

    fn receive_closure(&mut self, closure: ir::Value, expected: &native::Signature) -> Lowered {
        if self.plan.code.captures > 0 {
            let captures = self.load_word(Address::new(
                Region::Transient,
                closure,
                offset_of!(Closure, captures),
            ));
            for slot in 0..self.plan.code.captures {
                let at = Address::new(Region::Transient, captures, 0).slot(slot);
                self.state.locals[slot] = Some(self.load_value(at, Class::ANY)?);
            }
        }
        self.check_arguments(expected)
    }

    /// The interpreter has put the frame's locals, then its return stack items, in scratch memory.
    fn receive_frame(&mut self, expected: &native::Signature) -> Lowered {
        let (scratch, locals) = (self.scratch(), self.plan.code.locals);
        debug_assert!(locals + expected.returns.len() <= SCRATCH_VALUES);
        for slot in self.plan.liveness.at(self.pc) {
            self.state.locals[slot] = Some(self.load_value(scratch.slot(slot), Class::ANY)?);
        }
        for index in 0..expected.returns.len() {
            let item = self.load_value(scratch.slot(locals + index), Class::ANY)?;
            self.state.stack(StackId::Return).push(item);
        }
        self.check_arguments(expected)
    }

    /// Guards the types that came from the interpreter. Nothing changes until all are right.
    fn check_arguments(&mut self, expected: &native::Signature) -> Lowered {
        self.refresh_snapshot();
        self.exits.miss = Miss::Exit(Reason::Entry);
        let locals = self
            .plan
            .liveness
            .at(self.pc)
            .filter_map(|slot| self.state.locals[slot].zip(expected.locals.get(slot)));
        let returns =
            self.state.stacks[StackId::Return as usize].iter().copied().zip(&expected.returns);
        for (value, class) in locals.chain(returns).collect::<Vec<_>>() {
            if let Some(tag) = self.entry_guess(*class).tag() {
                self.narrow(value, tag)?;
            }
        }
        if let (Entry::Stack, Some(effect)) =
            (&self.plan.version.entry, self.plan.code.register_effect())
        {
            self.lessons.entry_depth = [
                effect.inputs.min(expected.stack.len()),
                0,
                effect.float_inputs.min(expected.floats),
            ];
        }
        let [data, _, floats] = self.lessons.entry_depth;
        let guesses: Vec<_> =
            expected.stack[..data].iter().rev().map(|&it| self.entry_guess(it)).collect();
        let data = self.load_items(StackId::Data, &guesses)?;
        let floats = self.load_items(StackId::Float, &vec![Class::FLOAT; floats])?;
        self.commit_load(StackId::Data, data);
        self.commit_load(StackId::Float, floats);
        self.exits.miss = Miss::Exit(Reason::Guard);
        self.changed_memory();
        Ok(())
    }

    fn entry_guess(&self, class: Class) -> Class {
        if self.plan.guesses || self.plan.on_cells { class } else { Class::ANY }
    }

    /// What the next `count` items in memory are, deepest first. Those that were there on
    /// entry are better loaded then, where a wrong guess teaches the signature.
    pub(super) fn guess_stack_items(&mut self, id: StackId, count: usize) -> Vec<Class> {
        let expected = self.expected();
        let known = if id == StackId::Float { expected.floats } else { expected.stack.len() };
        let first =
            usize::try_from(self.state.loaded[id as usize]).ok().filter(|_| self.state.epoch == 0);
        if let Some(first) = first.filter(|first| first + count <= known)
            && (first + count > self.lessons.entry_depth[id as usize] || self.lessons.is_new)
        {
            let depth = &mut self.lessons.entry_depth[id as usize];
            (*depth, self.lessons.is_new) = ((*depth).max(first + count), true);
            let class = |at| expected.stack.get(at).map_or(Class::ANY, |&it| self.entry_guess(it));
            return (first..first + count).rev().map(class).collect();
        }
        vec![if self.plan.on_cells && self.plan.guesses { Class::INT } else { Class::ANY }; count]
    }

    pub(super) fn lower_return(&mut self) -> Lowered {
        // The way back out of a deep recursion can make as much garbage as any loop.
        if self.allocates && !self.plan.on_cells && self.makes_calls() {
            self.poll();
        }
        let results = match self.plan.version.entry {
            Entry::Loop(_) => return Err(self.leave(Reason::LoopEnd)),
            Entry::Stack => {
                self.flush_all(0)?;
                vec![self.ins().iconst(I64, 0)]
            }
            Entry::Registers(_) => self.results_in_registers()?,
        };
        self.ins().return_(&results);
        Err(Dead)
    }

    fn results_in_registers(&mut self) -> Lowered<Vec<ir::Value>> {
        let [data, returns, floats] = self.state.stacks.clone();
        let effect =
            self.plan.code.register_effect().filter(|it| !it.diverges && returns.is_empty());
        // Only a callee that was redefined while this word ran can have upset the count.
        if effect.is_none_or(|it| (it.outputs, it.float_outputs) != (data.len(), floats.len())) {
            return Err(self.leave(Reason::Interpreter));
        }
        let known = &self.plan.version.results;
        known.set(data.last().map_or(Class::NONE, |it| it.class | known.get()));
        let tags = || data.iter().zip((0..).step_by(TAG_BITS as usize));
        let fixed =
            tags().filter_map(|(value, shift): (_, i64)| Some((value.tag()? as i64) << shift));
        let mut status = self.ins().iconst(I64, fixed.sum::<i64>());
        for (&value, shift) in tags().filter(|it| it.0.tag().is_none()) {
            let tag = self.tag_of(value);
            let tag = self.ins().ishl_imm_s(tag, shift);
            status = self.ins().bor(status, tag);
        }
        let mut results = vec![status];
        results.extend(data.into_iter().map(|value| self.bits_of(value)));
        results.extend(floats.into_iter().map(|value: Val| self.payload(value)));
        Ok(results)
    }
}
