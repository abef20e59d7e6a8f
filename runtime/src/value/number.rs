//! The numeric tower: machine integers that grow into big ones, and floats.

use std::borrow::Cow;
use std::cmp::Ordering;

use num_bigint::BigInt;
use num_traits::{FromPrimitive, ToPrimitive, Zero};

use super::{Scaled, Value, big, decimal, scaled};
use crate::error::{Error, ErrorKind, Result};
use crate::heap::Heap;

/// About five million digits.
pub const MAX_BITS: u64 = 1 << 24;

impl Heap {
    /// The value of an integer of any size.
    pub fn integer(&self, number: BigInt) -> Value {
        if let Some(small) = number.to_i64() {
            return Value::Int(small);
        }
        if let Some(unsigned) = number.to_u64() {
            return Value::Unsigned(unsigned);
        }
        self.charge(number.bits() as usize / 8);
        Value::Big(self.alloc(number))
    }
}

impl Value {
    pub fn from_unsigned(number: u64) -> Self {
        i64::try_from(number).map_or(Self::Unsigned(number), Self::Int)
    }

    #[inline(always)]
    pub fn is_integer(self) -> bool {
        matches!(self, Self::Int(_) | Self::Unsigned(_) | Self::Big(_))
    }

    #[inline(always)]
    pub fn is_number(self) -> bool {
        self.is_integer() || matches!(self, Self::Float(_))
    }

    #[inline(always)]
    pub fn to_float(self) -> Result<f64> {
        match self {
            Self::Float(it) => Ok(it),
            Self::Int(it) => Ok(it as f64),
            Self::Unsigned(it) => Ok(it as f64),
            Self::Big(it) => Ok(it.to_f64().unwrap_or(f64::NAN)),
            _ => Err(Error::expected("a number", self)),
        }
    }

    pub fn to_big(&self) -> Result<Cow<'_, BigInt>> {
        match self {
            Self::Int(it) => Ok(Cow::Owned(BigInt::from(*it))),
            Self::Unsigned(it) => Ok(Cow::Owned(BigInt::from(*it))),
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
    big: BigOperation,
    float: fn(f64, f64) -> f64,
    scaled: fn(Scaled, Scaled) -> f64,
) -> Result<Value> {
    #[inline(never)]
    fn slowly(heap: &Heap, a: Value, b: Value, big: BigOperation) -> Result<Value> {
        Ok(heap.integer(big(heap, &*a.to_big()?, &*b.to_big()?)?))
    }
    match (a, b) {
        (Value::Int(x), Value::Int(y)) if let Some(result) = small(x, y) => Ok(Value::Int(result)),
        _ if a.is_integer() && b.is_integer() => slowly(heap, a, b, big),
        _ => in_floats(a, b, float, scaled),
    }
}

type BigOperation = fn(&Heap, &BigInt, &BigInt) -> Result<BigInt>;

#[inline(always)]
fn in_floats(
    a: Value,
    b: Value,
    float: fn(f64, f64) -> f64,
    scaled: fn(Scaled, Scaled) -> f64,
) -> Result<Value> {
    if Scaled::if_too_large(a).is_some() || Scaled::if_too_large(b).is_some() {
        return Ok(Value::Float(scaled(Scaled::of(a)?, Scaled::of(b)?)));
    }
    Ok(Value::Float(float(a.to_float()?, b.to_float()?)))
}

#[inline(always)]
pub fn add(heap: &Heap, a: Value, b: Value) -> Result<Value> {
    combine(heap, (a, b), i64::checked_add, |_, a, b| Ok(a + b), |a, b| a + b, Scaled::sum)
}

#[inline(always)]
pub fn subtract(heap: &Heap, a: Value, b: Value) -> Result<Value> {
    combine(heap, (a, b), i64::checked_sub, |_, a, b| Ok(a - b), |a, b| a - b, Scaled::difference)
}

#[inline(always)]
pub fn multiply(heap: &Heap, a: Value, b: Value) -> Result<Value> {
    let big = |heap: &Heap, a: &BigInt, b: &BigInt| {
        admit_bits(a.bits() + b.bits())?;
        big::multiply(heap, a, b)
    };
    combine(heap, (a, b), i64::checked_mul, big, |a, b| a * b, Scaled::product)
}

/// Always a float.
#[inline(always)]
pub fn divide(heap: &Heap, a: Value, b: Value) -> Result<Value> {
    match (a, b) {
        (Value::Int(_), Value::Int(_)) | (_, Value::Int(0)) => {
            in_floats(a, b, |a, b| a / b, Scaled::quotient)
        }
        _ if a.is_integer() && b.is_integer() => {
            Ok(Value::Float(scaled::ratio(heap, &*a.to_big()?, &*b.to_big()?)?))
        }
        _ => in_floats(a, b, |a, b| a / b, Scaled::quotient),
    }
}

/// Always a float.
pub fn power(base: Value, exponent: Value) -> Result<Value> {
    Ok(Value::Float(match Scaled::if_too_large(base) {
        Some(base) => base.pow(exponent.to_float()?),
        None => base.to_float()?.powf(exponent.to_float()?),
    }))
}

/// A root or a logarithm, which may fit a float although its argument does not.
#[inline(always)]
pub fn function_of(number: Value, float: fn(f64) -> f64, scaled: fn(Scaled) -> f64) -> Result<f64> {
    match Scaled::if_too_large(number) {
        Some(large) => Ok(scaled(large)),
        None => Ok(float(number.to_float()?)),
    }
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
    let (quotient, remainder) = big::divide(heap, &a, &b)?;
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
        _ if number.is_integer() => Ok(number),
        _ => {
            let number = number.to_float()?;
            let floor = number.floor();
            integer_from_float(heap, if number - floor >= 0.5 { floor + 1.0 } else { floor })
        }
    }
}

/// The exact order: no integer is rounded to meet a float. `None` if either is NaN or no number.
#[inline(always)]
pub fn compare(a: Value, b: Value) -> Option<Ordering> {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => Some(a.cmp(&b)),
        (Value::Float(a), Value::Float(b)) => a.partial_cmp(&b),
        _ if !a.is_number() || !b.is_number() => None,
        (_, Value::Float(float)) => compare_with_float(a, float),
        (Value::Float(float), _) => compare_with_float(b, float).map(Ordering::reverse),
        _ => Some(a.to_big().ok()?.cmp(&b.to_big().ok()?)),
    }
}

#[inline]
fn compare_with_float(integer: Value, float: f64) -> Option<Ordering> {
    // Rounding never swaps two numbers, so only a tie needs a closer look.
    let order = integer.to_float().ok()?.partial_cmp(&float)?;
    match integer {
        _ if order.is_ne() => Some(order),
        Value::Int(integer) => Some(i128::from(integer).cmp(&(float as i128))),
        _ if float.is_infinite() => 0.0.partial_cmp(&float),
        _ => Some(integer.to_big().ok()?.as_ref().cmp(&BigInt::from_f64(float)?)),
    }
}

/// Reads `-5`, `0x1F`, `0b101`, `2.5`, `.5`, `1e3`, `NaN` or `Infinity`.
#[inline]
pub fn parse(heap: &Heap, text: &str) -> Result<Option<Value>> {
    match decimal::parse_prefix(text.as_bytes()) {
        Some((number, len)) if len == text.len() => Ok(Some(number)),
        _ => parse_any(heap, text),
    }
}

fn parse_any(heap: &Heap, text: &str) -> Result<Option<Value>> {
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
        let magnitude = big::from_digits(heap, digits.as_bytes(), radix)?;
        return Ok(Some(heap.integer(if text.starts_with('-') { -magnitude } else { magnitude })));
    }
    let is_float = unsigned.starts_with(|it: char| it.is_ascii_digit() || it == '.')
        || matches!(unsigned, "NaN" | "Infinity");
    Ok(text.parse().ok().filter(|_| is_float).map(Value::Float))
}

/// The order of two numbers; `None` if one is NaN.
#[inline(always)]
pub fn order(a: Value, b: Value) -> Result<Option<Ordering>> {
    if !a.is_number() || !b.is_number() {
        return Err(Error::expected("a number", if a.is_number() { b } else { a }));
    }
    Ok(compare(a, b))
}
