//! Induction variables: the parameters of a loop that move by the same step on every iteration.

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use davit_runtime::value::TypeSet;

use crate::graph::{Arithmetic, Block, Graph, Instr, Loop, Node, Operator};

/// No index is followed that moves faster than this, so that no sum of strides can overflow.
const LARGEST_STRIDE: i64 = 1 << 24;
const DEEPEST_EXPRESSION: usize = 6;
/// A walk through memory that takes no more steps than this ends soon.
const MOST_STEPS: i64 = 1 << 32;

#[derive(Clone, Copy)]
pub struct Induction {
    pub parameter: Node,
    /// Where it is among the parameters.
    pub position: usize,
    pub start: Node,
    /// The same on every iteration.
    pub step: Node,
    /// The parameter plus the step.
    pub next: Node,
}

/// The induction variable that ends a loop by counting up to a limit.
#[derive(Clone, Copy)]
pub struct Counter {
    pub induction: Induction,
    pub limit: Node,
    /// The block whose branch decides whether the loop goes round again.
    pub test_block: Block,
    /// Whether that is so if the branch's condition is true, or if it is false.
    pub continues_if: bool,
    /// The test is `next < limit`. If not, it is Forth's, which means the same only if the
    /// counter starts below the limit and goes up.
    pub is_canonical: bool,
}

pub struct Inductions {
    pub all: Vec<Induction>,
    pub counter: Option<Counter>,
}

impl Inductions {
    /// `None` unless the loop has one way in and one way round.
    pub fn of(graph: &Graph, it: &Loop) -> Option<Self> {
        let &[latch] = &it.latches[..] else { return None };
        let (entry, back) = (graph.terminator(it.preheader?), graph.terminator(latch));
        let induction = |(index, &parameter): (usize, &Node)| {
            let (start, next) = (graph[entry].inputs[index], graph[back].inputs[index]);
            let (Arithmetic::Add, a, b) = graph.as_arithmetic(next)? else { return None };
            let step = if a == parameter { b } else { Some(a).filter(|_| b == parameter)? };
            let is_steady = graph[parameter].types == TypeSet::INT && it.is_invariant(graph, step);
            is_steady.then_some(Induction { parameter, position: index, start, step, next })
        };
        let all: Vec<_> =
            graph[it.header].parameters.iter().enumerate().filter_map(induction).collect();
        let counter = find_counter(graph, it, latch, &all);
        Some(Self { all, counter })
    }

    pub fn find(&self, parameter: Node) -> Option<&Induction> {
        self.all.iter().find(|induction| induction.parameter == parameter)
    }

    /// How far a value moves on each iteration, if that is a small constant.
    pub fn stride(&self, graph: &Graph, it: &Loop, value: Node) -> Option<i64> {
        slope(graph, it, value, &|parameter| graph.as_int(self.find(parameter)?.step), 0)
    }

    /// Computes a value that has a slope again, with other values for the loop's parameters.
    /// `pure` makes each node, from an operator and two operands.
    pub fn evaluate(
        &self,
        graph: &mut Graph,
        it: &Loop,
        value: Node,
        value_of: &mut dyn FnMut(&mut Graph, &Induction) -> Node,
        pure: &dyn Fn(&mut Graph, Operator, Node, Node) -> Node,
    ) -> Node {
        if let Some(induction) = self.find(value) {
            return value_of(graph, induction);
        }
        match graph.as_arithmetic(value).filter(|_| !it.is_invariant(graph, value)) {
            Some((operation, a, b)) => {
                let [a, b] =
                    [a, b].map(|operand| self.evaluate(graph, it, operand, value_of, pure));
                pure(graph, Operator::Wrapping(operation), a, b)
            }
            None => value,
        }
    }

    /// Whether a bounds check shows that the loop steps through something in memory.
    pub fn walks_memory(&self, graph: &Graph, it: &Loop, guard: Node) -> bool {
        let Some((index, len)) = bounds_checked(graph, it, guard) else { return false };
        let stride = self.stride(graph, it, index).filter(|&stride| stride != 0);
        stride.is_some_and(|stride| is_short_walk(graph, len, stride))
    }
}

pub fn is_short_walk(graph: &Graph, len: Node, stride: i64) -> bool {
    let len = graph[len].range;
    let is_string = len == crate::graph::Interval::BYTE_COUNT;
    stride != 0 && len.low >= 0 && (is_string || len.high / stride.abs() <= MOST_STEPS)
}

/// The index and the length that a guard compares, if the length does not change in the loop.
pub fn bounds_checked(graph: &Graph, it: &Loop, guard: Node) -> Option<(Node, Node)> {
    let condition =
        *graph[guard].inputs.first().filter(|_| matches!(graph[guard].instr, Instr::Guard))?;
    let is_check = graph.operator(condition) == Some(Operator::Compare(IntCC::UnsignedLessThan));
    let &[index, len] = &graph[condition].inputs[..] else { return None };
    (is_check && it.is_invariant(graph, len)).then_some((index, len))
}

/// How a value changes with the parameters, whose own rates are given, if it does so linearly.
pub fn slope(
    graph: &Graph,
    it: &Loop,
    value: Node,
    rate_of: &dyn Fn(Node) -> Option<i64>,
    depth: usize,
) -> Option<i64> {
    if it.is_invariant(graph, value) {
        return Some(0);
    }
    let slope_of = |operand| slope(graph, it, operand, rate_of, depth + 1);
    let slope = match graph.as_arithmetic(value).filter(|_| depth < DEEPEST_EXPRESSION) {
        Some((Arithmetic::Add, a, b)) => slope_of(a)? + slope_of(b)?,
        Some((Arithmetic::Subtract, a, b)) => slope_of(a)? - slope_of(b)?,
        Some((Arithmetic::Multiply, a, b)) => slope_of(a)?.checked_mul(graph.as_int(b)?)?,
        None => rate_of(value)?,
    };
    (-LARGEST_STRIDE..=LARGEST_STRIDE).contains(&slope).then_some(slope)
}

fn find_counter(
    graph: &Graph,
    it: &Loop,
    latch: Block,
    inductions: &[Induction],
) -> Option<Counter> {
    let leads_to_latch = |&block: &Block| match graph[graph.terminator(block)].instr {
        Instr::Branch { if_true, if_false } if if_true == latch => Some((block, true, if_false)),
        Instr::Branch { if_true, if_false } if if_false == latch => Some((block, false, if_true)),
        _ => None,
    };
    let (test_block, continues_if, other) = it.blocks.iter().find_map(leads_to_latch)?;
    if it.contains(other) {
        return None;
    }
    let condition = graph[graph.terminator(test_block)].inputs[0];
    let counts = |&induction: &Induction| {
        let (limit, is_canonical) = match (graph.operator(condition)?, &graph[condition].inputs[..])
        {
            (Operator::LoopContinues, &[index, limit, step]) => {
                let is_own = index == induction.parameter && step == induction.step && continues_if;
                (is_own.then_some(limit)?, false)
            }
            (Operator::Compare(comparison), &[a, b]) => {
                let comparison = if continues_if { comparison } else { comparison.complement() };
                let (comparison, next, limit) = if b == induction.next {
                    (comparison.swap_args(), b, a)
                } else {
                    (comparison, a, b)
                };
                let steps_by_one = graph.as_int(induction.step) == Some(1);
                match comparison {
                    _ if next != induction.next => return None,
                    IntCC::SignedLessThan => (limit, true),
                    IntCC::NotEqual if steps_by_one => (limit, false),
                    _ => return None,
                }
            }
            _ => return None,
        };
        let goes_up =
            graph.as_int(induction.step).is_none_or(|it| (1..=LARGEST_STRIDE).contains(&it));
        let counter = Counter { induction, limit, test_block, continues_if, is_canonical };
        (goes_up && it.is_invariant(graph, limit)).then_some(counter)
    };
    inductions.iter().find_map(counts)
}
