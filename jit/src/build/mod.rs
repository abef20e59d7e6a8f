//! From stack IR and its profile to a graph.
//!
//! The builder runs a word's basic blocks once each, in order, over symbolic values. The stacks
//! and locals exist only here ([`state`]), so a shuffle makes no node. It speculates wherever
//! the profile allows, and inlines callees as it meets them, since a callee simply goes on with
//! its caller's symbolic stacks. It proves nothing about loops: what a loop changes has any type
//! until the passes know better.
//!
//! | Module | Job |
//! | --- | --- |
//! | [`flow`], [`depths`], [`effects`] | First: basic blocks, stack depths and calls' effects |
//! | [`entry`], [`ops`], [`joins`] | Entry and return, plain instructions, and where paths meet |
//! | [`literals`] | List literals, with those that only the profile can count |
//! | [`guards`] | Guards, and the frame states of their exits |
//! | [`primitives`], [`intrinsics`] | Choosing fast paths, and the paths themselves |
//! | [`calls`], [`results`], [`catch`] | Calls, what they return, and errors that stay in native code |
//! | [`inline`], [`peel`] | Building a callee, or its base case, in place |
//! | [`stacks`] | The part of a stack that lies in memory |

mod calls;
mod catch;
mod depths;
mod effects;
mod entry;
mod flow;
mod guards;
mod inline;
mod intrinsics;
mod joins;
mod literals;
mod ops;
mod peel;
mod primitives;
mod results;
mod stacks;
mod state;

pub use effects::expected_effect;

use std::rc::Rc;

use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::ir::{Code, Flags, PerStack, Position, Profile};
use davit_runtime::native::{EntryKind, Link};
use davit_runtime::value::TypeSet;
use davit_runtime::{Gc, Value};

use crate::graph::{Access, Block, Graph, Instr, Node, NodeData, Operator};
use crate::request::Request;
use depths::Outline;
use guards::{FailurePaths, Snapshot};
use joins::{Edge, Header};
use peel::Peeled;
use state::State;

/// Builds the graph of a version, or says why it cannot have one.
pub fn build(request: &Request) -> Result<Graph, String> {
    let outline = Rc::new(entry::outline(request)?);
    let mut graph = Graph::default();
    let block = graph.new_block();
    let mut builder = Builder {
        request,
        graph,
        block,
        state: State::default(),
        activations: vec![Activation::new(request.version.code, outline)],
        snapshot: None,
        failure_paths: FailurePaths::default(),
        likely_types: SecondaryMap::new(),
        bit_lengths: SecondaryMap::new(),
        keys: Vec::new(),
        segments: Vec::new(),
        inlined_ops: 0,
        has_called: Called::default(),
    };
    if builder.enter().is_ok() {
        builder.build_body();
    }
    Ok(builder.graph)
}

/// Control cannot go on from here, and the current block has its terminator.
struct Dead;

type Built<T = ()> = Result<T, Dead>;

/// One word that is being built: the version's own, or a callee that is being inlined.
struct Activation {
    code: Gc<Code>,
    outline: Rc<Outline>,
    /// The instruction that is being built.
    pc: usize,
    /// The paths that wait at each basic block.
    waiting: Vec<Vec<Edge>>,
    /// The loop headers that have been built, by basic block.
    headers: Vec<Option<Header>>,
    /// Whether each basic block has had its turn.
    is_built: Vec<bool>,
    /// For an inlined callee, the paths that have returned.
    returned: Vec<Edge>,
    /// Present if only its base case is built.
    peeled: Option<Peeled>,
    /// Its locals, while a callee is being inlined into it.
    saved_locals: Vec<Node>,
    /// It has made a tail call, so the interpreter would have no frame for it.
    is_elided: bool,
    /// The depths of the stacks on entry, as [`State::depth`] counts them.
    base: PerStack<i64>,
}

impl Activation {
    fn new(code: Gc<Code>, outline: Rc<Outline>) -> Self {
        let blocks = || outline.flow.blocks.iter();
        Self {
            code,
            pc: outline.flow.blocks[flow::ENTRY].start,
            waiting: blocks().map(|_| Vec::new()).collect(),
            headers: blocks().map(|_| None).collect(),
            is_built: vec![false; outline.flow.blocks.len()],
            returned: Vec::new(),
            peeled: None,
            saved_locals: Vec::new(),
            is_elided: false,
            base: PerStack::default(),
            outline,
        }
    }
}

/// What the code so far has called.
#[derive(Default)]
struct Called {
    words: bool,
    primitives: bool,
}

struct Builder<'a> {
    request: &'a Request<'a>,
    graph: Graph,
    /// The block that nodes are added to.
    block: Block,
    state: State,
    /// Innermost last.
    activations: Vec<Activation>,
    snapshot: Option<Snapshot>,
    failure_paths: FailurePaths,
    /// What a block parameter is likely to be, where its own types say less.
    likely_types: SecondaryMap<Node, TypeSet>,
    /// At most how long the result of some wide arithmetic is.
    bit_lengths: SecondaryMap<Node, Option<u64>>,
    /// The constant keys that were met. A key's place here names its region of memory.
    keys: Vec<Value>,
    /// Likewise, the starts of the linear memory's segments.
    segments: Vec<i64>,
    inlined_ops: usize,
    has_called: Called,
}

impl Builder<'_> {
    fn activation(&self) -> &Activation {
        self.activations.last().expect("the version's own word is always there")
    }

    fn activation_mut(&mut self) -> &mut Activation {
        self.activations.last_mut().expect("the version's own word is always there")
    }

    fn position(&self) -> Position {
        Position { code: self.activation().code, pc: self.activation().pc as u32 }
    }

    fn profile(&self) -> &Profile {
        let activation = self.activation();
        &activation.code.instructions[activation.pc].profile
    }

    /// Whether the current instruction may count on what is usual, and exit if it is not so.
    fn speculates(&self) -> bool {
        self.request.speculates() && !self.profile().has_failed.get()
    }

    /// Whether a value of which nothing is known is best taken for a Forth cell.
    fn works_on_cells(&self) -> bool {
        self.activation().code.word.has(Flags::CELLS)
    }

    /// A caller that passes registers keeps items of its own above the stacks in memory.
    fn may_use_stack_memory(&self) -> bool {
        !matches!(self.request.version.entry, EntryKind::Registers(_))
    }

    fn types(&self, node: Node) -> TypeSet {
        self.graph[node].types
    }

    fn likely(&self, node: Node) -> TypeSet {
        let likely = self.likely_types[node];
        if likely.is_empty() { self.types(node) } else { likely }
    }

    /// Adds a node to the current block, unless it simplifies to one that exists.
    fn add(&mut self, data: NodeData) -> Node {
        self.graph.append_simplified(self.block, data)
    }

    fn pure(&mut self, operator: Operator, inputs: &[Node]) -> Node {
        self.add(NodeData::pure(operator, inputs))
    }

    fn with_constant(&mut self, operator: Operator, value: Node, constant: i64) -> Node {
        let constant = self.graph.int(constant);
        self.pure(operator, &[value, constant])
    }

    fn compare(&mut self, a: Node, condition: IntCC, b: Node) -> Node {
        self.pure(Operator::Compare(condition), &[a, b])
    }

    fn compare_with(&mut self, value: Node, condition: IntCC, constant: i64) -> Node {
        self.with_constant(Operator::Compare(condition), value, constant)
    }

    fn is_address(&mut self, value: Node, link: Link) -> Node {
        let address = self.graph.address(link);
        self.compare(value, IntCC::Equal, address)
    }

    fn place(&mut self, access: Access, base: Node) -> Place {
        Place { access, base, index: self.graph.int(0), anchor: None }
    }

    /// Loads what every value of the base's type has.
    fn load(&mut self, access: Access, base: Node) -> Node {
        let place = self.place(access, base);
        self.load_from(place)
    }

    fn load_from(&mut self, Place { access, base, index, anchor }: Place) -> Node {
        self.add(NodeData::new(Instr::Load(access), &[base, index]).anchored(anchor))
    }

    fn store(&mut self, access: Access, base: Node, value: Node) {
        let place = self.place(access, base);
        self.store_to(place, value);
    }

    fn store_to(&mut self, Place { access, base, index, .. }: Place, value: Node) {
        self.add(NodeData::new(Instr::Store { access, keeps_tag: false }, &[base, index, value]));
        self.forget_snapshot();
    }

    /// Stores an item of a list, a map or a variable, with the write barrier if it needs one.
    fn store_in(&mut self, container: Node, place: Place, value: Node) {
        let Place { access, base, index, .. } = place;
        if !access.needs_barrier() {
            return self.store_to(place, value);
        }
        let store = Instr::Store { access, keeps_tag: false };
        self.add(NodeData::new(store, &[base, index, value, container]));
        self.forget_snapshot();
    }

    /// A block that is as cold as the current one.
    fn new_block(&mut self) -> Block {
        let block = self.graph.new_block();
        self.graph[block].is_cold = self.graph[self.block].is_cold;
        block
    }

    fn terminate(&mut self, data: NodeData) -> Dead {
        self.graph.append(self.block, data);
        Dead
    }
}

/// Where an item is among those met so far, to which it is added if it is new.
fn number_among<T>(met: &mut Vec<T>, item: T, are_same: impl Fn(&T, &T) -> bool) -> usize {
    met.iter().position(|known| are_same(known, &item)).unwrap_or_else(|| {
        met.push(item);
        met.len() - 1
    })
}

/// A place in memory, with the guard that has shown it to be valid.
#[derive(Clone, Copy)]
struct Place {
    access: Access,
    base: Node,
    index: Node,
    anchor: Option<Node>,
}
