//! The order of the blocks, and the dominator tree, by the method of Cooper, Harvey and Kennedy.

use cranelift_codegen::entity::SecondaryMap;
use smallvec::SmallVec;

use super::{Block, Graph};

pub struct Dominators {
    /// The reachable blocks, each after its dominators and next to the blocks that it dominates.
    /// Only an edge that closes a cycle goes backwards.
    pub order: Vec<Block>,
    predecessors: SecondaryMap<Block, SmallVec<[Block; 2]>>,
    /// Where each block and those that it dominates lie in `order`. Empty if it is unreachable.
    spans: SecondaryMap<Block, Span>,
}

#[derive(Clone, Copy, Default)]
struct Span {
    start: usize,
    len: usize,
}

impl Dominators {
    pub fn of(graph: &Graph) -> Self {
        let blocks = reverse_postorder(graph);
        let mut ranks = graph.block_table::<usize>();
        let mut predecessors = graph.block_table::<SmallVec<[Block; 2]>>();
        for (rank, &block) in blocks.iter().enumerate() {
            ranks[block] = rank;
            for successor in graph.successors(block) {
                predecessors[successor].push(block);
            }
        }
        let parents = immediate_dominators(&blocks, &ranks, &predecessors);

        // Number the tree in preorder: first the size of each subtree, then where it starts.
        let mut spans = graph.block_table::<Span>();
        for (rank, &block) in blocks.iter().enumerate().rev() {
            spans[block].len += 1;
            if rank > 0 {
                spans[blocks[parents[rank]]].len += spans[block].len;
            }
        }
        let mut next_child = vec![1; blocks.len()];
        let mut order = blocks.clone();
        for (rank, &block) in blocks.iter().enumerate().skip(1) {
            let start = next_child[parents[rank]];
            next_child[parents[rank]] += spans[block].len;
            next_child[rank] = start + 1;
            spans[block].start = start;
            order[start] = block;
        }
        Self { order, predecessors, spans }
    }

    pub fn predecessors(&self, block: Block) -> &[Block] {
        &self.predecessors[block]
    }

    /// Whether every path to `block` passes through `dominator`. A block dominates itself.
    pub fn dominates(&self, dominator: Block, block: Block) -> bool {
        let Span { start, len } = self.spans[dominator];
        (start..start + len).contains(&self.spans[block].start)
    }

    /// Whether the edge goes backwards in `order`. Every cycle has such an edge.
    pub fn is_retreating(&self, from: Block, to: Block) -> bool {
        self.spans[to].start <= self.spans[from].start
    }
}

fn reverse_postorder(graph: &Graph) -> Vec<Block> {
    let mut is_seen = graph.block_table::<bool>();
    let mut order = Vec::new();
    let mut path = vec![(Graph::ENTRY, graph.successors(Graph::ENTRY))];
    while let Some((block, successors)) = path.last_mut() {
        match successors.pop() {
            Some(successor) if is_seen[successor] => {}
            Some(successor) => {
                is_seen[successor] = true;
                path.push((successor, graph.successors(successor)));
            }
            None => {
                order.push(*block);
                path.pop();
            }
        }
    }
    order.reverse();
    order
}

/// The rank of each block's immediate dominator, by the block's rank in reverse postorder.
fn immediate_dominators(
    blocks: &[Block],
    ranks: &SecondaryMap<Block, usize>,
    predecessors: &SecondaryMap<Block, SmallVec<[Block; 2]>>,
) -> Vec<usize> {
    const UNKNOWN: usize = usize::MAX;
    let mut parents = vec![UNKNOWN; blocks.len()];
    parents[0] = 0;
    let mut has_changed = true;
    while has_changed {
        has_changed = false;
        for (rank, &block) in blocks.iter().enumerate().skip(1) {
            let common_ancestor = |mut a: usize, mut b: usize| {
                while a != b {
                    if a > b { a = parents[a] } else { b = parents[b] }
                }
                a
            };
            let parent = (predecessors[block].iter().map(|&predecessor| ranks[predecessor]))
                .filter(|&predecessor| parents[predecessor] != UNKNOWN)
                .reduce(common_ancestor)
                .unwrap_or(UNKNOWN);
            has_changed |= parent != parents[rank];
            parents[rank] = parent;
        }
    }
    parents
}
