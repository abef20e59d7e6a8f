//! Simplifies control flow: takes decided branches, drops parameters that always get the same
//! value, and merges blocks that follow one another.
//!
//! A branch that leads straight out of native code becomes a guard. That keeps loops in one
//! block, and lets the passes over loops move the test.

use cranelift_codegen::entity::SecondaryMap;
use davit_runtime::native::Reason;

use crate::graph::{Block, Dominators, Graph, Instr, Node, NodeData, Operator};

pub fn simplify(graph: &mut Graph) {
    let dominators = Dominators::of(graph);
    let mut has_cut_edges = false;
    for &block in &dominators.order {
        has_cut_edges |=
            end_at_failing_guard(graph, block) || simplify_branch(graph, &dominators, block);
    }
    let dominators = if has_cut_edges { Dominators::of(graph) } else { dominators };
    while remove_trivial_parameters(graph, &dominators) {}
    graph.apply_replacements();
    merge_blocks(graph, &dominators);
}

fn end_at_failing_guard(graph: &mut Graph, block: Block) -> bool {
    let always_fails = |&node: &Node| {
        matches!(graph[node].instr, Instr::Guard)
            && graph.as_boolean(graph[node].inputs[0]) == Some(false)
    };
    let Some(position) = graph[block].nodes.iter().position(always_fails) else { return false };
    let guard = graph[block].nodes[position];
    graph[guard].instr = Instr::Exit;
    graph[guard].inputs.clear();
    graph[block].nodes.truncate(position + 1);
    true
}

/// Says whether the block has lost a successor.
fn simplify_branch(graph: &mut Graph, dominators: &Dominators, block: Block) -> bool {
    let branch = graph.terminator(block);
    let Instr::Branch { if_true, if_false } = graph[branch].instr else { return false };
    let condition = graph[branch].inputs[0];
    if let Some(truth) = graph.as_boolean(condition) {
        graph.take_branch(block, truth);
        return true;
    }
    for (exit, onward, goes_on_if) in [(if_false, if_true, true), (if_true, if_false, false)] {
        // The test that ends a loop stays a branch, which is how a counted loop is known.
        let goes_round = matches!(graph[graph[onward].nodes[0]].instr,
            Instr::Jump(header) if dominators.is_retreating(onward, header));
        if only_exits(graph, exit) && !goes_round {
            replace_by_guard(graph, block, exit, goes_on_if);
            return true;
        }
    }
    false
}

/// Whether the block does nothing but leave a path that has never run to the interpreter.
fn only_exits(graph: &Graph, block: Block) -> bool {
    let Some((&last, rest)) = graph[block].nodes.split_last() else { return false };
    let reason = graph[last].exit.map(|exit| exit.reason);
    matches!(reason, Some(Reason::Unexplored | Reason::Interpreter))
        && rest.iter().all(|&node| graph[node].instr.is_description())
}

fn replace_by_guard(graph: &mut Graph, block: Block, exit_block: Block, goes_on_if: bool) {
    let mut condition = graph[graph.terminator(block)].inputs[0];
    if !goes_on_if {
        condition = graph.insert_simplified(block, NodeData::pure(Operator::Not, &[condition]));
    }
    let exit = graph.terminator(exit_block);
    let nodes = std::mem::replace(&mut graph[exit_block].nodes, vec![exit]);
    for &description in &nodes[..nodes.len() - 1] {
        graph.place_last(block, description);
    }
    let guard = NodeData { exit: graph[exit].exit, ..NodeData::new(Instr::Guard, &[condition]) };
    graph.insert_last(block, guard);
    graph.take_branch(block, goes_on_if);
}

/// Replaces each parameter that is given only one value other than itself. Says whether it did.
fn remove_trivial_parameters(graph: &mut Graph, dominators: &Dominators) -> bool {
    let mut has_changed = false;
    for &block in &dominators.order[1..] {
        for index in 0..graph[block].parameters.len() {
            let parameter = graph[block].parameters[index];
            if graph.is_replaced(parameter) {
                continue;
            }
            let argument_of =
                |&from: &Block| graph.resolve(graph[graph.terminator(from)].inputs[index]);
            let mut others = (dominators.predecessors(block).iter().map(argument_of))
                .filter(|&argument| graph.unnarrowed(argument) != parameter);
            if let Some(first) = others.next().filter(|&first| others.all(|it| it == first)) {
                graph.replace(parameter, first);
                has_changed = true;
            }
        }
    }
    has_changed
}

fn merge_blocks(graph: &mut Graph, dominators: &Dominators) {
    let mut is_merged = SecondaryMap::<Block, bool>::new();
    for &block in &dominators.order {
        while !is_merged[block]
            && let Instr::Jump(next) = graph[graph.terminator(block)].instr
            && dominators.predecessors(next).len() == 1
        {
            let nodes = std::mem::take(&mut graph[next].nodes);
            nodes.iter().for_each(|&node| graph[node].block = Some(block));
            graph[block].nodes.pop();
            graph[block].nodes.extend(nodes);
            is_merged[next] = true;
        }
    }
}
