//! Mathematical functions, and random numbers.

use std::f64::consts::{E, PI};

use davit_runtime::image::{Reader, Serialize, Writer};
use davit_runtime::ir::Op;
use davit_runtime::primitive::Intrinsic;
use davit_runtime::value::{Scaled, big, number};
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Error, Heap, Primitive, Result, Trace, Value, Vm, Vocabulary, fixed};
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, Zero};

use super::arithmetic::sqrt;
use super::broadcast::each_number;

macro_rules! function {
    ($name:literal, $function:expr, $doc:literal, $argument:literal => $result:literal) => {
        Primitive::new($name, "( n -- float )", $doc)
            .examples(&[(concat!($argument, " ", $name, " ."), $result)])
            .changes_nothing()
            .does(fixed!(|vm, n: Value| -> Value {
                match n {
                    // Going through the general case takes as long as the function itself.
                    Value::Float(_) | Value::Int(_) => Value::Float($function(n)?),
                    _ => each_number(&vm.heap, n, |_, n| $function(n).map(Value::Float))?,
                }
            }))
    };
}

/// A method of `f64`, as a function of any number.
macro_rules! float {
    ($method:ident) => {
        |n: Value| n.to_float().map(f64::$method)
    };
}

pub static WORDS: Vocabulary = Vocabulary {
    title: "Mathematics",
    words: &[
        Primitive::new("pi", "( -- float )", "Half a turn, in radians.")
            .examples(&[("pi .", "3.141592653589793")])
            .ops(|_| vec![Op::Lit(Value::Float(PI))]),
        Primitive::new("e", "( -- float )", "The base of natural logarithms.")
            .examples(&[("e .", "2.718281828459045")])
            .ops(|_| vec![Op::Lit(Value::Float(E))]),
        function!("sin", float!(sin), "The sine of an angle in radians.", "pi 2 /" => "1.0"),
        function!("cos", float!(cos), "The cosine.", "[ 0 pi ]" => "[ 1.0 -1.0 ]"),
        function!("tan", float!(tan), "The tangent.", "0" => "0.0"),
        function!("asin", float!(asin), "The inverse sine.", "1" => "1.5707963267948966"),
        function!("acos", float!(acos), "The inverse cosine.", "-1" => "3.141592653589793"),
        function!("atan", float!(atan), "The inverse tangent.", "1" => "0.7853981633974483"),
        function!("sinh", float!(sinh), "The hyperbolic sine.", "0" => "0.0"),
        function!("cosh", float!(cosh), "The hyperbolic cosine.", "0" => "1.0"),
        function!("tanh", float!(tanh), "The hyperbolic tangent.", "99" => "1.0"),
        function!("exp", float!(exp), "e to the power n.", "1" => "2.718281828459045"),
        function!("10log", logarithm_to_base_10, "The logarithm to base 10.", "1000" => "3.0"),
        function!("elog", natural_logarithm, "The natural logarithm.", "e" => "1.0"),
        Primitive::new("sqrt1", "( n -- float )", "`sqrt` of a number only.")
            .examples(&[("16 sqrt1 .", "4.0")])
            .does(fixed!(|_, n: Value| -> f64 { sqrt(n)? }))
            .fast(Intrinsic::Sqrt),
        Primitive::new("nlog", "( n base -- float )", "The logarithm to any base.")
            .examples(&[("81 9 nlog .", "2.0")])
            .source("10log -> divisor  10log divisor /"),
        Primitive::new("2log", "( n -- float )", "The logarithm to base 2.")
            .examples(&[("4 2log .", "2.0")])
            .source("2 nlog"),
        Primitive::new("round1", "( n -- int )", "`round` of a number only.")
            .examples(&[("2.5 round1 .", "3")])
            .does(fixed!(|vm, n: Value| -> Value { number::round(&vm.heap, n)? }))
            .fast(Intrinsic::Round),
        Primitive::new(
            "n!",
            "( n -- int )",
            "The factorial of n, rounded; 1 for anything up to 1.",
        )
        .examples(&[("21 n! .", "51090942171709440000")])
        .does(fixed!(|vm, n: Value| -> Value { each_number(&vm.heap, n, factorial)? })),
        Primitive::new("atan2", "( y x -- float )", "The angle of a point, from -pi to pi.")
            .examples(&[("0 -1 atan2 .", "3.141592653589793")])
            .changes_nothing()
            .does(fixed!(|_, y: f64, x: f64| -> f64 { y.atan2(x) })),
        Primitive::new("fmod", "( a b -- float )", "The remainder in floats, with the sign of a.")
            .examples(&[("-5.5 2 fmod .", "-1.5")])
            .changes_nothing()
            .does(fixed!(|_, a: f64, b: f64| -> f64 { a % b })),
        Primitive::new("gcd", "( a b -- n )", "The greatest common divisor of two integers.")
            .examples(&[("-12 18 gcd .", "6")])
            .changes_nothing()
            .does(fixed!(greatest_common_divisor)),
        Primitive::new("ipow", "( n power -- n )", "An integer to a power of 0 or more, exactly.")
            .examples(&[("3 41 ipow .", "36472996377170786403")])
            .changes_nothing()
            .does(fixed!(integer_power)),
        Primitive::new("rnd", "( -- float )", "A random number from 0 up to 1. Not for secrets.")
            .examples(&[("rnd 1 < .", "true")])
            .does(fixed!(|vm| -> f64 { random_fraction(vm)? })),
        Primitive::new("rnd-seed", "( n -- )", "Makes `rnd` give the same numbers on every run.")
            .examples(&[("7 rnd-seed rnd  7 rnd-seed rnd  = .", "true")])
            .does(fixed!(|vm, seed: i64| *vm.state() = Random::seeded(seed as u64))),
    ],
};

/// `n!`
fn factorial(heap: &Heap, n: Value) -> Result<Value> {
    let last = number::round(heap, Value::Float(n.to_float()?.clamp(1.0, 1e15)))?.bits();
    // Stirling's formula tells the size of the result before the work is done.
    number::admit_bits((last as f64 * (last as f64 / E).log2()) as u64)?;
    Ok(heap.integer(product(heap, 1, last)?))
}

/// By halves, so that the big multiplications are few.
fn product(heap: &Heap, first: u64, last: u64) -> Result<BigInt> {
    if last - first < 16 {
        return Ok((first..=last).product());
    }
    let middle = first.midpoint(last);
    let (low, high) = (product(heap, first, middle)?, product(heap, middle + 1, last)?);
    big::multiply(heap, &low, &high)
}

#[inline(always)]
fn logarithm_to_base_10(n: Value) -> Result<f64> {
    number::function_of(n, f64::log10, Scaled::log10)
}

#[inline(always)]
fn natural_logarithm(n: Value) -> Result<f64> {
    number::function_of(n, f64::ln, Scaled::ln)
}

/// `gcd`. Large integers go by Euclid's steps, between which the work can be interrupted.
fn greatest_common_divisor(vm: &mut Vm, a: Value, b: Value) -> Result<Value> {
    if let (Value::Int(a), Value::Int(b)) = (a, b) {
        return Ok(Value::from_unsigned(a.unsigned_abs().gcd(&b.unsigned_abs())));
    }
    let (mut a, mut b) = (a.to_big()?.abs(), b.to_big()?.abs());
    while !b.is_zero() {
        vm.signals.check()?;
        let (_, remainder) = big::divide(&vm.heap, &a, &b)?;
        a = std::mem::replace(&mut b, remainder);
    }
    Ok(vm.heap.integer(a))
}

/// `ipow`, by repeated squaring.
fn integer_power(vm: &mut Vm, base: Value, power: i64) -> Result<Value> {
    if !base.is_integer() {
        return Err(Error::expected("an integer", base).hint("`pow` takes floats"));
    }
    if power < 0 {
        let error = Error::expected("a power of 0 or more", Value::Int(power));
        return Err(error.hint("`pow` gives a float"));
    }
    let least_bits = base.to_big()?.bits().saturating_sub(1).saturating_mul(power as u64);
    number::admit_bits(least_bits)?;
    let mut result = Value::Int(1);
    for bit in (0..i64::BITS - power.leading_zeros()).rev() {
        result = number::multiply(&vm.heap, result, result)?;
        if power >> bit & 1 == 1 {
            result = number::multiply(&vm.heap, result, base)?;
        }
    }
    Ok(result)
}

fn random_fraction(vm: &mut Vm) -> Result<f64> {
    let bits = match &mut vm.state::<Random>().seeded {
        Some(generator) => generator.u64(..),
        None => vm.host.clock()?.random_bits(),
    };
    // The top 53 bits, so that a seed does not depend on how the crate makes floats.
    Ok((bits >> 11) as f64 / (1_u64 << 53) as f64)
}

#[derive(Default, Trace)]
#[trace(plain)]
pub(crate) struct Random {
    /// Until the program chooses a seed, the numbers come from the host.
    seeded: Option<fastrand::Rng>,
}

/// A built program differs from run to run, unless it chose its seed.
impl Serialize for Random {
    fn save(&self, out: &mut Writer) {
        out.put(&self.seeded.as_ref().map(fastrand::Rng::get_seed));
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        Ok(from.take::<Option<u64>>()?.map_or_else(Self::default, Self::seeded))
    }
}

impl Random {
    fn seeded(seed: u64) -> Self {
        Self { seeded: Some(fastrand::Rng::with_seed(seed)) }
    }
}

impl State for Random {
    fn persistence(&self) -> Persistence {
        Persistence::Kept
    }
}
