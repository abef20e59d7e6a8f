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
use crate::lower::known::Fact;
use crate::lower::memory::{Address, Region};
use crate::lower::terms::Term;
use crate::lower::value::{Form, Val};
use crate::lower::{Lowered, Lowering};

/// One check covers this many bytes from an address. The interpreter serves the last
/// of the data space, where that does not fit.
const RECORD: i64 = 256;

pub fn may_miss(operation: CellOp) -> bool {
    matches!(operation, CellOp::DivideWide | CellOp::StepLoop)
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
            CellOp::StepLoop => self.step_loop()?,
            CellOp::Load { bytes, signed } => self.load_cell(bytes, signed)?,
            CellOp::Store { bytes } => {
                let [value, address] = self.state.pop();
                let place = self.data_address(address, bytes)?;
                self.store(value, bytes, place);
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

    /// A `+loop` ends when the index crosses the line between the limit and the number below it.
    fn step_loop(&mut self) -> Lowered<Val> {
        let [index, limit, step] = self.state.pop();
        let rises = step.range.low >= 0 || (step.range.high > 0 && self.may_hope());
        if rises {
            self.guard_that(step, IntCC::SignedGreaterThanOrEqual, Val::int(0))?;
        }
        let next = self.cell_arithmetic(Intrinsic::Add, index, step);
        self.state.push(next);
        let [index, next, limit, by] = [index, next, limit, step].map(|it| self.payload(it));
        let goes_on = if rises {
            let beyond = self.ins().isub(next, limit);
            self.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, beyond, by)
        } else {
            let before = self.ins().isub(index, limit);
            let after = self.ins().iadd(before, by);
            let (changed_side, came_closer) =
                (self.ins().bxor(before, after), self.ins().bxor(before, by));
            let crossed = self.ins().band(changed_side, came_closer);
            self.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, crossed, 0)
        };
        Ok(self.fresh(Form::Flag(goes_on), Class::INT, Interval::FLAG))
    }

    fn load_cell(&mut self, bytes: u8, signed: bool) -> Lowered<Val> {
        let [address] = self.state.pop();
        let place = self.data_address(address, bytes)?;
        let cell = self.load_integer(place, bytes, Interval::of_width(bytes, false));
        let Some(narrow) =
            ir::Type::int_with_byte_size(bytes.into()).filter(|_| signed && bytes < 8)
        else {
            return Ok(cell);
        };
        let cell = self.payload(cell);
        let cell = self.ins().ireduce(narrow, cell);
        let cell = self.ins().sextend(I64, cell);
        Ok(self.integer(cell, Interval::of_width(bytes, true)))
    }

    /// Guards that `bytes` bytes at `address` lie in the data space.
    pub(super) fn data_address(&mut self, address: Val, bytes: u8) -> Lowered<Address> {
        // The extent never shrinks, so the present one will do until the code is made again.
        let space = &self.plan.vm.data_space;
        let extent = space.extent() as i64;
        if extent < 2 * RECORD {
            return Err(self.miss());
        }
        let valid = Interval::new(DataSpace::ORIGIN, DataSpace::ORIGIN + extent - i64::from(bytes));
        let (cell, term) = (self.payload(address), self.term_of(address));
        let (base, offset) = self.split_offset(cell);
        let is_covered = |fact: &Fact| matches!(fact, Fact::InDataSpace(it) if term.above(*it).is_some_and(|by| (0..=RECORD - 8).contains(&by)));
        let field = |field: usize| offset_of!(Vm, data_space) + field;
        if !address.range.is_within(valid) && !self.state.known.facts.iter().any(is_covered) {
            // A small offset is taken for a field, and the whole record is checked at once.
            let back =
                if (0..RECORD - 8).contains(&offset) && self.plan.guesses { offset } else { 0 };
            let start = self.ins().iadd_imm_s(base, offset.wrapping_sub(back + DataSpace::ORIGIN));
            let last = if self.plan.linking.is_in_place() || self.plan.guesses {
                self.ins().iconst(I64, extent - RECORD)
            } else {
                let extent = self.machine(field(DataSpace::EXTENT_OFFSET));
                let extent = self.load_word(Address { region: Region::Layout, ..extent });
                self.ins().iadd_imm_s(extent, -RECORD)
            };
            let inside = self.ins().icmp(IntCC::UnsignedLessThanOrEqual, start, last);
            self.guard(inside)?;
            self.state.known.learn(Fact::InDataSpace(term.plus(-back)));
        }
        self.check_range(cell, valid);
        let Some(shift) = self.plan.linking.shift_of(space) else {
            let base_field = self.machine(field(DataSpace::BASE_OFFSET));
            let start = self.load_word(Address { region: Region::Immutable, ..base_field });
            let pointer = self.ins().iadd(start, cell);
            return Ok(Address {
                region: Region::DataSpace,
                base: pointer,
                offset: -DataSpace::ORIGIN as i32,
            });
        };
        Ok(match i32::try_from(offset.wrapping_add(shift)) {
            Ok(offset) => Address { region: Region::DataSpace, base, offset },
            Err(_) => Address::new(Region::DataSpace, self.ins().iadd_imm_s(cell, shift), 0),
        })
    }

    /// An integer as some value and a constant, which an instruction can add for nothing.
    pub(super) fn split_offset(&mut self, mut value: ir::Value) -> (ir::Value, i64) {
        let mut offset = 0_i64;
        while let Some(inst) = self.builder.func.dfg.value_def(value).inst()
            && let ir::InstructionData::Binary { opcode: ir::Opcode::Iadd, args: [rest, last] } =
                self.builder.func.dfg.insts[inst]
            && let Term { root: None, offset: constant } = self.term(last)
        {
            (value, offset) = (rest, offset.wrapping_add(constant));
        }
        (value, offset)
    }
}
