//! Executable memory, and the functions in it.
#![allow(unsafe_code)]

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use cranelift_codegen::Context;
use cranelift_codegen::ir::Function;
use cranelift_jit::{
    BranchProtection, JITBuilder, JITMemoryKind, JITMemoryProvider, JITModule, SystemMemoryProvider,
};
use cranelift_module::{FuncId, Linkage, Module, ModuleReloc, default_libcall_names};

use super::placement::{self, CACHE_LINE};
use crate::emit::{self, Placeholder};
use crate::isa;

const PAGE: usize = 4096;

/// A module and the machine code in it.
pub struct Arena {
    module: Option<JITModule>,
    context: Context,
    /// Tells the module's memory where in a cache line the next function is to start.
    skew: Arc<AtomicUsize>,
    preserver: Option<FuncId>,
    pub trampoline: usize,
    pub size: usize,
}

impl Arena {
    pub fn new() -> Result<Self, String> {
        let mut builder = JITBuilder::with_isa(isa::for_this_processor()?, default_libcall_names());
        let skew = Arc::<AtomicUsize>::default();
        let pages = Staggered { pages: SystemMemoryProvider::new(), offset: 0, skew: skew.clone() };
        builder.memory_provider(Box::new(pages));
        let module = JITModule::new(builder);
        let trampoline = emit::trampoline(module.isa());
        let mut arena = Self {
            module: Some(module),
            context: Context::new(),
            skew,
            preserver: None,
            trampoline: 0,
            size: 0,
        };
        arena.trampoline = arena.define("trampoline", trampoline)?;
        Ok(arena)
    }

    /// Gives the function's address. Under `perf record`, Cranelift tells `perf` the name, which
    /// must be a new one.
    pub fn define(&mut self, name: &str, function: Function) -> Result<usize, String> {
        let id = self.compile(name, function)?;
        Ok(self.module().get_finalized_function(id) as usize)
    }

    fn module(&self) -> &JITModule {
        self.module.as_ref().expect("only `drop` takes the module")
    }

    /// It is compiled when a function first needs it.
    fn preserver(&mut self) -> Result<FuncId, String> {
        if let Some(id) = self.preserver {
            return Ok(id);
        }
        let id = self.compile("preserver", emit::preserver(self.module().isa()))?;
        Ok(*self.preserver.insert(id))
    }

    fn compile(&mut self, name: &str, mut function: Function) -> Result<FuncId, String> {
        super::perf_map::check()?;
        if Placeholder::Preserver.is_called_by(&function) {
            Placeholder::Preserver.resolve(&mut function, self.preserver()?);
        }
        let module = self.module.as_mut().expect("only `drop` takes the module");
        let id =
            module.declare_function(name, Linkage::Local, &function.signature).map_err(describe)?;
        Placeholder::Own.resolve(&mut function, id);
        self.context.clear();
        self.context.func = function;
        self.context.set_disasm(std::env::var_os("DAVIT_DUMP").is_some());
        let outcome = self.context.compile(module.isa(), &mut Default::default());
        outcome.map_err(|error| describe(error.into()))?;
        let code = self.context.compiled_code().expect("it has just been compiled");
        self.size += code.code_buffer().len().next_multiple_of(PAGE);
        if let Some(listing) = &code.vcode {
            _ = writeln!(std::io::stderr(), "; {name}\n{listing}");
        }

        self.skew.store(placement::skew(code), Ordering::Relaxed);
        let relocate = |reloc| ModuleReloc::from_mach_reloc(reloc, &self.context.func, id);
        let relocations: Vec<_> = code.buffer.relocs().iter().map(relocate).collect();
        let (alignment, bytes) = (code.buffer.alignment.into(), code.code_buffer());
        module.define_function_bytes(id, alignment, bytes, &relocations).map_err(describe)?;
        module.finalize_definitions().map_err(describe)?;
        Ok(id)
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
    skew: Arc<AtomicUsize>,
}

impl JITMemoryProvider for Staggered {
    fn allocate(
        &mut self,
        size: usize,
        align: u64,
        kind: JITMemoryKind,
    ) -> std::io::Result<*mut u8> {
        let line = self.offset.next_multiple_of(CACHE_LINE.max(align as usize)) % PAGE;
        let offset = line + self.skew.load(Ordering::Relaxed);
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
