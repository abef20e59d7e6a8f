//! Checks the invariants of a graph. Debug builds run it after the builder and after each pass.

use cranelift_codegen::entity::SecondaryMap;
use davit_runtime::value::{Tag, TypeSet};

use super::{Block, Dominators, Format, Graph, Instr, Node, Operator};

/// Says what is wrong with the graph, if anything is.
pub fn verify(graph: &Graph) -> Result<(), String> {
    let dominators = Dominators::of(graph);
    let mut is_defined = SecondaryMap::<Node, bool>::new();
    for &block in &dominators.order {
        check_edges(graph, &dominators, block).map_err(|fault| format!("{block}: {fault}"))?;
        for &node in graph[block].parameters.iter().chain(&graph[block].nodes) {
            let is_available = |operand: Node| {
                let home = graph[operand].block;
                home.is_none_or(|home| is_defined[operand] && dominators.dominates(home, block))
            };
            if let Some(operand) = graph[node].operands().find(|&it| !is_available(it)) {
                let [user, used] = [node, operand].map(|node| graph.line_of(node));
                return Err(format!("`{user}` uses `{used}`, which does not dominate it"));
            }
            check_node(graph, block, node)
                .map_err(|fault| format!("`{}`: {fault}", graph.line_of(node)))?;
            is_defined[node] = true;
        }
    }
    Ok(())
}

fn require(holds: bool, fault: &'static str) -> Result<(), &'static str> {
    if holds { Ok(()) } else { Err(fault) }
}

fn check_edges(graph: &Graph, dominators: &Dominators, block: Block) -> Result<(), &'static str> {
    let predecessors = dominators.predecessors(block);
    let branches =
        |&from: &Block| matches!(graph[graph.terminator(from)].instr, Instr::Branch { .. });
    if predecessors.iter().any(branches) {
        require(predecessors.len() == 1, "a branch's target has another predecessor")?;
        require(graph[block].parameters.is_empty(), "a branch's target has parameters")?;
    }
    if predecessors.iter().any(|&from| dominators.dominates(block, from)) {
        require(polls(graph, block) || graph[block].ends_soon, "a loop has no poll")?;
    } else if predecessors.iter().any(|&from| dominators.is_retreating(from, block)) {
        require(!returns_without_poll(graph, block), "a cycle has no poll")?;
    }
    Ok(())
}

fn polls(graph: &Graph, block: Block) -> bool {
    graph[block].nodes.iter().any(|&node| matches!(graph[node].instr, Instr::Poll))
}

/// Whether some path leads from `start` back to it and meets no poll.
fn returns_without_poll(graph: &Graph, start: Block) -> bool {
    let mut is_seen = SecondaryMap::<Block, bool>::new();
    let mut pending = vec![start];
    while let Some(block) = pending.pop() {
        if !std::mem::replace(&mut is_seen[block], true) && !polls(graph, block) {
            let successors = graph.successors(block);
            if successors.contains(&start) {
                return true;
            }
            pending.extend(successors);
        }
    }
    false
}

fn check_node(graph: &Graph, block: Block, node: Node) -> Result<(), &'static str> {
    let data = &graph[node];
    require(data.block == Some(block), "it names another block as its own")?;
    require(!graph.is_replaced(node), "it was replaced")?;
    let is_last = node == graph.terminator(block);
    require(data.instr.is_terminator() == is_last, "a block must end with its one terminator")?;

    let exits = matches!(
        data.instr,
        Instr::Checked(_)
            | Instr::Guard
            | Instr::Resolve(_)
            | Instr::Catch { .. }
            | Instr::Poll
            | Instr::CheckStack
            | Instr::Exit
    );
    let state = data.exit.map(|exit| &graph[exit.state].instr);
    require(matches!(state, Some(Instr::State(_))) == exits, "its frame state is wrong")?;
    let anchor = data.anchor.map(|anchor| &graph[anchor].instr);
    require(matches!(anchor, None | Some(Instr::Guard | Instr::Anchor)), "its anchor is no test")?;
    let uses_description = data.inputs.iter().any(|&input| graph[input].instr.is_description());
    require(data.instr.is_description() || !uses_description, "it uses a sunk allocation")?;
    require(has_right_inputs(graph, node), "its inputs are of the wrong number or type")
}

fn has_right_inputs(graph: &Graph, node: Node) -> bool {
    use TypeSet as T;
    let inputs = &graph[node].inputs;
    let are = |wanted: &[TypeSet]| {
        let mut pairs = inputs.iter().zip(wanted);
        inputs.len() == wanted.len() && pairs.all(|(&it, wanted)| wanted.contains(graph[it].types))
    };
    let is_bare = |index: usize| graph[inputs[index]].types.tag().is_some();
    match &graph[node].instr {
        Instr::Checked(_) => are(&[T::INT, T::INT]),
        Instr::Guard | Instr::Branch { .. } => are(&[T::BOOL]),
        Instr::Load(_) => are(&[T::ANY, T::INT]) && is_bare(0),
        Instr::Store { access, keeps_tag } => {
            let is_whole = access.format == Format::Value;
            let has_inputs = if access.needs_barrier() {
                are(&[T::ANY, T::INT, T::ANY, T::LIST | T::of(Tag::Map) | T::of(Tag::Ref)])
                    && is_bare(3)
            } else {
                are(&[T::ANY, T::INT, access.format.types()])
            };
            has_inputs && is_bare(0) && (is_whole || !keeps_tag)
        }
        Instr::New(allocation) | Instr::Virtual { allocation, .. } => {
            are(&vec![allocation.content_types(); allocation.content_count()])
        }
        Instr::State(layout) => inputs.len() == layout.value_count(),
        Instr::Jump(target) => {
            let parameters = graph[*target].parameters.iter();
            are(&parameters.map(|&parameter| graph[parameter].types).collect::<Vec<_>>())
        }
        Instr::Pure(operator) => match operator {
            Operator::Wrapping(_)
            | Operator::Overflows(_)
            | Operator::Int(_)
            | Operator::Quotient(_)
            | Operator::Remainder(_) => are(&[T::INT, T::INT]),
            Operator::Exact(_) => are(&[T::INT | T::WIDE; 2]),
            Operator::LoopContinues | Operator::WideRemainder(_) => are(&[T::INT, T::INT, T::INT]),
            Operator::Compare(_) | Operator::TextEqual => is_bare(0) && is_bare(1),
            Operator::Logic(_) => are(&[T::BOOL, T::BOOL]),
            Operator::Not | Operator::Flag => are(&[T::BOOL]),
            Operator::Select => are(&[T::BOOL, graph[node].types, graph[node].types]),
            Operator::Float(_) => are(&[T::FLOAT]) || are(&[T::FLOAT, T::FLOAT]),
            Operator::CompareFloats(_) => are(&[T::FLOAT, T::FLOAT]),
            Operator::ToFloat | Operator::Abs | Operator::FromBits => are(&[T::INT]),
            Operator::Excess => are(&[T::INT, T::FLOAT]),
            Operator::ToInt => are(&[T::FLOAT]),
            Operator::HasTag(_) | Operator::IsUnsigned | Operator::ToBits => are(&[T::ANY]),
            Operator::Narrow(_) => are(&[T::ANY]) && graph[node].anchor.is_some(),
        },
        _ => true,
    }
}
