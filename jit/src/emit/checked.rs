//! Arithmetic that exits on overflow.
//!
//! Cranelift cannot branch on the overflow flag, but copies it to a register and tests that. So a
//! comparison is cheaper wherever one will do.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder};

use super::Emitter;
use crate::graph::{Arithmetic, Instr, Interval, Node};

impl Emitter<'_, '_> {
    pub(super) fn checked(&mut self, node: Node, operation: Arithmetic) -> ir::Value {
        let (a, b) = (self.graph[node].inputs[0], self.graph[node].inputs[1]);
        let exit = self.exit_block(node);
        self.fail_by_chance(node, exit);

        // The exit needs the operand. If that is tested first, the result can take its register,
        // which spares a loop's counter a copy on each iteration.
        let is_parameter = matches!(self.graph[a].instr, Instr::Parameter);
        if let Some(constant) = self.graph.as_int(b)
            && (operation == Arithmetic::Multiply || is_parameter)
        {
            let overflows = self.is_outside(a, operation.safe_operands(constant));
            self.branch_if(overflows, exit);
            return self.wrapping(operation, a, b);
        }

        let (result, overflows) = match operation {
            Arithmetic::Add | Arithmetic::Subtract if self.has_known_sign(b) => {
                self.with_known_direction(operation, a, b)
            }
            Arithmetic::Add if self.has_known_sign(a) => self.with_known_direction(operation, b, a),
            _ => {
                let (a, b) = (self.bare(a), self.bare(b));
                self.with_overflow(operation, a, b)
            }
        };
        self.branch_if(overflows, exit);
        result
    }

    /// The wrapped result, and whether it has overflowed.
    pub(super) fn with_overflow(
        &mut self,
        operation: Arithmetic,
        a: ir::Value,
        b: ir::Value,
    ) -> (ir::Value, ir::Value) {
        match operation {
            Arithmetic::Add => self.ins().sadd_overflow(a, b),
            Arithmetic::Subtract => self.ins().ssub_overflow(a, b),
            Arithmetic::Multiply => self.ins().smul_overflow(a, b),
        }
    }

    /// Likewise, if the sign of `step` is known: an overflow then moves `start` the wrong way.
    fn with_known_direction(
        &mut self,
        operation: Arithmetic,
        start: Node,
        step: Node,
    ) -> (ir::Value, ir::Value) {
        let goes_up = (self.graph[step].range.low >= 0) == (operation == Arithmetic::Add);
        let wrong_way = if goes_up { IntCC::SignedLessThan } else { IntCC::SignedGreaterThan };
        let result = self.wrapping(operation, start, step);
        let start = self.bare(start);
        (result, self.ins().icmp(wrong_way, result, start))
    }

    fn has_known_sign(&self, integer: Node) -> bool {
        let range = self.graph[integer].range;
        range.low >= 0 || range.high <= 0
    }

    /// One comparison, whether the integer can pass one end of the interval or both.
    fn is_outside(&mut self, integer: Node, Interval { low, high }: Interval) -> ir::Value {
        let (known, integer) = (self.graph[integer].range, self.bare(integer));
        if known.low >= low {
            self.ins().icmp_imm_s(IntCC::SignedGreaterThan, integer, high)
        } else if known.high <= high {
            self.ins().icmp_imm_s(IntCC::SignedLessThan, integer, low)
        } else {
            let above_low = self.ins().iadd_imm_s(integer, low.wrapping_neg());
            self.ins().icmp_imm_s(IntCC::UnsignedGreaterThan, above_low, high.wrapping_sub(low))
        }
    }
}
