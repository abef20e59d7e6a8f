//! Calling words and primitives, and returning. The runtime's `native::abi` describes the status.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{self, AbiParam, Function, InstBuilder, Signature};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use davit_runtime::ir::{StackId, Word};
use davit_runtime::native::abi::{Helper, TAG_BITS};
use davit_runtime::native::{Convention, Entries, Link, Scratch, Version};
use davit_runtime::value::{Closure, Tag, TypeSet};
use davit_runtime::{Primitive, Value};

use super::Emitter;
use super::memory::Address;
use super::names::Placeholder;
use super::values::{Held, register_types};
use crate::graph::{Callee, Format, Instr, Node};

/// The types of a convention's parameters, in order.
fn parameter_types(convention: &Convention) -> impl Iterator<Item = TypeSet> {
    let closure = convention.takes_closure.then_some(TypeSet::of(Tag::Quot));
    let floats = std::iter::repeat_n(TypeSet::FLOAT, convention.float_arguments);
    closure.into_iter().chain(convention.arguments.iter().copied()).chain(floats)
}

pub fn signature(convention: &Convention) -> Signature {
    let status_and_items = std::iter::repeat_n(I64, 1 + convention.results);
    let returns = status_and_items.chain(std::iter::repeat_n(F64, convention.float_results));
    Signature {
        params: parameter_types(convention).flat_map(register_types).map(AbiParam::new).collect(),
        returns: returns.map(AbiParam::new).collect(),
        call_conv: CallConv::Tail,
    }
}

/// The [`Trampoline`](davit_runtime::native::abi::Trampoline) from the C convention into that of
/// versions.
pub fn trampoline(isa: &dyn TargetIsa) -> Function {
    let callee = signature(&Convention::ON_STACK);
    let mut function = Function::new();
    function.signature = Signature {
        params: vec![AbiParam::new(I64); 3],
        returns: callee.returns.clone(),
        call_conv: isa.default_call_conv(),
    };
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut function, &mut context);
    let block = builder.create_block();
    builder.append_block_params_for_function_params(block);
    builder.switch_to_block(block);
    let (code, closure) = (builder.block_params(block)[0], builder.block_params(block)[1]);
    let callee = builder.import_signature(callee);
    let call = builder.ins().call_indirect(callee, code, &[closure]);
    let status = builder.inst_results(call)[0];
    builder.ins().return_(&[status]);
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());
    function
}

impl Emitter<'_, '_> {
    /// Finds machine code in a cache. If there is none, the runtime may compile it.
    pub(super) fn resolve(&mut self, node: Node, callee: &Callee) -> ir::Value {
        let (absent, (found, address)) = (self.cold_block(), self.join_block(I64));
        let (cached, helper, arguments) = match callee {
            Callee::Version(version) => {
                let version = self.link(Link::Version(*version));
                let cached = self.load_at(I64, Address::new(version).plus(Version::ADDRESS_OFFSET));
                (cached, Helper::VersionEntry, vec![version])
            }
            Callee::OnStack => {
                let (closure, entries) = self.entries_of(self.graph[node].inputs[0]);
                (
                    self.load_at(I64, entries.plus(Entries::ON_STACK_OFFSET)),
                    Helper::StackEntry,
                    vec![closure],
                )
            }
            Callee::InRegisters(convention) => {
                let (closure, entries) = self.entries_of(self.graph[node].inputs[0]);
                let key = self.int(convention.key() as i64);
                let present = self.load_at(I64, entries.plus(Entries::KEY_OFFSET));
                let is_same = self.ins().icmp(IntCC::Equal, present, key);
                self.branch_unless(is_same, absent);
                let cached = self.load_at(I64, entries.plus(Entries::IN_REGISTERS_OFFSET));
                (cached, Helper::RegisterEntry, vec![closure, key])
            }
            Callee::Code(_) => unreachable!("every call has been given its version"),
        };
        self.branch_unless(cached, absent);
        self.ins().jump(found, &[cached.into()]);

        self.builder.switch_to_block(absent);
        let (compiled, exit) = (self.call_helper(helper, &arguments), self.exit_block(node));
        // Left to Cranelift, the way back would get a block in the middle of the hot path.
        let back = self.cold_block();
        self.ins().brif(compiled, back, &[], exit, &[]);
        self.builder.switch_to_block(back);
        self.ins().jump(found, &[compiled.into()]);
        self.builder.switch_to_block(found);
        address
    }

    fn entries_of(&mut self, closure: Node) -> (ir::Value, Address) {
        let closure = self.bare(closure);
        let word = self.load_at(I64, Address::new(closure).plus(offset_of!(Closure, word)));
        (closure, Address::new(word).plus(Word::ENTRIES_OFFSET))
    }

    pub(super) fn call(&mut self, node: Node, convention: &Convention) -> ir::Value {
        let call = self.transfer(convention, &self.graph[node].inputs, false);
        self.call_results[node] = self.builder.inst_results(call).to_vec();
        self.call_results[node][0]
    }

    pub(super) fn tail_call(&mut self, convention: &Convention, inputs: &[Node]) {
        self.transfer(convention, inputs, true);
    }

    fn transfer(&mut self, convention: &Convention, inputs: &[Node], is_tail: bool) -> ir::Inst {
        let mut arguments = Vec::new();
        for (&input, types) in inputs[1..].iter().zip(parameter_types(convention)) {
            let first = arguments.len();
            self.pass(input, types, &mut arguments);
            if let Some(payload) = arguments[first..].last_mut() {
                *payload = self.copy_if_long_lived(input, *payload);
            }
        }
        if let Instr::OwnAddress = self.graph[inputs[0]].instr {
            let own = self.import(Placeholder::Own, signature(convention), true);
            return if is_tail {
                self.ins().return_call(own, &arguments)
            } else {
                self.ins().call(own, &arguments)
            };
        }
        let signature = self.builder.import_signature(signature(convention));
        let address = self.bare(inputs[0]);
        if is_tail {
            self.ins().return_call_indirect(signature, address, &arguments)
        } else {
            self.ins().call_indirect(signature, address, &arguments)
        }
    }

    pub(super) fn return_results(&mut self, results: &[Node]) {
        let (items, floats) = results.split_at(self.request.version.convention().results);
        let shifted = || items.iter().copied().zip((0..).step_by(TAG_BITS));
        let tag_of = |item: Node| self.graph[item].types.tag();
        let known =
            shifted().filter_map(|(item, shift): (_, i64)| Some((tag_of(item)? as i64) << shift));
        let (known, unknown): (i64, Vec<_>) =
            (known.sum(), shifted().filter(|&(item, _)| tag_of(item).is_none()).collect());
        let mut status = (known != 0 || unknown.is_empty()).then(|| self.int(known));
        for (item, shift) in unknown {
            let tag = self.tag(item);
            let tag = if shift == 0 { tag } else { self.ins().ishl_imm_s(tag, shift) };
            status = Some(status.map_or(tag, |status| self.ins().bor(status, tag)));
        }
        let mut registers: Vec<ir::Value> = status.into_iter().collect();
        for &item in items {
            let payload = self.bits(item);
            registers.push(self.copy_if_long_lived(item, payload));
        }
        registers.extend(floats.iter().map(|&float| self.bare(float)));
        self.ins().return_(&registers);
    }

    pub(super) fn call_primitive(
        &mut self,
        primitive: &'static Primitive,
        inputs: &[Node],
    ) -> ir::Value {
        let effect = primitive.known_effect().unwrap_or_default();
        let (items, floats) = inputs.split_at(effect.inputs);
        let windows = [(Scratch::DATA_WINDOW, items), (Scratch::FLOAT_WINDOW, floats)].map(
            |(slot, inputs)| {
                let window = self.link(Link::Scratch(slot));
                for (index, &input) in inputs.iter().enumerate() {
                    self.store_as(Format::Value, input, Address::new(window).slot(index));
                }
                window
            },
        );
        self.call_runtime(Link::Primitive(primitive), &windows, I8)
    }

    pub(super) fn call_stack_primitive(&mut self, primitive: &'static Primitive) -> ir::Value {
        let declaration = self.link(Link::Primitive(primitive));
        let has_succeeded = self.call_helper(Helper::StackPrimitive, &[declaration]);
        self.ins().ireduce(I8, has_succeeded)
    }

    /// No other call comes between a primitive or a `Catch` and its outputs.
    pub(super) fn output(&mut self, node: Node, stack: StackId, index: usize) -> Held {
        let is_float = stack == StackId::Float;
        let call = self.graph[node].inputs[0];
        let slot = match self.graph[call].instr {
            Instr::Call(ref convention) if is_float => {
                return Held::Bare(self.call_results[call][1 + convention.results + index]);
            }
            Instr::Call(ref convention) => {
                let result = self.result_of_word(call, convention, index);
                return self.received(node, result);
            }
            Instr::Catch { items, .. } if is_float => Scratch::FIRST_VALUE + items + index,
            Instr::Catch { items, floats } if index == items => {
                Scratch::FIRST_VALUE + items + floats
            }
            Instr::Catch { .. } => Scratch::FIRST_VALUE + index,
            _ if is_float => Scratch::FLOAT_WINDOW + index,
            _ => Scratch::DATA_WINDOW + index,
        };
        let address = Address::new(self.link(Link::Scratch(slot)));
        match self.graph[node].types.tag() {
            Some(tag) => self.load_as(Format::Payload(tag), address.plus(Value::PAYLOAD_OFFSET)),
            None => self.load_as(Format::Value, address),
        }
    }

    fn result_of_word(&mut self, call: Node, convention: &Convention, index: usize) -> Held {
        let mut tag = self.call_results[call][0];
        if index > 0 {
            tag = self.ins().ushr_imm_s(tag, (index * TAG_BITS) as i64);
        }
        if index + 1 < convention.results {
            tag = self.ins().band_imm_s(tag, (1 << TAG_BITS) - 1);
        }
        Held::Tagged { tag, bits: self.call_results[call][1 + index] }
    }
}
