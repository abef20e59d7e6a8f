//! The numeric tower: machine integers that grow into big ones, and floats.

use std::borrow::Cow;
use std::cmp::Ordering;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{FromPrimitive, ToPrimitive, Zero};

use super::Value;
use crate::error::{Error, ErrorKind, Result};
use crate::heap::Heap;

/// About five million digits. One operation on numbers this long takes seconds,
/// and cannot be interrupted.
pub const MAX_BITS: u64 = 1 << 24;

impl Heap {
    /// The value of an integer of any size.
    pub fn integer(&self, number: BigInt) -> Value {
        number.to_i64().map_or_else(
            || {
                self.charge(number.bits() as usize / 8);
                Value::Big(self.alloc(number))
            },
            Value::Int,
        )
    }
}

impl Value {
    #[inline(always)]
    pub fn is_number(self) -> bool {
        matches!(self, Self::Int(_) | Self::Float(_) | Self::Big(_))
    }

    #[inline(always)]
    pub fn to_float(self) -> Result<f64> {
        match self {
            Self::Float(it) => Ok(it),
            Self::Int(it) => Ok(it as f64),
            Self::Big(it) => Ok(it.to_f64().unwrap_or(f64::NAN)),
            _ => Err(Error::expected("a number", self)),
        }
    }

    pub fn to_big(&self) -> Result<Cow<'_, BigInt>> {
        match self {
            Self::Int(it) => Ok(Cow::Owned(BigInt::from(*it))),
            Self::Big(it) => Ok(Cow::Borrowed(it)),
            _ => Err(Error::expected("an integer", *self)),
        }
    }
}

/// Refuses, before it is computed, an integer of this many bits.
pub fn admit_bits(bits: u64) -> Result<()> {
    if bits > MAX_BITS {
        let message = format!("the integer would be longer than the limit of {MAX_BITS} bits");
        return Err(Error::new(ErrorKind::Range, message));
    }
    Ok(())
}

/// Exact if both operands are integers, and otherwise in floats.
#[inline(always)]
fn combine(
    heap: &Heap,
    (a, b): (Value, Value),
    small: fn(i64, i64) -> Option<i64>,
    big: fn(&BigInt, &BigInt) -> Result<BigInt>,
    float: fn(f64, f64) -> f64,
) -> Result<Value> {
    #[inline(never)]
    fn slowly(
        heap: &Heap,
        a: Value,
        b: Value,
        big: fn(&BigInt, &BigInt) -> Result<BigInt>,
    ) -> Result<Value> {
        Ok(heap.integer(big(&*a.to_big()?, &*b.to_big()?)?))
    }
    match (a, b) {
        (Value::Int(x), Value::Int(y)) if let Some(result) = small(x, y) => Ok(Value::Int(result)),
        (Value::Int(_) | Value::Big(_), Value::Int(_) | Value::Big(_)) => slowly(heap, a, b, big),
        _ => Ok(Value::Float(float(a.to_float()?, b.to_float()?))),
    }
}

#[inline(always)]
pub fn add(heap: &Heap, a: Value, b: Value) -> Result<Value> {
    combine(heap, (a, b), i64::checked_add, |a, b| Ok(a + b), |a, b| a + b)
}

#[inline(always)]
pub fn subtract(heap: &Heap, a: Value, b: Value) -> Result<Value> {
    combine(heap, (a, b), i64::checked_sub, |a, b| Ok(a - b), |a, b| a - b)
}

#[inline(always)]
pub fn multiply(heap: &Heap, a: Value, b: Value) -> Result<Value> {
    let big = |a: &BigInt, b: &BigInt| admit_bits(a.bits() + b.bits()).map(|()| a * b);
    combine(heap, (a, b), i64::checked_mul, big, |a, b| a * b)
}

/// Quotient and remainder of two integers, cut towards zero.
#[inline(always)]
pub fn divide_integers(heap: &Heap, a: Value, b: Value) -> Result<(Value, Value)> {
    if let (Value::Int(a), Value::Int(b)) = (a, b)
        && let Some(quotient) = a.checked_div(b)
    {
        return Ok((Value::Int(quotient), Value::Int(a % b)));
    }
    let (a, b) = (a.to_big()?, b.to_big()?);
    if b.is_zero() {
        return Err(Error::division_by_zero());
    }
    let (quotient, remainder) = a.div_rem(&b);
    Ok((heap.integer(quotient), heap.integer(remainder)))
}

/// The integer that a float with no fraction stands for.
pub fn integer_from_float(heap: &Heap, whole: f64) -> Result<Value> {
    if whole.abs() < 9e18 {
        return Ok(Value::Int(whole as i64));
    }
    BigInt::from_f64(whole).map(|it| heap.integer(it)).ok_or_else(|| {
        let shown = super::format_float(whole);
        Error::new(ErrorKind::Range, format!("{shown} has no nearest integer"))
    })
}

/// The nearest integer; halves go up.
#[inline(always)]
pub fn round(heap: &Heap, number: Value) -> Result<Value> {
    match number {
        Value::Int(_) | Value::Big(_) => Ok(number),
        _ => {
            let number = number.to_float()?;
            let floor = number.floor();
            integer_from_float(heap, if number - floor >= 0.5 { floor + 1.0 } else { floor })
        }
    }
}

/// `None` if either is NaN or no number. An integer meets a float as a float.
#[inline(always)]
pub fn compare(a: Value, b: Value) -> Option<Ordering> {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => Some(a.cmp(&b)),
        _ if !a.is_number() || !b.is_number() => None,
        (Value::Float(_), _) | (_, Value::Float(_)) => {
            a.to_float().ok()?.partial_cmp(&b.to_float().ok()?)
        }
        _ => Some(a.to_big().ok()?.cmp(&b.to_big().ok()?)),
    }
}

/// Reads `-5`, `0x1F`, `0b101`, `2.5`, `.5`, `1e3`, `NaN` or `Infinity`.
pub fn parse(heap: &Heap, text: &str) -> Result<Option<Value>> {
    if let Ok(small) = text.parse() {
        return Ok(Some(Value::Int(small)));
    }
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (radix, digits) = match unsigned.split_at_checked(2) {
        Some(("0x", digits)) => (16, digits),
        Some(("0b", digits)) => (2, digits),
        _ => (10, unsigned),
    };
    if !digits.is_empty() && digits.chars().all(|it| it.is_digit(radix)) {
        admit_bits(digits.len() as u64 * u64::from(radix.ilog2()))?;
        let magnitude = parse_digits(digits.as_bytes(), radix);
        return Ok(Some(heap.integer(if text.starts_with('-') { -magnitude } else { magnitude })));
    }
    let is_float = unsigned.starts_with(|it: char| it.is_ascii_digit() || it == '.')
        || matches!(unsigned, "NaN" | "Infinity");
    Ok(text.parse().ok().filter(|_| is_float).map(Value::Float))
}

/// By halves, since digit by digit takes quadratic time.
fn parse_digits(digits: &[u8], radix: u32) -> BigInt {
    if digits.len() <= 2000 {
        return BigInt::parse_bytes(digits, radix).unwrap_or_default();
    }
    let (high, low) = digits.split_at(digits.len() / 2);
    parse_digits(high, radix) * BigInt::from(radix).pow(low.len() as u32) + parse_digits(low, radix)
}
