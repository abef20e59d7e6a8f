//! Ranges of integers. They prove that a sum cannot overflow, that a divisor is
//! positive, or that an address is valid, and so remove the check.

use std::fmt;

use cranelift_codegen::ir::condcodes::IntCC;

/// Both bounds are included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub low: i64,
    pub high: i64,
}

impl Interval {
    pub const FULL: Self = Self::new(i64::MIN, i64::MAX);
    pub const LIST_LENGTH: Self = Self::new(0, i32::MAX as i64);
    /// Nothing in memory is larger.
    pub const BYTE_COUNT: Self = Self::new(0, (1 << 48) - 1);
    pub const FLAG: Self = Self::new(-1, 0);

    pub const fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    pub const fn point(at: i64) -> Self {
        Self::new(at, at)
    }

    /// What a load of so many bytes can give.
    pub fn of_width(bytes: u8, signed: bool) -> Self {
        let unused = 64 - 8 * u32::from(bytes);
        match (unused, signed) {
            (0, _) => Self::FULL,
            (_, true) => Self::new(i64::MIN >> unused, i64::MAX >> unused),
            (_, false) => Self::new(0, (u64::MAX >> unused) as i64),
        }
    }

    pub fn as_point(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn holds(self, number: i64) -> bool {
        (self.low..=self.high).contains(&number)
    }

    pub fn is_within(self, other: Self) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    pub fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub fn meet(self, other: Self) -> Option<Self> {
        Some(Self::new(self.low.max(other.low), self.high.min(other.high)))
            .filter(|it| it.low <= it.high)
    }

    /// The range of a monotonic operation's results that fit 64 bits, and whether all do.
    pub fn apply(self, other: Self, operation: impl Fn(i128, i128) -> i128) -> (Self, bool) {
        let corners = [
            (self.low, other.low),
            (self.low, other.high),
            (self.high, other.low),
            (self.high, other.high),
        ];
        let corners = corners.map(|(a, b)| operation(a.into(), b.into()));
        let (low, high) = corners
            .iter()
            .fold((i128::MAX, i128::MIN), |(low, high), &it| (low.min(it), high.max(it)));
        let clamp = |it: i128| it.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        let range = Self::new(clamp(low), clamp(high));
        (range, i128::from(range.low) == low && i128::from(range.high) == high)
    }

    pub fn and(self, other: Self) -> Self {
        let natural = [self, other].into_iter().filter(|it| it.low >= 0);
        natural.map(|it| it.high).min().map_or_else(|| self.or(other), |high| Self::new(0, high))
    }

    /// Also serves `xor`: no result has more significant bits than the operands.
    pub fn or(self, other: Self) -> Self {
        let Self { low, high } = self.hull(other);
        let mask = (u64::MAX >> (high.max(!low).max(1)).leading_zeros()) as i64;
        Self::new(if low < 0 { !mask } else { 0 }, mask)
    }

    /// Whether this is one mask of low bits, which leaves every number in `other` as it is.
    pub fn is_mask_for(self, other: Self) -> bool {
        let is_mask = |mask: &i64| *mask >= 0 && mask & mask.wrapping_add(1) == 0;
        self.as_point().filter(is_mask).is_some_and(|mask| other.is_within(Self::new(0, mask)))
    }

    pub fn magnitude(self) -> i64 {
        self.low.saturating_abs().max(self.high.saturating_abs())
    }

    /// Where `x` must lie if `x condition y` holds for some `y` in this range.
    pub fn bound(self, condition: IntCC, x: Self) -> Self {
        use IntCC::*;
        match (condition, self.as_point()) {
            (Equal, _) => self,
            (NotEqual, Some(y)) if y == x.low => Self::new(y.saturating_add(1), i64::MAX),
            (NotEqual, Some(y)) if y == x.high => Self::new(i64::MIN, y.saturating_sub(1)),
            (SignedLessThan, _) => Self::new(i64::MIN, self.high.saturating_sub(1)),
            (SignedLessThanOrEqual, _) => Self::new(i64::MIN, self.high),
            (SignedGreaterThan, _) => Self::new(self.low.saturating_add(1), i64::MAX),
            (SignedGreaterThanOrEqual, _) => Self::new(self.low, i64::MAX),
            (UnsignedLessThan, _) if self.low >= 0 => Self::new(0, self.high - 1),
            (UnsignedGreaterThan, _) if self.low >= 0 && x.low >= 0 => {
                Self::new(self.low.saturating_add(1), i64::MAX)
            }
            (UnsignedLessThanOrEqual, _) if self.low >= 0 => Self::new(0, self.high),
            _ => Self::FULL,
        }
    }

    /// The answer to `self condition other`, if the ranges decide it.
    pub fn decide(self, condition: IntCC, other: Self) -> Option<bool> {
        use IntCC::*;
        use cranelift_codegen::ir::condcodes::CondCode;
        let always = |condition| match condition {
            Equal => self.as_point().is_some() && self == other,
            NotEqual => self.meet(other).is_none(),
            SignedLessThan => self.high < other.low,
            SignedLessThanOrEqual => self.high <= other.low,
            SignedGreaterThan => self.low > other.high,
            SignedGreaterThanOrEqual => self.low >= other.high,
            _ if self.low < 0 || other.low < 0 => false,
            UnsignedLessThan => self.high < other.low,
            UnsignedLessThanOrEqual => self.high <= other.low,
            UnsignedGreaterThan => self.low > other.high,
            UnsignedGreaterThanOrEqual => self.low >= other.high,
        };
        always(condition)
            .then_some(true)
            .or_else(|| always(condition.complement()).then_some(false))
    }
}

impl fmt::Display for Interval {
    /// A bound at or next to the end of the integers is left out.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bound = |it: i64| if it.unsigned_abs() < 1 << 62 { it.to_string() } else { "".into() };
        write!(f, "{}..{}", bound(self.low), bound(self.high))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EDGES: [i64; 11] =
        [i64::MIN, i64::MIN + 1, -257, -2, -1, 0, 1, 5, 256, i64::MAX - 1, i64::MAX];

    /// Every range between two edges, with every edge inside it.
    fn samples() -> Vec<(Interval, i64)> {
        let ranges = EDGES.into_iter().flat_map(|low| EDGES.map(|high| Interval::new(low, high)));
        ranges
            .flat_map(|range| {
                EDGES.into_iter().filter(move |&it| range.holds(it)).map(move |it| (range, it))
            })
            .collect()
    }

    #[test]
    fn every_result_lies_in_its_predicted_range() {
        for (a, x) in samples() {
            for (b, y) in samples() {
                assert!(a.and(b).holds(x & y) && a.or(b).holds(x | y) && a.or(b).holds(x ^ y));
                let (range, exact) = a.apply(b, |x, y| x * y);
                assert!(x.checked_mul(y).map_or(!exact, |it| range.holds(it)));
                let truths = [
                    (IntCC::NotEqual, x != y),
                    (IntCC::SignedLessThan, x < y),
                    (IntCC::SignedGreaterThanOrEqual, x >= y),
                    (IntCC::UnsignedLessThan, (x as u64) < y as u64),
                ];
                for (condition, truth) in truths {
                    assert!(a.decide(condition, b).is_none_or(|it| it == truth));
                    assert!(!truth || b.bound(condition, a).holds(x));
                }
            }
        }
    }
}
