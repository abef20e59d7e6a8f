//! Wrapping integers, and the function table.

use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::native::Reason;
use davit_runtime::primitive::{CellOp, Intrinsic};
use davit_runtime::value::Tag;
use smallvec::smallvec;

use super::numbers::signed;
use crate::build::{Builder, Built};
use crate::graph::{Division, Format, Inputs, IntOp, Node, NodeData, Operator, Regions};

impl Builder<'_> {
    pub(super) fn cell_operation(&mut self, operation: CellOp, operands: &[Node]) -> Built<Inputs> {
        use CellOp::*;
        let int = Operator::Int;
        let result = match (operation, operands) {
            (Add, &[a, b]) => self.add_cells(a, b),
            (Subtract, _) => self.pure(Operator::SUBTRACT, operands),
            (Multiply, _) => self.pure(Operator::MULTIPLY, operands),
            (And, &[a, b]) => self.bitwise(Intrinsic::And, a, b),
            (Or, &[a, b]) => self.bitwise(Intrinsic::Or, a, b),
            (Xor, &[a, b]) => self.bitwise(Intrinsic::Xor, a, b),
            (ShiftLeft, &[a, count]) => match self.graph.as_int(count) {
                Some(count) => {
                    self.with_constant(Operator::MULTIPLY, a, 1_i64.wrapping_shl(count as u32))
                }
                None => self.pure(int(IntOp::ShiftLeft), operands),
            },
            (ShiftRight, _) => self.pure(int(IntOp::ShiftRightUnsigned), operands),
            (ShiftRightSigned, _) => self.pure(int(IntOp::ShiftRight), operands),
            (Min, _) => self.pure(int(IntOp::Min), operands),
            (Max, _) => self.pure(int(IntOp::Max), operands),
            (Abs, _) => self.pure(Operator::Abs, operands),
            (Compare(order), &[a, b]) => self.flag_of(a, signed(order), b),
            (CompareUnsigned(order), &[a, b]) => self.flag_of(a, signed(order).unsigned(), b),
            (Quotient, &[a, b]) => self.divide(Operator::Quotient(Division::Floored), a, b)?,
            (Remainder, &[a, b]) => self.divide(Operator::Remainder(Division::Floored), a, b)?,
            (MultiplyWide { signed }, _) => {
                let high = if signed { IntOp::MultiplyHigh } else { IntOp::MultiplyHighUnsigned };
                let low = self.pure(Operator::MULTIPLY, operands);
                return Ok(smallvec![low, self.pure(int(high), operands)]);
            }
            (DivideWide, &[low, high, divisor]) => return self.divide_wide(low, high, divisor),
            (StepLoop, &[index, _, step]) => {
                let goes_on = self.pure(Operator::LoopContinues, operands);
                let next = self.pure(Operator::ADD, &[index, step]);
                return Ok(smallvec![next, self.pure(Operator::Flag, &[goes_on])]);
            }
            (Load { bytes, signed }, &[address]) => {
                let place = self.data_place(address, cell_format(bytes, signed))?;
                self.load_from(place)
            }
            (Store { bytes }, &[value, address]) => {
                let place = self.data_place(address, cell_format(bytes, false))?;
                self.store_to(place, value);
                return Ok(smallvec![]);
            }
            (Function { origin, .. }, &[number]) if self.speculates() => {
                self.function(number, origin.into())?
            }
            (Function { origin, noted_at }, &[number]) => {
                self.function_of_low_half(number, origin.into(), noted_at.into())?
            }
            _ => return Err(self.call_instead()),
        };
        Ok(smallvec![result])
    }

    fn flag_of(&mut self, a: Node, condition: IntCC, b: Node) -> Node {
        let answer = self.compare(a, condition, b);
        self.pure(Operator::Flag, &[answer])
    }

    fn divide_wide(&mut self, low: Node, high: Node, divisor: Node) -> Built<Inputs> {
        let is_single = self.compare_with(high, IntCC::Equal, 0);
        self.guard(is_single, Reason::Operand)?;
        let is_safe = self.compare_with(divisor, IntCC::NotEqual, 0);
        let anchor = self.guard(is_safe, Reason::Operand)?;
        let results = [Operator::Remainder, Operator::Quotient].map(|operator| {
            self.add(NodeData::pure(operator(Division::Unsigned), &[low, divisor]).anchored(anchor))
        });
        Ok(results[..].into())
    }

    /// For a site where a number with high bits has failed the bounds of the table.
    fn function_of_low_half(&mut self, number: Node, origin: i64, noted_at: i64) -> Built<Node> {
        let (mask, address) = (self.graph.int(u32::MAX.into()), self.graph.int(noted_at));
        let low_half = self.bitwise(Intrinsic::And, number, mask);
        let function = self.function(low_half, origin)?;
        let place = self.data_place(address, Format::WORD)?;
        self.store_to(place, number);
        Ok(function)
    }

    fn function(&mut self, number: Node, origin: i64) -> Built<Node> {
        let index = self.with_constant(Operator::ADD, number, -origin);
        let place = self.table_place(self.request.vm.functions, index, Regions::DICTIONARY)?;
        let item = self.load_from(place);
        self.narrow_or(item, Tag::Quot, Reason::Operand)
    }
}

fn cell_format(bytes: u8, signed: bool) -> Format {
    if bytes == 8 { Format::WORD } else { Format::Narrow { bytes, signed } }
}
