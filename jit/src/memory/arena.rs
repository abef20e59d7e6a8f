//! Executable memory, and the functions in it.
#![allow(unsafe_code)]

use std::io::Write;

use cranelift_codegen::Context;
use cranelift_codegen::ir::Function;
use cranelift_jit::{
    BranchProtection, JITBuilder, JITMemoryKind, JITMemoryProvider, JITModule, SystemMemoryProvider,
};
use cranelift_module::{Linkage, Module, default_libcall_names};

use crate::{emit, isa};

const PAGE: usize = 4096;
const CACHE_LINE: usize = 64;

/// A module and the machine code in it.
pub struct Arena {
    module: Option<JITModule>,
    context: Context,
    pub trampoline: usize,
    pub size: usize,
}

impl Arena {
    pub fn new() -> Result<Self, String> {
        let mut builder = JITBuilder::with_isa(isa::for_this_processor()?, default_libcall_names());
        let pages = Staggered { pages: SystemMemoryProvider::new(), offset: 0 };
        builder.memory_provider(Box::new(pages));
        let module = JITModule::new(builder);
        let trampoline = emit::trampoline(module.isa());
        let mut arena =
            Self { module: Some(module), context: Context::new(), trampoline: 0, size: 0 };
        arena.trampoline = arena.define("trampoline", trampoline)?;
        Ok(arena)
    }

    /// Gives the function's address. Under `perf record`, Cranelift tells `perf` the name, which
    /// must be a new one.
    pub fn define(&mut self, name: &str, mut function: Function) -> Result<usize, String> {
        super::perf_map::check()?;
        let module = self.module.as_mut().expect("only `drop` takes the module");
        let id =
            module.declare_function(name, Linkage::Local, &function.signature).map_err(describe)?;
        emit::name_own_function(&mut function, id);
        self.context.clear();
        self.context.func = function;
        self.context.set_disasm(std::env::var_os("DAVIT_DUMP").is_some());
        module.define_function(id, &mut self.context).map_err(describe)?;
        if let Some(code) = self.context.compiled_code() {
            self.size += code.code_buffer().len().next_multiple_of(PAGE);
            if let Some(listing) = &code.vcode {
                _ = writeln!(std::io::stderr(), "; {name}\n{listing}");
            }
        }
        module.finalize_definitions().map_err(describe)?;
        Ok(module.get_finalized_function(id) as usize)
    }
}

impl Drop for Arena {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: an arena goes after its machine, or after a safepoint, where no native frame
            // is active and the runtime forgets every address.
            unsafe { module.free_memory() }
        }
    }
}

/// Starts each function where the last ended, in a page of its own. If all started at the
/// top of their pages, they would compete for the same few lines of the instruction cache.
struct Staggered {
    pages: SystemMemoryProvider,
    offset: usize,
}

impl JITMemoryProvider for Staggered {
    fn allocate(
        &mut self,
        size: usize,
        align: u64,
        kind: JITMemoryKind,
    ) -> std::io::Result<*mut u8> {
        let offset = self.offset.next_multiple_of(CACHE_LINE.max(align as usize)) % PAGE;
        self.offset = offset + size;
        Ok(self.pages.allocate(offset + size, align, kind)?.wrapping_add(offset))
    }

    unsafe fn free_memory(&mut self) {
        // SAFETY: passed on from the caller.
        unsafe { self.pages.free_memory() }
    }

    fn finalize(&mut self, protection: BranchProtection) -> cranelift_module::ModuleResult<()> {
        self.pages.finalize(protection)
    }
}

/// A failure in Cranelift only costs speed, except in tests, where it must be seen.
fn describe(error: cranelift_module::ModuleError) -> String {
    debug_assert!(!matches!(error, cranelift_module::ModuleError::Compilation(_)), "{error:?}");
    format!("Cranelift refused it: {error}")
}
