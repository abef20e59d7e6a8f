//! If-conversion: a branch between two short computations becomes both of them and a select.
//!
//! A branch that depends on data is often mispredicted, which costs more than a few spare
//! instructions do. This pass comes last, since other passes learn from the branches.

use davit_runtime::value::TypeSet;

use crate::graph::{Block, Dominators, Graph, Inputs, Instr, Interval, Node, NodeData, Operator};

/// The most instructions that both arms may have together, selects included.
const MOST_INSTRUCTIONS: usize = 5;

pub fn convert_ifs(graph: &mut Graph) {
    for block in Dominators::of(graph).order {
        if let Some(arms) = convertible_arms(graph, block) {
            convert(graph, block, arms);
        }
    }
}

/// The two arms of the block's branch, if they are cheap and meet at once.
fn convertible_arms(graph: &Graph, block: Block) -> Option<[Block; 2]> {
    let Instr::Branch { if_true, if_false } = graph[graph.terminator(block)].instr else {
        return None;
    };
    let arms = [if_true, if_false];
    let [first, second] = arms.map(|arm| &graph[graph.terminator(arm)]);
    if !matches!((&first.instr, &second.instr), (Instr::Jump(a), Instr::Jump(b)) if a == b) {
        return None;
    }
    let choices: Vec<_> = first.inputs.iter().zip(&second.inputs).filter(|(a, b)| a != b).collect();
    // The processor has no select for floats, and a tagged value would need two.
    let fits_a_register = |&(&a, &b): &(&Node, &Node)| {
        [TypeSet::INT, TypeSet::BOOL].contains(&(graph[a].types | graph[b].types))
    };
    let work = || arms.into_iter().flat_map(|arm| body(graph, arm));
    let is_convertible = arms.iter().all(|&arm| !graph[arm].is_cold)
        && choices.len() + work().count() <= MOST_INSTRUCTIONS
        && choices.iter().all(fits_a_register)
        && work().all(|&node| may_run_in_vain(graph, node));
    is_convertible.then_some(arms)
}

fn body(graph: &Graph, arm: Block) -> &[Node] {
    let nodes = &graph[arm].nodes;
    &nodes[..nodes.len() - 1]
}

/// A needless overflow does no harm: its exit resumes before the branch, since an arm that made
/// a frame state of its own is not converted.
fn may_run_in_vain(graph: &Graph, node: Node) -> bool {
    let is_cheap = matches!(
        graph[node].instr,
        Instr::Checked(_)
            | Instr::Pure(Operator::Wrapping(_) | Operator::Int(_) | Operator::Compare(_))
    );
    is_cheap && graph[node].anchor.is_none()
}

fn convert(graph: &mut Graph, block: Block, arms: [Block; 2]) {
    let branch = graph.terminator(block);
    let condition = graph[branch].inputs[0];
    let jumps = arms.map(|arm| graph.terminator(arm));
    for (arm, jump) in arms.into_iter().zip(jumps) {
        for node in std::mem::replace(&mut graph[arm].nodes, vec![jump]) {
            if node != jump {
                // The range may have been learnt from the condition.
                graph[node].range = Interval::FULL;
                graph.place_last(block, node);
            }
        }
    }
    let [if_true, if_false] = jumps.map(|jump| graph[jump].inputs.clone());
    let select = |(a, b)| {
        graph.insert_simplified(block, NodeData::pure(Operator::Select, &[condition, a, b]))
    };
    let arguments: Inputs = if_true.into_iter().zip(if_false).map(select).collect();
    graph[branch].instr = graph[jumps[0]].instr.clone();
    graph[branch].inputs = arguments;
}
