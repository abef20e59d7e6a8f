//! Guards in front of a loop.
//!
//! Such a guard exits to the start of the first iteration, so the interpreter then runs the loop
//! and meets whatever it would have met. That makes it safe to test early, and to test more than
//! the loop may turn out to need. If such a guard keeps failing, the loop's profile says so.

use davit_runtime::native::Reason;

use crate::graph::{Block, Exit, Graph, Instr, Loop, Node, NodeData, Operator};
use crate::request::Request;

pub struct Preheader {
    pub block: Block,
    header: Block,
    /// The exit of the header's poll, if the loop may be speculated on.
    poll: Option<Exit>,
    exit: Option<Exit>,
}

impl Preheader {
    pub fn of(graph: &Graph, it: &Loop, request: &Request) -> Option<Self> {
        let may_speculate =
            |poll: &Exit| request.speculates() && !poll.blame.profile().has_failed_hoisting.get();
        Some(Self {
            block: it.preheader?,
            header: it.header,
            poll: poll_exit(graph, it).filter(may_speculate),
            exit: None,
        })
    }

    pub fn may_guard(&self) -> bool {
        self.poll.is_some()
    }

    /// The exit for a guard here, if there may be one.
    pub fn exit(&mut self, graph: &mut Graph) -> Option<Exit> {
        let poll = self.poll?;
        if self.exit.is_none() {
            let state = on_entry(graph, self.block, self.header, poll.state);
            self.exit = Some(Exit { state, reason: Reason::Hoisted, ..poll });
        }
        self.exit
    }

    pub fn pure(&self, graph: &mut Graph, operator: Operator, inputs: &[Node]) -> Node {
        graph.insert_simplified(self.block, NodeData::pure(operator, inputs))
    }

    /// Only if [`Self::may_guard`]. Gives the guard, unless the condition is known to hold.
    pub fn guard(
        &mut self,
        graph: &mut Graph,
        operator: Operator,
        inputs: &[Node],
    ) -> Option<Node> {
        let condition = self.pure(graph, operator, inputs);
        if graph.as_boolean(condition) == Some(true) {
            return None;
        }
        let exit = self.exit(graph).expect("the loop may be speculated on");
        Some(graph.insert_last(self.block, NodeData::new(Instr::Guard, &[condition]).exiting(exit)))
    }
}

/// An exit from the loop's preheader to the start of its first iteration.
pub fn entry_exit(graph: &mut Graph, it: &Loop) -> Option<Exit> {
    let poll = poll_exit(graph, it)?;
    Some(Exit { state: on_entry(graph, it.preheader?, it.header, poll.state), ..poll })
}

/// The exit of the poll at the top of the header.
fn poll_exit(graph: &Graph, it: &Loop) -> Option<Exit> {
    let mut nodes = graph[it.header].nodes.iter().map(|&node| &graph[node]);
    let first = nodes.find(|data| !data.instr.is_description())?;
    first.exit.filter(|_| matches!(first.instr, Instr::Poll))
}

/// What a parameter or a description at the top of the header is on the first iteration.
fn on_entry(graph: &mut Graph, preheader: Block, header: Block, node: Node) -> Node {
    if graph[node].block != Some(header) {
        return node;
    }
    if let Some(index) = graph[header].parameters.iter().position(|&it| it == node) {
        return graph[graph.terminator(preheader)].inputs[index];
    }
    let mut copy = graph[node].clone();
    copy.inputs.iter_mut().for_each(|input| *input = on_entry(graph, preheader, header, *input));
    graph.insert_last(preheader, copy)
}
