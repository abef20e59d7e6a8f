//! Calls of the runtime from paths that seldom run, such as a refill of the allocator.
//!
//! A C function may overwrite most registers, and the register allocator does not know that a
//! path is cold. So one such call would push all of a loop's values out to the stack. These calls
//! go through the *preserver* instead, a small function that saves every register. It is given a
//! *request*: the address of the C function, and then its arguments. The result replaces the address.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    self, AbiParam, Function, InstBuilder, MemFlagsData, Signature, StackSlotData, StackSlotKind,
};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use davit_runtime::native::Link;
use davit_runtime::native::abi::Helper;
use davit_runtime::primitive::Intrinsic;

use super::Emitter;
use super::memory::Address;
use super::names::Placeholder;
use crate::request::Purpose;

/// With the machine. A function that takes fewer ignores the rest.
const MOST_ARGUMENTS: usize = 5;
const WORD: usize = size_of::<u64>();

/// What all of a function's cold calls share.
#[derive(Clone, Copy)]
pub struct ColdCalls {
    preserver: ir::FuncRef,
    request: ir::StackSlot,
}

fn preserver_signature() -> Signature {
    Signature { params: vec![AbiParam::new(I64)], ..Signature::new(CallConv::PreserveAll) }
}

pub fn preserver(isa: &dyn TargetIsa) -> Function {
    let mut function = Function::new();
    function.signature = preserver_signature();
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut function, &mut context);
    let block = builder.create_block();
    builder.append_block_params_for_function_params(block);
    builder.switch_to_block(block);
    let (request, flags) = (builder.block_params(block)[0], MemFlagsData::trusted());
    let load_word = |index| builder.ins().load(I64, flags, request, (index * WORD) as i32);
    let words: Vec<ir::Value> = (0..=MOST_ARGUMENTS).map(load_word).collect();
    let callee = builder.import_signature(Signature {
        params: vec![AbiParam::new(I64); MOST_ARGUMENTS],
        returns: vec![AbiParam::new(I64)],
        call_conv: isa.default_call_conv(),
    });
    let call = builder.ins().call_indirect(callee, words[0], &words[1..]);
    let result = builder.inst_results(call)[0];
    builder.ins().store(flags, result, request, 0);
    builder.ins().return_(&[]);
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());
    function
}

impl Emitter<'_, '_> {
    /// Whether saving every register costs a call from here less than it spares the code around.
    pub(super) fn is_rare_call(&self, function: Link) -> bool {
        let layout = &self.builder.func.layout;
        let is_cold = self.builder.current_block().is_some_and(|block| layout.is_cold(block));
        is_cold
            && match function {
                // Few registers are in use after these.
                Link::Helper(Helper::Exit | Helper::Catch) => false,
                // Other slow paths, such as that for a new key, may well be taken every time.
                Link::Primitive(primitive) => primitive.intrinsic == Some(Intrinsic::Append),
                _ => true,
            }
    }

    pub(super) fn call_preserving_registers(
        &mut self,
        function: ir::Value,
        arguments: &[ir::Value],
        result: ir::Type,
    ) -> ir::Value {
        assert!(arguments.len() <= MOST_ARGUMENTS);
        let ColdCalls { preserver, request } = self.cold_calls();
        let address = self.ins().stack_addr(I64, request, 0);
        for (index, &word) in [function].iter().chain(arguments).enumerate() {
            self.store_at(word, Address::new(address).plus(index * WORD));
        }
        self.ins().call(preserver, &[address]);
        let address = self.ins().stack_addr(I64, request, 0);
        self.load_at(result, Address::new(address))
    }

    fn cold_calls(&mut self) -> ColdCalls {
        if let Some(shared) = self.cold_calls {
            return shared;
        }
        // The JIT's functions may lie anywhere in memory.
        let is_near = matches!(self.request.purpose, Purpose::Object { .. });
        let preserver = self.import(Placeholder::Preserver, preserver_signature(), is_near);
        let size = ((1 + MOST_ARGUMENTS) * WORD) as u32;
        let slot = StackSlotData::new(StackSlotKind::ExplicitSlot, size, WORD.ilog2() as u8);
        let request = self.builder.create_sized_stack_slot(slot);
        *self.cold_calls.insert(ColdCalls { preserver, request })
    }
}
