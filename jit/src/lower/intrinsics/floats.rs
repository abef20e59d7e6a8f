//! Forth's float stack.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder};
use davit_runtime::ir::StackId;
use davit_runtime::primitive::{FloatOp, Intrinsic};
use davit_runtime::value::Tag;

use crate::lower::value::Val;
use crate::lower::{Lowered, Lowering};

impl Lowering<'_, '_> {
    pub(super) fn float_operation(&mut self, operation: FloatOp) -> Lowered {
        let result = match operation {
            FloatOp::Add => self.on_two_floats(Intrinsic::Add),
            FloatOp::Subtract => self.on_two_floats(Intrinsic::Subtract),
            FloatOp::Multiply => self.on_two_floats(Intrinsic::Multiply),
            FloatOp::Divide => self.on_two_floats(Intrinsic::Divide),
            FloatOp::Negate => self.on_one_float(|this, x| this.ins().fneg(x)),
            FloatOp::Abs => self.on_one_float(|this, x| this.ins().fabs(x)),
            FloatOp::Sqrt => self.on_one_float(|this, x| this.ins().sqrt(x)),
            FloatOp::Floor => self.on_one_float(|this, x| this.ins().floor(x)),
            FloatOp::Truncate => self.on_one_float(|this, x| this.ins().trunc(x)),
            FloatOp::Round => self.on_one_float(|this, x| this.ins().nearest(x)),
            FloatOp::Load => {
                let [address] = self.state.pop();
                let place = self.data_address(address, 8)?;
                self.load_payload(Tag::Float, place)
            }
            FloatOp::FromCell | FloatOp::FromDouble => {
                self.cell_as_float(operation == FloatOp::FromDouble)?
            }
            FloatOp::Store => {
                let ([address], [value]) = (self.state.pop(), self.state.pop_from(StackId::Float));
                let place = self.data_address(address, 8)?;
                self.store(value, 8, place);
                self.changed_memory();
                return Ok(());
            }
            FloatOp::Compare(order) => {
                let [x, y] = self.pop_floats();
                let answer = self.compare_floats(order, x, y);
                let flag = self.flag(answer);
                self.state.push(flag);
                return Ok(());
            }
            FloatOp::ToCell | FloatOp::ToDouble => {
                let [x] = self.pop_floats();
                let cell = self.truncated(x)?;
                self.push_cell(cell);
                if operation == FloatOp::ToDouble {
                    let sign = self.ins().sshr_imm_s(cell, 63);
                    self.push_cell(sign);
                }
                return Ok(());
            }
        };
        self.state.stack(StackId::Float).push(result);
        Ok(())
    }

    fn pop_floats<const N: usize>(&mut self) -> [ir::Value; N] {
        self.state.pop_from(StackId::Float).map(|it| self.payload(it))
    }

    fn on_one_float(&mut self, emit: fn(&mut Self, ir::Value) -> ir::Value) -> Val {
        let [x] = self.pop_floats();
        let result = emit(self, x);
        self.plain(Tag::Float, result)
    }

    fn on_two_floats(&mut self, operation: Intrinsic) -> Val {
        let [x, y] = self.pop_floats();
        self.float_arithmetic(operation, x, y)
    }

    fn cell_as_float(&mut self, is_double: bool) -> Lowered<Val> {
        let high = is_double.then(|| self.state.pop());
        let [cell] = self.state.pop();
        if let Some([high]) = high {
            let (low, high) = (self.payload(cell), self.payload(high));
            let sign = self.ins().sshr_imm_s(low, 63);
            let fits = self.ins().icmp(IntCC::Equal, high, sign);
            self.guard(fits)?;
        }
        let result = self.float(cell);
        Ok(self.plain(Tag::Float, result))
    }
}
