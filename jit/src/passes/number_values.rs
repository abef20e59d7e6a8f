//! Global value numbering: a computation or a test that a dominator has made is not made again.
//!
//! The blocks are visited in preorder of the dominator tree. So whatever was noted in a block
//! that does not dominate the present one will never be of use again, and can be overwritten.

use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use foldhash::HashMap;

use super::loads::Memory;
use crate::Options;
use crate::graph::{Arithmetic, Block, Dominators, Graph, Inputs, Instr, Logic, Node, Operator};
use crate::options::Pass;

#[derive(PartialEq, Eq, Hash)]
enum Computation {
    Pure(Operator, Inputs),
    Checked(Arithmetic, Inputs),
}

/// A condition whose value is known in the blocks that `block` dominates.
#[derive(Clone, Copy)]
struct Fact {
    block: Block,
    truth: bool,
    /// The guard that showed it, if it was not a branch.
    guard: Option<Node>,
}

struct Numbering<'a> {
    graph: &'a mut Graph,
    dominators: &'a Dominators,
    block: Block,
    computed: HashMap<Computation, Node>,
    facts: SecondaryMap<Node, Option<Fact>>,
    /// For a value, the `Narrow` of it that was made last.
    narrowed: SecondaryMap<Node, Option<Node>>,
    /// For a value, a comparison that may have shown it to equal an address.
    equalities: SecondaryMap<Node, Option<Node>>,
}

pub fn run(graph: &mut Graph, options: &Options) {
    let dominators = Dominators::of(graph);
    let mut memory = options.runs(Pass::ForwardLoads).then(|| Memory::new(graph, &dominators));
    let mut numbering = Numbering {
        graph,
        dominators: &dominators,
        block: Graph::ENTRY,
        computed: HashMap::default(),
        facts: SecondaryMap::new(),
        narrowed: SecondaryMap::new(),
        equalities: SecondaryMap::new(),
    };
    for &block in &dominators.order {
        numbering.enter(block);
        if let Some(memory) = &mut memory {
            memory.enter(block);
        }
        for index in 0..numbering.graph[block].nodes.len() {
            let node = numbering.graph[block].nodes[index];
            let same = numbering.visit(node).or_else(|| {
                let Numbering { graph, narrowed, .. } = &mut numbering;
                let narrowest =
                    |graph: &Graph, value| narrowest(graph, &dominators, narrowed, block, value);
                memory.as_mut()?.visit(graph, node, narrowest)
            });
            if let Some(same) = same {
                numbering.graph.replace(node, same);
            }
        }
        if let Some(memory) = &mut memory {
            memory.leave(block);
        }
    }
    graph.apply_replacements();
}

/// The value, or a narrower view of it that is available in the block.
fn narrowest(
    graph: &Graph,
    dominators: &Dominators,
    narrowed: &SecondaryMap<Node, Option<Node>>,
    block: Block,
    value: Node,
) -> Node {
    let is_available =
        |&node: &Node| graph[node].block.is_some_and(|it| dominators.dominates(it, block));
    narrowed[value].filter(is_available).unwrap_or(value)
}

impl Numbering<'_> {
    fn enter(&mut self, block: Block) {
        self.block = block;
        if let &[from] = self.dominators.predecessors(block) {
            let branch = self.graph.terminator(from);
            if let Instr::Branch { if_true, .. } = self.graph[branch].instr {
                self.learn(self.graph[branch].inputs[0], block == if_true, None);
            }
        }
    }

    /// Gives an earlier node that can take this one's place.
    fn visit(&mut self, node: Node) -> Option<Node> {
        self.graph.resolve_operands(node);
        for index in 0..self.graph[node].inputs.len() {
            let input = self.graph[node].inputs[index];
            self.graph[node].inputs[index] =
                narrowest(self.graph, self.dominators, &self.narrowed, self.block, input);
        }
        if let Some(simpler) = self.graph.simplify(node) {
            return Some(simpler);
        }
        let inputs = self.graph[node].inputs.clone();
        match self.graph[node].instr {
            Instr::Pure(Operator::Narrow(_)) => {
                // On a path that has just been found dead, the two types can contradict.
                if self.graph[inputs[0]].types.meets(self.graph[node].types) {
                    self.narrowed[inputs[0]] = Some(node);
                }
                None
            }
            Instr::Pure(operator) => {
                let computation = Computation::Pure(operator, inputs);
                self.earlier(&computation)
                    .or_else(|| self.decide(node))
                    .or_else(|| self.note(computation, node))
            }
            Instr::Checked(operation) => {
                let computation = Computation::Checked(operation, inputs);
                self.earlier(&computation).or_else(|| self.note(computation, node))
            }
            Instr::Guard => self.visit_guard(node, inputs[0]),
            Instr::Branch { .. } => {
                if let Some(fact) = self.fact(inputs[0]) {
                    self.graph[node].inputs[0] = self.graph.boolean(fact.truth);
                }
                None
            }
            _ => None,
        }
    }

    fn visit_guard(&mut self, node: Node, condition: Node) -> Option<Node> {
        let fact = self.fact(condition);
        match fact.map(|fact| fact.truth).or(self.graph.as_boolean(condition)) {
            Some(true) => self.graph.prove(node, false),
            Some(false) => self.graph[node].inputs[0] = self.graph.boolean(false),
            None => self.learn(condition, true, Some(node)),
        }
        fact.filter(|fact| fact.truth)?.guard
    }

    fn earlier(&self, computation: &Computation) -> Option<Node> {
        let &node = self.computed.get(computation)?;
        self.dominators.dominates(self.graph[node].block?, self.block).then_some(node)
    }

    fn note(&mut self, computation: Computation, node: Node) -> Option<Node> {
        self.computed.insert(computation, node);
        None
    }

    fn fact(&self, condition: Node) -> Option<Fact> {
        self.facts[condition].filter(|fact| self.dominators.dominates(fact.block, self.block))
    }

    fn learn(&mut self, condition: Node, truth: bool, guard: Option<Node>) {
        if self.fact(condition).is_some() || self.graph.as_boolean(condition).is_some() {
            return;
        }
        self.facts[condition] = Some(Fact { block: self.block, truth, guard });
        let inputs = self.graph[condition].inputs.clone();
        match (self.graph.operator(condition), truth) {
            (Some(Operator::Not), _) => self.learn(inputs[0], !truth, guard),
            (Some(Operator::Logic(Logic::And)), true)
            | (Some(Operator::Logic(Logic::Or)), false) => {
                // Only one level deep, since a chain of them can be as long as the program likes.
                for input in inputs.into_iter().filter(|&it| self.graph.as_boolean(it).is_none()) {
                    let fact = Fact { block: self.block, truth, guard };
                    self.facts[input] = self.fact(input).or(Some(fact));
                }
            }
            (Some(Operator::Compare(IntCC::Equal)), true) => {
                self.equalities[inputs[0]] = Some(condition)
            }
            _ => {}
        }
    }

    /// Decides a comparison from a known one that is not the same.
    fn decide(&mut self, node: Node) -> Option<Node> {
        let Some(Operator::Compare(condition)) = self.graph.operator(node) else { return None };
        let inputs = self.graph[node].inputs.clone();
        let opposite = Computation::Pure(Operator::Compare(condition.complement()), inputs.clone());
        if let Some(fact) = self.earlier(&opposite).and_then(|opposite| self.fact(opposite)) {
            return Some(self.graph.boolean(!fact.truth));
        }
        // What equals one address or constant equals no other.
        let known = self.equalities[inputs[0]]
            .filter(|&it| self.fact(it).is_some_and(|fact| fact.truth))?;
        let (equal, other) = (self.graph[known].inputs[1], inputs[1]);
        let are_distinct = equal != other
            && matches!(
                (&self.graph[equal].instr, &self.graph[other].instr),
                (Instr::Address(_), Instr::Address(_)) | (Instr::Constant(_), Instr::Constant(_))
            );
        (are_distinct && condition == IntCC::Equal).then(|| self.graph.boolean(false))
    }
}
