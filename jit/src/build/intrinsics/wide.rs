//! Integer arithmetic that has been seen to pass 64 bits.
//!
//! While the operands are known to be of bounded size, it becomes `Exact` nodes, which have no
//! effect and cannot fail. If only the low bits or a remainder are used in the end, a pass
//! computes those in registers, and the big integers are never made.

use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::ir::StackId;
use davit_runtime::native::{ExactOp, Reason};
use davit_runtime::primitive::Intrinsic;
use davit_runtime::value::{Tag, TypeSet};

use crate::build::{Builder, Built};
use crate::graph::{Node, NodeData, Operator};

/// No operand may be longer, so that no chain of them can grow without end.
const MOST_BITS: u64 = 256;

fn exact_operation(intrinsic: Intrinsic) -> Option<ExactOp> {
    Some(match intrinsic {
        Intrinsic::Add => ExactOp::Add,
        Intrinsic::Subtract => ExactOp::Subtract,
        Intrinsic::Multiply => ExactOp::Multiply,
        Intrinsic::And => ExactOp::And,
        Intrinsic::Or => ExactOp::Or,
        Intrinsic::Xor => ExactOp::Xor,
        Intrinsic::ShiftLeft => ExactOp::ShiftLeft,
        Intrinsic::ShiftRight => ExactOp::ShiftRight,
        Intrinsic::Quotient => ExactOp::Quotient,
        Intrinsic::Remainder => ExactOp::Remainder,
        _ => return None,
    })
}

impl Builder<'_> {
    /// The operation, if the current instruction is to be built as wide arithmetic.
    pub(in crate::build) fn wide_operation(
        &self,
        intrinsic: Intrinsic,
        operands: &[Node],
        likely: &[TypeSet],
    ) -> Option<ExactOp> {
        let operation = exact_operation(intrinsic)?;
        let is_bounded = |(&operand, &likely): (&Node, &TypeSet)| match self.bit_length(operand) {
            Some(bits) => bits <= MOST_BITS,
            None => (TypeSet::INT | TypeSet::of(Tag::Unsigned)).contains(likely),
        };
        let is_wide = self.profile().result.get().meets(TypeSet::WIDE)
            || likely.iter().any(|likely| likely.meets(TypeSet::WIDE));
        let needs_small_operand = matches!(
            operation,
            ExactOp::ShiftLeft | ExactOp::ShiftRight | ExactOp::Quotient | ExactOp::Remainder
        );
        let is_constant = |operand| self.graph.as_constant(operand).is_some();
        let suits = !needs_small_operand
            || likely[1] == TypeSet::INT
            || (is_constant(operands[1])
                && matches!(operation, ExactOp::Quotient | ExactOp::Remainder));
        (is_wide && suits && self.speculates() && operands.iter().zip(likely).all(is_bounded))
            .then_some(operation)
    }

    pub(in crate::build) fn wide_arithmetic(
        &mut self,
        operation: ExactOp,
        likely: &[TypeSet],
    ) -> Built {
        let a = self.bounded_operand(self.state.top(StackId::Data, 2)[0], likely[0])?;
        let b = self.bounded_operand(self.state.top(StackId::Data, 1)[0], likely[1])?;
        let is_valid = match operation {
            ExactOp::ShiftLeft | ExactOp::ShiftRight => {
                self.compare_with(b, IntCC::UnsignedLessThan, 64)
            }
            ExactOp::Quotient | ExactOp::Remainder if self.types(b) == TypeSet::INT => {
                self.compare_with(b, IntCC::SignedGreaterThan, 0)
            }
            _ => self.graph.boolean(true),
        };
        let anchor = self.guard(is_valid, Reason::Operand)?;
        let result = self.add(NodeData::pure(Operator::Exact(operation), &[a, b]).anchored(anchor));
        let [a, b] = [a, b].map(|operand| self.bit_length(operand).unwrap_or(64));
        self.bit_lengths[result] = Some(match operation {
            ExactOp::Multiply => a + b,
            ExactOp::ShiftLeft => a + 64,
            ExactOp::Remainder => b,
            // A mask that is a constant is not negative, or it would not be masking.
            ExactOp::And if self.is_natural_constant(self.graph[result].inputs[1]) => b,
            _ => a.max(b) + 1,
        });
        self.state.take(StackId::Data, 2);
        self.state.push(result);
        Ok(())
    }

    fn is_natural_constant(&self, node: Node) -> bool {
        let constant = self.graph.as_constant(node);
        constant.is_some_and(|it| it.to_float().is_ok_and(|number| number >= 0.0))
    }

    /// At most how long a constant or the result of wide arithmetic is.
    fn bit_length(&self, value: Node) -> Option<u64> {
        match self.graph.as_constant(value) {
            Some(constant) => constant.to_big().ok().map(|integer| integer.bits()),
            None => self.bit_lengths[value],
        }
    }

    fn bounded_operand(&mut self, operand: Node, likely: TypeSet) -> Built<Node> {
        if likely == TypeSet::INT {
            return self.narrow(operand, Tag::Int);
        }
        if self.bit_length(operand).is_some() {
            return Ok(operand);
        }
        // Half of such values are `Int`s, so a branch on the tag could not be predicted.
        let is_unsigned = self.pure(Operator::IsUnsigned, &[operand]);
        self.guard(is_unsigned, Reason::Type)?;
        let bits = self.pure(Operator::ToBits, &[operand]);
        Ok(self.pure(Operator::FromBits, &[bits]))
    }
}
