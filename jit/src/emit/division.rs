//! Integer division. By a constant it becomes shifts, or a multiplication by the
//! reciprocal as Granlund and Montgomery describe it.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};

use super::Emitter;
use crate::graph::{Division, Node};

impl Emitter<'_, '_> {
    pub(super) fn quotient(&mut self, division: Division, a: Node, b: Node) -> ir::Value {
        let (x, constant) = (self.bare(a), self.graph.as_int(b).filter(|&divisor| divisor > 0));
        match (division, constant) {
            (Division::Natural, Some(divisor)) => self.natural_quotient(x, divisor),
            (Division::Unsigned, Some(divisor)) if divisor.count_ones() == 1 => {
                self.ins().ushr_imm_s(x, i64::from(divisor.ilog2()))
            }
            (Division::Truncated, Some(divisor)) => self.truncated_quotient(x, divisor),
            (Division::Floored, Some(divisor)) => self.floored_quotient(x, divisor),
            _ => {
                let y = self.bare(b);
                self.divide_by_variable(division, x, y)
            }
        }
    }

    pub(super) fn remainder(&mut self, division: Division, a: Node, b: Node) -> ir::Value {
        let (x, constant) = (self.bare(a), self.graph.as_int(b).filter(|&divisor| divisor > 0));
        if let Some(divisor) =
            constant.filter(|it| it.count_ones() == 1 && division != Division::Truncated)
        {
            return self.ins().band_imm_s(x, divisor - 1);
        }
        let y = self.bare(b);
        if constant.is_none() && matches!(division, Division::Natural | Division::Unsigned) {
            return self.ins().urem(x, y);
        }
        let quotient = self.quotient(division, a, b);
        let whole = match constant {
            Some(divisor) => self.multiply_by(quotient, divisor),
            None => self.ins().imul(quotient, y),
        };
        self.ins().isub(x, whole)
    }

    fn divide_by_variable(&mut self, division: Division, x: ir::Value, y: ir::Value) -> ir::Value {
        if matches!(division, Division::Natural | Division::Unsigned) {
            return self.ins().udiv(x, y);
        }
        let quotient = self.ins().sdiv(x, y);
        if division == Division::Truncated {
            return quotient;
        }
        let whole = self.ins().imul(quotient, y);
        let remainder = self.ins().isub(x, whole);
        // All ones if the remainder is not zero and its sign is not the divisor's.
        let (signs, is_inexact) = (self.ins().bxor(remainder, y), self.ins().bmask(I64, remainder));
        let signs_differ = self.ins().sshr_imm_s(signs, 63);
        let borrow = self.ins().band(signs_differ, is_inexact);
        self.ins().iadd(quotient, borrow)
    }

    /// For an `x` that is not negative; or for any, rounding down, if `divisor` is a power of two.
    fn natural_quotient(&mut self, x: ir::Value, divisor: i64) -> ir::Value {
        if divisor.count_ones() == 1 {
            return self.ins().sshr_imm_s(x, i64::from(divisor.ilog2()));
        }
        let reciprocal = self.int(reciprocal(divisor));
        let high = self.ins().umulhi(x, reciprocal);
        self.ins().ushr_imm_s(high, i64::from(divisor.ilog2()))
    }

    fn floored_quotient(&mut self, x: ir::Value, divisor: i64) -> ir::Value {
        if divisor.count_ones() == 1 {
            return self.natural_quotient(x, divisor);
        }
        // Inverting a negative number before and after dividing rounds it down.
        let sign = self.ins().sshr_imm_s(x, 63);
        let natural = self.ins().bxor(x, sign);
        let quotient = self.natural_quotient(natural, divisor);
        self.ins().bxor(quotient, sign)
    }

    fn truncated_quotient(&mut self, x: ir::Value, divisor: i64) -> ir::Value {
        let (sign, shift) = (self.ins().sshr_imm_s(x, 63), i64::from(divisor.ilog2()));
        if divisor.count_ones() == 1 {
            let bias = self.ins().band_imm_s(sign, divisor - 1);
            let biased = self.ins().iadd(x, bias);
            return self.ins().sshr_imm_s(biased, shift);
        }
        // The reciprocal has its top bit set, which a signed product takes for -2^64.
        let reciprocal = self.int(reciprocal(divisor));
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
