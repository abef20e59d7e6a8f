//! Forth's float stack.

use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::native::Reason;
use davit_runtime::primitive::FloatOp as Forth;
use davit_runtime::value::Tag;
use smallvec::smallvec;

use crate::build::{Builder, Built};
use crate::graph::{FloatOp, Format, Inputs, IntOp, Node, Operator};

const FLOAT: Format = Format::Payload(Tag::Float);

impl Builder<'_> {
    pub(super) fn float_operation(
        &mut self,
        operation: Forth,
        cells: &[Node],
        floats: &[Node],
    ) -> Built<Inputs> {
        let result = match operation {
            Forth::Add => self.on_floats(FloatOp::Add, floats),
            Forth::Subtract => self.on_floats(FloatOp::Subtract, floats),
            Forth::Multiply => self.on_floats(FloatOp::Multiply, floats),
            Forth::Divide => self.on_floats(FloatOp::Divide, floats),
            Forth::Negate => self.on_floats(FloatOp::Negate, floats),
            Forth::Abs => self.on_floats(FloatOp::Abs, floats),
            Forth::Sqrt => self.on_floats(FloatOp::Sqrt, floats),
            Forth::Floor => self.on_floats(FloatOp::Floor, floats),
            Forth::Truncate => self.on_floats(FloatOp::Truncate, floats),
            Forth::Round => self.on_floats(FloatOp::Nearest, floats),
            Forth::Compare(order) => {
                let answer = self.compare_floats(order, floats[0], floats[1]);
                self.pure(Operator::Flag, &[answer])
            }
            Forth::Load => {
                let place = self.data_place(cells[0], FLOAT)?;
                self.load_from(place)
            }
            Forth::Store => {
                let place = self.data_place(cells[0], FLOAT)?;
                self.store_to(place, floats[0]);
                return Ok(smallvec![]);
            }
            Forth::FromCell => self.as_float(cells[0]),
            Forth::FromDouble => {
                let sign = self.sign_of(cells[0]);
                let is_single = self.compare(cells[1], IntCC::Equal, sign);
                self.guard(is_single, Reason::Operand)?;
                self.as_float(cells[0])
            }
            Forth::ToCell => self.truncate(floats[0])?,
            Forth::ToDouble => {
                let low = self.truncate(floats[0])?;
                return Ok(smallvec![low, self.sign_of(low)]);
            }
        };
        Ok(smallvec![result])
    }

    /// The high cell that goes with a low one.
    fn sign_of(&mut self, cell: Node) -> Node {
        self.with_constant(Operator::Int(IntOp::ShiftRight), cell, 63)
    }
}
