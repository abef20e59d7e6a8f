//! Infers the types of block parameters, and so takes the tags off values that go round loops.
//!
//! The analysis is optimistic: a parameter starts with no types and a block as unreachable, and
//! both grow only when a reachable path demands it. A sum that starts as an integer is so found
//! to stay one, even if the code for a float was built too. Starting from "any type" instead
//! would prove nothing about any loop, since its parameters depend on themselves.

use cranelift_codegen::entity::SecondaryMap;
use davit_runtime::value::TypeSet;

use crate::graph::{Block, Dominators, Graph, Instr, Node, Operator};

pub fn infer(graph: &mut Graph) {
    let order = Dominators::of(graph).order;
    for &block in &order[1..] {
        for parameter in graph[block].parameters.clone() {
            graph[parameter].types = TypeSet::NONE;
        }
    }
    let mut is_reached = SecondaryMap::<Block, bool>::new();
    is_reached[Graph::ENTRY] = true;
    let mut has_changed = true;
    while has_changed {
        has_changed = false;
        for &block in &order {
            if is_reached[block] {
                has_changed |= propagate(graph, block, &mut is_reached);
            }
        }
    }
    for &block in order.iter().filter(|&&block| is_reached[block]) {
        if let Instr::Branch { if_true, if_false } = graph[graph.terminator(block)].instr
            && is_reached[if_true] != is_reached[if_false]
        {
            graph.take_branch(block, is_reached[if_true]);
        }
    }
}

/// Passes on what a reached block gives its successors, and says whether that was news.
fn propagate(graph: &mut Graph, block: Block, is_reached: &mut SecondaryMap<Block, bool>) -> bool {
    let terminator = graph.terminator(block);
    let mut reach = |block: Block| !std::mem::replace(&mut is_reached[block], true);
    match graph[terminator].instr {
        Instr::Jump(target) => {
            let mut has_changed = reach(target);
            for index in 0..graph[target].parameters.len() {
                let parameter = graph[target].parameters[index];
                let types = graph[graph[terminator].inputs[index]].types;
                has_changed |= !graph[parameter].types.contains(types);
                graph[parameter].types |= types;
            }
            has_changed
        }
        Instr::Branch { if_true, if_false } => {
            let condition = graph[terminator].inputs[0];
            let reaches_true = may_be(graph, condition, true) && reach(if_true);
            let reaches_false = may_be(graph, condition, false) && reach(if_false);
            reaches_true || reaches_false
        }
        _ => false,
    }
}

fn may_be(graph: &Graph, condition: Node, truth: bool) -> bool {
    match graph.operator(condition) {
        Some(Operator::Not) => may_be(graph, graph[condition].inputs[0], !truth),
        Some(Operator::HasTag(tag)) => {
            let (types, tested) = (graph[graph[condition].inputs[0]].types, TypeSet::of(tag));
            if truth { types.meets(tested) } else { !tested.contains(types) }
        }
        _ => graph.as_boolean(condition).is_none_or(|constant| constant == truth),
    }
}
