//! A word's way through the compiler, for reading.

use cranelift_codegen::Context;
use davit_runtime::ir::Word;
use davit_runtime::native::{Convention, EntryKind, Version};
use davit_runtime::value::TypeSet;
use davit_runtime::{Gc, Vm};

use crate::build::expected_effect;
use crate::isa::{self, Target};
use crate::request::{Purpose, Request};
use crate::{Options, emit};

pub struct Listing {
    /// After the passes.
    pub graph: String,
    pub clif: String,
    pub machine_code: String,
}

/// Compiles a word afresh, as its latest version would be now, without installing it.
pub fn inspect(vm: &Vm, word: Gc<Word>, options: &Options) -> Result<Listing, String> {
    let code = vm.code_of(word);
    if let Some(dynamic) = &code.unbalanced_returns {
        return Err(format!("it is always interpreted: {}", dynamic.cause));
    }
    let is_called = |version: &&Gc<Version>| {
        !matches!(version.entry, EntryKind::Loop(_)) && version.refusal().is_none()
    };
    let rank = |version: &&Gc<Version>| {
        (version.generation.get() > 0, version.entry != EntryKind::Stack, version.generation.get())
    };
    let latest = code.versions.borrow().iter().filter(is_called).max_by_key(rank).copied();
    let version = latest.unwrap_or_else(|| Version::exactly(&vm.heap, code, EntryKind::Stack));
    let version = in_registers(vm, version).unwrap_or(version);
    let request = Request { vm, version, purpose: Purpose::Listing, options };
    let graph = request.graph()?;
    let (function, _) = emit::emit(&graph, &request, Target::host())?;
    let mut context = Context::for_function(function);
    context.set_disasm(true);
    let compiled = context.compile(&*isa::for_this_processor()?, &mut Default::default());
    let machine_code =
        compiled.map_err(|error| error.inner.to_string())?.vcode.clone().unwrap_or_default();
    Ok(Listing { graph: graph.to_string(), clif: context.func.display().to_string(), machine_code })
}

/// The counterpart of a stack version that native callers would use, which is less cluttered.
fn in_registers(vm: &Vm, version: Gc<Version>) -> Option<Gc<Version>> {
    let (code, signature) = (version.code, version.signature.borrow().clone().unwrap_or_default());
    let effect = expected_effect(vm, code)
        .filter(|it| it.fits_registers() && version.entry == EntryKind::Stack)?;
    let seen = |depth: usize| signature.stack.get(depth).copied().filter(|it| it.tag().is_some());
    let arguments = (0..effect.inputs).rev().map(|depth| seen(depth).unwrap_or(TypeSet::ANY));
    let convention = Convention::new(code.captures > 0, arguments.collect(), effect);
    Some(Version::exactly(&vm.heap, code, EntryKind::Registers(convention)))
}
