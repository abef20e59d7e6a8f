//! Leaves the overflow check of a computed index, such as `row + 1`, to its bounds check.
//!
//! If adding a small number to any integer overflows, the wrapped sum is huge or very negative,
//! so it fails the bounds check too. That will do if both checks exit to the same frame state, and
//! nothing has used the sum in between. This pass comes after all that learn from the checks.

use cranelift_codegen::ir::condcodes::IntCC;

use crate::graph::{Arithmetic, Dominators, Graph, Instr, Interval, Node, Operator, Regions};

/// How many nodes in front of a bounds check are looked at.
const WINDOW: usize = 12;
/// As many of these as fit the window cannot carry a sum all the way round to an index.
const SMALL: Interval = Interval::new(-(1 << 56), 1 << 56);

pub fn wrap(graph: &mut Graph) {
    for block in Dominators::of(graph).order {
        let nodes = graph[block].nodes.clone();
        for (position, &node) in nodes.iter().enumerate() {
            wrap_before(graph, node, &nodes[position.saturating_sub(WINDOW)..position]);
        }
    }
}

/// Goes backwards from a bounds check, through the sums that its index is made of.
fn wrap_before(graph: &mut Graph, guard: Node, earlier: &[Node]) {
    let Some(mut sum) = checked_index(graph, guard) else { return };
    let state_of = |graph: &Graph, node: Node| graph[node].exit.map(|exit| exit.state);
    let mut user = graph[guard].inputs[0];
    for (position, &node) in earlier.iter().enumerate().rev() {
        if graph[node].instr.writes() != Regions::NONE {
            return;
        }
        if node != sum {
            continue;
        }
        let uses_sum = |&later: &Node| later != user && graph[later].inputs.contains(&sum);
        let Some((operation, base)) = as_small_step(graph, sum) else { return };
        if state_of(graph, sum) != state_of(graph, guard)
            || earlier[position..].iter().any(uses_sum)
        {
            return;
        }
        let data = &mut graph[sum];
        data.instr = Instr::Pure(Operator::Wrapping(operation));
        (data.exit, data.range) = (None, Interval::FULL);
        (user, sum) = (sum, base);
    }
}

/// The index, if the node is a bounds check.
fn checked_index(graph: &Graph, node: Node) -> Option<Node> {
    let (Instr::Guard, &[condition]) = (&graph[node].instr, &graph[node].inputs[..]) else {
        return None;
    };
    let is_below = graph.operator(condition) == Some(Operator::Compare(IntCC::UnsignedLessThan));
    let &[index, len] = &graph[condition].inputs[..] else { return None };
    (is_below && graph[len].range.is_within(Interval::BYTE_COUNT)).then_some(index)
}

/// If the node is a checked sum or difference with a small operand, gives the other operand.
fn as_small_step(graph: &Graph, node: Node) -> Option<(Arithmetic, Node)> {
    let Instr::Checked(operation @ (Arithmetic::Add | Arithmetic::Subtract)) = graph[node].instr
    else {
        return None;
    };
    let (a, b) = (graph[node].inputs[0], graph[node].inputs[1]);
    let is_small = |operand: Node| graph[operand].range.is_within(SMALL);
    match (is_small(a), is_small(b)) {
        (_, true) => Some((operation, a)),
        (true, false) => Some((operation, b)),
        (false, false) => None,
    }
}
