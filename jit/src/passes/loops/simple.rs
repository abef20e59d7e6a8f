//! Simple counted loops, and putting a fast loop in front of one.
//!
//! The fast loop does several iterations at a time, with no tests between them, for as long as at
//! least one more would follow. The original then does the rest. So the loop is only ever left
//! from the original, and nothing after it need change. Having two ways in, the original is then
//! no simple loop any more.

use cranelift_codegen::ir::condcodes::IntCC;

use super::induction::{Counter, Inductions};
use crate::graph::{Block, Graph, Inputs, Instr, Logic, Loop, Node, NodeData, Operator};

/// A loop that is known to have fewer iterations is left alone.
const FEWEST_ITERATIONS: i64 = 16;
const LESS: Operator = Operator::Compare(IntCC::SignedLessThan);

/// A counted loop with a constant step, whose body is one block and needs no poll.
pub struct SimpleLoop<'a> {
    pub it: &'a Loop,
    pub inductions: Inductions,
    /// Without the branch.
    pub body: Vec<Node>,
    pub preheader: Block,
    pub counter: Counter,
    step: i64,
}

impl<'a> SimpleLoop<'a> {
    pub fn of(graph: &Graph, it: &'a Loop) -> Option<Self> {
        let inductions = Inductions::of(graph, it)?;
        let counter = inductions.counter.filter(|counter| counter.is_canonical)?;
        let step = graph.as_int(counter.induction.step)?;
        let (_, body) = graph[it.header].nodes.split_last()?;
        let is_quick = |&node: &Node| {
            !graph[node].instr.may_be_slow() && !matches!(graph[node].instr, Instr::Poll)
        };
        let span = graph[counter.limit]
            .range
            .high
            .saturating_sub(graph[counter.induction.start].range.low);
        let is_simple = it.blocks.len() == 2
            && !graph[it.header].is_widened
            && graph[it.latches[0]].nodes.len() == 1
            && body.iter().all(is_quick)
            && span / step >= FEWEST_ITERATIONS;
        let preheader = it.preheader.filter(|_| is_simple)?;
        Some(Self { it, inductions, body: body.to_vec(), preheader, counter, step })
    }

    /// What the parameters are on the next iteration.
    pub fn carried(&self, graph: &Graph) -> Inputs {
        graph[graph.terminator(self.it.latches[0])].inputs.clone()
    }

    /// The fast loop runs only if `is_allowed` is true. `fill` adds `iterations` iterations to a
    /// block. It is given the values of the loop's parameters before them, and gives those after.
    pub fn put_fast_loop_in_front(
        &self,
        graph: &mut Graph,
        iterations: usize,
        is_allowed: Node,
        fill: impl FnOnce(&mut Graph, Block, Inputs) -> Inputs,
    ) {
        let header = self.it.header;
        let [enter, skip, fast, again, done] = [(); 5].map(|()| graph.new_block());
        let jump = |graph: &mut Graph, from: Block, to: Block, arguments: &[Node]| {
            graph.append(from, NodeData::new(Instr::Jump(to), arguments));
        };

        // The second test fails only if the subtraction has wrapped round.
        let Counter { induction, limit, .. } = self.counter;
        let margin = graph.int(-self.step * iterations as i64);
        let mut before = |operator, a, b| {
            graph.insert_simplified(self.preheader, NodeData::pure(operator, &[a, b]))
        };
        let stop = before(Operator::ADD, limit, margin);
        let (has_enough, is_sound) =
            (before(LESS, induction.start, stop), before(LESS, stop, limit));
        let is_worthwhile = before(Operator::Logic(Logic::And), has_enough, is_sound);
        let may_enter = before(Operator::Logic(Logic::And), is_worthwhile, is_allowed);
        let entry = graph.terminator(self.preheader);
        let starts = std::mem::replace(&mut graph[entry].inputs, [may_enter][..].into());
        graph[entry].instr = Instr::Branch { if_true: enter, if_false: skip };
        jump(graph, skip, header, &starts);
        jump(graph, enter, fast, &starts);

        (graph[fast].ends_soon, graph[fast].is_widened) = (true, true);
        let parameters = graph[header].parameters.clone();
        let values =
            parameters.iter().map(|&it| graph.add_parameter(fast, graph[it].types)).collect();
        let values = fill(graph, fast, values);
        let goes_on = graph.append(fast, NodeData::pure(LESS, &[values[induction.position], stop]));
        graph.append(
            fast,
            NodeData::new(Instr::Branch { if_true: again, if_false: done }, &[goes_on]),
        );
        jump(graph, again, fast, &values);
        jump(graph, done, header, &values);
    }
}
