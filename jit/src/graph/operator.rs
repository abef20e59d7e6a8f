//! Pure computations, and their values on constants.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use davit_runtime::native::ExactOp;
use davit_runtime::value::{Tag, TypeSet};

use super::Interval;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// `[a, b]` on integers, modulo 2⁶⁴.
    Wrapping(Arithmetic),
    /// `[a, b]` Whether the exact result lies outside 64 bits.
    Overflows(Arithmetic),
    /// `[a, b]`
    Int(IntOp),
    /// `[integer]` The least integer stays as it is.
    Abs,
    /// `[a, b]` for a divisor that cannot trap, which is why it needs an anchor.
    Quotient(Division),
    Remainder(Division),
    /// `[a, b]` on integers of any bounded size. The result may be on the heap.
    Exact(ExactOp),
    /// `[value]` Whether it is an integer from 0 to 2⁶⁴ − 1.
    IsUnsigned,
    /// `[value]` The 64 bits of such an integer.
    ToBits,
    /// `[bits]` The integer from 0 to 2⁶⁴ − 1 that has them.
    FromBits,
    /// `[high, low, divisor]` The remainder of a 128-bit integer, which has a sign unless the
    /// division is `Unsigned`.
    WideRemainder(Division),
    /// `[a, b]` on two integers, or on the addresses of two objects.
    Compare(IntCC),
    /// `[index, limit, step]` Whether Forth's `+loop` goes on.
    LoopContinues,
    /// `[a, b]` on booleans.
    Logic(Logic),
    Not,
    /// `[boolean]` as Forth's -1 or 0.
    Flag,
    /// `[condition, a, b]` between two values with the same tag.
    Select,
    Float(FloatOp),
    CompareFloats(FloatCC),
    ToFloat,
    /// `[integer, float]` A float with the sign of their exact difference.
    Excess,
    /// `[float]` cut towards zero. The result means nothing unless it fits.
    ToInt,
    /// `[a, b]` on two strings or two symbols.
    TextEqual,
    HasTag(Tag),
    /// `[value]` The same value, which its anchor has shown to have this tag.
    Narrow(Tag),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
}

/// Shifts take their count modulo 64.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IntOp {
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftRightUnsigned,
    Min,
    Max,
    /// The upper half of the 128-bit product.
    MultiplyHigh,
    MultiplyHighUnsigned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Division {
    /// Towards zero.
    Truncated,
    /// Towards minus infinity.
    Floored,
    Unsigned,
    /// Neither operand is negative, so that all of the above agree.
    Natural,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Logic {
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Negate,
    Abs,
    Sqrt,
    Floor,
    Truncate,
    /// Ties go to even.
    Nearest,
}

impl Operator {
    pub const ADD: Self = Self::Wrapping(Arithmetic::Add);
    pub const SUBTRACT: Self = Self::Wrapping(Arithmetic::Subtract);
    pub const MULTIPLY: Self = Self::Wrapping(Arithmetic::Multiply);

    pub(super) fn result_types(self) -> TypeSet {
        match self {
            Self::Wrapping(_)
            | Self::Int(_)
            | Self::Abs
            | Self::Quotient(_)
            | Self::Remainder(_)
            | Self::ToBits
            | Self::WideRemainder(_)
            | Self::Flag
            | Self::ToInt => TypeSet::INT,
            Self::Overflows(_)
            | Self::Compare(_)
            | Self::LoopContinues
            | Self::Logic(_)
            | Self::Not
            | Self::CompareFloats(_)
            | Self::TextEqual
            | Self::IsUnsigned
            | Self::HasTag(_) => TypeSet::BOOL,
            Self::Exact(_) => TypeSet::INT | TypeSet::WIDE,
            Self::FromBits => TypeSet::INT | TypeSet::of(Tag::Unsigned),
            Self::Float(_) | Self::ToFloat | Self::Excess => TypeSet::FLOAT,
            Self::Narrow(tag) => TypeSet::of(tag),
            Self::Select => TypeSet::ANY,
        }
    }

    /// Where its result lies, given where its first two operands do. Sums, differences and
    /// products are left to the caller, which must also know whether they can overflow.
    pub fn range(self, a: Interval, b: Interval) -> Interval {
        match self {
            Self::Int(operation) => operation.range(a, b),
            Self::Quotient(division) => division.quotient_range(a, b),
            Self::Remainder(division) => division.remainder_range(a, b),
            Self::Abs if a.low > i64::MIN => Interval::new(0, a.magnitude()),
            Self::Flag => Interval::FLAG,
            _ => Interval::FULL,
        }
    }

    /// Whether its two operands may change places. Floats may not: which of two NaNs
    /// survives depends on their order.
    pub fn commutes(self) -> bool {
        use IntOp::{And, Max, Min, Or, Xor};
        matches!(
            self,
            Self::Wrapping(Arithmetic::Add | Arithmetic::Multiply)
                | Self::Int(And | Or | Xor | Min | Max)
                | Self::Logic(_)
                | Self::TextEqual
        )
    }
}

impl Arithmetic {
    /// The first operands for which the result fits 64 bits, given the second.
    pub fn safe_operands(self, second: i64) -> Interval {
        let (least, most, second) =
            (i128::from(i64::MIN), i128::from(i64::MAX), i128::from(second));
        let (low, high) = match self {
            Self::Add => (least - second, most - second),
            Self::Subtract => (least + second, most + second),
            Self::Multiply if second == 0 => (least, most),
            Self::Multiply if second > 0 => (least / second, most / second),
            Self::Multiply => (most / second, least / second),
        };
        Interval::new(low.max(least) as i64, high.min(most) as i64)
    }

    /// The exact result, for operands that fit 64 bits.
    pub fn apply(self, a: i128, b: i128) -> i128 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
        }
    }
}

impl IntOp {
    fn range(self, a: Interval, b: Interval) -> Interval {
        let every_count = Interval::new(0, 63);
        let counts = if b.is_within(every_count) { b } else { every_count };
        match self {
            Self::And => a.and(b),
            Self::Or | Self::Xor => a.or(b),
            Self::ShiftLeft => match a.apply(counts, |a, count| a << count) {
                (range, true) => range,
                _ => Interval::FULL,
            },
            Self::ShiftRightUnsigned if a.low < 0 && counts.low == 0 => Interval::FULL,
            Self::ShiftRightUnsigned if a.low < 0 => {
                Interval::new(0, (u64::MAX >> counts.low) as i64)
            }
            Self::ShiftRight | Self::ShiftRightUnsigned => a.apply(counts, |a, count| a >> count).0,
            Self::Min => a.apply(b, i128::min).0,
            Self::Max => a.apply(b, i128::max).0,
            Self::MultiplyHigh | Self::MultiplyHighUnsigned => Interval::FULL,
        }
    }

    pub fn apply(self, a: i64, b: i64) -> i64 {
        match self {
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::ShiftLeft => a.wrapping_shl(b as u32),
            Self::ShiftRight => a.wrapping_shr(b as u32),
            Self::ShiftRightUnsigned => (a as u64).wrapping_shr(b as u32) as i64,
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::MultiplyHigh => ((i128::from(a) * i128::from(b)) >> 64) as i64,
            Self::MultiplyHighUnsigned => {
                ((u128::from(a as u64) * u128::from(b as u64)) >> 64) as i64
            }
        }
    }
}

impl Division {
    fn quotient_range(self, a: Interval, b: Interval) -> Interval {
        match self {
            Self::Truncated if b.low > 0 => a.apply(b, |a, b| a / b).0,
            Self::Floored if b.low > 0 => a.apply(b, i128::div_euclid).0,
            _ if a.low >= 0 && b.low > 0 => a.apply(b, |a, b| a / b).0,
            _ if a.low >= 0 && b.low == 0 => Interval::new(0, a.high),
            _ => Interval::FULL,
        }
    }

    fn remainder_range(self, a: Interval, b: Interval) -> Interval {
        let most = if b.low == i64::MIN { i64::MAX } else { (b.magnitude() - 1).max(0) };
        match self {
            Self::Truncated => Interval::new(a.low.clamp(-most, 0), a.high.clamp(0, most)),
            _ if b.low >= 0 && a.low >= 0 => Interval::new(0, a.high.min(most)),
            _ if b.low >= 0 => Interval::new(0, most),
            _ => Interval::FULL,
        }
    }

    /// The quotient and the remainder, unless the division would trap.
    pub fn apply(self, a: i64, b: i64) -> Option<(i64, i64)> {
        let quotient = match self {
            Self::Unsigned | Self::Natural => (a as u64).checked_div(b as u64)? as i64,
            Self::Truncated => a.checked_div(b)?,
            Self::Floored => a.checked_div(b)? - i64::from(a % b != 0 && (a < 0) != (b < 0)),
        };
        Some((quotient, a.wrapping_sub(quotient.wrapping_mul(b))))
    }
}

impl Logic {
    pub fn apply(self, a: bool, b: bool) -> bool {
        match self {
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
        }
    }
}

impl FloatOp {
    /// The operations of one operand ignore `b`.
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Negate => -a,
            Self::Abs => a.abs(),
            Self::Sqrt => a.sqrt(),
            Self::Floor => a.floor(),
            Self::Truncate => a.trunc(),
            Self::Nearest => a.round_ties_even(),
        }
    }
}

pub fn compare(condition: IntCC, a: i64, b: i64) -> bool {
    let (unsigned_a, unsigned_b) = (a as u64, b as u64);
    match condition {
        IntCC::Equal => a == b,
        IntCC::NotEqual => a != b,
        IntCC::SignedLessThan => a < b,
        IntCC::SignedLessThanOrEqual => a <= b,
        IntCC::SignedGreaterThan => a > b,
        IntCC::SignedGreaterThanOrEqual => a >= b,
        IntCC::UnsignedLessThan => unsigned_a < unsigned_b,
        IntCC::UnsignedLessThanOrEqual => unsigned_a <= unsigned_b,
        IntCC::UnsignedGreaterThan => unsigned_a > unsigned_b,
        IntCC::UnsignedGreaterThanOrEqual => unsigned_a >= unsigned_b,
    }
}

#[cfg(test)]
mod tests {
    use super::Arithmetic;

    #[test]
    fn the_safe_operands_end_where_overflow_starts() {
        let fits = |result: i128| i64::try_from(result).is_ok();
        for operation in [Arithmetic::Add, Arithmetic::Subtract, Arithmetic::Multiply] {
            for second in [i64::MIN, i64::MIN + 1, -7, -2, -1, 0, 1, 2, 3, 1 << 40, i64::MAX] {
                let safe = operation.safe_operands(second);
                let edges = [safe.low, safe.high].map(i128::from);
                for first in edges.into_iter().flat_map(|edge| edge - 1..=edge + 1) {
                    let Ok(operand) = i64::try_from(first) else { continue };
                    let is_safe = fits(operation.apply(first, second.into()));
                    assert_eq!(safe.holds(operand), is_safe, "{first} {operation:?} {second}");
                }
            }
        }
    }
}
