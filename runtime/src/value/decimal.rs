//! Quick conversions for the numbers that data mostly holds: decimals of at most 15 digits.
//!
//! Their digits, taken as an integer, are exact in a float, and so is their power of ten. One
//! division therefore rounds rightly. No two of them are the same float, either. Each function
//! gives `None` where that reasoning fails, and the caller then converts in the general way.

use super::Value;

const MOST_DIGITS: usize = 15;
const POWERS_OF_TEN: [f64; MOST_DIGITS + 1] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
/// Davit and JSON both write the floats in this range without an exponent.
const PLAIN: std::ops::Range<f64> = 1e-3..1e7;
/// As many as the largest of those has digits to spare.
const PLAIN_DECIMALS: usize = 8;

/// Reads an optional minus, digits, and perhaps a point with more digits, from the start of
/// `bytes`. Gives an integer or a float, and how many bytes it took.
#[inline]
pub fn parse_prefix(bytes: &[u8]) -> Option<(Value, usize)> {
    let is_negative = bytes.first() == Some(&b'-');
    let start = usize::from(is_negative);
    let (whole, point) = read_digits(bytes, start, 0)?;
    if bytes.get(point) != Some(&b'.') {
        let number = if is_negative { whole.wrapping_neg() } else { whole };
        return (point - start <= MOST_DIGITS).then_some((Value::Int(number), point));
    }
    let (digits, end) = read_digits(bytes, point + 1, whole)?;
    if end - start - 1 > MOST_DIGITS {
        return None;
    }
    let size = digits as f64 / POWERS_OF_TEN[end - point - 1];
    Some((Value::Float(if is_negative { -size } else { size }), end))
}

/// Appends the digits from `start` on to `number`, and says where they end, if there are any.
#[inline(always)]
fn read_digits(bytes: &[u8], start: usize, mut number: i64) -> Option<(i64, usize)> {
    let mut end = start;
    while let Some(digit @ 0..=9) = bytes.get(end).map(|byte| byte.wrapping_sub(b'0')) {
        number = number.wrapping_mul(10).wrapping_add(digit.into());
        end += 1;
    }
    (end > start).then_some((number, end))
}

/// A number in writing.
pub struct Numeral {
    bytes: [u8; 24],
    start: usize,
}

impl Numeral {
    /// `digits` divided by ten to the power of `decimals`, with no point if that is zero.
    #[inline]
    fn new(is_negative: bool, mut digits: u64, decimals: usize) -> Self {
        let mut numeral = Self { bytes: [0; _], start: 24 };
        let mut written = 0;
        while digits > 0 || written <= decimals {
            if written == decimals && decimals > 0 {
                numeral.prepend(b'.');
            }
            numeral.prepend(b'0' + (digits % 10) as u8);
            digits /= 10;
            written += 1;
        }
        if is_negative {
            numeral.prepend(b'-');
        }
        numeral
    }

    #[inline]
    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.bytes[self.start..]).expect("a numeral is ASCII")
    }

    #[inline]
    fn prepend(&mut self, byte: u8) {
        self.start -= 1;
        self.bytes[self.start] = byte;
    }
}

/// The fewest digits that read back, with at least one after the point.
#[inline]
pub fn shortest(number: f64) -> Option<Numeral> {
    let (size, scale) = (number.abs(), POWERS_OF_TEN[PLAIN_DECIMALS]);
    let (mut digits, mut decimals) = ((size * scale + 0.5) as u64, PLAIN_DECIMALS);
    if !PLAIN.contains(&size) || digits as f64 / scale != size {
        return None;
    }
    while decimals > 1 && digits.is_multiple_of(10) {
        digits /= 10;
        decimals -= 1;
    }
    Some(Numeral::new(number < 0.0, digits, decimals))
}

/// Rounded to so many decimals. It declines a number near a tie, which the caller's rule decides.
#[inline]
pub fn rounded(number: f64, decimals: usize) -> Option<Numeral> {
    let scaled = number.abs() * POWERS_OF_TEN.get(decimals)?;
    let whole = scaled as u64;
    let beyond_half = scaled - whole as f64 - 0.5;
    let is_clear =
        scaled < POWERS_OF_TEN[MOST_DIGITS] && beyond_half.abs() > 4.0 * f64::EPSILON * scaled;
    let digits = whole.saturating_add((beyond_half > 0.0).into());
    is_clear.then(|| Numeral::new(number.is_sign_negative(), digits, decimals))
}

#[cfg(test)]
mod tests {
    use super::{parse_prefix, rounded, shortest};
    use crate::Value;

    fn random_numeral(random: &mut fastrand::Rng) -> String {
        let sign = if random.bool() { "-" } else { "" };
        let [whole, fraction] = [(); 2]
            .map(|()| (0..random.usize(1..11)).map(|_| random.digit(10)).collect::<String>());
        format!("{sign}{whole}.{fraction}")
    }

    #[test]
    fn quick_conversions_agree_with_the_standard_library() {
        let mut random = fastrand::Rng::with_seed(15);
        let mut converted = [0; 3];
        for _ in 0..20_000 {
            let numeral = random_numeral(&mut random);
            let (number, decimals) = (numeral.parse::<f64>().unwrap(), random.usize(..18));
            if let Some((parsed, len)) = parse_prefix(numeral.as_bytes()) {
                assert!(parsed.is(Value::Float(number)) && len == numeral.len(), "{numeral}");
                converted[0] += 1;
            }
            if let Some(written) = shortest(number) {
                assert_eq!(written.as_str(), format!("{number:?}"));
                converted[1] += 1;
            }
            if let Some(written) = rounded(number, decimals) {
                assert_eq!(written.as_str(), format!("{number:.decimals$}"));
                converted[2] += 1;
            }
        }
        assert!(converted.iter().all(|&count| count > 5000), "{converted:?}");
    }

    #[test]
    fn what_is_doubtful_is_declined() {
        for text in ["", "-", ".5", "1.", "1234567890123456", "0.1234567890123456"] {
            assert!(parse_prefix(text.as_bytes()).is_none(), "{text}");
        }
        for number in [f64::NAN, f64::INFINITY, 1e300, 1.005, 0.125] {
            assert!(rounded(number, 2).is_none(), "{number}");
        }
        assert!(shortest(0.1 + 0.2).is_none() && shortest(1e7).is_none());
    }
}
