//! Moves what is the same on every iteration in front of its loop.
//!
//! A node may move once its inputs and its anchor are outside the loop, and the loop writes
//! nothing that it reads. The anchor is what keeps a load behind the test that makes it safe.

use super::preheader::Preheader;
use crate::graph::{Dominators, Graph, Loop, Loops, Node};
use crate::request::Request;

pub fn hoist(graph: &mut Graph, request: &Request) {
    let dominators = Dominators::of(graph);
    for it in &Loops::of(graph, &dominators).all {
        let Some(mut preheader) = Preheader::of(graph, it, request) else { continue };
        // Elsewhere a value that is seldom needed would only take a register from one that is.
        let is_tight =
            it.is_innermost && it.nodes(graph).all(|node| !graph[node].instr.may_be_slow());
        for &block in &it.blocks {
            let always_runs = it.always_runs(&dominators, block);
            if !always_runs && (!is_tight || graph[block].is_cold) {
                continue;
            }
            let may_exit = always_runs && preheader.may_guard();
            for node in graph[block].nodes.clone() {
                if is_invariant(graph, it, node) && (graph[node].exit.is_none() || may_exit) {
                    if graph[node].exit.is_some() {
                        graph[node].exit = preheader.exit(graph);
                    }
                    graph.place_last(preheader.block, node);
                }
            }
            let mut nodes = std::mem::take(&mut graph[block].nodes);
            nodes.retain(|&node| graph[node].block == Some(block));
            graph[block].nodes = nodes;
        }
    }
}

fn is_invariant(graph: &Graph, it: &Loop, node: Node) -> bool {
    let data = &graph[node];
    let mut operands = data.inputs.iter().copied().chain(data.anchor);
    data.instr.reads().is_some_and(|reads| !reads.meets(it.writes))
        && operands.all(|operand| it.is_invariant(graph, operand))
}
