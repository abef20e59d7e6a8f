//! Exact integers, floats and booleans.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, InstBuilder};
use davit_runtime::Value;
use davit_runtime::primitive::{Intrinsic, Order};
use davit_runtime::value::{Class, Tag};

use crate::lower::interval::Interval;
use crate::lower::value::{Form, Val};
use crate::lower::{Lowered, Lowering};

/// Floats below this magnitude fit a machine integer.
const LARGEST_EXACT: f64 = 9e18;
/// Every integer in this range is also a float.
const EXACT_AS_FLOAT: Interval = Interval::new(-(1 << 53), 1 << 53);

pub fn signed(order: Order) -> IntCC {
    match order {
        Order::Equal => IntCC::Equal,
        Order::NotEqual => IntCC::NotEqual,
        Order::Less => IntCC::SignedLessThan,
        Order::Greater => IntCC::SignedGreaterThan,
        Order::AtMost | Order::NotGreater => IntCC::SignedLessThanOrEqual,
        Order::AtLeast | Order::NotLess => IntCC::SignedGreaterThanOrEqual,
    }
}

/// The range of a sum, a difference or a product, and whether it cannot overflow.
pub fn result_range(operation: Intrinsic, a: Val, b: Val) -> (Interval, bool) {
    a.range.apply(
        b.range,
        match operation {
            Intrinsic::Add => |a, b| a + b,
            Intrinsic::Subtract => |a, b| a - b,
            _ => |a, b| a * b,
        },
    )
}

impl Lowering<'_, '_> {
    pub(super) fn arithmetic(&mut self, operation: Intrinsic) -> Lowered<Val> {
        let [a, b] = self.state.pop();
        if a.class != Class::INT || b.class != Class::INT || operation == Intrinsic::Divide {
            let (x, y) = (self.float(a), self.float(b));
            return Ok(self.float_arithmetic(operation, x, y));
        }
        let (range, is_safe) = result_range(operation, a, b);
        if is_safe {
            return Ok(self.wrapping(operation, a, b, range));
        }
        let (a, b) = if operation == Intrinsic::Add && b.range.low < 0 { (b, a) } else { (a, b) };
        let (x, y) = (self.payload(a), self.payload(b));
        // Cranelift does not branch on the overflow flag, so a comparison is cheaper where one will do.
        if operation != Intrinsic::Multiply && b.range.low >= 0 {
            let (result, moved) = match operation {
                Intrinsic::Add => (self.ins().iadd(x, y), IntCC::SignedGreaterThanOrEqual),
                _ => (self.ins().isub(x, y), IntCC::SignedLessThanOrEqual),
            };
            let is_exact = self.ins().icmp(moved, result, x);
            self.guard(is_exact)?;
            return Ok(self.integer(result, range));
        }
        let (result, overflowed) = match operation {
            Intrinsic::Add => self.ins().sadd_overflow(x, y),
            Intrinsic::Subtract => self.ins().ssub_overflow(x, y),
            _ => self.ins().smul_overflow(x, y),
        };
        self.guard_not(overflowed)?;
        Ok(self.integer(result, range))
    }

    /// A sum, difference or product of two integers, whose result lies in `range`.
    pub(super) fn wrapping(
        &mut self,
        operation: Intrinsic,
        a: Val,
        b: Val,
        range: Interval,
    ) -> Val {
        let commutes = operation != Intrinsic::Subtract;
        let (a, b) = if commutes && a.as_int().is_some() { (b, a) } else { (a, b) };
        let x = self.payload(a);
        let result = match (operation, b.as_int()) {
            (Intrinsic::Multiply, Some(1)) | (Intrinsic::Add | Intrinsic::Subtract, Some(0)) => {
                return a;
            }
            (Intrinsic::Multiply, Some(by)) if by.count_ones() == 1 => {
                self.ins().ishl_imm_s(x, i64::from(by.trailing_zeros()))
            }
            (Intrinsic::Add | Intrinsic::Subtract, Some(by)) => {
                let (base, offset) = self.split_offset(x);
                let by = if operation == Intrinsic::Add { by } else { by.wrapping_neg() };
                self.ins().iadd_imm_s(base, offset.wrapping_add(by))
            }
            _ => {
                let y = self.payload(b);
                match operation {
                    Intrinsic::Add => self.ins().iadd(x, y),
                    Intrinsic::Subtract => self.ins().isub(x, y),
                    _ => self.ins().imul(x, y),
                }
            }
        };
        self.integer(result, range)
    }

    pub(super) fn float_arithmetic(
        &mut self,
        operation: Intrinsic,
        x: ir::Value,
        y: ir::Value,
    ) -> Val {
        let result = match operation {
            Intrinsic::Add => self.ins().fadd(x, y),
            Intrinsic::Subtract => self.ins().fsub(x, y),
            Intrinsic::Multiply => self.ins().fmul(x, y),
            _ => self.ins().fdiv(x, y),
        };
        self.plain(Tag::Float, result)
    }

    pub(super) fn comparison(&mut self, order: Order) -> Lowered<Val> {
        let [a, b] = self.state.pop();
        let equal = match (a.tag(), b.tag()) {
            (Some(Tag::Int), Some(Tag::Int)) => return Ok(self.compare(signed(order), a, b)),
            (_, Some(Tag::Nil)) => self.has_tag(a, Tag::Nil),
            (Some(Tag::Nil), _) => self.has_tag(b, Tag::Nil),
            (Some(Tag::Text | Tag::Symbol), _) => self.same_text(a, b)?,
            (Some(Tag::Bool), _) => {
                let (x, y) = (self.payload(a), self.payload(b));
                let equal = self.ins().icmp(IntCC::Equal, x, y);
                self.plain(Tag::Bool, equal)
            }
            _ => {
                let (x, y) = self.comparable_floats(a, b);
                return Ok(self.compare_floats(order, x, y));
            }
        };
        Ok(if order == Order::Equal { equal } else { self.not(equal) })
    }

    /// Two floats that compare as these numbers do. At most one is an integer.
    fn comparable_floats(&mut self, a: Val, b: Val) -> (ir::Value, ir::Value) {
        let may_round = |it: Val| it.class == Class::INT && !it.range.is_within(EXACT_AS_FLOAT);
        if may_round(a) {
            (self.excess_over(a, b), self.ins().f64const(0.0))
        } else if may_round(b) {
            (self.ins().f64const(0.0), self.excess_over(b, a))
        } else {
            (self.float(a), self.float(b))
        }
    }

    /// A float with the sign of the exact difference. What the integer loses as a float is added
    /// back: it breaks a tie, and is too small to change any other sign.
    fn excess_over(&mut self, integer: Val, float: Val) -> ir::Value {
        let (whole, rounded, float) =
            (self.payload(integer), self.float(integer), self.float(float));
        // The upper 53 bits and the lower 11 are each exact as a float.
        let [high, low] = [!0x7FF, 0x7FF].map(|mask| {
            let part = self.ins().band_imm_s(whole, mask);
            self.ins().fcvt_from_sint(F64, part)
        });
        let lost = self.ins().fsub(high, rounded);
        let lost = self.ins().fadd(lost, low);
        let difference = self.ins().fsub(rounded, float);
        self.ins().fadd(difference, lost)
    }

    pub(super) fn compare_floats(&mut self, order: Order, x: ir::Value, y: ir::Value) -> Val {
        let (condition, negated) = match order {
            Order::Equal => (FloatCC::Equal, false),
            Order::NotEqual => (FloatCC::NotEqual, false),
            Order::Less => (FloatCC::LessThan, false),
            Order::Greater => (FloatCC::GreaterThan, false),
            Order::AtMost => (FloatCC::LessThanOrEqual, false),
            Order::AtLeast => (FloatCC::GreaterThanOrEqual, false),
            Order::NotGreater => (FloatCC::GreaterThan, true),
            Order::NotLess => (FloatCC::LessThan, true),
        };
        let answer = self.ins().fcmp(condition, x, y);
        let answer = self.plain(Tag::Bool, answer);
        if negated { self.not(answer) } else { answer }
    }

    pub(super) fn has_tag(&mut self, value: Val, tag: Tag) -> Val {
        match value.form {
            Form::Tagged { tag: actual, .. } if value.class.meets(Class::of(tag)) => {
                let answer = self.ins().icmp_imm_s(IntCC::Equal, actual, tag as i64);
                self.plain(Tag::Bool, answer)
            }
            _ => Val::constant(Value::Bool(value.tag() == Some(tag))),
        }
    }

    /// On two integers, two booleans or two Forth flags.
    pub(super) fn bitwise(&mut self, operation: Intrinsic) -> Val {
        let [a, b] = self.state.pop();
        let (x, y, are_flags) = match (a.form, b.form) {
            (Form::Flag(x), Form::Flag(y)) => (x, y, true),
            _ => (self.payload(a), self.payload(b), false),
        };
        let (result, range, folded) = match (operation, a.as_int().zip(b.as_int())) {
            (Intrinsic::And, both) => {
                (self.ins().band(x, y), a.range.and(b.range), both.map(|(a, b)| a & b))
            }
            (Intrinsic::Or, both) => {
                (self.ins().bor(x, y), a.range.or(b.range), both.map(|(a, b)| a | b))
            }
            (_, both) => (self.ins().bxor(x, y), a.range.or(b.range), both.map(|(a, b)| a ^ b)),
        };
        match a.tag() {
            _ if are_flags => self.fresh(Form::Flag(result), Class::INT, Interval::FLAG),
            Some(Tag::Int) => self.integer(result, folded.map_or(range, Interval::point)),
            _ => self.plain(Tag::Bool, result),
        }
    }

    pub(super) fn exact_shift(&mut self, operation: Intrinsic) -> Lowered<Val> {
        let [a, count] = self.state.pop();
        self.guard_that(count, IntCC::UnsignedLessThan, Val::int(64))?;
        let counts = count.range.meet(Interval::new(0, 63)).unwrap_or(Interval::point(0));
        let (x, y) = (self.payload(a), self.payload(count));
        if operation == Intrinsic::ShiftRight {
            let result = self.ins().sshr(x, y);
            return Ok(self.integer(result, a.range.apply(counts, |a, b| a >> b).0));
        }
        let (result, (range, is_safe)) =
            (self.ins().ishl(x, y), a.range.apply(counts, |a, b| a << b));
        if !is_safe {
            let back = self.ins().sshr(result, y);
            let exact = self.ins().icmp(IntCC::Equal, back, x);
            self.guard(exact)?;
        }
        Ok(self.integer(result, range))
    }

    pub(super) fn extreme(&mut self, is_min: bool) -> Val {
        let [a, b] = self.state.pop();
        let (x, y) = (self.payload(a), self.payload(b));
        if a.class == Class::INT {
            let result = if is_min { self.ins().smin(x, y) } else { self.ins().smax(x, y) };
            return self.integer(
                result,
                a.range.apply(b.range, if is_min { i128::min } else { i128::max }).0,
            );
        }
        let less = self.ins().fcmp(FloatCC::LessThan, x, y);
        let (if_less, otherwise) = if is_min { (x, y) } else { (y, x) };
        let is_nan = self.ins().fcmp(FloatCC::Unordered, if_less, if_less);
        let is_chosen = self.ins().bor(less, is_nan);
        let result = self.ins().select(is_chosen, if_less, otherwise);
        self.plain(Tag::Float, result)
    }

    pub(super) fn function_of_number(&mut self, operation: Intrinsic) -> Lowered<Val> {
        let [a] = self.state.pop();
        let (result, tag) = match (operation, a.class) {
            (Intrinsic::Floor | Intrinsic::Round, Class::INT)
            | (Intrinsic::Truthy, Class::BOOL) => return Ok(a),
            (Intrinsic::Truthy, Class::INT) => {
                return Ok(self.compare(IntCC::NotEqual, a, Val::int(0)));
            }
            (Intrinsic::Abs, Class::INT) => {
                self.guard_that(a, IntCC::NotEqual, Val::int(i64::MIN))?;
                let x = self.payload(a);
                let result = self.ins().iabs(x);
                return Ok(self.integer(result, Interval::new(0, a.range.magnitude())));
            }
            (_, _) => {
                let x = self.float(a);
                match operation {
                    Intrinsic::Abs => (self.ins().fabs(x), Tag::Float),
                    Intrinsic::Sqrt => (self.ins().sqrt(x), Tag::Float),
                    Intrinsic::Truthy => {
                        let (magnitude, zero) = (self.ins().fabs(x), self.ins().f64const(0.0));
                        (self.ins().fcmp(FloatCC::GreaterThan, magnitude, zero), Tag::Bool)
                    }
                    _ => (self.rounded(x, operation == Intrinsic::Round)?, Tag::Int),
                }
            }
        };
        Ok(self.plain(tag, result))
    }

    fn rounded(&mut self, x: ir::Value, to_nearest: bool) -> Lowered<ir::Value> {
        let floor = self.ins().floor(x);
        let whole = self.truncated(floor)?;
        if !to_nearest {
            return Ok(whole);
        }
        let (fraction, half) = (self.ins().fsub(x, floor), self.ins().f64const(0.5));
        let goes_up = self.ins().fcmp(FloatCC::GreaterThanOrEqual, fraction, half);
        let carry = self.ins().uextend(I64, goes_up);
        Ok(self.ins().iadd(whole, carry))
    }

    /// A float as a machine integer, if it fits one.
    pub(super) fn truncated(&mut self, x: ir::Value) -> Lowered<ir::Value> {
        let (magnitude, largest) = (self.ins().fabs(x), self.ins().f64const(LARGEST_EXACT));
        let fits = self.ins().fcmp(FloatCC::LessThan, magnitude, largest);
        self.guard(fits)?;
        Ok(self.ins().fcvt_to_sint_sat(I64, x))
    }
}
