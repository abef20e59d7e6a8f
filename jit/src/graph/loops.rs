//! Natural loops, found from the graph. A cycle with several entries is no loop here, so the
//! passes over loops leave it alone.

use cranelift_codegen::entity::SecondaryMap;

use super::{Block, Dominators, Graph, Node, Regions};

pub struct Loop {
    /// It dominates every block of the loop.
    pub header: Block,
    /// The one block outside the loop that jumps to the header, if there is only one.
    pub preheader: Option<Block>,
    /// The blocks that jump back to the header.
    pub latches: Vec<Block>,
    /// In the order of [`Dominators::order`], with those of inner loops.
    pub blocks: Vec<Block>,
    /// The memory that it may write.
    pub writes: Regions,
    /// It holds no other cycle.
    pub is_innermost: bool,
    members: SecondaryMap<Block, bool>,
}

pub struct Loops {
    /// Inner loops come before the loops around them.
    pub all: Vec<Loop>,
}

impl Loops {
    pub fn of(graph: &Graph, dominators: &Dominators) -> Self {
        let headers = dominators.order.iter().enumerate().rev();
        let all =
            headers.filter_map(|(at, _)| Loop::at(graph, dominators, &dominators.order[at..]));
        Self { all: all.collect() }
    }

    pub fn headed_by(&self, block: Block) -> Option<&Loop> {
        self.all.iter().find(|it| it.header == block)
    }
}

impl Loop {
    /// The loop whose header is the first of `blocks`, if there is one.
    fn at(graph: &Graph, dominators: &Dominators, blocks: &[Block]) -> Option<Self> {
        let header = blocks[0];
        let predecessors = dominators.predecessors(header).iter().copied();
        let is_latch = |&predecessor: &Block| dominators.dominates(header, predecessor);
        if !predecessors.clone().any(|it| is_latch(&it)) {
            return None;
        }
        let (latches, entries): (Vec<Block>, Vec<Block>) = predecessors.partition(is_latch);

        let mut members = SecondaryMap::<Block, bool>::new();
        members[header] = true;
        let mut count = 1;
        let mut pending = latches.clone();
        while let Some(block) = pending.pop() {
            if !members[block] {
                members[block] = true;
                count += 1;
                pending.extend(dominators.predecessors(block));
            }
        }
        let blocks: Vec<Block> =
            blocks.iter().copied().filter(|&block| members[block]).take(count).collect();

        let nodes = blocks.iter().flat_map(|&block| &graph[block].nodes);
        let writes = nodes.fold(Regions::NONE, |all, &node| all | graph[node].instr.writes());
        let starts_cycle = |&block: &Block| {
            dominators.predecessors(block).iter().any(|&from| dominators.is_retreating(from, block))
        };
        let is_innermost = !blocks[1..].iter().any(starts_cycle);
        let preheader = if let [only] = entries[..] { Some(only) } else { None };
        Some(Self { header, preheader, latches, blocks, writes, is_innermost, members })
    }

    pub fn nodes(&self, graph: &Graph) -> impl Iterator<Item = Node> {
        self.blocks.iter().flat_map(|&block| graph[block].nodes.iter().copied())
    }

    pub fn contains(&self, block: Block) -> bool {
        self.members[block]
    }

    /// Whether the node is defined outside the loop, and so is the same on every iteration.
    pub fn is_invariant(&self, graph: &Graph, node: Node) -> bool {
        graph[node].block.is_none_or(|block| !self.contains(block))
    }

    /// Whether every iteration that goes round again has passed through the block.
    pub fn always_runs(&self, dominators: &Dominators, block: Block) -> bool {
        self.latches.iter().all(|&latch| dominators.dominates(block, latch))
    }
}
