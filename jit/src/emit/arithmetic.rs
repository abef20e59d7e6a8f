//! Pure computations.

use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, InstBuilder};

use super::Emitter;
use crate::graph::{Arithmetic, FloatOp, IntOp, Interval, Logic, Node, Operator};

/// The integers that are exact as floats.
const EXACT_AS_FLOATS: Interval = Interval::new(-(1 << 53), 1 << 53);

impl Emitter<'_, '_> {
    pub(super) fn pure(&mut self, operator: Operator, inputs: &[Node]) -> ir::Value {
        match operator {
            Operator::HasTag(tag) => {
                let actual = self.tag(inputs[0]);
                return self.ins().icmp_imm_s(IntCC::Equal, actual, tag as i64);
            }
            Operator::Not => return self.negated(inputs[0]),
            Operator::Wrapping(operation) => return self.wrapping(operation, inputs[0], inputs[1]),
            Operator::Quotient(division) => return self.quotient(division, inputs[0], inputs[1]),
            Operator::Remainder(division) => return self.remainder(division, inputs[0], inputs[1]),
            Operator::LoopContinues => return self.loop_continues(inputs[0], inputs[1], inputs[2]),
            Operator::TextEqual => return self.text_equal(inputs[0], inputs[1]),
            Operator::IsUnsigned => return self.is_unsigned(inputs[0]),
            Operator::ToBits => return self.bits(inputs[0]),
            Operator::WideRemainder(division) => return self.wide_remainder(division, inputs),
            Operator::Excess => return self.excess(inputs[0], inputs[1]),
            _ => {}
        }
        let operands: Vec<ir::Value> = inputs.iter().map(|&input| self.bare(input)).collect();
        let (a, b) = (operands[0], operands[operands.len().min(2) - 1]);
        match operator {
            Operator::Overflows(operation) => self.with_overflow(operation, a, b).1,
            Operator::Int(operation) => self.on_integers(operation, a, b),
            Operator::Abs => self.ins().iabs(a),
            Operator::Compare(condition) => self.ins().icmp(condition, a, b),
            Operator::Logic(Logic::And) => self.ins().band(a, b),
            Operator::Logic(Logic::Or) => self.ins().bor(a, b),
            Operator::Logic(Logic::Xor) => self.ins().bxor(a, b),
            Operator::Flag => {
                let one_or_zero = self.ins().uextend(I64, a);
                self.ins().ineg(one_or_zero)
            }
            Operator::Float(operation) => self.on_floats(operation, a, b),
            Operator::CompareFloats(condition) => self.ins().fcmp(condition, a, b),
            Operator::ToFloat => self.ins().fcvt_from_sint(F64, a),
            Operator::ToInt => self.ins().fcvt_to_sint_sat(I64, a),
            _ => unreachable!("{operator:?} was emitted above"),
        }
    }

    /// The opposite of a boolean, in a form that a branch can still fuse with its comparison.
    pub(super) fn negated(&mut self, boolean: Node) -> ir::Value {
        let value = self.bare(boolean);
        let dfg = &self.builder.func.dfg;
        match dfg.value_def(value).inst().map(|inst| dfg.insts[inst]) {
            Some(ir::InstructionData::IntCompare { cond, args: [a, b], .. }) => {
                self.ins().icmp(cond.complement(), a, b)
            }
            // Not every processor can compare for "unordered, or …".
            Some(ir::InstructionData::FloatCompare { cond, args: [a, b], .. })
                if self.target.is_x86 || matches!(cond, FloatCC::Equal | FloatCC::NotEqual) =>
            {
                self.ins().fcmp(cond.complement(), a, b)
            }
            _ => self.ins().icmp_imm_s(IntCC::Equal, value, 0),
        }
    }

    pub(super) fn wrapping(&mut self, operation: Arithmetic, a: Node, b: Node) -> ir::Value {
        let x = self.bare(a);
        if let (Arithmetic::Multiply, Some(factor)) = (operation, self.graph.as_int(b)) {
            return self.multiply_by(x, factor);
        }
        let y = self.bare(b);
        match operation {
            Arithmetic::Add => self.ins().iadd(x, y),
            Arithmetic::Subtract => self.ins().isub(x, y),
            Arithmetic::Multiply => self.ins().imul(x, y),
        }
    }

    pub(super) fn multiply_by(&mut self, x: ir::Value, factor: i64) -> ir::Value {
        match factor {
            -1 => self.ins().ineg(x),
            _ if factor.count_ones() == 1 => {
                self.ins().ishl_imm_s(x, i64::from(factor.trailing_zeros()))
            }
            // One instruction that computes an address.
            3 | 5 | 9 => {
                let shifted = self.ins().ishl_imm_s(x, i64::from(factor.ilog2()));
                self.ins().iadd(x, shifted)
            }
            _ => self.ins().imul_imm_s(x, factor),
        }
    }

    pub(super) fn on_integers(
        &mut self,
        operation: IntOp,
        a: ir::Value,
        b: ir::Value,
    ) -> ir::Value {
        let ins = self.ins();
        match operation {
            IntOp::And => ins.band(a, b),
            IntOp::Or => ins.bor(a, b),
            IntOp::Xor => ins.bxor(a, b),
            IntOp::ShiftLeft => ins.ishl(a, b),
            IntOp::ShiftRight => ins.sshr(a, b),
            IntOp::ShiftRightUnsigned => ins.ushr(a, b),
            IntOp::Min => ins.smin(a, b),
            IntOp::Max => ins.smax(a, b),
            IntOp::MultiplyHigh => ins.smulhi(a, b),
            IntOp::MultiplyHighUnsigned => ins.umulhi(a, b),
        }
    }

    pub(super) fn on_floats(
        &mut self,
        operation: FloatOp,
        a: ir::Value,
        b: ir::Value,
    ) -> ir::Value {
        let ins = self.ins();
        match operation {
            FloatOp::Add => ins.fadd(a, b),
            FloatOp::Subtract => ins.fsub(a, b),
            FloatOp::Multiply => ins.fmul(a, b),
            FloatOp::Divide => ins.fdiv(a, b),
            FloatOp::Negate => ins.fneg(a),
            FloatOp::Abs => ins.fabs(a),
            FloatOp::Sqrt => ins.sqrt(a),
            FloatOp::Floor => ins.floor(a),
            FloatOp::Truncate => ins.trunc(a),
            FloatOp::Nearest => ins.nearest(a),
        }
    }

    /// A `+loop` ends when the index crosses the line between the limit and the number below it.
    fn loop_continues(&mut self, index: Node, limit: Node, step: Node) -> ir::Value {
        let step_range = self.graph[step].range;
        let [index, limit, step] = [index, limit, step].map(|node| self.bare(node));
        let before = self.ins().isub(index, limit);
        let after = self.ins().iadd(before, step);
        if step_range.low >= 0 {
            return self.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, after, step);
        }
        if step_range.high < 0 {
            return self.ins().icmp(IntCC::UnsignedLessThan, after, before);
        }
        let (changed_side, came_closer) =
            (self.ins().bxor(before, after), self.ins().bxor(before, step));
        let crossed = self.ins().band(changed_side, came_closer);
        self.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, crossed, 0)
    }

    /// What the integer loses as a float is added back: it breaks a tie, and is too small to
    /// change any other sign.
    fn excess(&mut self, integer: Node, float: Node) -> ir::Value {
        let is_exact = self.graph[integer].range.is_within(EXACT_AS_FLOATS);
        let (integer, float) = (self.bare(integer), self.bare(float));
        let rounded = self.ins().fcvt_from_sint(F64, integer);
        let difference = self.ins().fsub(rounded, float);
        if is_exact {
            return difference;
        }
        // The upper 53 bits and the lower 11 are each exact as a float.
        let [high, low] = [!0x7FF, 0x7FF].map(|mask| {
            let part = self.ins().band_imm_s(integer, mask);
            self.ins().fcvt_from_sint(F64, part)
        });
        let lost = self.ins().fsub(high, rounded);
        let lost = self.ins().fadd(lost, low);
        self.ins().fadd(difference, lost)
    }
}
