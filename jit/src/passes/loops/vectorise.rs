//! Vectorises simple loops over packed lists and the linear memory.
//!
//! A loop qualifies if it has no guards left, steps through each array one item at a time, and
//! does the same to every item. Each lane does exactly what one iteration would, so floats keep
//! their order of operations. For that reason only wrapping integers are summed across lanes.
//!
//! Doing several iterations at once is wrong if one stores what another, close by, reads or
//! stores. So the fast loop is entered only if any two such places are equal or a vector apart.

use cranelift_codegen::ir::condcodes::IntCC;
use foldhash::HashMap;

use super::simple::SimpleLoop;
use crate::graph::{
    Access, Arithmetic, Block, Dominators, FloatOp, Graph, Inputs, Instr, IntOp, Lanes, Logic,
    Loops, Node, NodeData, Operator, VectorOp,
};

/// How many vectors an iteration of the fast loop works through.
const VECTORS: usize = 2;
/// Each pair of accesses may need a test before the loop.
const MOST_ACCESSES: usize = 6;

/// Says whether any loop was vectorised.
pub fn vectorise(graph: &mut Graph) -> bool {
    let dominators = Dominators::of(graph);
    let mut has_vectorised = false;
    for it in &Loops::of(graph, &dominators).all {
        let Some(simple) = SimpleLoop::of(graph, it) else { continue };
        let Some(plan) = Plan::of(graph, &simple) else { continue };
        let are_apart = plan.test_places(graph);
        let splats = plan.splat_invariants(graph);
        simple.put_fast_loop_in_front(
            graph,
            VECTORS * plan.width,
            are_apart,
            |graph, block, values| plan.fill(graph, block, values, &splats),
        );
        has_vectorised = true;
    }
    has_vectorised
}

struct Plan<'a> {
    simple: &'a SimpleLoop<'a>,
    /// The nodes that have a value for each lane, and the stores, in order.
    vectors: Vec<(Node, Lanes)>,
    reductions: Vec<Reduction>,
    /// The iterations that one vector covers.
    width: usize,
}

/// A parameter that only gathers one value from each iteration.
struct Reduction {
    position: usize,
    operator: Operator,
    value: Node,
}

fn access_of(graph: &Graph, node: Node) -> Option<Access> {
    match graph[node].instr {
        Instr::Load(access) | Instr::Store { access, .. } => Some(access),
        _ => None,
    }
}

/// The inputs of a vector node that are vectors too, or are to be splatted.
fn lane_inputs(graph: &Graph, node: Node) -> &[Node] {
    let address_inputs = if access_of(graph, node).is_some() { 2 } else { 0 };
    &graph[node].inputs[address_inputs..]
}

fn works_on(operator: Operator, lanes: Lanes) -> bool {
    use FloatOp::{Abs, Add, Divide, Multiply, Negate, Sqrt, Subtract};
    match operator {
        Operator::Float(Add | Subtract | Multiply | Divide | Negate | Abs | Sqrt) => {
            lanes == Lanes::Floats
        }
        // The lowest byte of these results depends only on those of the operands.
        Operator::Wrapping(Arithmetic::Add | Arithmetic::Subtract)
        | Operator::Int(IntOp::And | IntOp::Or | IntOp::Xor) => lanes != Lanes::Floats,
        _ => false,
    }
}

impl<'a> Plan<'a> {
    fn of(graph: &Graph, simple: &'a SimpleLoop<'a>) -> Option<Self> {
        let mut plan = Self { simple, vectors: Vec::new(), reductions: Vec::new(), width: 0 };
        let carried = simple.carried(graph);
        for &node in &simple.body {
            let data = &graph[node];
            let lanes_in = data.inputs.iter().find_map(|&input| plan.lanes_of(input));
            let lanes = match (&data.instr, lanes_in) {
                (Instr::Load(access) | Instr::Store { access, .. }, _) => {
                    plan.is_contiguous(graph, node, *access).then(|| Lanes::of(access.format))??
                }
                // A reduction, which is looked at below. Whatever else uses it is refused there.
                (Instr::Pure(_), Some(_)) if plan.parameter_among(graph, node).is_some() => {
                    continue;
                }
                (Instr::Pure(operator), Some(lanes)) if works_on(*operator, lanes) => lanes,
                (Instr::Pure(_) | Instr::Anchor, None) => continue,
                _ => return None,
            };
            let suits =
                |&it: &Node| plan.lanes_of(it) == Some(lanes) || simple.it.is_invariant(graph, it);
            if !lane_inputs(graph, node).iter().all(suits) {
                return None;
            }
            plan.vectors.push((node, lanes));
        }
        for (position, &parameter) in graph[simple.it.header].parameters.iter().enumerate() {
            match simple.inductions.find(parameter) {
                Some(induction) => _ = graph.as_int(induction.step)?,
                None => plan.reductions.push(plan.reduction(
                    graph,
                    position,
                    parameter,
                    carried[position],
                )?),
            }
        }
        plan.width = plan.vectors.first()?.1.count();
        let is_even = plan.vectors.iter().all(|(_, lanes)| lanes.count() == plan.width);
        (is_even && plan.accesses(graph).count() <= MOST_ACCESSES).then_some(plan)
    }

    fn lanes_of(&self, value: Node) -> Option<Lanes> {
        self.vectors.iter().find(|&&(node, _)| node == value).map(|&(_, lanes)| lanes)
    }

    fn parameter_among(&self, graph: &Graph, node: Node) -> Option<Node> {
        let parameters = &graph[self.simple.it.header].parameters;
        graph[node].inputs.iter().copied().find(|input| parameters.contains(input))
    }

    fn accesses(&self, graph: &Graph) -> impl Iterator<Item = (Node, Access)> {
        self.vectors.iter().filter_map(|&(node, _)| Some((node, access_of(graph, node)?)))
    }

    fn is_contiguous(&self, graph: &Graph, node: Node, access: Access) -> bool {
        let (it, inputs) = (self.simple.it, &graph[node].inputs);
        let stride = self.simple.inductions.stride(graph, it, inputs[1]);
        it.is_invariant(graph, inputs[0])
            && stride
                .is_some_and(|it| it * i64::from(access.scale) == i64::from(access.format.size()))
    }

    fn reduction(
        &self,
        graph: &Graph,
        position: usize,
        parameter: Node,
        next: Node,
    ) -> Option<Reduction> {
        let operator =
            graph.operator(next).filter(|&it| it.commutes() && works_on(it, Lanes::Ints))?;
        let value = match graph[next].inputs[..] {
            [a, b] if a == parameter => b,
            [a, b] if b == parameter => a,
            _ => return None,
        };
        (self.lanes_of(value) == Some(Lanes::Ints)).then_some(Reduction {
            position,
            operator,
            value,
        })
    }

    /// Computes, in front of the loop, whether its accesses cannot get in each other's way.
    fn test_places(&self, graph: &mut Graph) -> Node {
        let preheader = self.simple.preheader;
        let pure = |graph: &mut Graph, operator, a, b| {
            graph.insert_simplified(preheader, NodeData::pure(operator, &[a, b]))
        };
        let accesses: Vec<_> = self.accesses(graph).collect();
        let first_address = |graph: &mut Graph, (node, access): (Node, Access)| {
            let index = self.simple.inductions.evaluate(
                graph,
                self.simple.it,
                graph[node].inputs[1],
                &mut |_, it| it.start,
                &pure,
            );
            let (scale, offset) = (graph.int(access.scale.into()), graph.int(access.offset.into()));
            let distance = pure(graph, Operator::MULTIPLY, index, scale);
            let address = pure(graph, Operator::ADD, graph[node].inputs[0], distance);
            pure(graph, Operator::ADD, address, offset)
        };
        let mut all_apart = graph.boolean(true);
        for (position, &a) in accesses.iter().enumerate() {
            for &b in &accesses[..position] {
                let has_store = [a, b]
                    .iter()
                    .any(|&(node, _)| matches!(graph[node].instr, Instr::Store { .. }));
                if has_store && a.1.regions.meets(b.1.regions) {
                    let (a, b) = (first_address(graph, a), first_address(graph, b));
                    let gap = pure(graph, Operator::SUBTRACT, a, b);
                    let nearly = Lanes::VECTOR_BYTES as i64 - 1;
                    let (near, twice_near) = (graph.int(nearly), graph.int(2 * nearly));
                    let shifted = pure(graph, Operator::ADD, gap, near);
                    let is_far = pure(
                        graph,
                        Operator::Compare(IntCC::UnsignedGreaterThan),
                        shifted,
                        twice_near,
                    );
                    let is_same = pure(graph, Operator::Compare(IntCC::Equal), a, b);
                    let is_apart = pure(graph, Operator::Logic(Logic::Or), is_far, is_same);
                    all_apart = pure(graph, Operator::Logic(Logic::And), all_apart, is_apart);
                }
            }
        }
        all_apart
    }

    /// For each vector node and invariant input of it, a vector made in front of the loop.
    fn splat_invariants(&self, graph: &mut Graph) -> HashMap<(Node, Node), Node> {
        let mut splats = HashMap::default();
        for &(node, lanes) in &self.vectors {
            for input in Inputs::from(lane_inputs(graph, node)) {
                if self.lanes_of(input).is_none() {
                    let splat = NodeData::new(Instr::Vector(lanes, VectorOp::Splat), &[input]);
                    splats.insert((node, input), graph.insert_last(self.simple.preheader, splat));
                }
            }
        }
        splats
    }

    fn fill(
        &self,
        graph: &mut Graph,
        block: Block,
        mut values: Inputs,
        splats: &HashMap<(Node, Node), Node>,
    ) -> Inputs {
        let pure = |graph: &mut Graph, operator, a, b| {
            graph.append_simplified(block, NodeData::pure(operator, &[a, b]))
        };
        let (it, inductions) = (self.simple.it, &self.simple.inductions);
        let mut gathered: Vec<Option<Node>> = vec![None; self.reductions.len()];
        for vector in 0..VECTORS {
            let mut copies = HashMap::default();
            for &(node, lanes) in &self.vectors {
                let mut inputs = Inputs::new();
                let operation = match (access_of(graph, node), graph.operator(node)) {
                    (Some(access), _) => {
                        let index = inductions.evaluate(
                            graph,
                            it,
                            graph[node].inputs[1],
                            &mut |_, it| values[it.position],
                            &pure,
                        );
                        inputs.extend([graph[node].inputs[0], index]);
                        let access = Access {
                            offset: access.offset + (vector * Lanes::VECTOR_BYTES) as i32,
                            ..access
                        };
                        if matches!(graph[node].instr, Instr::Load(_)) {
                            VectorOp::Load(access)
                        } else {
                            VectorOp::Store(access)
                        }
                    }
                    (_, operator) => VectorOp::Apply(operator.expect("the rest are computations")),
                };
                let copy_of = |&input: &Node| {
                    copies.get(&input).copied().unwrap_or_else(|| splats[&(node, input)])
                };
                inputs.extend(lane_inputs(graph, node).iter().map(copy_of));
                copies.insert(
                    node,
                    graph.append(block, NodeData::new(Instr::Vector(lanes, operation), &inputs)),
                );
            }
            for (reduction, gathered) in self.reductions.iter().zip(&mut gathered) {
                let (value, apply) = (
                    copies[&reduction.value],
                    Instr::Vector(Lanes::Ints, VectorOp::Apply(reduction.operator)),
                );
                *gathered =
                    Some(gathered.map_or(value, |sum| {
                        graph.append(block, NodeData::new(apply, &[sum, value]))
                    }));
            }
        }
        for (reduction, vector) in self.reductions.iter().zip(gathered.into_iter().flatten()) {
            let [a, b] = [0, 1].map(|lane| {
                graph.append(
                    block,
                    NodeData::new(Instr::Vector(Lanes::Ints, VectorOp::Extract(lane)), &[vector]),
                )
            });
            let both = pure(graph, reduction.operator, a, b);
            values[reduction.position] =
                pure(graph, reduction.operator, values[reduction.position], both);
        }
        for induction in &inductions.all {
            let iterations = graph.int((VECTORS * self.width) as i64);
            let distance = pure(graph, Operator::MULTIPLY, induction.step, iterations);
            values[induction.position] =
                pure(graph, Operator::ADD, values[induction.position], distance);
        }
        values
    }
}
