//! Allocation sinking: an object that does not escape is never made, except at an exit.
//!
//! An object *escapes* if anything uses it other than to load from it, to store into it, or to
//! describe it in a frame state. Nothing else can then reach it, so its contents can be plain
//! SSA values: a load gives the latest value, and a store defines a new one. Each frame state
//! gets a `Virtual` with the contents as they are there, from which an exit makes the object.
//!
//! An object that meets another at a join escapes. So does one that is held by another object,
//! until that other has been sunk.

use cranelift_codegen::entity::SecondaryMap;
use davit_runtime::native::{Allocation, Link};
use davit_runtime::value::Packing;
use foldhash::HashMap;

use crate::graph::{Access, Block, Dominators, Graph, Inputs, Instr, Node, NodeData, Regions};

/// Each slot that is written costs a parameter at every join that its object dominates.
const MOST_WRITTEN_SLOTS: usize = 48;

/// What an access to a new object reaches.
#[derive(Clone, Copy)]
enum Part {
    Content(usize),
    /// The address of a list's items, through which its contents are reached.
    Items,
    Number(i64),
    Shape(Link),
}

/// One of an object's contents.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Slot {
    object: Node,
    index: usize,
}

/// Says whether any allocation was sunk.
pub fn allocations(graph: &mut Graph) -> bool {
    let dominators = Dominators::of(graph);
    let (is_sunk, written) = find_unescaped(graph, &dominators);
    if !is_sunk.values().any(|&is_sunk| is_sunk) {
        return false;
    }
    let numbers = written.iter().enumerate().map(|(number, &slot)| (slot, number)).collect();
    let mut sinker = Sinker {
        dominators: &dominators,
        is_sunk,
        written,
        numbers,
        values: Vec::new(),
        at_end: SecondaryMap::new(),
    };
    for &block in &dominators.order {
        sinker.rewrite_block(graph, block);
    }
    graph.apply_replacements();
    true
}

fn allocation_of(graph: &Graph, node: Node) -> Option<Allocation> {
    if let Instr::New(allocation) = graph[node].instr { Some(allocation) } else { None }
}

/// The new object that a value is, or whose items it points to.
fn object_behind(graph: &Graph, value: Node) -> Option<Node> {
    let object = match graph[value].instr {
        Instr::Load(Access::LIST_ITEMS) => graph[value].inputs[0],
        _ => value,
    };
    allocation_of(graph, object).map(|_| object)
}

/// The object and the part of it that a load or a store reaches, if both are known. An access
/// that makes no sense for the object stands behind a guard that is going to fail.
fn part_reached(graph: &Graph, node: Node) -> Option<(Node, Part)> {
    let (Instr::Load(access) | Instr::Store { access, .. }) = graph[node].instr else {
        return None;
    };
    let (base, index) = (graph[node].inputs[0], graph[node].inputs[1]);
    let object = object_behind(graph, base).filter(|_| graph.as_int(index) == Some(0))?;
    let content = |first: Access| {
        let is_inside = |&index: &usize| index < graph[object].inputs.len();
        let index = access.index_in(first).filter(|_| access.regions.meets(first.regions));
        index.filter(is_inside).map(Part::Content)
    };
    let part = match allocation_of(graph, object)? {
        Allocation::List(packing, _) if base != object => content(Access::list_item(packing))?,
        _ if base != object => return None,
        Allocation::List(..) if access == Access::LIST_ITEMS => Part::Items,
        Allocation::List(packing, _) if access == Access::LIST_PACKING => {
            Part::Number(packing as i64)
        }
        Allocation::List(packing, len) => {
            let asked = Packing::ALL.into_iter().find(|&it| access == Access::list_length(it))?;
            Part::Number(if asked == packing { len as i64 } else { 0 })
        }
        Allocation::Record(shape) if access == Access::MAP_SHAPE => Part::Shape(Link::Shape(shape)),
        Allocation::Record(_) => content(Access::inline_fields(Regions::ALL_FIELDS))?,
        Allocation::Variable => content(Access::VARIABLE)?,
        // What is loaded from these has been folded already.
        Allocation::Closure(_) | Allocation::Range => return None,
    };
    Some((object, part))
}

/// The objects that do not escape, and those of their slots that are written.
fn find_unescaped(graph: &Graph, dominators: &Dominators) -> (SecondaryMap<Node, bool>, Vec<Slot>) {
    let mut is_sunk = SecondaryMap::new();
    let mut written = Vec::new();
    for &node in dominators.order.iter().flat_map(|&block| &graph[block].nodes) {
        let data = &graph[node];
        if let Instr::New(_) = data.instr {
            is_sunk[node] = true;
        }
        let escaping = match (&data.instr, part_reached(graph, node)) {
            (instr, _) if instr.is_description() => &[],
            (Instr::Load(_), Some(_)) => &data.inputs[1..],
            (Instr::Store { .. }, Some((object, Part::Content(index)))) => {
                written.push(Slot { object, index });
                &data.inputs[1..=2]
            }
            _ => &data.inputs[..],
        };
        for &input in escaping {
            if let Some(object) = object_behind(graph, input) {
                is_sunk[object] = false;
            }
        }
    }
    written.sort_unstable_by_key(|slot| (slot.object, slot.index));
    written.dedup();
    written.retain(|slot| is_sunk[slot.object]);
    written.iter().skip(MOST_WRITTEN_SLOTS).for_each(|slot| is_sunk[slot.object] = false);
    written.retain(|slot| is_sunk[slot.object]);
    (is_sunk, written)
}

struct Sinker<'a> {
    dominators: &'a Dominators,
    is_sunk: SecondaryMap<Node, bool>,
    written: Vec<Slot>,
    /// Where each slot is in `written`.
    numbers: HashMap<Slot, usize>,
    /// What each written slot holds now, if its object exists.
    values: Vec<Option<Node>>,
    at_end: SecondaryMap<Block, Vec<Option<Node>>>,
}

impl Sinker<'_> {
    fn rewrite_block(&mut self, graph: &mut Graph, block: Block) {
        self.values = match self.dominators.predecessors(block) {
            &[only] => self.at_end[only].clone(),
            _ => vec![None; self.written.len()],
        };
        for number in self.slots_passed_to(graph, block) {
            let allocation = allocation_of(graph, self.written[number].object);
            self.values[number] =
                allocation.map(|it| graph.add_parameter(block, it.content_types()));
        }
        let mut kept = Vec::new();
        for node in std::mem::take(&mut graph[block].nodes) {
            if self.rewrite(graph, node, &mut kept) {
                kept.push(node);
            }
        }
        graph[block].nodes = kept;
        self.at_end[block] = std::mem::take(&mut self.values);
    }

    /// The written slots that are parameters of a block: those of objects that exist at a join.
    fn slots_passed_to(&self, graph: &Graph, block: Block) -> Vec<usize> {
        let exists = |&number: &usize| {
            let home = graph[self.written[number].object].block;
            home.is_some_and(|home| home != block && self.dominators.dominates(home, block))
        };
        let is_join = self.dominators.predecessors(block).len() > 1;
        (0..self.written.len()).filter(|_| is_join).filter(exists).collect()
    }

    /// Says whether the node stays. Any that it needs before it are added to `kept`.
    fn rewrite(&mut self, graph: &mut Graph, node: Node, kept: &mut Vec<Node>) -> bool {
        if self.is_sunk[node] {
            for (number, slot) in
                self.written.iter().enumerate().filter(|(_, it)| it.object == node)
            {
                self.values[number] = Some(graph[node].inputs[slot.index]);
            }
            return false;
        }
        if let Some((object, part)) = part_reached(graph, node).filter(|&(it, _)| self.is_sunk[it])
        {
            self.rewrite_access(graph, node, object, part);
            return false;
        }
        match graph[node].instr {
            Instr::Jump(target) => {
                let passed = self.slots_passed_to(graph, target);
                graph[node].inputs.extend(passed.into_iter().filter_map(|it| self.values[it]));
            }
            Instr::State(_) | Instr::Virtual { .. } => {
                for index in 0..graph[node].inputs.len() {
                    let object = graph[node].inputs[index];
                    if self.is_sunk[object] {
                        let description = self.describe(graph, object, node);
                        graph[node].inputs[index] = description;
                        kept.push(description);
                    }
                }
            }
            _ => {}
        }
        true
    }

    fn rewrite_access(&mut self, graph: &mut Graph, node: Node, object: Node, part: Part) {
        let loaded = match (&graph[node].instr, part) {
            (Instr::Store { .. }, Part::Content(index)) => {
                self.values[self.numbers[&Slot { object, index }]] = Some(graph[node].inputs[2]);
                return;
            }
            (_, Part::Content(index)) => self.content(graph, Slot { object, index }),
            (_, Part::Number(number)) => graph.int(number),
            (_, Part::Shape(shape)) => graph.address(shape),
            (_, Part::Items) => return,
        };
        graph.replace(node, loaded);
    }

    fn content(&self, graph: &Graph, slot: Slot) -> Node {
        let written = self.numbers.get(&slot).and_then(|&number| self.values[number]);
        written.unwrap_or(graph[slot.object].inputs[slot.index])
    }

    /// A `Virtual` for the object as it is now, in the block of the node that uses it.
    fn describe(&self, graph: &mut Graph, object: Node, user: Node) -> Node {
        let count = graph[object].inputs.len();
        let contents: Inputs =
            (0..count).map(|index| self.content(graph, Slot { object, index })).collect();
        let allocation = allocation_of(graph, object).expect("only allocations are sunk");
        let block = graph[user].block.expect("a description is in a block");
        graph.create(
            block,
            NodeData::new(Instr::Virtual { allocation, identity: object }, &contents),
        )
    }
}
