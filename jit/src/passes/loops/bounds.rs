//! Tests the bounds of a counted loop's accesses once, before the loop.
//!
//! An index that is a linear function of the loop's counters is in range on every iteration if it
//! is so on the first and on the last. That needs the arithmetic not to wrap round in between,
//! which holds because strides are small and a guard keeps the count of iterations below 2³².
//!
//! Forth's loops end when the counter *meets* its limit. Behind a guard that it starts below, they
//! are given the plain test `next < limit`, from which the other passes can learn.

use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::native::Reason;

use super::induction::{Counter, Induction, Inductions, bounds_checked, is_short_walk, slope};
use super::preheader::Preheader;
use crate::graph::{Division, Dominators, Graph, Loop, Loops, Node, NodeData, Operator};
use crate::request::Request;

const LESS: Operator = Operator::Compare(IntCC::SignedLessThan);
const BELOW: Operator = Operator::Compare(IntCC::UnsignedLessThan);
const LONGEST_SPAN: i64 = 1 << 32;
/// A limit below this leaves room for one more step.
const HIGHEST_LIMIT: i64 = 1 << 62;

pub fn test_bounds_once(graph: &mut Graph, request: &Request) {
    let dominators = Dominators::of(graph);
    for it in &Loops::of(graph, &dominators).all {
        let Some(preheader) = Preheader::of(graph, it, request).filter(Preheader::may_guard) else {
            continue;
        };
        let Some(inductions) = Inductions::of(graph, it) else { continue };
        let Some(counter) = inductions.counter else { continue };
        let mut counted = CountedLoop { graph, it, preheader, inductions, counter };
        let checks = counted.linear_checks(&dominators);
        if !counter.is_canonical || !checks.is_empty() {
            counted.guard_counting_up();
        }
        if !counter.is_canonical {
            counted.make_canonical();
        }
        if !checks.is_empty() {
            counted.test_ends(&checks, request.options.proof_checks.is_some());
        }
    }
}

struct CountedLoop<'a> {
    graph: &'a mut Graph,
    it: &'a Loop,
    preheader: Preheader,
    inductions: Inductions,
    counter: Counter,
}

struct Check {
    guard: Node,
    index: Node,
    len: Node,
    slope: i64,
}

impl CountedLoop<'_> {
    fn constant_step(&self) -> Option<i64> {
        self.graph.as_int(self.counter.induction.step)
    }

    fn linear_checks(&self, dominators: &Dominators) -> Vec<Check> {
        let (graph, it) = (&*self.graph, self.it);
        let is_always_made = |&node: &Node| {
            graph[node].exit.is_some_and(|exit| exit.reason == Reason::Bounds)
                && graph[node].block.is_some_and(|block| it.always_runs(dominators, block))
        };
        let as_check = |guard: Node| {
            let (index, len) = bounds_checked(graph, it, guard)?;
            // Without a constant step the count of iterations is unknown, so only the counter's
            // own last value can be bounded.
            let only_counter =
                |parameter| (parameter == self.counter.induction.parameter).then_some(1);
            let slope = match self.constant_step() {
                Some(_) => self.inductions.stride(graph, it, index),
                None => slope(graph, it, index, &only_counter, 0),
            };
            Some(Check { guard, index, len, slope: slope? })
        };
        it.nodes(graph).filter(is_always_made).filter_map(as_check).collect()
    }

    /// Guards that the counter rises from below its limit, and cannot wrap round to there again.
    fn guard_counting_up(&mut self) {
        let Induction { start, step, .. } = self.counter.induction;
        self.preheader.guard(self.graph, LESS, &[start, self.counter.limit]);
        if self.constant_step().is_none() {
            let (less_one, longest) = (self.plus(step, -1), self.graph.int(LONGEST_SPAN));
            self.preheader.guard(self.graph, BELOW, &[less_one, longest]);
            // The same fact again, in the form that the inference of ranges can use.
            let zero = self.graph.int(0);
            self.preheader.guard(self.graph, LESS, &[zero, step]);
        }
        if self.constant_step() != Some(1) {
            let highest = self.graph.int(HIGHEST_LIMIT);
            self.preheader.guard(self.graph, LESS, &[self.counter.limit, highest]);
        }
    }

    fn make_canonical(&mut self) {
        let Counter { induction, limit, test_block, continues_if, .. } = self.counter;
        let comparison =
            if continues_if { IntCC::SignedLessThan } else { IntCC::SignedGreaterThanOrEqual };
        // The sum may come after the test, so make it again.
        let sum = NodeData::pure(Operator::ADD, &[induction.parameter, induction.step]);
        let is_before_test = self.graph[induction.next].block != Some(self.it.latches[0]);
        let next =
            if is_before_test { induction.next } else { self.graph.insert_last(test_block, sum) };
        let test = NodeData::pure(Operator::Compare(comparison), &[next, limit]);
        let test = self.graph.insert_last(test_block, test);
        let branch = self.graph.terminator(test_block);
        self.graph[branch].inputs[0] = test;
    }

    fn test_ends(&mut self, checks: &[Check], keeps_conditions: bool) {
        let highest = self.plus(self.counter.limit, -1);
        let span = self.pure(Operator::SUBTRACT, highest, self.counter.induction.start);
        let longest = self.graph.int(LONGEST_SPAN);
        self.preheader.guard(self.graph, BELOW, &[span, longest]);
        let later_iterations = self.constant_step().map(|step| match step {
            1 => span,
            _ => {
                self.pure(Operator::Quotient(Division::Natural), span, self.counter.induction.step)
            }
        });
        let block = self.preheader.block;
        let pure = |graph: &mut Graph, operator, a, b| {
            graph.insert_simplified(block, NodeData::pure(operator, &[a, b]))
        };
        let mut last_value = |graph: &mut Graph, induction: &Induction| match later_iterations {
            Some(count) => {
                let distance = pure(graph, Operator::MULTIPLY, count, induction.step);
                pure(graph, Operator::ADD, induction.start, distance)
            }
            None => highest,
        };
        for &Check { guard, index, len, slope } in checks {
            let first =
                self.inductions.evaluate(self.graph, self.it, index, &mut |_, it| it.start, &pure);
            let last = self.inductions.evaluate(self.graph, self.it, index, &mut last_value, &pure);
            self.preheader.guard(self.graph, BELOW, &[first, len]);
            self.preheader.guard(self.graph, BELOW, &[last, len]);
            self.graph.prove(guard, keeps_conditions);
            self.graph[self.it.header].ends_soon |= is_short_walk(self.graph, len, slope);
        }
    }

    fn pure(&mut self, operator: Operator, a: Node, b: Node) -> Node {
        self.preheader.pure(self.graph, operator, &[a, b])
    }

    fn plus(&mut self, value: Node, constant: i64) -> Node {
        let constant = self.graph.int(constant);
        self.pure(Operator::ADD, value, constant)
    }
}
