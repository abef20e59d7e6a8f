//! Unrolls short counted loops.

use foldhash::HashMap;

use super::simple::SimpleLoop;
use crate::graph::{Block, Dominators, Graph, Inputs, Instr, Loops, Node, NodeData, Operator};

const COPIES: usize = 4;
/// In a longer body, the test and the branch are too small a share to be worth saving.
const LONGEST_BODY: usize = 12;

/// Says whether any loop was unrolled.
pub fn unroll(graph: &mut Graph) -> bool {
    let dominators = Dominators::of(graph);
    let mut has_unrolled = false;
    for it in &Loops::of(graph, &dominators).all {
        let Some(simple) = SimpleLoop::of(graph, it) else { continue };
        if simple.body.iter().filter(|&&node| is_code(graph, node)).count() <= LONGEST_BODY {
            let always = graph.boolean(true);
            simple.put_fast_loop_in_front(graph, COPIES, always, |graph, block, values| {
                (0..COPIES).fold(values, |values, _| copy_body(graph, &simple, block, &values))
            });
            has_unrolled = true;
        }
    }
    has_unrolled
}

/// Whether the node is a machine instruction of its own. A test joins the branch that uses it.
fn is_code(graph: &Graph, node: Node) -> bool {
    match &graph[node].instr {
        Instr::Anchor | Instr::Pure(Operator::HasTag(_) | Operator::Compare(_)) => false,
        instr => !instr.is_description(),
    }
}

/// Adds one iteration to a block, and gives the parameters of the next.
fn copy_body(graph: &mut Graph, simple: &SimpleLoop, block: Block, values: &[Node]) -> Inputs {
    let parameters = graph[simple.it.header].parameters.iter().copied();
    let mut copies: HashMap<Node, Node> = parameters.zip(values.iter().copied()).collect();
    for &node in &simple.body {
        let mut data = graph[node].clone();
        data.operands_mut().for_each(|operand| *operand = *copies.get(operand).unwrap_or(operand));
        // The counter stays below the limit here, so it cannot overflow.
        if node == simple.counter.induction.next {
            data = NodeData::pure(Operator::ADD, &data.inputs);
        }
        copies.insert(node, graph.append_simplified(block, data));
    }
    simple.carried(graph).iter().map(|value| *copies.get(value).unwrap_or(value)).collect()
}
