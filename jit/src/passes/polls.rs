//! Removes the polls that are not needed. The builder gives every cycle one, so a mistake in
//! finding cycles cannot leave one without.
//!
//! A loop does without if it provably ends soon: because a counter has few values, or because it
//! walks through memory, of which there is only so much. Its iterations must also be quick. If
//! one rare path is not, because it makes a call or runs an inner loop, the poll moves to there.
//!
//! A function that calls no other need not check the native stack.

use cranelift_codegen::entity::SecondaryMap;
use davit_runtime::native::Reason;

use super::loops::{Inductions, entry_exit};
use crate::graph::{Block, Dominators, Exit, Format, Graph, Instr, Loop, Loops, Node, NodeData};

/// A loop whose counter has no more values than this ends too soon to need a poll.
const FEW_ITERATIONS: u64 = 1 << 22;

/// Something that takes long, and in front of which a poll can stand.
#[derive(Clone, Copy)]
enum Delay<'a> {
    /// The `Resolve` that starts a call.
    Call(Node),
    /// An inner loop that has no poll of its own.
    Loop(&'a Loop),
}

pub fn remove_needless(graph: &mut Graph) {
    let dominators = Dominators::of(graph);
    let mut nodes = dominators.order.iter().flat_map(|&block| &graph[block].nodes);
    if !nodes.any(|&node| matches!(graph[node].instr, Instr::Call(_) | Instr::TailCall(_))) {
        for &block in &dominators.order {
            graph.remove_nodes(block, |instr| matches!(instr, Instr::CheckStack));
        }
    }

    let loops = Loops::of(graph, &dominators);
    // The header of the innermost loop around each block.
    let mut owners = SecondaryMap::<Block, Option<Block>>::new();
    // For a preheader, its loop if that does without a poll.
    let mut unpolled_after = SecondaryMap::<Block, Option<&Loop>>::new();
    for it in &loops.all {
        for &block in &it.blocks {
            owners[block].get_or_insert(it.header);
        }
        let own_blocks =
            it.blocks.iter().copied().filter(|&block| owners[block] == Some(it.header));
        let Some(delays) = delays(graph, own_blocks, &unpolled_after) else { continue };
        let is_rare = |delay: &Delay| !it.always_runs(&dominators, delay.block(graph));
        let is_worthwhile = delays.len() <= 1 && delays.iter().all(is_rare);
        if is_worthwhile
            && let Some(preheader) = it.preheader
            && (graph[it.header].ends_soon || ends_soon(graph, &dominators, it))
            && delays.iter().all(|&delay| poll_before(graph, delay).is_some())
        {
            unpolled_after[preheader] = Some(it);
        }
    }
    // Not sooner, since a poll in front of a loop is made from the one in its header.
    for it in unpolled_after.values().flatten() {
        graph[it.header].ends_soon = true;
        graph.remove_nodes(it.header, |instr| matches!(instr, Instr::Poll));
    }
}

/// What takes long in these blocks; `None` if some of it is no [`Delay`].
fn delays<'a>(
    graph: &Graph,
    blocks: impl Iterator<Item = Block>,
    unpolled_after: &SecondaryMap<Block, Option<&'a Loop>>,
) -> Option<Vec<Delay<'a>>> {
    let mut delays = Vec::new();
    for block in blocks {
        delays.extend(unpolled_after[block].map(Delay::Loop));
        for &node in &graph[block].nodes {
            match &graph[node].instr {
                Instr::Call(_) => delays.push(Delay::Call(graph[node].inputs[0])),
                instr if instr.may_be_slow() => return None,
                _ => {}
            }
        }
    }
    Some(delays)
}

impl Delay<'_> {
    fn block(self, graph: &Graph) -> Block {
        let block = match self {
            Self::Call(resolve) => graph[resolve].block,
            Self::Loop(it) => it.preheader,
        };
        block.expect("a delay is found in a block")
    }
}

fn poll_before(graph: &mut Graph, delay: Delay) -> Option<()> {
    let block = delay.block(graph);
    let (exit, next) = match delay {
        Delay::Call(resolve) => (graph[resolve].exit?, resolve),
        Delay::Loop(it) => (entry_exit(graph, it)?, graph.terminator(block)),
    };
    let position = graph[block].nodes.iter().position(|&node| node == next)?;
    let exit = Exit { reason: Reason::Safepoint, ..exit };
    let poll = graph.create(block, NodeData::new(Instr::Poll, &[]).exiting(exit));
    graph[block].nodes.insert(position, poll);
    Some(())
}

fn ends_soon(graph: &Graph, dominators: &Dominators, it: &Loop) -> bool {
    let Some(inductions) = Inductions::of(graph, it) else { return false };
    let has_few_values = inductions.all.iter().any(|induction| {
        let range = graph[induction.parameter].range;
        let moves = !graph[induction.step].range.holds(0);
        moves && range.high.abs_diff(range.low) <= FEW_ITERATIONS
    });
    let counts_items = inductions.counter.is_some_and(|counter| {
        let is_length = matches!(graph[counter.limit].instr,
            Instr::Load(access) if matches!(access.format, Format::Length { .. }));
        is_length
            && counter.is_canonical
            && graph[counter.induction.parameter].range.low >= 0
            && graph[counter.induction.step].range.low > 0
    });
    let walks_memory = |node: Node| {
        let is_bounds_check = graph[node].exit.is_some_and(|exit| exit.reason == Reason::Bounds);
        is_bounds_check
            && graph[node].block.is_some_and(|block| it.always_runs(dominators, block))
            && inductions.walks_memory(graph, it, node)
    };
    has_few_values || counts_items || it.nodes(graph).any(walks_memory)
}
