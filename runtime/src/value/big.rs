//! The operations on big integers that take more than linear time.
//!
//! `num-bigint` cannot be stopped in the middle of an operation, and one on millions of digits
//! takes seconds. These cut the work into pieces that it finishes in some milliseconds, and look
//! for an interrupt or a deadline between them.

use num_bigint::{BigInt, BigUint, Sign};
use num_integer::Integer;
use num_traits::{One, Zero};

use crate::error::Result;
use crate::heap::Heap;

/// Operands up to this long are multiplied or divided in one piece.
const PIECE_BITS: u64 = 1 << 19;
/// So is any operand with a factor or a divisor this short, which takes linear time.
const SHORT_BITS: u64 = 1 << 11;
/// Decimal digits that are read or written in one piece.
const PIECE_DIGITS: usize = 2048;

pub fn multiply(heap: &Heap, a: &BigInt, b: &BigInt) -> Result<BigInt> {
    Ok(BigInt::from_biguint(a.sign() * b.sign(), product(heap, a.magnitude(), b.magnitude())?))
}

/// The quotient, cut towards zero, and the remainder. The divisor is not zero.
pub fn divide(heap: &Heap, a: &BigInt, b: &BigInt) -> Result<(BigInt, BigInt)> {
    let (quotient, remainder) = divide_magnitudes(heap, a.magnitude(), b.magnitude())?;
    Ok((
        BigInt::from_biguint(a.sign() * b.sign(), quotient),
        BigInt::from_biguint(a.sign(), remainder),
    ))
}

pub fn to_decimal(heap: &Heap, number: &BigInt) -> Result<String> {
    // A decimal digit holds 3.32 bits, so this is never too few.
    let most_digits = (number.bits() * 100 / 332 + 1) as usize;
    let powers = powers_of_ten(heap, most_digits)?;
    let mut out = String::from(if number.sign() == Sign::Minus { "-" } else { "" });
    write_digits(heap, &mut out, number.magnitude(), &powers, 0)?;
    Ok(out)
}

/// `digits` holds nothing but digits of `radix`, which is 10 or a power of two.
pub fn from_digits(heap: &Heap, digits: &[u8], radix: u32) -> Result<BigInt> {
    if radix.is_power_of_two() {
        return Ok(BigInt::parse_bytes(digits, radix).unwrap_or_default());
    }
    Ok(read_digits(heap, digits, &powers_of_ten(heap, digits.len())?)?.into())
}

/// The bits above the lowest `count`, and those.
fn split(number: &BigUint, count: u64) -> (BigUint, BigUint) {
    (number >> count, number & ((BigUint::one() << count) - 1_u8))
}

/// By Karatsuba's method.
fn product(heap: &Heap, a: &BigUint, b: &BigUint) -> Result<BigUint> {
    let (long, short) = if a.bits() >= b.bits() { (a, b) } else { (b, a) };
    if short.bits() <= SHORT_BITS {
        return Ok(long * short);
    }
    heap.check_progress()?;
    if long.bits() <= PIECE_BITS {
        return Ok(long * short);
    }
    let half = long.bits() / 2;
    let (long_high, long_low) = split(long, half);
    if short.bits() <= half {
        return Ok((product(heap, &long_high, short)? << half) + product(heap, &long_low, short)?);
    }
    let (short_high, short_low) = split(short, half);
    let high = product(heap, &long_high, &short_high)?;
    let low = product(heap, &long_low, &short_low)?;
    let middle = product(heap, &(long_high + long_low), &(short_high + short_low))? - &high - &low;
    Ok((high << (2 * half)) + (middle << half) + low)
}

fn divide_magnitudes(heap: &Heap, a: &BigUint, b: &BigUint) -> Result<(BigUint, BigUint)> {
    if b.bits() <= SHORT_BITS || a < b {
        return Ok(a.div_rem(b));
    }
    heap.check_progress()?;
    if a.bits() <= PIECE_BITS {
        return Ok(a.div_rem(b));
    }
    // The divisor's leading bits, 64 more than the quotient has, give the quotient or one more.
    let quotient_bits = a.bits() - b.bits();
    let ignored = b.bits().saturating_sub(quotient_bits + 64);
    if ignored > 0 {
        let (mut quotient, _) = divide_magnitudes(heap, &(a >> ignored), &(b >> ignored))?;
        let mut taken = product(heap, &quotient, b)?;
        if taken > *a {
            quotient -= 1_u8;
            taken -= b;
        }
        return Ok((quotient, a - taken));
    }
    // Long division, in two steps that each find half of the quotient.
    let half = quotient_bits / 2;
    let (high, low) = split(a, half);
    let (quotient_high, carried) = divide_magnitudes(heap, &high, b)?;
    let (quotient_low, remainder) = divide_magnitudes(heap, &((carried << half) + low), b)?;
    Ok(((quotient_high << half) + quotient_low, remainder))
}

/// The powers that halve a number of so many digits until the parts are pieces.
/// Item `n` is 10 to the power `PIECE_DIGITS << n`.
fn powers_of_ten(heap: &Heap, digits: usize) -> Result<Vec<BigUint>> {
    let mut powers = Vec::new();
    while PIECE_DIGITS << powers.len() < digits {
        let next = match powers.last() {
            Some(last) => product(heap, last, last)?,
            None => BigUint::from(10_u8).pow(PIECE_DIGITS as u32),
        };
        powers.push(next);
    }
    Ok(powers)
}

/// Writes at least `width` digits, with zeros in front.
fn write_digits(
    heap: &Heap,
    out: &mut String,
    number: &BigUint,
    powers: &[BigUint],
    width: usize,
) -> Result<()> {
    let Some((power, smaller)) = powers.split_last() else {
        let digits = number.to_string();
        out.extend(std::iter::repeat_n('0', width.saturating_sub(digits.len())));
        out.push_str(&digits);
        return Ok(());
    };
    let (high, low) = divide_magnitudes(heap, number, power)?;
    if high.is_zero() {
        return write_digits(heap, out, &low, smaller, width);
    }
    let low_width = PIECE_DIGITS << smaller.len();
    write_digits(heap, out, &high, smaller, width.saturating_sub(low_width))?;
    write_digits(heap, out, &low, smaller, low_width)
}

fn read_digits(heap: &Heap, digits: &[u8], powers: &[BigUint]) -> Result<BigUint> {
    let Some((power, smaller)) = powers.split_last() else {
        return Ok(BigUint::parse_bytes(digits, 10).unwrap_or_default());
    };
    let (high, low) = digits.split_at(digits.len().saturating_sub(PIECE_DIGITS << smaller.len()));
    let high = product(heap, &read_digits(heap, high, smaller)?, power)?;
    Ok(high + read_digits(heap, low, smaller)?)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::ErrorKind;
    use crate::signals::{Request, Signals};

    fn random(rng: &mut fastrand::Rng, bits: u64) -> BigInt {
        let bytes: Vec<_> = (0..bits / 8).map(|_| rng.u8(..)).collect();
        BigInt::from_signed_bytes_le(&bytes)
    }

    #[test]
    fn pieces_give_what_whole_operations_give() {
        let heap = Heap::new(Arc::default(), usize::MAX);
        let mut rng = fastrand::Rng::with_seed(1);
        for bits in [64, 2 * SHORT_BITS, PIECE_BITS / 2, PIECE_BITS + 64] {
            let (a, b) = (random(&mut rng, PIECE_BITS + 640), random(&mut rng, bits));
            let product = multiply(&heap, &a, &b).unwrap();
            assert!(product == &a * &b, "{bits} bits");
            // Just below a multiple, the estimate of the quotient is one too high.
            for dividend in [&product - 1, &product + 1, a] {
                assert!(
                    divide(&heap, &dividend, &b).unwrap() == dividend.div_rem(&b),
                    "{bits} bits"
                );
            }
        }
    }

    #[test]
    fn digits_survive_the_seams_between_pieces() {
        let heap = Heap::new(Arc::default(), usize::MAX);
        let mut rng = fastrand::Rng::with_seed(2);
        for digits in [0, 1, 2047, 2048, 2049, 4096, 6144, 20_000] {
            let power = BigInt::from(10).pow(digits);
            for number in [&power - 1, &power + 1, &power * random(&mut rng, 9000), power] {
                let text = number.to_string();
                assert_eq!(to_decimal(&heap, &number).unwrap(), text);
                let read = from_digits(&heap, text.trim_start_matches('-').as_bytes(), 10).unwrap();
                assert_eq!(read.magnitude(), number.magnitude());
            }
        }
    }

    #[test]
    fn every_long_operation_hears_an_interrupt() {
        let signals = Arc::new(Signals::default());
        let heap = Heap::new(signals.clone(), usize::MAX);
        let long = (BigInt::one() << (8 * PIECE_BITS)) - 1;
        let operations: [&dyn Fn() -> Result<()>; 4] = [
            &|| multiply(&heap, &long, &long).map(drop),
            &|| divide(&heap, &long, &(&long >> PIECE_BITS)).map(drop),
            &|| to_decimal(&heap, &long).map(drop),
            &|| from_digits(&heap, &vec![b'7'; 1_000_000], 10).map(drop),
        ];
        for operation in operations {
            signals.raise(Request::Interrupt);
            assert_eq!(operation().unwrap_err().kind, ErrorKind::Interrupt);
        }
    }
}
