//! Integer division. By a constant it becomes shifts, or a multiplication by the
//! reciprocal as Granlund and Montgomery describe it.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};
use davit_runtime::primitive::Intrinsic;

use crate::lower::interval::Interval;
use crate::lower::value::Val;
use crate::lower::{Lowered, Lowering};

impl Lowering<'_, '_> {
    pub(super) fn truncated_division(&mut self, operation: Intrinsic) -> Lowered<Val> {
        let [a, b] = self.state.pop();
        Ok(self.divide(a, b)?[usize::from(operation == Intrinsic::Remainder)])
    }

    /// Quotient and remainder, cut towards zero. Leaves 0 and -1 to the primitive.
    fn divide(&mut self, a: Val, b: Val) -> Lowered<[Val; 2]> {
        let (x, y) = (self.payload(a), self.payload(b));
        if b.range.holds(0) || b.range.holds(-1) {
            let shifted = self.ins().iadd_imm_s(y, 1);
            self.guard_imm(IntCC::UnsignedGreaterThan, shifted, 1)?;
        }
        let is_natural = a.range.low >= 0 && b.range.low >= 0;
        let quotient = match b.as_int().filter(|&it| it > 0) {
            Some(divisor) if is_natural => self.natural_quotient(x, divisor),
            Some(divisor) => self.signed_quotient(x, divisor),
            None if is_natural => self.ins().udiv(x, y),
            None => self.ins().sdiv(x, y),
        };
        let quotients = match b.range.low > 0 {
            true => a.range.apply(b.range, |a, b| a / b).0,
            false if is_natural => Interval::new(0, a.range.high),
            false => Interval::FULL,
        };
        let most =
            if b.range.low == i64::MIN { i64::MAX } else { (b.range.magnitude() - 1).max(0) };
        let remainders = Interval::new(a.range.low.clamp(-most, 0), a.range.high.clamp(0, most));
        let quotient = self.integer(quotient, quotients);
        Ok([quotient, self.remainder(a, b, quotient, remainders)])
    }

    pub(super) fn floored_division(&mut self) -> Lowered<[Val; 2]> {
        let [a, b] = self.state.pop();
        if a.range.low >= 0 && b.range.low >= 0 {
            return self.divide(a, b);
        }
        let (x, y) = (self.payload(a), self.payload(b));
        let quotient = match b.as_int().filter(|&it| it > 0) {
            Some(divisor) if divisor.count_ones() == 1 => self.natural_quotient(x, divisor),
            // Inverting a negative number before and after dividing rounds it down.
            Some(divisor) => {
                let sign = self.ins().sshr_imm_s(x, 63);
                let natural = self.ins().bxor(x, sign);
                let quotient = self.natural_quotient(natural, divisor);
                self.ins().bxor(quotient, sign)
            }
            None => {
                let [quotient, remainder] = self.divide(a, b)?.map(|it| self.payload(it));
                // All ones if the remainder is not zero and its sign is not the divisor's.
                let (signs, inexact) =
                    (self.ins().bxor(remainder, y), self.ins().bmask(I64, remainder));
                let differ = self.ins().sshr_imm_s(signs, 63);
                let borrow = self.ins().band(differ, inexact);
                self.ins().iadd(quotient, borrow)
            }
        };
        let (quotients, remainders) = match b.range.low > 0 {
            true => {
                (a.range.apply(b.range, i128::div_euclid).0, Interval::new(0, b.range.high - 1))
            }
            false => (Interval::FULL, Interval::FULL),
        };
        let quotient = self.integer(quotient, quotients);
        Ok([quotient, self.remainder(a, b, quotient, remainders)])
    }

    fn remainder(&mut self, a: Val, b: Val, quotient: Val, range: Interval) -> Val {
        if let Some(divisor) =
            b.as_int().filter(|&it| it > 0 && it.count_ones() == 1 && range.low >= 0)
        {
            let x = self.payload(a);
            let low_bits = self.ins().band_imm_s(x, divisor - 1);
            return self.integer(low_bits, range);
        }
        let whole = self.wrapping(Intrinsic::Multiply, quotient, b, Interval::FULL);
        self.wrapping(Intrinsic::Subtract, a, whole, range)
    }

    /// For an `x` that is not negative; or for any, rounding down, if `divisor` is a power of two.
    fn natural_quotient(&mut self, x: ir::Value, divisor: i64) -> ir::Value {
        if divisor.count_ones() == 1 {
            return self.ins().sshr_imm_s(x, i64::from(divisor.ilog2()));
        }
        let reciprocal = self.ins().iconst(I64, reciprocal(divisor));
        let high = self.ins().umulhi(x, reciprocal);
        self.ins().ushr_imm_s(high, i64::from(divisor.ilog2()))
    }

    fn signed_quotient(&mut self, x: ir::Value, divisor: i64) -> ir::Value {
        let (sign, shift) = (self.ins().sshr_imm_s(x, 63), i64::from(divisor.ilog2()));
        if divisor.count_ones() == 1 {
            let bias = self.ins().band_imm_s(sign, divisor - 1);
            let biased = self.ins().iadd(x, bias);
            return self.ins().sshr_imm_s(biased, shift);
        }
        // The reciprocal has its top bit set, which a signed product takes for -2^64.
        let reciprocal = self.ins().iconst(I64, reciprocal(divisor));
        let high = self.ins().smulhi(x, reciprocal);
        let high = self.ins().iadd(high, x);
        let floor = self.ins().sshr_imm_s(high, shift);
        self.ins().isub(floor, sign)
    }
}

/// 2 to the power `64 + log2(divisor)`, over a divisor that is no power of two, rounded up.
fn reciprocal(divisor: i64) -> i64 {
    ((1_u128 << (64 + divisor.ilog2())) / divisor as u128 + 1) as i64
}
