//! The symbols that C sees. Each hands the object's [`Descriptor`] to the runtime library.

use std::mem::offset_of;

use cranelift_codegen::Context;
use cranelift_codegen::ir::types::{F64, I8, I32, I64};
use cranelift_codegen::ir::{
    self, AbiParam, Function, InstBuilder, MemFlagsData, Signature, StackSlotData, StackSlotKind,
};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{DataDescription, DataId, FuncId, Linkage, Module, ModuleResult};
use cranelift_object::ObjectModule;
use davit_runtime::foreign::Type;
use davit_runtime::image::{Descriptor, Export, Image};

use super::functions::Functions;
use crate::emit;

const WORD: usize = size_of::<u64>();

pub struct Interface<'a> {
    module: &'a mut ObjectModule,
    descriptor: DataId,
}

impl<'a> Interface<'a> {
    /// Defines the descriptor, and all that it points to.
    pub fn new(
        module: &'a mut ObjectModule,
        language: &str,
        image: Image,
        compiled: &Functions,
    ) -> ModuleResult<Self> {
        let vocabularies_len = image.vocabularies.last().map_or(0, |last| last + 1);
        let mut fields = [0; size_of::<Descriptor>()];
        for (offset, number) in [
            (offset_of!(Descriptor, image_len), image.bytes.len()),
            (offset_of!(Descriptor, table_len), compiled.table_len),
            (offset_of!(Descriptor, addresses_len), compiled.ids.len()),
            (offset_of!(Descriptor, at_origin), compiled.at_origin.into()),
            (offset_of!(Descriptor, vocabularies_len), vocabularies_len),
        ] {
            fields[offset..][..WORD].copy_from_slice(&number.to_le_bytes());
        }

        let mut table = aligned(Vec::new());
        table.init = cranelift_module::Init::Zeros { size: WORD * compiled.table_len.max(1) };
        module.define_data(compiled.table, &table)?;
        let mut vocabularies = aligned(vec![0; WORD * vocabularies_len.max(1)]);
        for position in image.vocabularies {
            let symbol = format!("davit_rt_{language}_{position:02}");
            let vocabulary = module.declare_data(&symbol, Linkage::Import, false, false)?;
            let vocabulary = module.declare_data_in_data(vocabulary, &mut vocabularies);
            vocabularies.write_data_addr((WORD * position) as u32, vocabulary, 0);
        }
        let vocabularies = define_constant(module, "davit.vocabularies", &vocabularies)?;
        let image = define_constant(module, "davit.image", &aligned(image.bytes))?;
        let mut addresses = aligned(vec![0; WORD * compiled.ids.len().max(1)]);
        for (index, &id) in compiled.ids.iter().enumerate() {
            let function = module.declare_func_in_data(id, &mut addresses);
            addresses.write_function_addr((WORD * index) as u32, function);
        }
        let addresses = define_constant(module, "davit.addresses", &addresses)?;

        let language = format!("davit_rt_{language}");
        let language = module.declare_data(&language, Linkage::Import, false, false)?;
        let mut descriptor = aligned(fields.into());
        for (offset, id) in [
            (offset_of!(Descriptor, language), language),
            (offset_of!(Descriptor, image), image),
            (offset_of!(Descriptor, table), compiled.table),
            (offset_of!(Descriptor, addresses), addresses),
            (offset_of!(Descriptor, vocabularies), vocabularies),
        ] {
            let data = module.declare_data_in_data(id, &mut descriptor);
            descriptor.write_data_addr(offset as u32, data, 0);
        }
        let trampoline = emit::trampoline(module.isa());
        let trampoline = define_function(module, "davit.trampoline", Linkage::Local, trampoline)?;
        let trampoline = module.declare_func_in_data(trampoline, &mut descriptor);
        descriptor.write_function_addr(offset_of!(Descriptor, trampoline) as u32, trampoline);
        let descriptor = define_constant(module, "davit.descriptor", &descriptor)?;
        Ok(Self { module, descriptor })
    }

    pub fn define_main(&mut self) -> ModuleResult<()> {
        self.define_forwarder("main", &[I32, I64], "davit_rt_main", I32, |_, given| given)
    }

    /// Each export passes its index, and its parameters as an array of 64-bit words.
    pub fn define_exports(&mut self, exports: &[Export], error_symbol: &str) -> ModuleResult<()> {
        for (export, index) in exports.iter().zip(0..) {
            let inputs = export.inputs.iter().map(|kind| match kind {
                Type::Int | Type::Str => I64,
                Type::Float => F64,
                Type::Bool => I8,
            });
            let parameters: Vec<_> = inputs.chain(export.outputs.iter().map(|_| I64)).collect();
            self.define_forwarder(
                &export.symbol,
                &parameters,
                "davit_rt_call",
                I32,
                |code, given| vec![code.ins().iconst(I64, index), array_of(code, &given)],
            )?;
        }
        self.define_forwarder(error_symbol, &[], "davit_rt_error", I64, |_, given| given)
    }

    /// Defines `symbol` as a call of `target` with the descriptor and the `arguments`.
    fn define_forwarder(
        &mut self,
        symbol: &str,
        parameters: &[ir::Type],
        target: &str,
        result: ir::Type,
        arguments: impl FnOnce(&mut FunctionBuilder, Vec<ir::Value>) -> Vec<ir::Value>,
    ) -> ModuleResult<()> {
        let call_conv = self.module.isa().default_call_conv();
        let signature = |parameters: &[ir::Type]| Signature {
            params: parameters.iter().copied().map(AbiParam::new).collect(),
            returns: vec![AbiParam::new(result)],
            call_conv,
        };
        let mut function = Function::with_name_signature(Default::default(), signature(parameters));
        let mut context = FunctionBuilderContext::new();
        let mut code = FunctionBuilder::new(&mut function, &mut context);
        let block = code.create_block();
        code.append_block_params_for_function_params(block);
        code.switch_to_block(block);
        let given = code.block_params(block).to_vec();
        let mut arguments = arguments(&mut code, given);
        let descriptor = self.module.declare_data_in_func(self.descriptor, code.func);
        arguments.insert(0, code.ins().symbol_value(I64, descriptor));
        let types: Vec<_> = arguments.iter().map(|&it| code.func.dfg.value_type(it)).collect();
        let target = self.module.declare_function(target, Linkage::Import, &signature(&types))?;
        let target = self.module.declare_func_in_func(target, code.func);
        let call = code.ins().call(target, &arguments);
        let results = code.inst_results(call).to_vec();
        code.ins().return_(&results);
        code.seal_all_blocks();
        code.finalize(self.module.target_config());
        define_function(self.module, symbol, Linkage::Export, function).map(drop)
    }
}

fn array_of(code: &mut FunctionBuilder, items: &[ir::Value]) -> ir::Value {
    let size = (WORD * items.len().max(1)) as u32;
    let slot = StackSlotData::new(StackSlotKind::ExplicitSlot, size, WORD.ilog2() as u8);
    let slot = code.create_sized_stack_slot(slot);
    let array = code.ins().stack_addr(I64, slot, 0);
    for (index, &item) in items.iter().enumerate() {
        let is_narrow = code.func.dfg.value_type(item) == I8;
        let item = if is_narrow { code.ins().uextend(I64, item) } else { item };
        code.ins().store(MemFlagsData::trusted(), item, array, (WORD * index) as i32);
    }
    array
}

fn aligned(bytes: Vec<u8>) -> DataDescription {
    let mut data = DataDescription::new();
    data.define(bytes.into());
    data.set_align(WORD as u64);
    data
}

fn define_constant(
    module: &mut ObjectModule,
    name: &str,
    data: &DataDescription,
) -> ModuleResult<DataId> {
    let id = module.declare_data(name, Linkage::Local, false, false)?;
    module.define_data(id, data).map(|()| id)
}

fn define_function(
    module: &mut ObjectModule,
    name: &str,
    linkage: Linkage,
    function: Function,
) -> ModuleResult<FuncId> {
    let id = module.declare_function(name, linkage, &function.signature)?;
    module.define_function(id, &mut Context::for_function(function)).map(|()| id)
}
