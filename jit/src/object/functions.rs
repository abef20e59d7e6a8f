//! Compiles every version that the interpreter or other machine code may enter.

use std::collections::VecDeque;

use cranelift_codegen::Context;
use cranelift_module::{DataId, FuncId, Linkage, Module, ModuleResult};
use cranelift_object::ObjectModule;
use davit_runtime::ir::{Arity, Code, StackId};
use davit_runtime::native::{Convention, EntryKind, Function, Link, Signature, Version};
use davit_runtime::value::TypeSet;
use davit_runtime::{Gc, Vm};
use foldhash::HashSet;

use crate::Options;
use crate::emit::{self, Placeholder};
use crate::graph::{Callee, Dominators, Graph, Instr};
use crate::isa::Target;
use crate::request::{Purpose, Request};

pub struct Functions {
    pub functions: Vec<Function>,
    /// One for each function.
    pub ids: Vec<FuncId>,
    /// Declared, but not yet defined.
    pub table: DataId,
    pub table_len: usize,
    /// Whether they need the linear memory to lie at its own addresses.
    pub at_origin: bool,
}

struct Compiler<'a> {
    vm: &'a Vm,
    module: &'a mut ObjectModule,
    context: Context,
    preserver: FuncId,
    pending: VecDeque<Gc<Version>>,
    /// The addresses of the versions that have been queued.
    queued: HashSet<usize>,
    /// The versions whose guesses may fail, and which have no second function yet.
    guessing: VecDeque<Gc<Version>>,
    done: Functions,
}

pub fn compile_all(
    vm: &Vm,
    module: &mut ObjectModule,
    codes: &[Gc<Code>],
    at_origin: bool,
) -> ModuleResult<Functions> {
    let table = module.declare_data("davit.table", Linkage::Local, true, false)?;
    let done = Functions { functions: Vec::new(), ids: Vec::new(), table, table_len: 0, at_origin };
    let preserver = define_preserver(module)?;
    let mut compiler = Compiler {
        vm,
        module,
        context: Context::new(),
        preserver,
        pending: VecDeque::new(),
        queued: HashSet::default(),
        guessing: VecDeque::new(),
        done,
    };
    for &code in codes.iter().filter(|code| code.can_be_native()) {
        compiler.queue_entries(code);
        // At once, so that what runs first gets the few specialisations that a word may have.
        compiler.compile_pending()?;
    }
    // A second function is for types that were never seen, so what was seen would mislead it.
    codes.iter().flat_map(|code| &code.instructions).for_each(|it| it.profile.forget_types());
    while let Some(version) = compiler.guessing.pop_front() {
        let returns = version.signature.take().map_or(0, |it| it.returns.len());
        version.signature.replace(any_frame(&version, returns));
        version.is_generic.set(true);
        compiler.compile(version)?;
        compiler.compile_pending()?;
    }
    Ok(compiler.done)
}

fn define_preserver(module: &mut ObjectModule) -> ModuleResult<FuncId> {
    let function = emit::preserver(module.isa());
    let id = module.declare_function("davit preserver", Linkage::Local, &function.signature)?;
    module.define_function(id, &mut Context::for_function(function))?;
    Ok(id)
}

impl Compiler<'_> {
    /// The interpreter comes in at the call, and after a side exit at any loop.
    fn queue_entries(&mut self, code: Gc<Code>) {
        self.queue(Version::exactly(&self.vm.heap, code, EntryKind::Stack));
        let depths = return_depths(&code);
        for head in code.loops.iter().map(|it| it.head) {
            let Some(returns) = depths[head] else { continue };
            let version = Version::exactly(&self.vm.heap, code, EntryKind::Loop(head));
            let observed = version.signature.take();
            version.signature.replace(observed.or_else(|| any_frame(&version, returns)));
            self.queue(version);
        }
    }

    /// A call through a value finds its callee's version only at run time. Any quotation with the
    /// right effect may come there, but only those that were seen to are compiled for it.
    fn queue_callees_of_values(&mut self, graph: &Graph) {
        for node in Dominators::of(graph).order.into_iter().flat_map(|block| &graph[block].nodes) {
            if let (Instr::Resolve(Callee::InRegisters(convention)), Some(exit)) =
                (&graph[*node].instr, graph[*node].exit)
            {
                for callee in exit.blame.profile().callees() {
                    let entry = EntryKind::Registers(Convention::clone(convention));
                    self.queue(Version::exactly(&self.vm.heap, callee.code, entry));
                }
            }
        }
    }

    fn queue(&mut self, version: Gc<Version>) {
        if self.queued.insert(version.address()) {
            self.pending.push_back(version);
        }
    }

    fn compile_pending(&mut self) -> ModuleResult<()> {
        while let Some(version) = self.pending.pop_front() {
            let guesses = self.compile(version)?;
            self.guessing.extend(guesses.then_some(version));
        }
        Ok(())
    }

    /// Says whether the function speculates. What cannot be compiled stays with the interpreter.
    fn compile(&mut self, version: Gc<Version>) -> ModuleResult<bool> {
        let Functions { table, table_len: first, at_origin, .. } = self.done;
        let purpose = Purpose::Object { table, first, at_origin };
        let request = Request { vm: self.vm, version, purpose, options: &Options::default() };
        let Ok(graph) = request.graph() else { return Ok(false) };
        let Ok((mut function, compiled)) =
            emit::emit(&graph, &request, Target::of(self.module.isa()))
        else {
            return Ok(false);
        };
        let name = format!("{} #{}", crate::memory::symbol(&version), self.done.ids.len());
        let id = self.module.declare_function(
            &name.replace('\0', ""),
            Linkage::Local,
            &function.signature,
        )?;
        Placeholder::Own.resolve(&mut function, id);
        Placeholder::Preserver.resolve(&mut function, self.preserver);
        self.context.func = function;
        self.module.define_function(id, &mut self.context)?;
        self.context.clear();
        self.queue_callees_of_values(&graph);
        for link in &compiled.links {
            if let Link::Version(callee) = *link {
                self.queue(callee);
            }
        }
        let guesses = compiled.exits.iter().any(|it| it.reason.is_wrong_guess());
        self.done.table_len += compiled.links.len();
        self.done.functions.push(Function { version, compiled });
        self.done.ids.push(id);
        Ok(guesses)
    }
}

/// The signature that admits every frame with so many items on the return stack.
fn any_frame(version: &Version, returns: usize) -> Option<Signature> {
    matches!(version.entry, EntryKind::Loop(_)).then(|| Signature {
        locals: vec![TypeSet::ANY; version.code.locals],
        returns: vec![TypeSet::ANY; returns],
        ..Signature::default()
    })
}

/// How many items the frame has on the return stack before each reachable instruction.
fn return_depths(code: &Code) -> Vec<Option<usize>> {
    let mut depths = vec![None; code.instructions.len()];
    let mut pending = vec![(0, 0_usize)];
    while let Some((pc, before)) = pending.pop() {
        let Some(unknown @ None) = depths.get_mut(pc) else { continue };
        *unknown = Some(before);
        let op = code.instructions[pc].op;
        let Arity { inputs, outputs } = op.effect().stacks[StackId::Return];
        let after = (before + outputs).saturating_sub(inputs);
        pending.extend(op.target().map(|target| (target, before)));
        pending.extend(op.falls_through().then_some((pc + 1, after)));
    }
    depths
}
