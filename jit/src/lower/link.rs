//! The addresses of the machine, of heap constants and of runtime functions.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData, SigRef, Signature};
use cranelift_module::DataId;
use davit_runtime::native::Link;
use davit_runtime::native::abi::Helper;
use davit_runtime::vm::DataSpace;
use foldhash::HashMap;

use super::Lowering;

/// How code reaches a [`Link`], which is all that tells the JIT from an object file.
#[derive(Clone, Copy, PartialEq)]
pub enum Linking {
    /// The address is a constant in the code.
    Direct,
    /// Likewise, and calls and turns of loops count against the machine's budget.
    Counted,
    /// Likewise, for code that is only to be read.
    Listing,
    /// The function's links are in a table of addresses, from the index `first` on. With
    /// `at_origin`, the code runs only where each address of the data space is a real one.
    Table { table: DataId, first: usize, at_origin: bool },
}

impl Linking {
    pub(super) fn can_recompile(self) -> bool {
        matches!(self, Self::Direct | Self::Counted)
    }

    /// Whether the code runs in the very machine that it was compiled in.
    pub(super) fn is_in_place(self) -> bool {
        !matches!(self, Self::Table { .. })
    }

    /// How far the data space will lie from its addresses, if that is known now.
    pub(super) fn shift_of(self, space: &DataSpace) -> Option<i64> {
        match self {
            Self::Table { at_origin, .. } => at_origin.then_some(0),
            _ => Some((space.base() as i64).wrapping_sub(DataSpace::ORIGIN)),
        }
    }
}

#[derive(Default)]
pub struct Links {
    pub list: Vec<Link>,
    indexes: HashMap<(std::mem::Discriminant<Link>, usize), usize>,
    table: Option<ir::GlobalValue>,
    /// By the type of the result.
    signatures: Vec<(ir::Type, SigRef)>,
}

impl Lowering<'_, '_> {
    pub(super) fn link(&mut self, link: Link) -> ir::Value {
        let address = link.address(self.plan.vm);
        let Links { list, indexes, .. } = &mut self.links;
        let index = *indexes.entry((std::mem::discriminant(&link), address)).or_insert_with(|| {
            list.push(link);
            list.len() - 1
        });
        let Linking::Table { table, first, .. } = self.plan.linking else {
            return self.ins().iconst(I64, address as i64);
        };
        let table = *self
            .links
            .table
            .get_or_insert_with(|| self.module.declare_data_in_func(table, self.builder.func));
        let table = self.ins().symbol_value(I64, table);
        let address =
            self.ins().load(I64, MemFlagsData::trusted(), table, (8 * (first + index)) as i32);
        self.terms.name_link(address, index);
        address
    }

    pub(super) fn call_helper(&mut self, helper: Helper, arguments: &[ir::Value]) -> ir::Value {
        self.call_runtime(Link::Helper(helper), arguments, I64)
    }

    /// Calls a C function of the machine and two more words.
    pub(super) fn call_runtime(
        &mut self,
        function: Link,
        arguments: &[ir::Value],
        result: ir::Type,
    ) -> ir::Value {
        let known = self.links.signatures.iter().find(|it| it.0 == result).map(|it| it.1);
        let signature = known.unwrap_or_else(|| {
            let mut signature = Signature::new(self.module.isa().default_call_conv());
            signature.params = vec![AbiParam::new(I64); 3];
            signature.returns = vec![AbiParam::new(result)];
            let signature = self.builder.import_signature(signature);
            self.links.signatures.push((result, signature));
            signature
        });
        let (function, vm) = (self.link(function), self.link(Link::Vm));
        let argument = |at: usize| arguments.get(at).copied().unwrap_or(vm);
        let call = self.ins().call_indirect(signature, function, &[vm, argument(0), argument(1)]);
        self.builder.inst_results(call)[0]
    }
}
