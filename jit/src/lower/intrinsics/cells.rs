//! Forth's wrapping integers and its data space.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};
use davit_runtime::Vm;
use davit_runtime::primitive::{CellOp, Intrinsic};
use davit_runtime::value::{Class, Tag};
use davit_runtime::vm::DataSpace;

use super::numbers::{result_range, signed};
use crate::lower::interval::Interval;
use crate::lower::link::constant_flags;
use crate::lower::memory::{Address, Region};
use crate::lower::value::{Form, Val};
use crate::lower::{Lowered, Lowering};

pub fn often_misses(operation: CellOp) -> bool {
    operation == CellOp::DivideWide
}

impl Lowering<'_, '_> {
    pub(super) fn cell_operation(&mut self, operation: CellOp) -> Lowered {
        let result = match operation {
            CellOp::Add => self.on_two_cells(Intrinsic::Add),
            CellOp::Subtract => self.on_two_cells(Intrinsic::Subtract),
            CellOp::Multiply => self.on_two_cells(Intrinsic::Multiply),
            CellOp::And => self.bitwise(Intrinsic::And),
            CellOp::Or => self.bitwise(Intrinsic::Or),
            CellOp::Xor => self.bitwise(Intrinsic::Xor),
            CellOp::ShiftLeft | CellOp::ShiftRight | CellOp::ShiftRightSigned => {
                self.wrapping_shift(operation)
            }
            CellOp::Min | CellOp::Max => self.extreme(operation == CellOp::Min),
            CellOp::Abs => {
                let [a] = self.state.pop();
                let x = self.payload(a);
                let result = self.ins().iabs(x);
                self.integer(
                    result,
                    if a.range.low == i64::MIN {
                        Interval::FULL
                    } else {
                        Interval::new(0, a.range.magnitude())
                    },
                )
            }
            CellOp::Compare(order) | CellOp::CompareUnsigned(order) => {
                let [a, b] = self.state.pop();
                let condition = if operation == CellOp::Compare(order) {
                    signed(order)
                } else {
                    signed(order).unsigned()
                };
                let answer = self.compare(condition, a, b);
                self.flag(answer)
            }
            CellOp::Quotient | CellOp::Remainder => {
                self.floored_division()?[usize::from(operation == CellOp::Remainder)]
            }
            CellOp::MultiplyWide { signed } => {
                let [x, y] = self.state.pop().map(|it| self.payload(it));
                let (low, high) = (
                    self.ins().imul(x, y),
                    if signed { self.ins().smulhi(x, y) } else { self.ins().umulhi(x, y) },
                );
                self.push_cell(low);
                self.plain(Tag::Int, high)
            }
            CellOp::DivideWide => {
                let [low, high, divisor] = self.state.pop();
                self.guard_that(high, IntCC::Equal, Val::int(0))?;
                self.guard_that(divisor, IntCC::NotEqual, Val::int(0))?;
                let (x, y) = (self.payload(low), self.payload(divisor));
                let quotient = self.ins().udiv(x, y);
                let whole = self.ins().imul(quotient, y);
                let remainder = self.ins().isub(x, whole);
                self.push_cell(remainder);
                self.plain(Tag::Int, quotient)
            }
            CellOp::StepLoop => self.step_loop(),
            CellOp::Load { bytes, signed } => self.load_cell(bytes, signed)?,
            CellOp::Store { bytes } => {
                let [value, address] = self.state.pop();
                let (place, cell) = (self.data_address(address, bytes)?, self.payload(value));
                let narrow =
                    if bytes == 8 { cell } else { self.ins().ireduce(integer_type(bytes), cell) };
                self.store(narrow, place);
                self.changed_memory();
                return Ok(());
            }
            CellOp::Token => {
                let [token] = self.state.pop();
                let index =
                    self.cell_arithmetic(Intrinsic::Subtract, token, Val::int(Vm::TOKEN_ORIGIN));
                let item = self.table_item(self.plan.vm.tokens, index, false)?;
                self.load_value(item, Class::of(Tag::Quot))?
            }
        };
        self.state.push(result);
        Ok(())
    }

    pub(super) fn push_cell(&mut self, payload: ir::Value) {
        let cell = self.plain(Tag::Int, payload);
        self.state.push(cell);
    }

    /// A boolean as -1 or 0.
    pub(super) fn flag(&mut self, boolean: Val) -> Val {
        match boolean.form {
            Form::Constant(it) => Val::int(-(it.bits() as i64)),
            _ => {
                let condition = self.payload(boolean);
                self.fresh(Form::Flag(condition), Class::INT, Interval::FLAG)
            }
        }
    }

    fn on_two_cells(&mut self, operation: Intrinsic) -> Val {
        let [a, b] = self.state.pop();
        self.cell_arithmetic(operation, a, b)
    }

    fn cell_arithmetic(&mut self, operation: Intrinsic, a: Val, b: Val) -> Val {
        let (range, is_exact) = result_range(operation, a, b);
        self.wrapping(operation, a, b, if is_exact { range } else { Interval::FULL })
    }

    fn wrapping_shift(&mut self, operation: CellOp) -> Val {
        let [a, count] = self.state.pop();
        let (x, y) = (self.payload(a), self.payload(count));
        let counts = if count.range.is_within(Interval::new(0, 63)) {
            count.range
        } else {
            Interval::new(0, 63)
        };
        let (result, range) = match operation {
            CellOp::ShiftLeft => {
                let (range, is_exact) = a.range.apply(counts, |a, b| a << b);
                (self.ins().ishl(x, y), if is_exact { range } else { Interval::FULL })
            }
            CellOp::ShiftRight if a.range.low < 0 => {
                let range = if counts.low > 0 {
                    Interval::new(0, (u64::MAX >> counts.low) as i64)
                } else {
                    Interval::FULL
                };
                (self.ins().ushr(x, y), range)
            }
            _ => (self.ins().sshr(x, y), a.range.apply(counts, |a, b| a >> b).0),
        };
        self.integer(result, range)
    }

    fn floored_division(&mut self) -> Lowered<[Val; 2]> {
        let [a, b] = self.state.pop();
        let (x, y) = (self.payload(a), self.payload(b));
        let (quotient, remainder) = match b.as_int() {
            Some(divisor) if divisor > 0 && divisor.count_ones() == 1 => (
                self.ins().sshr_imm_s(x, i64::from(divisor.ilog2())),
                self.ins().band_imm_s(x, divisor - 1),
            ),
            _ if a.range.low >= 0 && b.range.low >= 0 => return self.divide(a, b),
            _ => {
                let [quotient, remainder] = self.divide(a, b)?.map(|it| self.payload(it));
                // All ones if the remainder is not zero and its sign is not the divisor's.
                let borrow = if b.range.low >= 0 {
                    self.ins().sshr_imm_s(remainder, 63)
                } else {
                    let (signs, inexact) =
                        (self.ins().bxor(remainder, y), self.ins().bmask(I64, remainder));
                    let differ = self.ins().sshr_imm_s(signs, 63);
                    self.ins().band(differ, inexact)
                };
                let correction = self.ins().band(y, borrow);
                (self.ins().iadd(quotient, borrow), self.ins().iadd(remainder, correction))
            }
        };
        let (quotients, remainders) = match b.range.low > 0 {
            true => {
                (a.range.apply(b.range, i128::div_euclid).0, Interval::new(0, b.range.high - 1))
            }
            false => (Interval::FULL, Interval::FULL),
        };
        Ok([self.integer(quotient, quotients), self.integer(remainder, remainders)])
    }

    /// A `+loop` ends when the index crosses the line between the limit and the number below it.
    fn step_loop(&mut self) -> Val {
        let [index, limit, step] = self.state.pop();
        let next = self.cell_arithmetic(Intrinsic::Add, index, step);
        self.state.push(next);
        let [index, limit, by] = [index, limit, step].map(|it| self.payload(it));
        let goes_on = if step.range.low >= 0 {
            let last = self.ins().iadd_imm_s(limit, -1);
            let left = self.ins().isub(last, index);
            self.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, left, by)
        } else {
            let before = self.ins().isub(index, limit);
            let after = self.ins().iadd(before, by);
            let (changed_side, came_closer) =
                (self.ins().bxor(before, after), self.ins().bxor(before, by));
            let crossed = self.ins().band(changed_side, came_closer);
            self.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, crossed, 0)
        };
        self.fresh(Form::Flag(goes_on), Class::INT, Interval::FLAG)
    }

    fn load_cell(&mut self, bytes: u8, signed: bool) -> Lowered<Val> {
        let [address] = self.state.pop();
        let place = self.data_address(address, bytes)?;
        let loaded = self.load(integer_type(bytes), place);
        let cell = match (bytes, signed) {
            (8, _) => loaded,
            (_, true) => self.ins().sextend(I64, loaded),
            (_, false) => self.ins().uextend(I64, loaded),
        };
        Ok(self.integer(cell, Interval::of_width(bytes, signed)))
    }

    /// Guards that `bytes` bytes at `address` lie in the data space.
    pub(super) fn data_address(&mut self, address: Val, bytes: u8) -> Lowered<Address> {
        let space = &self.plan.vm.data_space;
        // The extent never shrinks, so the present one will do until the code is made again.
        let valid = Interval::new(
            DataSpace::ORIGIN,
            DataSpace::ORIGIN + space.extent() as i64 - i64::from(bytes),
        );
        let cell = self.payload(address);
        let offset = self.ins().iadd_imm_s(cell, -DataSpace::ORIGIN);
        let field = |field: usize| offset_of!(Vm, data_space) + field;
        if space.extent() < 8 {
            return Err(self.miss());
        } else if address.range.is_within(valid) {
        } else if self.plan.linking.is_in_place() {
            self.guard_imm(IntCC::UnsignedLessThanOrEqual, offset, valid.high - valid.low)?;
            self.restrict(address, valid);
        } else {
            let extent = self.machine(field(DataSpace::EXTENT_OFFSET));
            let extent = self.load(I64, Address { region: Region::Layout, ..extent });
            let last = self.ins().iadd_imm_s(extent, -i64::from(bytes));
            let inside = self.ins().icmp(IntCC::UnsignedLessThanOrEqual, offset, last);
            self.guard(inside)?;
        }
        let pointer = if self.plan.linking.is_in_place() {
            self.ins().iadd_imm_s(cell, (space.base() as i64).wrapping_sub(DataSpace::ORIGIN))
        } else {
            let base = self.machine(field(DataSpace::BASE_OFFSET));
            let base = self.ins().load(I64, constant_flags(), base.base, base.offset);
            self.ins().iadd(base, offset)
        };
        Ok(Address::new(Region::DataSpace, pointer, 0))
    }
}

fn integer_type(bytes: u8) -> ir::Type {
    ir::Type::int_with_byte_size(bytes.into()).unwrap_or(I64)
}
