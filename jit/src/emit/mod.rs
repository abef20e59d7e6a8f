//! From an optimised graph to Cranelift IR, node by node. Cranelift then selects instructions and
//! allocates registers; its own optimiser is off, since the passes know more.
//!
//! | Module | Job |
//! | --- | --- |
//! | [`values`] | How a node's value is held in registers |
//! | [`arithmetic`], [`division`], [`wide`], [`vectors`] | Pure computations |
//! | [`checked`] | Arithmetic that exits on overflow |
//! | [`memory`], [`objects`] | Loads and stores, allocation, and searching maps |
//! | [`text`] | Comparing strings |
//! | [`barrier`] | Telling the collector of stores |
//! | [`calls`], [`links`], [`names`] | Calling conventions, and the addresses of the runtime and of functions |
//! | [`cold_calls`], [`copies`] | Keeping calls from upsetting the allocation of registers |
//! | [`exits`] | Guards, polls, and the code that writes out frame states |
//! | [`proofs`] | Checks of what the passes have proved, for tests |

mod arithmetic;
mod barrier;
mod calls;
mod checked;
mod cold_calls;
mod copies;
mod division;
mod exits;
mod links;
mod memory;
mod names;
mod objects;
mod proofs;
mod text;
mod values;
mod vectors;
mod wide;

pub use calls::{signature, trampoline};
pub use cold_calls::preserver;
pub use names::Placeholder;

use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::{self, BlockArg, Function, InstBuilder, UserFuncName};
use cranelift_frontend::{FuncInstBuilder, FunctionBuilder, FunctionBuilderContext};
use davit_runtime::native::Compiled;
use foldhash::HashMap;

use crate::graph::{Block, Dominators, Graph, Instr, Node, Operator};
use crate::isa::Target;
use crate::request::Request;
use values::Held;

pub fn emit(
    graph: &Graph,
    request: &Request,
    target: Target,
) -> Result<(Function, Compiled), String> {
    let signature = signature(&request.version.convention());
    let mut function = Function::with_name_signature(UserFuncName::default(), signature);
    let mut context = FunctionBuilderContext::new();
    let order = Dominators::of(graph).order;
    let mut emitter = Emitter {
        graph,
        request,
        target,
        builder: FunctionBuilder::new(&mut function, &mut context),
        held: SecondaryMap::with_capacity(graph.node_count()),
        blocks: SecondaryMap::new(),
        is_cold: false,
        is_loaded_late: memory::loads_to_split(graph, &order),
        is_left_to_exits: exits::sums_left_to_exits(graph, &order),
        outlives_call: copies::values_outliving_calls(graph, &order),
        call_results: SecondaryMap::new(),
        exits: exits::Exits::default(),
        links: links::Links::default(),
        cold_calls: None,
        scaled_indexes: HashMap::default(),
    };
    for &block in &order {
        emitter.declare_block(block);
    }
    for &block in &order {
        emitter.block(block);
    }
    let (exits, states) = emitter.emit_exits()?;
    let Emitter { mut builder, links, .. } = emitter;
    builder.seal_all_blocks();
    builder.finalize(target.config);
    Ok((function, Compiled { exits, states, links: links.list, inlined: graph.inlined.clone() }))
}

struct Emitter<'a, 'f> {
    graph: &'a Graph,
    request: &'a Request<'a>,
    target: Target,
    builder: FunctionBuilder<'f>,
    held: SecondaryMap<Node, Held>,
    /// `None` for a block that only jumps, and which a branch skips.
    blocks: SecondaryMap<Block, Option<ir::Block>>,
    /// Whether new blocks are on a path that seldom runs.
    is_cold: bool,
    is_loaded_late: SecondaryMap<Node, bool>,
    is_left_to_exits: SecondaryMap<Node, bool>,
    outlives_call: SecondaryMap<Node, bool>,
    /// For each call of a word, the registers that it has returned.
    call_results: SecondaryMap<Node, Vec<ir::Value>>,
    exits: exits::Exits,
    links: links::Links,
    cold_calls: Option<cold_calls::ColdCalls>,
    /// The products of an index and a scale that the present block has computed.
    scaled_indexes: HashMap<(Node, u8), ir::Value>,
}

impl<'f> Emitter<'_, 'f> {
    fn declare_block(&mut self, block: Block) {
        let data = &self.graph[block];
        let only_jumps = matches!(self.graph[data.nodes[0]].instr, Instr::Jump(_))
            && data.parameters.is_empty()
            && block != Graph::ENTRY;
        if only_jumps && self.can_skip(block) {
            return;
        }
        self.is_cold = data.is_cold && block != Graph::ENTRY;
        let declared = self.new_block();
        self.blocks[block] = Some(declared);
        for &parameter in &data.parameters {
            self.held[parameter] = self.add_parameter(declared, self.graph[parameter].types);
        }
    }

    /// Whether a branch can jump on to the block's target itself, and compute nothing for that.
    /// An iteration of a loop then takes one jump instead of two.
    fn can_skip(&self, block: Block) -> bool {
        let jump = &self.graph[self.graph.terminator(block)];
        let Instr::Jump(target) = jump.instr else { return false };
        let is_ready = |(&argument, &parameter): (&Node, &Node)| {
            self.graph[argument].block.is_some()
                && self.graph[argument].types.tag() == self.graph[parameter].types.tag()
        };
        self.blocks[target].is_some()
            && jump.inputs.iter().zip(&self.graph[target].parameters).all(is_ready)
    }

    fn block(&mut self, block: Block) {
        let Some(declared) = self.blocks[block] else { return };
        let graph = self.graph;
        self.builder.switch_to_block(declared);
        self.is_cold = graph[block].is_cold;
        self.scaled_indexes = HashMap::default();
        for &parameter in &graph[block].parameters {
            if block == Graph::ENTRY {
                self.held[parameter] = self.received(parameter, self.held[parameter]);
            }
            self.check_proofs(parameter);
        }
        for &node in &graph[block].nodes {
            self.held[node] = self.node(node);
            self.check_proofs(node);
        }
    }

    fn node(&mut self, node: Node) -> Held {
        let data = &self.graph[node];
        let inputs = &data.inputs[..];
        match &data.instr {
            Instr::Pure(Operator::Narrow(tag)) => return self.narrow(inputs[0], *tag),
            Instr::Pure(Operator::Exact(operation)) => {
                return self.exact(*operation, inputs[0], inputs[1]);
            }
            Instr::Pure(Operator::Select) => return self.select(node),
            Instr::Pure(Operator::FromBits) => return self.unsigned_from_bits(inputs[0]),
            Instr::Vector(lanes, operation) => return self.vector(*lanes, *operation, inputs),
            Instr::Load(access) => return self.load(node, *access),
            Instr::Output(stack, index) => return self.output(node, *stack, *index),
            Instr::Pure(operator) => return Held::Bare(self.pure(*operator, inputs)),
            Instr::Checked(operation) => return Held::Bare(self.checked(node, *operation)),
            Instr::New(allocation) => return Held::Bare(self.allocate(*allocation, inputs)),
            Instr::FindEntry(fields) => {
                return Held::Bare(self.find_entry(fields, inputs[0], inputs[1]));
            }
            Instr::CallPrimitive { primitive, .. } => {
                return Held::Bare(self.call_primitive(primitive, inputs));
            }
            Instr::CallStackPrimitive(primitive) => {
                return Held::Bare(self.call_stack_primitive(primitive));
            }
            Instr::Resolve(callee) => return Held::Bare(self.resolve(node, callee)),
            Instr::Call(convention) => return Held::Bare(self.call(node, convention)),
            Instr::TailCall(convention) => self.tail_call(convention, inputs),
            Instr::Store { access, keeps_tag } => self.store(*access, inputs, *keeps_tag),
            &Instr::AddField(extended) => self.add_field(inputs[0], extended),
            Instr::Guard => self.guard(node),
            Instr::Catch { items, floats } => self.catch(node, *items, *floats),
            Instr::Poll => self.poll(node),
            Instr::CheckStack => self.check_stack(node),
            Instr::Exit => {
                let exit = self.exit_block(node);
                self.ins().jump(exit, &[]);
            }
            Instr::Jump(_) => {
                let (target, arguments) =
                    self.destination(data.block.unwrap_or(Graph::ENTRY), true);
                self.ins().jump(target, &arguments);
            }
            &Instr::Branch { if_true, if_false } => self.branch(inputs[0], if_true, if_false),
            Instr::Return => self.return_results(inputs),
            Instr::Constant(_)
            | Instr::Address(_)
            | Instr::Parameter
            | Instr::OwnAddress
            | Instr::Anchor
            | Instr::State(_)
            | Instr::Virtual { .. } => {}
        }
        Held::Nothing
    }

    fn branch(&mut self, mut condition: Node, mut if_true: Block, mut if_false: Block) {
        if self.graph.operator(condition) == Some(Operator::Not) {
            (condition, if_true, if_false) = (self.graph[condition].inputs[0], if_false, if_true);
        }
        // Cranelift lays out a branch's second target first, so that must be the earlier one.
        let is_reversed = if_true > if_false && self.blocks[if_true].is_some();
        let (first, second) = if is_reversed { (if_false, if_true) } else { (if_true, if_false) };
        let (first, first_arguments) = self.destination(first, false);
        let (second, second_arguments) = self.destination(second, false);
        let condition = if is_reversed { self.negated(condition) } else { self.bare(condition) };
        self.ins().brif(condition, first, &first_arguments, second, &second_arguments);
    }

    /// Where to go for a block, or for what lies after it if it is skipped or `is_leaving`.
    fn destination(&mut self, block: Block, is_leaving: bool) -> (ir::Block, Vec<BlockArg>) {
        if let Some(declared) = self.blocks[block].filter(|_| !is_leaving) {
            return (declared, Vec::new());
        }
        let graph = self.graph;
        let jump = &graph[graph.terminator(block)];
        let Instr::Jump(target) = jump.instr else { unreachable!("only a jump is skipped") };
        let mut registers = Vec::new();
        for (&argument, &parameter) in jump.inputs.iter().zip(&graph[target].parameters) {
            self.pass(argument, graph[parameter].types, &mut registers);
        }
        match self.blocks[target] {
            Some(declared) => (declared, registers.into_iter().map(BlockArg::from).collect()),
            None => self.destination(target, true),
        }
    }

    fn ins(&mut self) -> FuncInstBuilder<'_, 'f> {
        self.builder.ins()
    }

    fn new_block(&mut self) -> ir::Block {
        if self.is_cold { self.cold_block() } else { self.builder.create_block() }
    }

    fn cold_block(&mut self) -> ir::Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    /// Goes on only if `condition` is not zero.
    fn branch_unless(&mut self, condition: ir::Value, otherwise: ir::Block) {
        let onward = self.new_block();
        self.ins().brif(condition, onward, &[], otherwise, &[]);
        self.builder.switch_to_block(onward);
    }

    /// Goes on only if `condition` is zero.
    fn branch_if(&mut self, condition: ir::Value, target: ir::Block) {
        let onward = self.new_block();
        self.ins().brif(condition, target, &[], onward, &[]);
        self.builder.switch_to_block(onward);
    }

    /// A block that takes one value, and that value.
    fn join_block(&mut self, of: ir::Type) -> (ir::Block, ir::Value) {
        let block = self.new_block();
        (block, self.builder.append_block_param(block, of))
    }
}
