//! The optimiser's IR: a typed graph in static single assignment (SSA) form.
//!
//! A [`Node`] is an instruction and also the one value that it defines. A [`Block`] has
//! parameters in place of phi functions, and its last node says where control goes next.
//!
//! A node's types decide how machine code holds it: one tag means a bare payload, and several
//! mean a tag and a payload. So there are no instructions that box or unbox.
//!
//! Invariants, which [`verify`] checks:
//! - Each target of a `Branch` has no other predecessor and no parameters. What the branch has
//!   tested therefore holds in all the blocks that the target dominates.
//! - A node that is only safe after some test names that test as its *anchor*, and no pass
//!   moves a node above its anchor.
//! - Every cycle has a `Poll`, or is known to end soon.

mod dominators;
mod instr;
mod interval;
mod loops;
mod memory;
mod operator;
mod print;
mod simplify;
mod vector;
mod verify;

pub use dominators::Dominators;
pub use instr::{Callee, Field, Instr, Location};
pub use interval::Interval;
pub use loops::{Loop, Loops};
pub use memory::{Access, Format, Regions};
pub use operator::{Arithmetic, Division, FloatOp, IntOp, Logic, Operator};
pub use vector::{Lanes, VectorOp};
pub use verify::verify;

use std::mem::Discriminant;
use std::ops::{Index, IndexMut};

use cranelift_codegen::entity::{PrimaryMap, SecondaryMap, entity_impl};
use davit_runtime::ir::{Code, Position};
use davit_runtime::native::{Link, Reason};
use davit_runtime::value::{Tag, TypeSet};
use davit_runtime::{Gc, Value};
use foldhash::HashMap;
use smallvec::SmallVec;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node(u32);
entity_impl!(Node, "v");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Block(u32);
entity_impl!(Block, "b");

pub type Inputs = SmallVec<[Node; 4]>;

#[derive(Clone)]
pub struct NodeData {
    pub instr: Instr,
    pub inputs: Inputs,
    /// What the value can be. Addresses and lengths count as integers.
    pub types: TypeSet,
    /// Where the value lies if it is an integer.
    pub range: Interval,
    /// The `Guard` or `Anchor` that makes this node safe.
    pub anchor: Option<Node>,
    pub exit: Option<Exit>,
    /// `None` for constants and addresses, which are available everywhere.
    pub block: Option<Block>,
}

/// How a node hands control back to the interpreter.
#[derive(Clone, Copy)]
pub struct Exit {
    /// The `State` to restore.
    pub state: Node,
    pub reason: Reason,
    /// The instruction whose speculation has failed.
    pub blame: Position,
}

#[derive(Clone, Default)]
pub struct BlockData {
    pub parameters: Vec<Node>,
    pub nodes: Vec<Node>,
    /// It seldom runs, so it is laid out away from the rest.
    pub is_cold: bool,
    /// It heads a loop that is proved to end soon.
    pub ends_soon: bool,
    /// It heads a loop that has been unrolled or vectorised.
    pub is_widened: bool,
}

#[derive(Default)]
pub struct Graph {
    nodes: PrimaryMap<Node, NodeData>,
    blocks: PrimaryMap<Block, BlockData>,
    constants: HashMap<(Tag, u64), Node>,
    addresses: HashMap<(Discriminant<Link>, usize), Node>,
    /// Nodes that are to give way to others; see [`Self::replace`].
    replacements: SecondaryMap<Node, Option<Node>>,
    /// The code that was inlined into it.
    pub inlined: Vec<Gc<Code>>,
}

impl NodeData {
    pub fn new(instr: Instr, inputs: &[Node]) -> Self {
        Self {
            instr,
            inputs: inputs.into(),
            types: TypeSet::NONE,
            range: Interval::FULL,
            anchor: None,
            exit: None,
            block: None,
        }
    }

    pub fn pure(operator: Operator, inputs: &[Node]) -> Self {
        Self::new(Instr::Pure(operator), inputs)
    }

    #[must_use]
    pub fn anchored(self, anchor: Option<Node>) -> Self {
        Self { anchor, ..self }
    }

    #[must_use]
    pub fn exiting(self, exit: Exit) -> Self {
        Self { exit: Some(exit), ..self }
    }

    /// Every node that this one depends on: its inputs, its anchor and its frame state.
    pub fn operands(&self) -> impl Iterator<Item = Node> {
        self.inputs.iter().copied().chain(self.anchor).chain(self.exit.map(|exit| exit.state))
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Node> {
        let state = self.exit.as_mut().map(|exit| &mut exit.state);
        self.inputs.iter_mut().chain(self.anchor.as_mut()).chain(state)
    }
}

impl Graph {
    /// The block where the function starts. Its parameters are the function's.
    pub const ENTRY: Block = Block(0);

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// A table with a default for every block, which need not grow as it is filled.
    pub fn block_table<T: Clone + Default>(&self) -> SecondaryMap<Block, T> {
        let mut table = SecondaryMap::new();
        table.resize(self.blocks.len());
        table
    }

    pub fn new_block(&mut self) -> Block {
        self.blocks.push(BlockData::default())
    }

    pub fn add_parameter(&mut self, block: Block, types: TypeSet) -> Node {
        let data = NodeData { types, block: Some(block), ..NodeData::new(Instr::Parameter, &[]) };
        let parameter = self.nodes.push(data);
        self[block].parameters.push(parameter);
        parameter
    }

    /// Makes a node that belongs to `block`. The caller must put it in the block's list.
    pub fn create(&mut self, block: Block, data: NodeData) -> Node {
        let types = data.instr.result_types(&data.inputs, self);
        let range =
            if let Instr::Load(it) = data.instr { it.format.range() } else { Interval::FULL };
        self.nodes.push(NodeData { types, range, block: Some(block), ..data })
    }

    /// Adds a node at the end of a block that has no terminator yet.
    pub fn append(&mut self, block: Block, data: NodeData) -> Node {
        let node = self.create(block, data);
        self[block].nodes.push(node);
        node
    }

    /// Like [`Self::append`], unless the node simplifies to one that exists.
    pub fn append_simplified(&mut self, block: Block, data: NodeData) -> Node {
        let node = self.create(block, data);
        self.simplify(node).unwrap_or_else(|| {
            self[block].nodes.push(node);
            node
        })
    }

    /// Like [`Self::insert_last`], unless the node simplifies to one that exists.
    pub fn insert_simplified(&mut self, block: Block, data: NodeData) -> Node {
        let node = self.create(block, data);
        self.simplify(node).unwrap_or_else(|| {
            self.place_last(block, node);
            node
        })
    }

    /// Adds a node just before the block's terminator.
    pub fn insert_last(&mut self, block: Block, data: NodeData) -> Node {
        let node = self.create(block, data);
        self.place_last(block, node);
        node
    }

    /// Puts a node that is in no block's list just before the block's terminator.
    pub fn place_last(&mut self, block: Block, node: Node) {
        self[node].block = Some(block);
        let nodes = &mut self[block].nodes;
        nodes.insert(nodes.len() - 1, node);
    }

    /// Equal constants are the same node.
    pub fn constant(&mut self, value: Value) -> Node {
        *self.constants.entry((value.tag(), value.bits())).or_insert_with(|| {
            let range =
                if let Value::Int(it) = value { Interval::point(it) } else { Interval::FULL };
            let types = TypeSet::of(value.tag());
            self.nodes.push(NodeData { types, range, ..NodeData::new(Instr::Constant(value), &[]) })
        })
    }

    pub fn int(&mut self, number: i64) -> Node {
        self.constant(Value::Int(number))
    }

    pub fn boolean(&mut self, truth: bool) -> Node {
        self.constant(Value::Bool(truth))
    }

    /// Equal addresses are the same node.
    pub fn address(&mut self, link: Link) -> Node {
        *self.addresses.entry(link.identity()).or_insert_with(|| {
            let data = NodeData::new(Instr::Address(link), &[]);
            self.nodes.push(NodeData { types: TypeSet::INT, ..data })
        })
    }

    pub fn as_constant(&self, node: Node) -> Option<Value> {
        if let Instr::Constant(value) = self[node].instr { Some(value) } else { None }
    }

    pub fn as_int(&self, node: Node) -> Option<i64> {
        if let Instr::Constant(Value::Int(it)) = self[node].instr { Some(it) } else { None }
    }

    pub fn as_boolean(&self, node: Node) -> Option<bool> {
        if let Instr::Constant(Value::Bool(it)) = self[node].instr { Some(it) } else { None }
    }

    pub fn operator(&self, node: Node) -> Option<Operator> {
        if let Instr::Pure(operator) = self[node].instr { Some(operator) } else { None }
    }

    /// The value that `node` is a narrower view of, or else `node` itself.
    pub fn unnarrowed(&self, mut node: Node) -> Node {
        while let Some(Operator::Narrow(_)) = self.operator(node) {
            node = self.resolve(self[node].inputs[0]);
        }
        node
    }

    /// The operands of an integer sum, difference or product, checked or not.
    pub fn as_arithmetic(&self, node: Node) -> Option<(Arithmetic, Node, Node)> {
        match self[node].instr {
            Instr::Checked(operation) | Instr::Pure(Operator::Wrapping(operation)) => {
                Some((operation, self[node].inputs[0], self[node].inputs[1]))
            }
            _ => None,
        }
    }

    /// An integer as another plus a constant, which may be zero.
    pub fn split_offset(&self, node: Node) -> (Node, i64) {
        match self.as_arithmetic(node) {
            Some((Arithmetic::Add, base, offset)) => {
                self.as_int(offset).map_or((node, 0), |offset| (self.resolve(base), offset))
            }
            _ => (node, 0),
        }
    }

    pub fn terminator(&self, block: Block) -> Node {
        *self[block].nodes.last().expect("a finished block has a terminator")
    }

    #[inline]
    pub fn successors(&self, block: Block) -> SmallVec<[Block; 2]> {
        match self[self.terminator(block)].instr {
            Instr::Jump(target) => SmallVec::from_buf_and_len([target; 2], 1),
            Instr::Branch { if_true, if_false } => SmallVec::from_buf([if_true, if_false]),
            _ => SmallVec::new(),
        }
    }

    pub fn has_cycles(&self) -> bool {
        let dominators = Dominators::of(self);
        dominators.order.iter().any(|&block| {
            self.successors(block).iter().any(|&next| dominators.is_retreating(block, next))
        })
    }

    /// Turns the branch that ends a block into a jump to one of its targets.
    pub fn take_branch(&mut self, block: Block, truth: bool) {
        let branch = self.terminator(block);
        if let Instr::Branch { if_true, if_false } = self[branch].instr {
            self[branch].instr = Instr::Jump(if truth { if_true } else { if_false });
            self[branch].inputs.clear();
        }
    }

    /// Turns a guard that cannot fail into an anchor.
    pub fn prove(&mut self, guard: Node, keeps_condition: bool) {
        let data = &mut self[guard];
        (data.instr, data.exit) = (Instr::Anchor, None);
        data.inputs.truncate(usize::from(keeps_condition));
    }

    /// Removes nodes that nothing uses.
    pub fn remove_nodes(&mut self, block: Block, is_unwanted: impl Fn(&Instr) -> bool) {
        self.blocks[block].nodes.retain(|&node| !is_unwanted(&self.nodes[node].instr));
    }

    /// Notes that every use of `node` is to become a use of `by`. Nodes keep no list of their
    /// uses, so a pass calls [`Self::resolve_operands`] on each node that it visits, and ends
    /// with [`Self::apply_replacements`].
    pub fn replace(&mut self, node: Node, by: Node) {
        debug_assert!(self.resolve(by) != node);
        self.replacements[node] = Some(by);
    }

    pub fn is_replaced(&self, node: Node) -> bool {
        self.replacements[node].is_some()
    }

    pub fn resolve(&self, mut node: Node) -> Node {
        while let Some(by) = self.replacements[node] {
            node = by;
        }
        node
    }

    pub fn resolve_operands(&mut self, node: Node) {
        for operand in self.nodes[node].operands_mut() {
            while let Some(by) = self.replacements[*operand] {
                *operand = by;
            }
        }
    }

    /// Removes the replaced nodes and parameters, and redirects their uses.
    pub fn apply_replacements(&mut self) {
        self.remove_parameters(|graph, parameter| graph.is_replaced(parameter));
        for block in self.blocks.keys() {
            let mut nodes = std::mem::take(&mut self[block].nodes);
            nodes.retain(|&node| !self.is_replaced(node));
            nodes.iter().for_each(|&node| self.resolve_operands(node));
            self[block].nodes = nodes;
        }
    }

    /// Removes parameters, with their arguments, from every block but the entry.
    pub fn remove_parameters(&mut self, is_unwanted: impl Fn(&Self, Node) -> bool) {
        for block in self.blocks.keys() {
            let Some(&jump) = self[block].nodes.last() else { continue };
            let Instr::Jump(target) = self[jump].instr else { continue };
            let pairs = self[jump].inputs.iter().zip(&self[target].parameters);
            let kept = pairs.filter(|&(_, &parameter)| !is_unwanted(self, parameter));
            self[jump].inputs = kept.map(|(&argument, _)| argument).collect();
        }
        for block in self.blocks.keys().skip(1) {
            let mut parameters = std::mem::take(&mut self[block].parameters);
            parameters.retain(|&parameter| !is_unwanted(self, parameter));
            self[block].parameters = parameters;
        }
    }
}

impl Index<Node> for Graph {
    type Output = NodeData;

    fn index(&self, node: Node) -> &NodeData {
        &self.nodes[node]
    }
}

impl IndexMut<Node> for Graph {
    fn index_mut(&mut self, node: Node) -> &mut NodeData {
        &mut self.nodes[node]
    }
}

impl Index<Block> for Graph {
    type Output = BlockData;

    fn index(&self, block: Block) -> &BlockData {
        &self.blocks[block]
    }
}

impl IndexMut<Block> for Graph {
    fn index_mut(&mut self, block: Block) -> &mut BlockData {
        &mut self.blocks[block]
    }
}
