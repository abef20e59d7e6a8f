//! One version of a word, from stack IR to Cranelift IR.
//!
//! A single walk over the instructions both infers types and emits code. The stacks
//! exist only at compile time ([`state`]), so shuffles emit nothing. What the walk assumes
//! at a loop head may prove wrong at the loop's end; it then notes that in its
//! [`Lessons`] and starts again. Lessons only ever widen, so the walks converge.
//!
//! | Module | Job |
//! | --- | --- |
//! | [`value`], [`interval`], [`terms`] | What is known of one value: type, range, and what it equals |
//! | [`state`], [`liveness`], [`known`] | What is known at one instruction, loads and checks included |
//! | [`entry`], [`ops`], [`flow`], [`calls`] | The instructions |
//! | [`loops`] | Loop heads: what varies, which loads to hoist, and whether to poll |
//! | [`primitives`], [`intrinsics`] | Choosing fast paths, and the paths themselves |
//! | [`exits`] | Guards, and the side exits that they lead to |
//! | [`proofs`] | For tests: checking at run time what the walk believes it has proved |
//! | [`memory`], [`stacks`], [`link`] | Loads and stores, the stacks in memory, and addresses |

mod calls;
mod entry;
mod exits;
mod flow;
mod interval;
mod intrinsics;
mod known;
mod link;
mod liveness;
mod loops;
mod memory;
mod ops;
mod primitives;
mod proofs;
mod stacks;
mod state;
mod terms;
mod value;

pub use entry::{signature, trampoline};
pub use link::Linking;

use std::ops::Range;

use cranelift_codegen::ir::{self, Block, Function, UserFuncName};
use cranelift_frontend::{FuncInstBuilder, FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{FuncId, Module};
use davit_runtime::ir::{Code, Effect, Flags};
use davit_runtime::native::abi::SCRATCH_VALUES;
use davit_runtime::native::{Compiled, Entry, Version};
use davit_runtime::{Gc, Vm};
use foldhash::HashMap;

use crate::Options;
use liveness::Liveness;
use state::State;

/// Longer code stays with the interpreter, though its loops are compiled one by one.
const LONGEST: usize = 6000;
/// A word this short is compiled again for each way in, which saves a call.
const LONGEST_COPIED: usize = 100;
const MOST_WALKS: usize = 40;
/// A version's first generations leave when they meet an instruction that never ran.
const EXPLORING_GENERATIONS: u32 = 4;

/// Lowers `version` as the function `id` of `module`, or says why it cannot be.
pub fn lower(
    vm: &Vm,
    version: Gc<Version>,
    module: &mut dyn Module,
    id: FuncId,
    linking: Linking,
    options: &Options,
) -> Result<(Function, Compiled), String> {
    let code: &Code = &version.code;
    let region = match version.entry {
        Entry::Loop(head) => head..loop_end(code, head) + 1,
        _ => 0..code.instructions.len(),
    };
    if region.len() > LONGEST {
        return Err(format!("it is longer than {LONGEST} instructions"));
    }
    let frame =
        version.signature.borrow().as_ref().map_or(0, |it| it.locals.len() + it.returns.len());
    if frame > SCRATCH_VALUES {
        return Err(exits::too_many_values());
    }
    let plan = Plan {
        vm,
        version,
        code,
        liveness: Liveness::of(code),
        region,
        id,
        linking,
        options,
        guesses: !version.cautious.get(),
        explores: linking.can_recompile()
            && !version.cautious.get()
            && version.generation.get() < EXPLORING_GENERATIONS,
        on_cells: code.word.has(Flags::CELLS),
    };
    let (mut lessons, mut context) = (Lessons::default(), FunctionBuilderContext::new());
    for walk in 0..MOST_WALKS {
        let mut function =
            Function::with_name_signature(UserFuncName::default(), signature(&version));
        (lessons.walk, lessons.is_new) = (walk, false);
        let builder = FunctionBuilder::new(&mut function, &mut context);
        let compiled = Lowering::new(&plan, &mut lessons, module, builder).walk()?;
        if !lessons.is_new {
            return Ok((function, compiled));
        }
    }
    Err("the types in its loops never settle".into())
}

/// The last instruction from which control can come back to `head`. That lies beyond the loop's
/// own last jump if another loop starts inside it and ends outside.
fn loop_end(code: &Code, head: usize) -> usize {
    let later = code.loops.iter().skip_while(|it| it.head < head);
    later.fold(head, |end, it| if it.head <= end { end.max(it.end) } else { end })
}

/// What stays the same from walk to walk.
struct Plan<'a> {
    vm: &'a Vm,
    version: Gc<Version>,
    code: &'a Code,
    liveness: Liveness,
    /// The instructions to lower. A jump out of them is an exit.
    region: Range<usize>,
    id: FuncId,
    linking: Linking,
    options: &'a Options,
    /// Whether a fast path that fails may leave, instead of calling the runtime.
    guesses: bool,
    /// Whether to leave at an instruction whose types are unknown.
    explores: bool,
    /// Whether every unknown value may be guessed to be a Forth cell.
    on_cells: bool,
}

impl Plan<'_> {
    /// The effect, if this is the stack version of a long word that native code calls too.
    fn delegated_effect(&self) -> Option<Effect> {
        let Code { word, instructions, captures, .. } = self.code;
        let is_called = word.has(Flags::RELIED_ON)
            || instructions.iter().any(|it| it.op.word().is_some_and(|it| it.is(*word)));
        let is_worthwhile = is_called && instructions.len() > LONGEST_COPIED && *captures == 0;
        let is_possible =
            self.version.entry == Entry::Stack && !matches!(self.linking, Linking::Listing);
        self.code.register_effect().filter(|it| is_worthwhile && is_possible && !it.diverges)
    }
}

/// What earlier walks found out.
#[derive(Default)]
struct Lessons {
    walk: usize,
    /// Whether this walk added any, so that its code is not to be used.
    is_new: bool,
    loops: HashMap<usize, loops::Lesson>,
    /// How many items of each stack in memory to load on entry.
    entry_depth: [usize; 3],
}

/// Control cannot go on from here, and the current block has been ended.
struct Dead;

type Lowered<T = ()> = Result<T, Dead>;

struct Lowering<'a, 'f> {
    plan: &'a Plan<'a>,
    lessons: &'a mut Lessons,
    module: &'a mut dyn Module,
    builder: FunctionBuilder<'f>,
    pc: usize,
    state: State,
    /// Whether new blocks are on a path that seldom runs.
    cold: bool,
    /// Whether an earlier instruction may have allocated.
    allocates: bool,
    /// The paths that wait at each later instruction.
    waiting: HashMap<usize, Vec<flow::Edge>>,
    exits: exits::Exits,
    links: link::Links,
    loops: loops::Loops,
    terms: terms::Terms,
    values: value::Values,
}

impl<'a, 'f> Lowering<'a, 'f> {
    fn new(
        plan: &'a Plan,
        lessons: &'a mut Lessons,
        module: &'a mut dyn Module,
        builder: FunctionBuilder<'f>,
    ) -> Self {
        let (state, waiting, exits, links, loops, terms, values) = Default::default();
        Self {
            plan,
            lessons,
            module,
            builder,
            pc: plan.region.start,
            state,
            cold: false,
            allocates: false,
            waiting,
            exits,
            links,
            loops,
            terms,
            values,
        }
    }

    fn walk(mut self) -> Result<Compiled, String> {
        match (self.enter(), self.plan.delegated_effect()) {
            (Ok(()), Some(effect)) => _ = self.delegate(effect),
            (entered, _) => self.instructions(entered.is_ok()),
        }
        let exits = self.emit_exits();
        self.builder.seal_all_blocks();
        self.builder.finalize(self.module.target_config());
        Ok(Compiled { address: 0, exits: exits?, links: self.links.list })
    }

    fn instructions(&mut self, mut reachable: bool) {
        if reachable {
            self.check_native_stack();
        }
        for pc in self.plan.region.clone() {
            self.pc = pc;
            reachable = self.arrive(reachable).and_then(|()| self.instruction()).is_ok();
        }
        if reachable {
            self.jump(self.plan.region.end);
        }
    }

    fn ins(&mut self) -> FuncInstBuilder<'_, 'f> {
        self.builder.ins()
    }

    fn new_block(&mut self) -> Block {
        let block = self.builder.create_block();
        if self.cold {
            self.builder.set_cold_block(block);
        }
        block
    }

    fn cold_block(&mut self) -> Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    fn goto(&mut self, block: Block, arguments: &[ir::Value]) {
        let arguments: Vec<_> = arguments.iter().map(|&it| it.into()).collect();
        ir::InstBuilder::jump(self.ins(), block, &arguments);
    }
}
