//! Exact arithmetic for native code, on integers that the compiler knows to be of bounded size.
//! It cannot fail, so a result that turns out not to be needed is never computed.

use num_bigint::BigInt;
use num_traits::ToPrimitive;
use strum::VariantArray;

use crate::heap::Heap;
use crate::value::Value;

/// The builder guards that a divisor is positive, and that a shift's count is small.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, VariantArray)]
pub enum ExactOp {
    Add,
    Subtract,
    Multiply,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    Quotient,
    Remainder,
}

impl ExactOp {
    pub(super) fn apply(self, heap: &Heap, a: Value, b: Value) -> Value {
        let (Ok(a), Ok(b)) = (a.to_big(), b.to_big()) else { return Value::Int(0) };
        let (a, b): (&BigInt, &BigInt) = (&a, &b);
        let count = || b.to_u8().unwrap_or(0);
        heap.integer(match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::ShiftLeft => a << count(),
            Self::ShiftRight => a >> count(),
            Self::Quotient | Self::Remainder if *b == BigInt::ZERO => BigInt::ZERO,
            Self::Quotient => a / b,
            Self::Remainder => a % b,
        })
    }
}
