//! Carries a variable or a field round its loop in a register.
//!
//! A place that one iteration stores and the next loads makes each wait for the trip through
//! memory. If nothing else in the loop may write the place, it is loaded once in front of the loop,
//! and its value becomes a parameter of the header. The stores stay, so memory is right at every
//! exit, and for every other load that may alias the place.

use cranelift_codegen::entity::SecondaryMap;
use davit_runtime::value::{Tag, TypeSet};

use super::preheader::Preheader;
use crate::graph::{Access, Block, Dominators, Format, Graph, Instr, Loop, Loops};
use crate::graph::{Node, NodeData, Operator};
use crate::passes::loads::{is_same_place, may_overwrite};
use crate::request::Request;

/// More would only be spilled.
const MOST_PLACES: usize = 6;
/// Only so many loads of a loop are considered, which keeps the pass linear.
const MOST_CANDIDATES: usize = 24;

/// Says whether any load was carried.
pub fn carry_loads(graph: &mut Graph, request: &Request) -> bool {
    let dominators = Dominators::of(graph);
    let mut has_carried = false;
    for it in Loops::of(graph, &dominators).all.iter().filter(|it| it.is_innermost) {
        let Some(mut preheader) = Preheader::of(graph, it, request) else { continue };
        let mut carried = 0;
        for load in candidates(graph, it) {
            if carried < MOST_PLACES
                && !graph.is_replaced(load)
                && let Some(tag) = stored_tag(graph, it, load)
                && let Some(first) =
                    load_in_front(graph, &dominators, it, &mut preheader, load, tag)
            {
                carry(graph, &dominators, it, load, first);
                carried += 1;
            }
        }
        has_carried |= carried > 0;
    }
    graph.apply_replacements();
    has_carried
}

/// The loads of whole values and payloads that only the loop's own stores keep from being hoisted.
fn candidates(graph: &Graph, it: &Loop) -> Vec<Node> {
    let is_candidate = |&node: &Node| {
        let Instr::Load(Access { format, regions, .. }) = graph[node].instr else { return false };
        matches!(format, Format::Value | Format::Payload(_))
            && regions.meets(it.writes)
            && graph[node].operands().all(|operand| it.is_invariant(graph, operand))
    };
    it.nodes(graph).filter(is_candidate).take(MOST_CANDIDATES).collect()
}

/// The one tag that the loop stores at the load's place, if nothing else in it may write there.
fn stored_tag(graph: &Graph, it: &Loop, load: Node) -> Option<Tag> {
    let mut types = TypeSet::NONE;
    for writer in it.nodes(graph).filter(|&node| may_overwrite(graph, node, load)) {
        if !is_same_place(graph, writer, load) {
            return None;
        }
        types |= graph[graph[writer].inputs[2]].types;
    }
    types.tag()
}

/// The value on entering the loop, which must have the tag that later ones will have.
fn load_in_front(
    graph: &mut Graph,
    dominators: &Dominators,
    it: &Loop,
    preheader: &mut Preheader,
    load: Node,
    tag: Tag,
) -> Option<Node> {
    if graph[load].types.tag() == Some(tag) {
        return Some(graph.insert_last(preheader.block, graph[load].clone()));
    }
    // Guard early only what the first iteration would guard anyway.
    let guards_tag = |node: Node| {
        matches!(graph[node].instr, Instr::Guard)
            && graph[node].block.is_some_and(|block| it.always_runs(dominators, block))
            && graph.operator(graph[node].inputs[0]) == Some(Operator::HasTag(tag))
            && graph[graph[node].inputs[0]].inputs[0] == load
    };
    if !preheader.may_guard() || !it.nodes(graph).any(guards_tag) {
        return None;
    }
    let value = graph.insert_last(preheader.block, graph[load].clone());
    let anchor = preheader.guard(graph, Operator::HasTag(tag), &[value]);
    let narrow = NodeData::pure(Operator::Narrow(tag), &[value]).anchored(anchor);
    Some(graph.insert_last(preheader.block, narrow))
}

/// Replaces the loop's loads of the place. Every join gets a parameter, and those that are not
/// needed are dropped when control is next simplified.
fn carry(graph: &mut Graph, dominators: &Dominators, it: &Loop, load: Node, first: Node) {
    let mut at_end = SecondaryMap::<Block, Option<Node>>::new();
    let mut joins = Vec::new();
    for &block in &it.blocks {
        let mut value = match dominators.predecessors(block) {
            &[only] => at_end[only].expect("a block comes after its dominator"),
            _ => {
                joins.push(block);
                graph.add_parameter(block, graph[first].types)
            }
        };
        for node in graph[block].nodes.clone() {
            match graph[node].instr {
                Instr::Load(_) if is_same_place(graph, node, load) => graph.replace(node, value),
                Instr::Store { .. } if is_same_place(graph, node, load) => {
                    value = graph[node].inputs[2];
                }
                _ => {}
            }
        }
        at_end[block] = Some(value);
    }
    for &from in joins.iter().flat_map(|&join| dominators.predecessors(join)) {
        let jump = graph.terminator(from);
        graph[jump].inputs.push(at_end[from].unwrap_or(first));
    }
}
