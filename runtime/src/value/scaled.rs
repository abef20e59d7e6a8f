//! Float arithmetic on integers that are too large for a float, where the result may fit one.

use std::f64::consts::{LN_2, LOG10_2};

use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero};

use super::{Value, big};
use crate::error::Result;
use crate::heap::Heap;

/// `fraction` times 2 to the power `exponent`: a float whose exponent does not overflow.
#[derive(Clone, Copy)]
pub struct Scaled {
    /// From 0.5 to 1 in magnitude, unless it is zero, infinite or NaN.
    fraction: f64,
    exponent: i32,
}

impl Scaled {
    pub fn of(number: Value) -> Result<Self> {
        match number {
            Value::Big(integer) => Ok(Self::of_integer(&integer)),
            _ => Ok(Self::new(number.to_float()?, 0)),
        }
    }

    /// `Some` only for an integer that would be infinite as a float.
    #[inline(always)]
    pub fn if_too_large(number: Value) -> Option<Self> {
        let Value::Big(integer) = number else { return None };
        Some(Self::of_integer(&integer)).filter(|it| it.exponent > f64::MAX_EXP)
    }

    fn new(float: f64, exponent: i32) -> Self {
        let (fraction, own_exponent) = libm::frexp(float);
        Self { fraction, exponent: exponent + own_exponent }
    }

    fn of_integer(integer: &BigInt) -> Self {
        let dropped = integer.bits().saturating_sub(64);
        let leading = (integer.magnitude() >> dropped).to_u64().unwrap_or(u64::MAX);
        // The last bit stands for all that were dropped, so that a near tie rounds the right way.
        let is_inexact = integer.trailing_zeros().is_some_and(|zeros| zeros < dropped);
        let magnitude = (leading | u64::from(is_inexact)) as f64;
        Self::new(if *integer < BigInt::ZERO { -magnitude } else { magnitude }, dropped as i32)
    }

    pub fn sum(self, other: Self) -> f64 {
        let exponent = self.exponent.max(other.exponent);
        let aligned = |term: Self| libm::scalbn(term.fraction, term.exponent - exponent);
        libm::scalbn(aligned(self) + aligned(other), exponent)
    }

    pub fn difference(self, other: Self) -> f64 {
        self.sum(Self { fraction: -other.fraction, ..other })
    }

    pub fn product(self, other: Self) -> f64 {
        libm::scalbn(self.fraction * other.fraction, self.exponent + other.exponent)
    }

    pub fn quotient(self, other: Self) -> f64 {
        libm::scalbn(self.fraction / other.fraction, self.exponent - other.exponent)
    }

    pub fn sqrt(self) -> f64 {
        let root = libm::scalbn(self.fraction, self.exponent.rem_euclid(2)).sqrt();
        libm::scalbn(root, self.exponent.div_euclid(2))
    }

    pub fn ln(self) -> f64 {
        self.fraction.ln() + LN_2 * f64::from(self.exponent)
    }

    pub fn log10(self) -> f64 {
        self.fraction.log10() + LOG10_2 * f64::from(self.exponent)
    }

    /// For a base that is too large for a float.
    pub fn pow(self, power: f64) -> f64 {
        if power.is_nan() || power.abs() >= 2.0 {
            // The result is out of range, as it is for the largest float.
            return f64::MAX.copysign(self.fraction).powf(power);
        }
        let exponent = f64::from(self.exponent);
        let whole = (exponent * power).round();
        let rest = exponent.mul_add(power, -whole);
        libm::scalbn(self.fraction.powf(power) * rest.exp2(), whole as i32)
    }
}

/// The float nearest to the exact quotient. The divisor is not zero.
pub fn ratio(heap: &Heap, a: &BigInt, b: &BigInt) -> Result<f64> {
    // Scale so that the quotient has more bits than a float can hold.
    let shift = b.bits() as i32 - a.bits() as i32 + 64;
    let (quotient, remainder) = big::divide(heap, &(a << shift.max(0)), &(b << (-shift).max(0)))?;
    let magnitude = quotient.magnitude().to_u128().unwrap_or(u128::MAX);
    let magnitude = (magnitude | u128::from(!remainder.is_zero())) as f64;
    let is_negative = (*a < BigInt::ZERO) != (*b < BigInt::ZERO);
    Ok(libm::scalbn(if is_negative { -magnitude } else { magnitude }, -shift))
}
