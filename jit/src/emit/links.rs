//! The addresses of the machine, of heap constants and of runtime functions.

use std::mem::Discriminant;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData, SigRef, Signature};
use cranelift_module::DataId;
use davit_runtime::native::Link;
use davit_runtime::native::abi::Helper;
use foldhash::HashMap;

use super::Emitter;
use crate::request::Purpose;

/// The namespace of data objects in a Cranelift module.
const DATA_NAMESPACE: u32 = 1;

#[derive(Default)]
pub struct Links {
    pub list: Vec<Link>,
    indexes: HashMap<(Discriminant<Link>, usize), usize>,
    table: Option<ir::GlobalValue>,
    /// By the number of parameters and the type of the result.
    signatures: HashMap<(usize, ir::Type), SigRef>,
}

impl Emitter<'_, '_> {
    pub(super) fn link(&mut self, link: Link) -> ir::Value {
        let Links { list, indexes, .. } = &mut self.links;
        let index = *indexes.entry(link.identity()).or_insert_with(|| {
            list.push(link);
            list.len() - 1
        });
        match self.request.purpose {
            Purpose::Object { table, first, .. } => {
                let table = self.table_address(table);
                let offset = size_of::<usize>() * (first + index);
                self.ins().load(I64, MemFlagsData::trusted(), table, offset as i32)
            }
            _ => self.int(link.address(self.request.vm) as i64),
        }
    }

    /// Whether the linear memory will lie at the very addresses that programs see.
    pub(super) fn has_real_linear_addresses(&self) -> bool {
        match self.request.purpose {
            Purpose::Object { at_origin, .. } => at_origin,
            _ => Link::LinearMemory.address(self.request.vm) == 0,
        }
    }

    fn table_address(&mut self, table: DataId) -> ir::Value {
        let function = &mut *self.builder.func;
        let table = *self.links.table.get_or_insert_with(|| {
            let name = ir::UserExternalName::new(DATA_NAMESPACE, table.as_u32());
            let name = ir::ExternalName::user(function.declare_imported_user_function(name));
            let symbol =
                ir::GlobalValueData::Symbol { name, offset: 0.into(), colocated: true, tls: false };
            function.create_global_value(symbol)
        });
        self.ins().symbol_value(I64, table)
    }

    pub(super) fn call_helper(&mut self, helper: Helper, arguments: &[ir::Value]) -> ir::Value {
        self.call_runtime(Link::Helper(helper), arguments, I64)
    }

    /// Calls a C function of the machine and some more words.
    pub(super) fn call_runtime(
        &mut self,
        function: Link,
        arguments: &[ir::Value],
        result: ir::Type,
    ) -> ir::Value {
        let must_preserve = self.is_rare_call(function);
        let function = self.link(function);
        let arguments = [&[self.link(Link::Vm)], arguments].concat();
        if must_preserve {
            return self.call_preserving_registers(function, &arguments, result);
        }
        let count = arguments.len();
        let signature = *self.links.signatures.entry((count, result)).or_insert_with(|| {
            self.builder.import_signature(Signature {
                params: vec![AbiParam::new(I64); count],
                returns: vec![AbiParam::new(result)],
                call_conv: self.target.config.default_call_conv,
            })
        });
        let call = self.ins().call_indirect(signature, function, &arguments);
        self.builder.inst_results(call)[0]
    }
}
