//! Copies that keep long-lived values apart from the fixed registers of calls and returns.
//!
//! The register allocator splits a value wherever its demands conflict, and after two splits it
//! gives up and moves the value before every use. An argument that must outlive a call, and is then
//! returned, is already past that. With a copy at each fixed register, the value in between has no
//! demands, and stays in one register that calls preserve.

use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};

use super::Emitter;
use super::values::Held;
use crate::graph::{Block, Graph, Instr, Node, Operator};

/// The values that have a call between their definition and their last use, in the order of the
/// blocks. That is only an estimate of which are live during one, and nothing but speed rests on it.
pub fn values_outliving_calls(graph: &Graph, order: &[Block]) -> SecondaryMap<Node, bool> {
    // The walk goes backwards, so these count the calls that come later.
    let mut calls = 0;
    let mut calls_at_last_use = SecondaryMap::<Node, Option<u32>>::new();
    let mut outlives = SecondaryMap::new();
    for &block in order.iter().rev() {
        for &node in graph[block].parameters.iter().chain(&graph[block].nodes).rev() {
            let data = &graph[node];
            let last_use = calls_at_last_use[node].unwrap_or(calls);
            outlives[node] = last_use < calls;
            let is_call = matches!(data.instr, Instr::Call(_) | Instr::CallPrimitive { .. });
            calls += u32::from(is_call && !graph[block].is_cold);
            // These two only stand for their inputs, which must last as long as they do.
            let is_view = data.instr.is_description()
                || matches!(data.instr, Instr::Pure(Operator::Narrow(_)));
            let used_at = if is_view { last_use } else { calls };
            for operand in data.operands() {
                let so_far = calls_at_last_use[operand].get_or_insert(used_at);
                *so_far = used_at.min(*so_far);
            }
        }
    }
    outlives
}

impl Emitter<'_, '_> {
    /// For a value that has just come in fixed registers.
    pub(super) fn received(&mut self, value: Node, held: Held) -> Held {
        match held {
            Held::Bare(payload) => Held::Bare(self.copy_if_long_lived(value, payload)),
            Held::Tagged { tag, bits } => {
                Held::Tagged { tag, bits: self.copy_if_long_lived(value, bits) }
            }
            other => other,
        }
    }

    /// Cranelift has no instruction for a copy. A rotation by nothing is one that it does not see
    /// through.
    pub(super) fn copy_if_long_lived(&mut self, value: Node, register: ir::Value) -> ir::Value {
        let is_long_lived = self.outlives_call[self.graph.unnarrowed(value)]
            && self.graph[value].block.is_some()
            && self.builder.func.dfg.value_type(register) == I64;
        if is_long_lived { self.ins().rotr_imm_s(register, 0) } else { register }
    }
}
