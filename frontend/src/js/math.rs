//! The functions of `Math` that take a fixed number of arguments.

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
        unary!("cbrt", "The cube root.", f64::cbrt),
        unary!("exp", "e to the power x.", f64::exp),
        unary!("expm1", "e to the power x, minus 1.", f64::exp_m1),
        unary!("log", "The natural logarithm.", f64::ln),
        unary!("log1p", "The natural logarithm of 1 + x.", f64::ln_1p),
        unary!("log2", "The logarithm to base 2.", f64::log2),
        unary!("log10", "The logarithm to base 10.", f64::log10),
        unary!("fround", "The nearest single-precision number.", fround),
        unary!("clz32", "The leading zero bits of a 32-bit integer.", clz32),
        unary!("sin", "The sine of an angle in radians.", f64::sin),
        unary!("cos", "The cosine of an angle in radians.", f64::cos),
        unary!("tan", "The tangent of an angle in radians.", f64::tan),
        unary!("asin", "The inverse sine.", f64::asin),
        unary!("acos", "The inverse cosine.", f64::acos),
        unary!("atan", "The inverse tangent.", f64::atan),
        unary!("sinh", "The hyperbolic sine.", f64::sinh),
        unary!("cosh", "The hyperbolic cosine.", f64::cosh),
        unary!("tanh", "The hyperbolic tangent.", f64::tanh),
        unary!("asinh", "The inverse hyperbolic sine.", f64::asinh),
        unary!("acosh", "The inverse hyperbolic cosine.", f64::acosh),
        unary!("atanh", "The inverse hyperbolic tangent.", f64::atanh),
        binary!("pow", "a to the power b.", pow),
        binary!("atan2", "The angle of the point whose y is a and whose x is b.", f64::atan2),
        binary!("imul", "The product as a 32-bit integer.", imul),
    ],
};

fn sign(x: f64) -> f64 {
    if x == 0.0 { x } else { x.signum() }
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
    if base.abs() == 1.0 && !exponent.is_finite() { f64::NAN } else { base.powf(exponent) }
}

fn imul(a: f64, b: f64) -> f64 {
    to_int32(a).wrapping_mul(to_int32(b)).into()
}

pub fn min(a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { std::cmp::min_by(a, b, f64::total_cmp) }
}

pub fn max(a: f64, b: f64) -> f64 {
    -min(-a, -b)
}
