//! Operations on the float stack.

use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::native::Reason;
use davit_runtime::primitive::FloatStackOp;
use davit_runtime::value::Tag;
use smallvec::smallvec;

use crate::build::{Builder, Built};
use crate::graph::{FloatOp, Format, Inputs, IntOp, Node, Operator};

const FLOAT: Format = Format::Payload(Tag::Float);

impl Builder<'_> {
    pub(super) fn float_operation(
        &mut self,
        operation: FloatStackOp,
        cells: &[Node],
        floats: &[Node],
    ) -> Built<Inputs> {
        let result = match operation {
            FloatStackOp::Add => self.on_floats(FloatOp::Add, floats),
            FloatStackOp::Subtract => self.on_floats(FloatOp::Subtract, floats),
            FloatStackOp::Multiply => self.on_floats(FloatOp::Multiply, floats),
            FloatStackOp::Divide => self.on_floats(FloatOp::Divide, floats),
            FloatStackOp::Negate => self.on_floats(FloatOp::Negate, floats),
            FloatStackOp::Abs => self.on_floats(FloatOp::Abs, floats),
            FloatStackOp::Sqrt => self.on_floats(FloatOp::Sqrt, floats),
            FloatStackOp::Floor => self.on_floats(FloatOp::Floor, floats),
            FloatStackOp::Truncate => self.on_floats(FloatOp::Truncate, floats),
            FloatStackOp::Round => self.on_floats(FloatOp::Nearest, floats),
            FloatStackOp::Compare(order) => {
                let answer = self.compare_floats(order, floats[0], floats[1]);
                self.pure(Operator::Flag, &[answer])
            }
            FloatStackOp::Load => {
                let place = self.data_place(cells[0], FLOAT)?;
                self.load_from(place)
            }
            FloatStackOp::Store => {
                let place = self.data_place(cells[0], FLOAT)?;
                self.store_to(place, floats[0]);
                return Ok(smallvec![]);
            }
            FloatStackOp::FromCell => self.as_float(cells[0]),
            FloatStackOp::FromDouble => {
                let sign = self.sign_of(cells[0]);
                let is_single = self.compare(cells[1], IntCC::Equal, sign);
                self.guard(is_single, Reason::Operand)?;
                self.as_float(cells[0])
            }
            FloatStackOp::ToCell => self.truncate(floats[0])?,
            FloatStackOp::ToDouble => {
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
