//! Removes the polls that are not needed. The builder gives every cycle one, so a mistake in
//! finding cycles cannot leave one without.
//!
//! A loop does without if it holds no other cycle, does nothing slow, and provably ends soon:
//! because a counter has few values, or because it walks through memory, of which there is only
//! so much. A function that calls no other need not check the native stack.

use davit_runtime::native::Reason;

use super::loops::Inductions;
use crate::graph::{Dominators, Format, Graph, Instr, Loop, Loops, Node};

/// A loop whose counter has no more values than this ends too soon to need a poll.
const FEW_ITERATIONS: u64 = 1 << 22;

pub fn remove_needless(graph: &mut Graph) {
    let dominators = Dominators::of(graph);
    let mut nodes = dominators.order.iter().flat_map(|&block| &graph[block].nodes);
    if !nodes.any(|&node| matches!(graph[node].instr, Instr::Call(_) | Instr::TailCall(_))) {
        for &block in &dominators.order {
            graph.remove_nodes(block, |instr| matches!(instr, Instr::CheckStack));
        }
    }
    for it in Loops::of(graph, &dominators).all.iter().filter(|it| it.is_innermost) {
        let is_quick = it.nodes(graph).all(|node| !graph[node].instr.may_be_slow());
        if is_quick && (graph[it.header].ends_soon || ends_soon(graph, &dominators, it)) {
            graph[it.header].ends_soon = true;
            graph.remove_nodes(it.header, |instr| matches!(instr, Instr::Poll));
        }
    }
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
