//! The functions of `Math` that take a fixed number of arguments.
//!
//! `libm` has the same ancestor as node's library, so its last digits mostly agree better than
//! the system's.

use davit_runtime::primitive::Intrinsic;
use davit_runtime::{Primitive, Value, Vocabulary, fixed};

use super::{to_int32, to_number};

macro_rules! unary {
    ($name:literal, $doc:literal, $function:expr) => {
        Primitive::new(concat!("Math.", $name), "( x -- y )", $doc)
            .does(fixed!(|_, x: Value| -> f64 { $function(to_number(x)) }))
            .hidden()
    };
}

macro_rules! binary {
    ($name:literal, $doc:literal, $function:expr) => {
        Primitive::new(concat!("Math.", $name), "( a b -- c )", $doc)
            .does(fixed!(|_, a: Value, b: Value| -> f64 { $function(to_number(a), to_number(b)) }))
            .hidden()
    };
}

/// All hidden, like the operators. Operands are converted to numbers.
pub static WORDS: Vocabulary = Vocabulary {
    title: "JavaScript's Math",
    words: &[
        unary!("abs", "The size without the sign.", f64::abs).fast(Intrinsic::Abs),
        unary!("sign", "1 or -1; zero and NaN stay as they are.", sign),
        unary!("floor", "Rounds down.", f64::floor),
        unary!("ceil", "Rounds up.", f64::ceil),
        unary!("round", "Rounds to the nearest whole number; halves go up.", round),
        unary!("trunc", "Rounds towards zero.", f64::trunc),
        unary!("sqrt", "The square root.", f64::sqrt).fast(Intrinsic::Sqrt),
        unary!("cbrt", "The cube root.", libm::cbrt),
        unary!("exp", "e to the power x.", exp),
        unary!("expm1", "e to the power x, minus 1.", libm::expm1),
        unary!("log", "The natural logarithm.", libm::log),
        unary!("log1p", "The natural logarithm of 1 + x.", libm::log1p),
        unary!("log2", "The logarithm to base 2.", libm::log2),
        unary!("log10", "The logarithm to base 10.", f64::log10),
        unary!("fround", "The nearest single-precision number.", fround),
        unary!("clz32", "The leading zero bits of a 32-bit integer.", clz32),
        unary!("sin", "The sine of an angle in radians.", libm::sin),
        unary!("cos", "The cosine of an angle in radians.", libm::cos),
        unary!("tan", "The tangent of an angle in radians.", libm::tan),
        unary!("asin", "The inverse sine.", libm::asin),
        unary!("acos", "The inverse cosine.", libm::acos),
        unary!("atan", "The inverse tangent.", libm::atan),
        unary!("sinh", "The hyperbolic sine.", libm::sinh),
        unary!("cosh", "The hyperbolic cosine.", libm::cosh),
        unary!("tanh", "The hyperbolic tangent.", f64::tanh),
        unary!("asinh", "The inverse hyperbolic sine.", libm::asinh),
        unary!("acosh", "The inverse hyperbolic cosine.", libm::acosh),
        unary!("atanh", "The inverse hyperbolic tangent.", libm::atanh),
        binary!("pow", "a to the power b.", pow),
        binary!("atan2", "The angle of the point whose y is a and whose x is b.", libm::atan2),
        binary!("imul", "The product as a 32-bit integer.", imul),
    ],
};

fn sign(x: f64) -> f64 {
    if x == 0.0 { x } else { x.signum() }
}

fn exp(x: f64) -> f64 {
    // The one result that everybody knows, and that `libm` misses by a last digit.
    if x == 1.0 { std::f64::consts::E } else { libm::exp(x) }
}

fn round(x: f64) -> f64 {
    let below = x.floor();
    (if x - below >= 0.5 { below + 1.0 } else { below }).copysign(x)
}

fn fround(x: f64) -> f64 {
    (x as f32).into()
}

fn clz32(x: f64) -> f64 {
    to_int32(x).leading_zeros().into()
}

fn pow(base: f64, exponent: f64) -> f64 {
    // C gives 1 here.
    if base.abs() == 1.0 && !exponent.is_finite() { f64::NAN } else { libm::pow(base, exponent) }
}

fn imul(a: f64, b: f64) -> f64 {
    to_int32(a).wrapping_mul(to_int32(b)).into()
}

/// Scaled so that no square overflows, and summed with compensation, as node does.
pub fn hypot(sides: &[f64]) -> f64 {
    let longest = sides.iter().fold(0.0, |longest, side| side.abs().max(longest));
    if longest.is_infinite() || sides.iter().all(|&side| side == 0.0) {
        return longest;
    }
    let (sum, _) = sides.iter().fold((0.0, 0.0), |(sum, error): (f64, f64), side| {
        let term = (side / longest).powi(2) - error;
        (sum + term, (sum + term - sum) - term)
    });
    sum.sqrt() * longest
}

pub fn min(a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { std::cmp::min_by(a, b, f64::total_cmp) }
}

pub fn max(a: f64, b: f64) -> f64 {
    -min(-a, -b)
}
