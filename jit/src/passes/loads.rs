//! Load forwarding: a load gives what was last stored at, or loaded from, the same place.
//!
//! What is known of memory flows forwards through the blocks. A join keeps what all its
//! predecessors agree on, and a loop's header keeps what nothing in the loop can overwrite. A
//! store forgets every place that it may alias. Two places cannot alias if their regions differ,
//! if they lie at different offsets of their objects, or if they lie in different new objects.

use cranelift_codegen::entity::SecondaryMap;
use davit_runtime::native::{Allocation, Link};
use davit_runtime::value::Packing;

use crate::graph::{Access, Block, Dominators, Format, Graph, Instr, Loops, Node, Regions};

/// Older knowledge is dropped, which keeps the pass linear.
const MOST_KNOWN: usize = 64;

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Memory {
        access: Access,
        base: Node,
        index: Node,
    },
    /// The result of a `FindEntry`.
    Entry {
        map: Node,
        key: Node,
    },
    /// A field of a new record, whose region depends on the key by which it is loaded.
    NewField {
        record: Node,
        slot: usize,
    },
}

impl Place {
    fn regions(self) -> Regions {
        match self {
            Self::Memory { access, .. } => access.regions,
            Self::Entry { .. } => Regions::MAP_LAYOUT,
            Self::NewField { .. } => Regions::ALL_FIELDS,
        }
    }
}

type Known = Vec<(Place, Node)>;

pub struct Memory<'a> {
    dominators: &'a Dominators,
    loops: Loops,
    known: Known,
    at_end: SecondaryMap<Block, Known>,
}

impl<'a> Memory<'a> {
    pub fn new(graph: &Graph, dominators: &'a Dominators) -> Self {
        let loops = Loops::of(graph, dominators);
        Self { dominators, loops, known: Vec::new(), at_end: SecondaryMap::new() }
    }

    pub fn enter(&mut self, block: Block) {
        let predecessors = self.dominators.predecessors(block).iter().copied();
        let is_back_edge = |&from: &Block| self.dominators.is_retreating(from, block);
        let mut forward = predecessors.clone().filter(|from| !is_back_edge(from));
        self.known = forward.next().map(|first| self.at_end[first].clone()).unwrap_or_default();
        for from in forward {
            self.known.retain(|fact| self.at_end[from].contains(fact));
        }
        let mut back_edges = predecessors.filter(is_back_edge).peekable();
        if back_edges.peek().is_some() {
            let is_natural = back_edges.all(|from| self.dominators.dominates(block, from));
            match self.loops.headed_by(block).filter(|_| is_natural) {
                Some(it) => self.forget(it.writes),
                None => self.known.clear(),
            }
        }
    }

    pub fn leave(&mut self, block: Block) {
        self.at_end[block] = std::mem::take(&mut self.known);
    }

    /// Notes what the node does to memory, and gives an earlier node that can take its place.
    pub fn visit(
        &mut self,
        graph: &mut Graph,
        node: Node,
        narrowest: impl Fn(&Graph, Node) -> Node,
    ) -> Option<Node> {
        let inputs = graph[node].inputs.clone();
        let object = |index: usize| graph.unnarrowed(inputs[index]);
        match graph[node].instr {
            Instr::Load(_) => self.recall_or_note(graph, place_of(graph, node)?, node),
            Instr::FindEntry(_) => {
                self.recall_or_note(graph, Place::Entry { map: object(0), key: object(1) }, node)
            }
            Instr::Store { access, keeps_tag: has_kept_tag } => {
                let (base, index, value) = (object(0), inputs[1], inputs[2]);
                let place = Place::Memory { access, base, index };
                let old_tag = self
                    .recall(graph, place)
                    .and_then(|old| graph[narrowest(graph, old)].types.tag());
                let is_same_tag = old_tag.is_some() && old_tag == graph[value].types.tag();
                let keeps_tag = has_kept_tag || (access.format == Format::Value && is_same_tag);
                graph[node].instr = Instr::Store { access, keeps_tag };
                self.known.retain(|&(other, _)| !may_alias(graph, access, base, index, other));
                // A narrow store keeps only some of the value's bits.
                if !matches!(access.format, Format::Narrow { .. }) {
                    self.note(place, value);
                }
                None
            }
            Instr::New(allocation) => {
                self.note_new_object(graph, node, allocation);
                None
            }
            ref instr => {
                self.forget(instr.writes());
                None
            }
        }
    }

    fn note_new_object(&mut self, graph: &mut Graph, base: Node, allocation: Allocation) {
        let (contents, index) = (graph[base].inputs.clone(), graph.int(0));
        let field = |access| Place::Memory { access, base, index };
        match allocation {
            Allocation::Record(shape) => {
                self.note(field(Access::MAP_SHAPE), graph.address(Link::Shape(shape)));
                for (slot, &value) in contents.iter().enumerate() {
                    self.note(Place::NewField { record: base, slot }, value);
                }
            }
            Allocation::List(packing, len) => {
                self.note(field(Access::LIST_PACKING), graph.int(packing as i64));
                for other in Packing::ALL {
                    let len = if other == packing { len as i64 } else { 0 };
                    self.note(field(Access::list_length(other)), graph.int(len));
                }
            }
            Allocation::Variable => self.note(field(Access::VARIABLE), contents[0]),
            Allocation::Closure(_) | Allocation::Range => {}
        }
    }

    fn recall(&self, graph: &Graph, place: Place) -> Option<Node> {
        let as_new_field = match place {
            Place::Memory { access, base, index } if graph.as_int(index) == Some(0) => {
                field_slot(access).map(|slot| Place::NewField { record: base, slot })
            }
            _ => None,
        };
        let is_same = |other: Place| other == place || Some(other) == as_new_field;
        self.known.iter().rev().find(|&&(other, _)| is_same(other)).map(|&(_, value)| value)
    }

    fn recall_or_note(&mut self, graph: &Graph, place: Place, node: Node) -> Option<Node> {
        let known = self.recall(graph, place);
        if known.is_none() {
            self.note(place, node);
        }
        known
    }

    fn note(&mut self, place: Place, value: Node) {
        if self.known.len() == MOST_KNOWN {
            self.known.remove(0);
        }
        self.known.push((place, value));
    }

    fn forget(&mut self, regions: Regions) {
        if regions != Regions::NONE {
            self.known.retain(|&(place, _)| !place.regions().meets(regions));
        }
    }
}

/// The inline slot of a record that an access reaches, if its base is a record.
fn field_slot(access: Access) -> Option<usize> {
    let is_field = access.regions.meets(Regions::ALL_FIELDS) && !access.is_interior;
    access.index_in(Access::inline_fields(access.regions)).filter(|_| is_field)
}

/// Whether a node may change what a load gives.
pub fn may_overwrite(graph: &Graph, node: Node, load: Node) -> bool {
    let Some(loaded) = place_of(graph, load) else { return false };
    match (&graph[node].instr, place_of(graph, node)) {
        (Instr::Store { .. }, Some(Place::Memory { access, base, index })) => {
            may_alias(graph, access, base, index, loaded)
        }
        (instr, _) => instr.writes().meets(loaded.regions()),
    }
}

/// Whether both nodes load or store, and at the very same place.
pub fn is_same_place(graph: &Graph, a: Node, b: Node) -> bool {
    place_of(graph, a).is_some_and(|place| place_of(graph, b) == Some(place))
}

fn place_of(graph: &Graph, node: Node) -> Option<Place> {
    let (Instr::Load(access) | Instr::Store { access, .. }) = graph[node].instr else {
        return None;
    };
    let inputs = &graph[node].inputs;
    Some(Place::Memory { access, base: graph.unnarrowed(inputs[0]), index: inputs[1] })
}

/// Whether a store can change what is at another place.
fn may_alias(graph: &Graph, access: Access, base: Node, index: Node, other: Place) -> bool {
    if !access.regions.meets(other.regions()) {
        return false;
    }
    let zero_index = graph.as_int(index) == Some(0);
    let (other_access, other_base, is_same_index) = match other {
        Place::Entry { .. } => return true,
        Place::NewField { record, slot } => {
            (Access::inline_fields(Regions::ALL_FIELDS).at(slot), record, zero_index)
        }
        Place::Memory { access: other, base, index: other_index } => {
            (other, base, other_index == index && (zero_index || other.scale == access.scale))
        }
    };
    let are_whole_objects = !access.is_interior && !other_access.is_interior;
    if is_same_index
        && (base == other_base || (are_whole_objects && zero_index))
        && !access.overlaps(other_access)
    {
        return false;
    }
    let is_own_object =
        |node: Node| matches!(graph[node].instr, Instr::New(_) | Instr::Constant(_));
    !(are_whole_objects && base != other_base && is_own_object(base) && is_own_object(other_base))
}
