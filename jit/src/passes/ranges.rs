//! Infers the ranges of integers, and removes the checks that they make needless.
//!
//! A range holds where its node is defined, and the tests that dominate a block narrow it further
//! there. The parameters of a loop are first assumed to keep their ranges on entry. A bound that
//! a back edge passes is *widened*: to what the loop tests for, if that will do, and otherwise
//! all the way. Once a walk confirms its assumptions, what the back edges really carried is known
//! to be right, and a last walk makes use of it.

use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use davit_runtime::value::TypeSet;

use crate::Options;
use crate::graph::{
    Block, Division, Dominators, Graph, Instr, IntOp, Interval, Logic, Node, Operator,
};

/// After this many walks, the parameters of loops get no range.
const MOST_WALKS: usize = 6;
/// How many of the latest comparisons between two values are looked at.
const RECENT_ORDERINGS: usize = 24;

pub fn infer(graph: &mut Graph, options: &Options) {
    let dominators = Dominators::of(graph);
    let mut inference = Inference {
        graph,
        dominators: &dominators,
        from_back_edges: SecondaryMap::new(),
        walk: Walk::default(),
        rewrites: None,
    };
    if inference.graph.has_cycles() {
        inference.settle_loops();
    }
    inference.rewrites = Some(options);
    inference.walk();
    graph.apply_replacements();
}

struct Inference<'a> {
    graph: &'a mut Graph,
    dominators: &'a Dominators,
    /// What the back edges are assumed to give each parameter.
    from_back_edges: SecondaryMap<Node, Option<Interval>>,
    walk: Walk,
    /// Present in the last walk, which changes the graph.
    rewrites: Option<&'a Options>,
}

#[derive(Default)]
struct Walk {
    from_forward_edges: SecondaryMap<Node, Option<Interval>>,
    carried_back: Vec<Carried>,
    /// Ranges that the dominating tests have narrowed.
    narrowed: SecondaryMap<Node, Option<Interval>>,
    /// What `narrowed` held before each change.
    undo: Vec<(Node, Option<Interval>)>,
    /// Pairs of which the first is less than the second.
    orderings: Vec<(Node, Node)>,
    scopes: Vec<Scope>,
}

/// What one back edge gave one parameter.
struct Carried {
    parameter: Node,
    range: Interval,
    /// What the tests on the way allow, whatever the parameter was.
    tested: Interval,
}

struct Scope {
    block: Block,
    undo_len: usize,
    orderings_len: usize,
}

impl Inference<'_> {
    fn settle_loops(&mut self) {
        for _ in 0..MOST_WALKS {
            self.walk();
            let carried = std::mem::take(&mut self.walk.carried_back);
            if !self.widen(&carried) {
                self.from_back_edges.clear();
                for Carried { parameter, range, .. } in carried {
                    add_to(&mut self.from_back_edges[parameter], range);
                }
                return;
            }
        }
        self.from_back_edges = SecondaryMap::with_default(Some(Interval::FULL));
    }

    /// Says whether any parameter got more than was assumed.
    fn widen(&mut self, carried: &[Carried]) -> bool {
        let mut has_widened = false;
        for &Carried { parameter, range, tested } in carried {
            let assumed = self.graph[parameter].range;
            if !range.is_within(assumed) {
                let low = if range.low < assumed.low { tested.low } else { range.low };
                let high = if range.high > assumed.high { tested.high } else { range.high };
                add_to(&mut self.from_back_edges[parameter], Interval::new(low, high).hull(range));
                has_widened = true;
            }
        }
        has_widened
    }

    fn walk(&mut self) {
        self.walk = Walk::default();
        for &block in &self.dominators.order {
            self.enter(block);
            for index in 0..self.graph[block].nodes.len() {
                self.visit(block, self.graph[block].nodes[index]);
            }
        }
    }

    fn enter(&mut self, block: Block) {
        let walk = &mut self.walk;
        while let Some(scope) = walk.scopes.pop_if(|it| !self.dominators.dominates(it.block, block))
        {
            for (node, range) in walk.undo.drain(scope.undo_len..).rev() {
                walk.narrowed[node] = range;
            }
            walk.orderings.truncate(scope.orderings_len);
        }
        walk.scopes.push(Scope {
            block,
            undo_len: walk.undo.len(),
            orderings_len: walk.orderings.len(),
        });

        for index in 0..self.graph[block].parameters.len() {
            let parameter = self.graph[block].parameters[index];
            let mut range = walk.from_forward_edges[parameter];
            if let Some(carried) = self.from_back_edges[parameter] {
                add_to(&mut range, carried);
            }
            let is_integer = self.graph[parameter].types == TypeSet::INT && block != Graph::ENTRY;
            self.graph[parameter].range = range.filter(|_| is_integer).unwrap_or(Interval::FULL);
        }
        if let &[from] = self.dominators.predecessors(block) {
            let branch = self.graph.terminator(from);
            if let Instr::Branch { if_true, .. } = self.graph[branch].instr {
                self.assume(self.graph[branch].inputs[0], block == if_true);
            }
        }
    }

    fn visit(&mut self, block: Block, node: Node) {
        self.graph.resolve_operands(node);
        match self.graph[node].instr {
            Instr::Jump(target) => self.pass_arguments(block, target, node),
            Instr::Guard | Instr::Branch { .. } => self.visit_test(node),
            Instr::Pure(_) | Instr::Checked(_) => {
                let (range, is_exact) = self.range_of_result(node);
                self.graph[node].range = range;
                if self.rewrites.is_some() {
                    self.rewrite(node, is_exact);
                }
            }
            _ => {}
        }
    }

    fn visit_test(&mut self, node: Node) {
        let condition = self.graph[node].inputs[0];
        let is_guard = matches!(self.graph[node].instr, Instr::Guard);
        match self.rewrites.zip(self.decide(condition)) {
            Some((options, true)) if is_guard => {
                self.graph.prove(node, options.proof_checks.is_some())
            }
            Some((_, truth)) => self.graph[node].inputs[0] = self.graph.boolean(truth),
            None => {}
        }
        if is_guard {
            self.assume(condition, true);
        }
    }

    fn pass_arguments(&mut self, block: Block, target: Block, jump: Node) {
        for (&parameter, &argument) in
            self.graph[target].parameters.iter().zip(&self.graph[jump].inputs)
        {
            let range = self.range(argument);
            if !self.dominators.is_retreating(block, target) {
                add_to(&mut self.walk.from_forward_edges[parameter], range);
                continue;
            }
            let mut tested = Interval::FULL;
            for &(less, greater) in self.walk.orderings.iter().rev().take(RECENT_ORDERINGS) {
                if less == argument {
                    tested.high = tested.high.min(self.range(greater).high.saturating_sub(1));
                } else if greater == argument {
                    tested.low = tested.low.max(self.range(less).low.saturating_add(1));
                }
            }
            self.walk.carried_back.push(Carried { parameter, range, tested });
        }
    }

    /// Where a value lies at the present place.
    fn range(&self, node: Node) -> Interval {
        self.walk.narrowed[node].unwrap_or(self.graph[node].range)
    }

    fn operand_ranges(&self, node: Node) -> (Interval, Interval) {
        let inputs = &self.graph[node].inputs;
        (self.range(inputs[0]), inputs.get(1).map_or(Interval::FULL, |&input| self.range(input)))
    }

    /// The range of a computation, and whether its arithmetic cannot overflow.
    fn range_of_result(&self, node: Node) -> (Interval, bool) {
        let (a, b) = self.operand_ranges(node);
        match self.graph[node].instr {
            Instr::Checked(operation) => a.apply(b, |a, b| operation.apply(a, b)),
            Instr::Pure(Operator::Wrapping(operation) | Operator::Overflows(operation)) => {
                let (range, is_exact) = a.apply(b, |a, b| operation.apply(a, b));
                let is_integer = self.graph[node].types == TypeSet::INT;
                (if is_exact && is_integer { range } else { Interval::FULL }, is_exact)
            }
            Instr::Pure(operator) => (operator.range(a, b), false),
            _ => (Interval::FULL, false),
        }
    }

    fn rewrite(&mut self, node: Node, is_exact: bool) {
        let (a, b) = self.operand_ranges(node);
        let is_natural = a.low >= 0 && b.low >= 0;
        let operator = match self.graph[node].instr {
            Instr::Checked(operation) if is_exact => Operator::Wrapping(operation),
            Instr::Pure(Operator::Quotient(_)) if is_natural => {
                Operator::Quotient(Division::Natural)
            }
            Instr::Pure(Operator::Remainder(_)) if is_natural => {
                Operator::Remainder(Division::Natural)
            }
            Instr::Pure(Operator::Overflows(_)) if is_exact => {
                let never = self.graph.boolean(false);
                return self.graph.replace(node, never);
            }
            Instr::Pure(Operator::Int(IntOp::And)) if b.is_mask_for(a) => {
                return self.graph.replace(node, self.graph[node].inputs[0]);
            }
            _ => return,
        };
        self.graph[node].instr = Instr::Pure(operator);
        self.graph[node].exit = None;
        if let Some(simpler) = self.graph.simplify(node) {
            self.graph.replace(node, simpler);
        }
    }

    /// The value of a condition, if the ranges decide it.
    fn decide(&self, condition: Node) -> Option<bool> {
        let inputs = &self.graph[condition].inputs;
        match self.graph.operator(condition) {
            Some(Operator::Not) => self.decide(inputs[0]).map(|truth| !truth),
            Some(Operator::Compare(comparison)) => {
                let (a, b) = self.operand_ranges(condition);
                let is_less = comparison == IntCC::SignedLessThan
                    || (comparison == IntCC::UnsignedLessThan && a.low >= 0);
                let mut recent = self.walk.orderings.iter().rev().take(RECENT_ORDERINGS);
                let is_known = is_less
                    && (self.lies_just_below(inputs[0], inputs[1])
                        || recent.any(|&pair| pair == (inputs[0], inputs[1])));
                a.decide(comparison, b).or(is_known.then_some(true))
            }
            _ => self.graph.as_boolean(condition),
        }
    }

    /// Whether `value` is `other` less a constant, with no wrapping round.
    fn lies_just_below(&self, value: Node, other: Node) -> bool {
        let (base, offset) = self.graph.split_offset(value);
        base == other && offset < 0 && self.range(base).low.checked_add(offset).is_some()
    }

    fn assume(&mut self, condition: Node, truth: bool) {
        let inputs = self.graph[condition].inputs.clone();
        match (self.graph.operator(condition), truth) {
            (Some(Operator::Not), _) => self.assume_comparison(inputs[0], !truth),
            (Some(Operator::Logic(Logic::And)), true)
            | (Some(Operator::Logic(Logic::Or)), false) => {
                inputs.into_iter().for_each(|input| self.assume_comparison(input, truth));
            }
            _ => self.assume_comparison(condition, truth),
        }
    }

    fn assume_comparison(&mut self, condition: Node, truth: bool) {
        let Some(Operator::Compare(comparison)) = self.graph.operator(condition) else { return };
        let comparison = if truth { comparison } else { comparison.complement() };
        let (a, b) = (self.graph[condition].inputs[0], self.graph[condition].inputs[1]);
        for (value, comparison, other) in [(a, comparison, b), (b, comparison.swap_args(), a)] {
            let (own, others) = (self.range(value), self.range(other));
            let is_less = comparison == IntCC::SignedLessThan
                || (comparison == IntCC::UnsignedLessThan && others.low >= 0);
            if is_less {
                self.walk.orderings.push((value, other));
            }
            self.narrow(value, others.bound(comparison, own));
            // Adding a constant can be undone, so what is learnt of a sum tells of its base too.
            let (base, offset) = self.graph.split_offset(value);
            let (undone, is_exact) = self.range(value).apply(Interval::point(offset), |a, b| a - b);
            if is_exact {
                self.narrow(base, undone);
            }
        }
    }

    fn narrow(&mut self, value: Node, bound: Interval) {
        let own = self.range(value);
        // No value meets both if the path cannot be taken.
        if let Some(range) = own.meet(bound).filter(|&it| it != own) {
            self.walk.undo.push((value, self.walk.narrowed[value].replace(range)));
        }
    }
}

fn add_to(hull: &mut Option<Interval>, range: Interval) {
    *hull = Some(hull.map_or(range, |hull| hull.hull(range)));
}
