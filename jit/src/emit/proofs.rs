//! For tests: code that checks, as it runs, what the passes believe they have proved.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder};
use davit_runtime::value::TypeSet;

use super::Emitter;
use super::memory::Address;
use super::values::Held;
use crate::graph::{Instr, Interval, Node, Operator};

impl Emitter<'_, '_> {
    /// Follows the code of each node, and each parameter.
    pub(super) fn check_proofs(&mut self, node: Node) {
        if self.request.options.proof_checks.is_none() {
            return;
        }
        let data = &self.graph[node];
        match (&data.instr, self.held[node], &data.inputs[..]) {
            (Instr::Anchor, _, &[condition]) => {
                let holds = self.bare(condition);
                self.claim(holds, "a guard that was removed cannot fail".into());
            }
            (Instr::Pure(Operator::Narrow(_)), _, &[value]) => self.claim_types(value, data.types),
            (_, Held::Tagged { .. }, _) if data.types != TypeSet::ANY => {
                self.claim_types(node, data.types)
            }
            (_, Held::Bare(value), _)
                if data.types == TypeSet::INT && data.range != Interval::FULL =>
            {
                let Interval { low, high } = data.range;
                let above_low = self.ins().iadd_imm_s(value, low.wrapping_neg());
                let span = self.int(high.wrapping_sub(low));
                let holds = self.ins().icmp(IntCC::UnsignedLessThanOrEqual, above_low, span);
                self.claim(holds, format!("an integer lies in {low}..={high}"));
            }
            _ => {}
        }
    }

    fn claim_types(&mut self, value: Node, types: TypeSet) {
        let allowed = self.int(types.tags().map(|tag| 1 << tag as i64).sum());
        let tag = self.tag(value);
        let shifted = self.ins().ushr(allowed, tag);
        let holds = self.ins().band_imm_s(shifted, 1);
        self.claim(holds, format!("a value is one of {:?}", types.tags().collect::<Vec<_>>()));
    }

    fn claim(&mut self, holds: ir::Value, claim: String) {
        let Some(checks) = &self.request.options.proof_checks else { return };
        let number =
            checks.add_claim(format!("in `{}`, {claim}", self.request.version.code.word.name));
        let (failed, onward) = (self.cold_block(), self.new_block());
        self.ins().brif(holds, onward, &[], failed, &[]);
        self.builder.switch_to_block(failed);
        let record = self.int(checks.record_address() as i64);
        self.store_int(number as i64, Address::new(record));
        self.ins().jump(onward, &[]);
        self.builder.switch_to_block(onward);
    }
}
