//! Removes the nodes and parameters on which nothing with an effect depends.

use cranelift_codegen::entity::SecondaryMap;

use crate::graph::{Dominators, Graph, Instr, Node};

pub fn remove(graph: &mut Graph) {
    let dominators = Dominators::of(graph);
    let nodes = dominators.order.iter().flat_map(|&block| &graph[block].nodes).copied();
    let is_proof_check =
        |node: Node| matches!(graph[node].instr, Instr::Anchor) && !graph[node].inputs.is_empty();
    let mut pending: Vec<Node> =
        nodes.filter(|&node| graph[node].instr.has_effect() || is_proof_check(node)).collect();
    let mut is_live = SecondaryMap::<Node, bool>::with_capacity(graph.node_count());
    while let Some(node) = pending.pop() {
        if std::mem::replace(&mut is_live[node], true) {
            continue;
        }
        match (&graph[node].instr, graph[node].block) {
            // An argument is live only if its parameter is.
            (Instr::Jump(_), _) => {}
            (Instr::Parameter, Some(block)) => {
                let index = graph[block].parameters.iter().position(|&it| it == node);
                let jumps = dominators.predecessors(block).iter().map(|&it| graph.terminator(it));
                pending.extend(jumps.filter_map(|jump| Some(graph[jump].inputs[index?])));
            }
            _ => pending.extend(graph[node].operands()),
        }
    }
    for &block in &dominators.order {
        graph[block].nodes.retain(|&node| is_live[node]);
    }
    graph.remove_parameters(|_, parameter| !is_live[parameter]);
}
