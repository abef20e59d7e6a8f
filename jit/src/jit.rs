//! The backend that compiles into memory.
#![allow(unsafe_code)]

use std::io::Write;

use cranelift_codegen::Context;
use cranelift_codegen::ir::{Function, Signature};
use cranelift_jit::{
    BranchProtection, JITBuilder, JITMemoryKind, JITMemoryProvider, JITModule, SystemMemoryProvider,
};
use cranelift_module::{FuncId, Linkage, Module, default_libcall_names};
use davit_runtime::ir::Word;
use davit_runtime::native::{Backend, Compiled, Entry, Version};
use davit_runtime::{Gc, Vm};

use crate::Options;
use crate::lower::{self, Linking};

/// Each function takes at least a page, and none can be freed alone. Past this much,
/// all are freed, and the limit doubles if they were still in use.
const FIRST_LIMIT: usize = 8 << 20;
const PAGE: usize = 4096;
const CACHE_LINE: usize = 64;

/// Gives the machine a JIT. Cranelift itself is set up only when a word needs it.
pub fn attach(vm: &mut Vm) {
    attach_with_options(vm, Options::default());
}

pub fn attach_with_options(vm: &mut Vm, options: Options) {
    attach_with(vm, Linking::Direct, options);
}

pub(crate) fn attach_with(vm: &mut Vm, linking: Linking, options: Options) {
    vm.native.set_backend(Box::new(Jit { arena: None, limit: FIRST_LIMIT, linking, options }));
}

struct Jit {
    arena: Option<Arena>,
    limit: usize,
    linking: Linking,
    options: Options,
}

impl Backend for Jit {
    fn compile(&mut self, vm: &Vm, version: Gc<Version>) -> Result<Compiled, String> {
        let arena = match &mut self.arena {
            Some(arena) => arena,
            absent => absent.insert(Arena::new()?),
        };
        arena.compile(vm, version, self.linking, &self.options)
    }

    fn trampoline(&self) -> usize {
        self.arena.as_ref().map_or(0, |arena| arena.trampoline)
    }

    fn release(&mut self, in_use: &dyn Fn() -> usize) -> bool {
        let Some(arena) = self.arena.as_ref().filter(|arena| arena.size > self.limit) else {
            return false;
        };
        if 2 * in_use() > arena.functions {
            self.limit *= 2;
            return false;
        }
        self.arena.take().is_some()
    }
}

/// A module and the machine code in it.
struct Arena {
    module: Option<JITModule>,
    context: Context,
    trampoline: usize,
    size: usize,
    functions: usize,
}

impl Arena {
    fn new() -> Result<Self, String> {
        let isa = crate::isa::finish(cranelift_native::builder()?, false)?;
        let mut builder = JITBuilder::with_isa(isa, default_libcall_names());
        builder
            .memory_provider(Box::new(Staggered { pages: SystemMemoryProvider::new(), offset: 0 }));
        let module = JITModule::new(builder);
        let function = lower::trampoline(module.isa());
        let (module, context) = (Some(module), Context::new());
        let mut arena = Self { module, context, trampoline: 0, size: 0, functions: 0 };
        let id = arena.declare("trampoline", &function.signature)?;
        arena.trampoline = arena.define(id, function)?;
        Ok(arena)
    }

    fn module(&mut self) -> &mut JITModule {
        self.module.as_mut().expect("only `drop` takes the module")
    }

    fn compile(
        &mut self,
        vm: &Vm,
        version: Gc<Version>,
        linking: Linking,
        options: &Options,
    ) -> Result<Compiled, String> {
        let id = self.declare(&symbol(&version), &lower::signature(&version))?;
        let (function, compiled) = lower::lower(vm, version, self.module(), id, linking, options)?;
        Ok(Compiled { address: self.define(id, function)?, ..compiled })
    }

    /// Under `perf record`, Cranelift tells `perf` the name.
    fn declare(&mut self, name: &str, signature: &Signature) -> Result<FuncId, String> {
        self.functions += 1;
        let unique = format!("{name} #{}", self.functions);
        self.module().declare_function(&unique, Linkage::Local, signature).map_err(describe)
    }

    fn define(&mut self, id: FuncId, function: Function) -> Result<usize, String> {
        crate::perf_map::check()?;
        let module = self.module.as_mut().expect("only `drop` takes the module");
        self.context.func = function;
        self.context.set_disasm(std::env::var_os("DAVIT_DUMP").is_some());
        let defined = module.define_function(id, &mut self.context).map_err(describe);
        let size = self.context.compiled_code().map_or(0, |code| code.code_buffer().len());
        if let Some(listing) = self.context.compiled_code().and_then(|code| code.vcode.as_ref()) {
            let name = module.declarations().get_function_decl(id).linkage_name(id);
            _ = writeln!(std::io::stderr(), "; {name}\n{listing}");
        }
        self.context.clear();
        defined.and_then(|()| module.finalize_definitions().map_err(describe))?;
        let address = module.get_finalized_function(id) as usize;
        self.size += size.next_multiple_of(PAGE);
        Ok(address)
    }
}

impl Drop for Arena {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: an arena goes with its machine, or at a safepoint, where no native frame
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

pub(crate) fn symbol(version: &Version) -> String {
    let word = version.code.word;
    let place = word
        .definition
        .borrow()
        .as_ref()
        .filter(|_| word.is_anonymous())
        .map(|it| format!(" {it}"));
    let entry =
        if let Entry::Loop(head) = version.entry { format!(" loop {head}") } else { String::new() };
    format!("davit {}{}{entry}", word.name, place.unwrap_or_default())
}

/// A word's native code, for reading.
pub struct Listing {
    pub clif: String,
    pub machine_code: String,
}

/// Compiles a word afresh, as its latest version would be now, without installing it.
pub fn inspect(vm: &Vm, word: Gc<Word>) -> Result<Listing, String> {
    let code = vm.code_of(word);
    if let Some(dynamic) = &code.unbalanced_returns {
        return Err(format!("it is always interpreted: {}", dynamic.cause));
    }
    let called = |version: &&Gc<Version>| !matches!(version.entry, Entry::Loop(_));
    let latest =
        code.versions.borrow().iter().filter(called).max_by_key(|it| it.generation.get()).copied();
    let version = latest.unwrap_or_else(|| Version::of(&vm.heap, code, Entry::Stack));
    let mut arena = Arena::new()?;
    let id = arena.declare(&symbol(&version), &lower::signature(&version))?;
    let (function, _) =
        lower::lower(vm, version, arena.module(), id, Linking::Listing, &Options::default())?;
    let mut context = Context::for_function(function);
    context.set_disasm(true);
    let compiled = context.compile(arena.module().isa(), &mut Default::default());
    let machine_code =
        compiled.map_err(|error| error.inner.to_string())?.vcode.clone().unwrap_or_default();
    Ok(Listing { clif: context.func.display().to_string(), machine_code })
}
