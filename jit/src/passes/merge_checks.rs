//! Merges the bounds checks of constant indexes, as when a list serves as a record.
//!
//! If a block checks several against one length, the first check takes the highest index. That
//! only makes an exit come sooner than it would have, and the interpreter then goes through the
//! accesses one by one. The inference of ranges removes the later checks.

use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::native::Reason;
use foldhash::HashMap;

use crate::graph::{Block, Dominators, Exit, Graph, Instr, Node, NodeData, Operator};

const ABOVE: Operator = Operator::Compare(IntCC::UnsignedGreaterThan);

/// A guard that a length is above a constant index.
#[derive(Clone, Copy)]
struct Check {
    len: Node,
    index: i64,
    exit: Exit,
}

pub fn merge(graph: &mut Graph) {
    for block in Dominators::of(graph).order {
        merge_in(graph, block);
    }
}

fn merge_in(graph: &mut Graph, block: Block) {
    let nodes = std::mem::take(&mut graph[block].nodes);
    let mut strictest = HashMap::<Node, Check>::default();
    for check in nodes.iter().filter_map(|&node| as_check(graph, node)) {
        let so_far = strictest.entry(check.len).or_insert(check);
        if check.index > so_far.index {
            *so_far = check;
        }
    }
    for node in nodes {
        if let Some(first) = as_check(graph, node)
            && let Some(strictest) = strictest.remove(&first.len)
            && strictest.index > first.index
        {
            let index = graph.int(strictest.index);
            graph[node].inputs[0] = graph.append(block, NodeData::pure(ABOVE, &[first.len, index]));
            // If it keeps failing, the access with the highest index is the one to blame.
            graph[node].exit = Some(Exit { state: first.exit.state, ..strictest.exit });
        }
        graph[block].nodes.push(node);
    }
}

fn as_check(graph: &Graph, node: Node) -> Option<Check> {
    let is_about_bounds = |exit: &Exit| matches!(exit.reason, Reason::Bounds | Reason::Hoisted);
    let exit = graph[node].exit.filter(is_about_bounds)?;
    let (Instr::Guard, &[condition]) = (&graph[node].instr, &graph[node].inputs[..]) else {
        return None;
    };
    let (ABOVE, &[len, index]) = (graph.operator(condition)?, &graph[condition].inputs[..]) else {
        return None;
    };
    let index = graph.as_int(index).filter(|&index| index >= 0)?;
    Some(Check { len, index, exit })
}
