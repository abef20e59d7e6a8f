//! Wrapping integers, the linear memory and the function table.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::Vm;
use davit_runtime::native::{Link, Reason};
use davit_runtime::primitive::{CellOp, Intrinsic};
use davit_runtime::value::Tag;
use davit_runtime::vm::LinearMemory;
use smallvec::smallvec;

use super::numbers::signed;
use crate::build::{Builder, Built, Place};
use crate::graph::{Access, Division, Format, Inputs, IntOp, Node, NodeData, Operator, Regions};

/// One check covers this many bytes from an address, so the fields of a record share it.
const RECORD_BYTES: i64 = 256;

impl Builder<'_> {
    pub(super) fn cell_operation(&mut self, operation: CellOp, operands: &[Node]) -> Built<Inputs> {
        use CellOp::*;
        let int = Operator::Int;
        let result = match (operation, operands) {
            (Add, _) => self.pure(Operator::ADD, operands),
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
            (Function { origin }, &[number]) => self.function(number, origin.into())?,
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

    fn function(&mut self, number: Node, origin: i64) -> Built<Node> {
        let index = self.with_constant(Operator::ADD, number, -origin);
        let place = self.table_place(self.request.vm.functions, index, Regions::DICTIONARY)?;
        let item = self.load_from(place);
        self.narrow_or(item, Tag::Quot, Reason::Operand)
    }

    /// Guards that a value of this format at `address` lies in the linear memory.
    pub(super) fn data_place(&mut self, address: Node, format: Format) -> Built<Place> {
        // The extent never shrinks, so the present one will do until the code is made again.
        let extent = self.request.vm.linear_memory.extent() as i64;
        if extent < 2 * RECORD_BYTES {
            return Err(self.call_instead());
        }
        let (record, field) = self.graph.split_offset(address);
        let is_field = (0..=RECORD_BYTES - 8).contains(&field) && self.speculates();
        let (checked, bytes) =
            if is_field { (record, RECORD_BYTES) } else { (address, format.size().into()) };
        let offset = self.with_constant(Operator::ADD, checked, -LinearMemory::ORIGIN);
        let extent = if self.request.can_learn() || self.request.speculates() {
            self.graph.int(extent)
        } else {
            let field = offset_of!(Vm, linear_memory) + LinearMemory::EXTENT_OFFSET;
            let machine = self.graph.address(Link::Vm);
            self.load(Access::new(Regions::DICTIONARY, Format::Length { bytes: 8 }, field), machine)
        };
        let end = self.with_constant(Operator::ADD, extent, 1 - bytes);
        let is_inside = self.compare(offset, IntCC::UnsignedLessThan, end);
        let anchor = self.guard(is_inside, Reason::Bounds)?;
        let access =
            Access { scale: 1, ..Access::new(Regions::LINEAR_MEMORY, format, 0).interior() };
        Ok(Place { access, base: self.graph.address(Link::LinearMemory), index: address, anchor })
    }
}

fn cell_format(bytes: u8, signed: bool) -> Format {
    if bytes == 8 { Format::WORD } else { Format::Narrow { bytes, signed } }
}
