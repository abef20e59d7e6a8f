//! The functions that emitted code calls by name, before a module has given them numbers.

use cranelift_codegen::ir::{self, Function, Signature};
use cranelift_module::FuncId;

use super::Emitter;

/// The namespace of functions in a Cranelift module.
const FUNCTION_NAMESPACE: u32 = 0;

#[derive(Clone, Copy)]
pub enum Placeholder {
    /// The function itself.
    Own,
    /// See [`super::cold_calls`].
    Preserver,
}

impl Placeholder {
    pub fn is_called_by(self, function: &Function) -> bool {
        self.find_in(function).is_some()
    }

    /// Points the function's calls of the placeholder, if it has any, at `id`.
    pub fn resolve(self, function: &mut Function, id: FuncId) {
        if let Some(reference) = self.find_in(function) {
            let name = ir::UserExternalName::new(FUNCTION_NAMESPACE, id.as_u32());
            function.params.reset_user_func_name(reference, name);
        }
    }

    /// No module has so many functions.
    fn name(self) -> ir::UserExternalName {
        ir::UserExternalName::new(FUNCTION_NAMESPACE, u32::MAX - self as u32)
    }

    fn find_in(self, function: &Function) -> Option<ir::UserExternalNameRef> {
        let mut names = function.params.user_named_funcs().iter();
        names.find(|(_, name)| **name == self.name()).map(|(reference, _)| reference)
    }
}

impl Emitter<'_, '_> {
    /// A function that `is_near` is called by its distance.
    pub(super) fn import(
        &mut self,
        callee: Placeholder,
        signature: Signature,
        is_near: bool,
    ) -> ir::FuncRef {
        let name = self.builder.func.declare_imported_user_function(callee.name());
        let signature = self.builder.import_signature(signature);
        self.builder.import_function(ir::ExtFuncData {
            name: ir::ExternalName::user(name),
            signature,
            colocated: is_near,
            patchable: false,
        })
    }
}
