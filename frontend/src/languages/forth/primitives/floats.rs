//! Arithmetic on the float stack. Nothing here throws: IEEE 754 has an answer for everything.

use davit_runtime::primitive::Intrinsic::Float as Fast;
use davit_runtime::primitive::{Float, FloatStackOp, Order};
use davit_runtime::{Result, Vm, fixed};

use super::{Examples, flag, join, load, split, write};
use crate::forth_words;

/// `( F: a -- b )`
macro_rules! unary {
    ($function:expr) => {
        fixed!(|_, a: Float| -> Float { Float($function(a.0)) })
    };
}

/// `( F: a b -- c )`
macro_rules! binary {
    ($function:expr) => {
        fixed!(|_, a: Float, b: Float| -> Float { Float($function(a.0, b.0)) })
    };
}

/// `( F: a b -- ) ( -- flag )`
macro_rules! compare {
    ($order:tt) => {
        fixed!(|_, a: Float, b: Float| -> i64 { flag(a.0 $order b.0) })
    };
}

const DOUBLE: Examples = &[("fvariable v  2.5e v f!  v f@ f.", "2.5")];
const SINGLE: Examples = &[("0.1e pad sf!  pad sf@ f.", "0.100000001490116")];

forth_words! { "Floats":
    "f+" "( F: a b -- sum )" "Adds." ["1e 2.5e f+ f." => "3.5"]
        .does(binary!(|a, b| a + b)).fast(Fast(FloatStackOp::Add));
    "f-" "( F: a b -- difference )" "Subtracts." ["1e 2.5e f- f." => "-1.5"]
        .does(binary!(|a, b| a - b)).fast(Fast(FloatStackOp::Subtract));
    "f*" "( F: a b -- product )" "Multiplies." ["3e 2.5e f* f." => "7.5"]
        .does(binary!(|a, b| a * b)).fast(Fast(FloatStackOp::Multiply));
    "f/" "( F: a b -- quotient )" "Divides." ["1e 4e f/ f." => "0.25"]
        .does(binary!(|a, b| a / b)).fast(Fast(FloatStackOp::Divide));
    "fnegate" "( F: r -- -r )" "Changes the sign." ["2e fnegate f." => "-2."]
        .does(unary!(|r: f64| -r)).fast(Fast(FloatStackOp::Negate));
    "fabs" "( F: r -- r' )" "The magnitude." ["-2e fabs f." => "2."]
        .does(unary!(f64::abs)).fast(Fast(FloatStackOp::Abs));
    "fcopysign" "( F: a b -- c )" "The magnitude of a with the sign of b."
        ["2e -0e fcopysign f." => "-2."]
        .does(binary!(f64::copysign));
    "fsqrt" "( F: r -- root )" "The square root." ["9e fsqrt f." => "3."]
        .does(unary!(f64::sqrt)).fast(Fast(FloatStackOp::Sqrt));
    "floor" "( F: r -- r' )" "Rounds down." ["-2.5e floor f." => "-3."]
        .does(unary!(f64::floor)).fast(Fast(FloatStackOp::Floor));
    "ftrunc" "( F: r -- r' )" "Rounds towards zero." ["-2.5e ftrunc f." => "-2."]
        .does(unary!(f64::trunc)).fast(Fast(FloatStackOp::Truncate));
    "fround" "( F: r -- r' )" "Rounds to the nearest, and ties to even." ["2.5e fround f." => "2."]
        .does(unary!(f64::round_ties_even)).fast(Fast(FloatStackOp::Round));
    "f=" "( -- flag ) ( F: a b -- )" "Whether they are equal." ["1e 1e f= ." => "-1"]
        .does(compare!(==)).fast(Fast(FloatStackOp::Compare(Order::Equal)));
    "f<>" "( -- flag ) ( F: a b -- )" "Whether they differ." ["1e 1e f<> ." => "0"]
        .does(compare!(!=)).fast(Fast(FloatStackOp::Compare(Order::NotEqual)));
    "f<" "( -- flag ) ( F: a b -- )" "Whether a is less." ["1e 2e f< ." => "-1"]
        .does(compare!(<)).fast(Fast(FloatStackOp::Compare(Order::Less)));
    "f>" "( -- flag ) ( F: a b -- )" "Whether a is greater." ["1e 2e f> ." => "0"]
        .does(compare!(>)).fast(Fast(FloatStackOp::Compare(Order::Greater)));
    "f<=" "( -- flag ) ( F: a b -- )" "Whether a is at most b." ["1e 1e f<= ." => "-1"]
        .does(compare!(<=)).fast(Fast(FloatStackOp::Compare(Order::AtMost)));
    "f>=" "( -- flag ) ( F: a b -- )" "Whether a is at least b." ["1e 2e f>= ." => "0"]
        .does(compare!(>=)).fast(Fast(FloatStackOp::Compare(Order::AtLeast)));
    "f~" "( -- flag ) ( F: a b r -- )"
        "Whether they differ by less than r; by that share if r is negative; \
         not at all if it is zero."
        ["1e 1.05e 0.1e f~ .  0e -0e 0e f~ ." => "-1 0"]
        .does(fixed!(are_near));

    "f@" "( addr -- ) ( F: -- r )" "Fetches a float." DOUBLE
        .does(fixed!(|vm, address: i64| -> Float {
            Float(f64::from_le_bytes(load(vm, address)?))
        }))
        .fast(Fast(FloatStackOp::Load));
    "f!" "( addr -- ) ( F: r -- )" "Stores a float." DOUBLE
        .does(fixed!(|vm, r: Float, address: i64| write(vm, address, &r.0.to_le_bytes())?))
        .fast(Fast(FloatStackOp::Store));
    "sf@" "( addr -- ) ( F: -- r )" "Fetches a float of 32 bits." SINGLE
        .does(fixed!(|vm, address: i64| -> Float {
            Float(f32::from_le_bytes(load(vm, address)?).into())
        }));
    "sf!" "( addr -- ) ( F: r -- )" "Stores a float in 32 bits." SINGLE
        .does(fixed!(|vm, r: Float, address: i64| {
            write(vm, address, &(r.0 as f32).to_le_bytes())?
        }));
    "s>f" "( n -- ) ( F: -- r )" "A cell as a float." ["3 s>f f." => "3."]
        .does(fixed!(|_, n: i64| -> Float { Float(n as f64) })).fast(Fast(FloatStackOp::FromCell));
    "d>f" "( d -- ) ( F: -- r )" "A double as a float." ["-3. d>f f." => "-3."]
        .does(fixed!(|_, low: i64, high: i64| -> Float { Float(join(low, high) as f64) }))
        .fast(Fast(FloatStackOp::FromDouble));
    "f>s" "( -- n ) ( F: r -- )" "The whole part as a cell." ["-2.7e f>s ." => "-2"]
        .does(fixed!(|_, r: Float| -> i64 {
            if r.0 < i64::MAX as f64 { r.0 as i64 } else { i64::MIN }
        }))
        .fast(Fast(FloatStackOp::ToCell));
    "f>d" "( -- d ) ( F: r -- )" "The whole part as a double."
        ["1e20 f>d d." => "100000000000000000000"]
        .does(fixed!(|_, r: Float| -> (i64, i64) { split(r.0 as i128) }))
        .fast(Fast(FloatStackOp::ToDouble));

    "f**" "( F: a b -- power )" "Raises a to the power b." ["2e 10e f** f." => "1024."]
        .does(binary!(f64::powf));
    "fexp" "( F: r -- power )" "Raises e to the power r." ["1e fexp f." => "2.71828182845905"]
        .does(unary!(f64::exp));
    "fexpm1" "( F: r -- r' )" "`fexp` less one, exact near zero."
        ["1e-20 fexpm1 fs." => "1.00000000000000E-20"]
        .does(unary!(f64::exp_m1));
    "falog" "( F: r -- power )" "Raises 10 to the power r." ["2e falog f." => "100."]
        .does(unary!(|r| 10_f64.powf(r)));
    "fln" "( F: r -- log )" "The natural logarithm." ["2e fln f." => "0.693147180559945"]
        .does(unary!(f64::ln));
    "flnp1" "( F: r -- log )" "`fln` of one more, exact near zero."
        ["1e flnp1 f." => "0.693147180559945"]
        .does(unary!(f64::ln_1p));
    "flog" "( F: r -- log )" "The logarithm to base 10." ["1000e flog f." => "3."]
        .does(unary!(f64::log10));
    "fsin" "( F: angle -- r )" "The sine." ["pi 6e f/ fsin f." => "0.5"] .does(unary!(f64::sin));
    "fcos" "( F: angle -- r )" "The cosine." ["pi fcos f." => "-1."] .does(unary!(f64::cos));
    "ftan" "( F: angle -- r )" "The tangent." ["pi 4e f/ ftan f." => "1."] .does(unary!(f64::tan));
    "fasin" "( F: r -- angle )" "The inverse of `fsin`." ["1e fasin f." => "1.5707963267949"]
        .does(unary!(f64::asin));
    "facos" "( F: r -- angle )" "The inverse of `fcos`." ["-1e facos f." => "3.14159265358979"]
        .does(unary!(f64::acos));
    "fatan" "( F: r -- angle )" "The inverse of `ftan`." ["1e fatan f." => "0.785398163397448"]
        .does(unary!(f64::atan));
    "fatan2" "( F: y x -- angle )" "The direction of a point."
        ["0e -1e fatan2 f." => "3.14159265358979"]
        .does(binary!(f64::atan2));
    "fsinh" "( F: r -- r' )" "The hyperbolic sine." ["2e fln fsinh f." => "0.75"]
        .does(unary!(f64::sinh));
    "fcosh" "( F: r -- r' )" "The hyperbolic cosine." ["2e fln fcosh f." => "1.25"]
        .does(unary!(f64::cosh));
    "ftanh" "( F: r -- r' )" "The hyperbolic tangent." ["2e fln ftanh f." => "0.6"]
        .does(unary!(f64::tanh));
    "fasinh" "( F: r -- r' )" "The inverse of `fsinh`." ["0.75e fasinh f." => "0.693147180559945"]
        .does(unary!(f64::asinh));
    "facosh" "( F: r -- r' )" "The inverse of `fcosh`." ["1.25e facosh f." => "0.693147180559945"]
        .does(unary!(f64::acosh));
    "fatanh" "( F: r -- r' )" "The inverse of `ftanh`." ["0.6e fatanh f." => "0.693147180559945"]
        .does(unary!(f64::atanh));
}

/// `f~`
fn are_near(_: &mut Vm, a: Float, b: Float, r: Float) -> Result<i64> {
    let (a, b, r) = (a.0, b.0, r.0);
    let tolerance = if r < 0.0 { -r * (a.abs() + b.abs()) } else { r };
    Ok(flag(if r == 0.0 { a.to_bits() == b.to_bits() } else { (a - b).abs() < tolerance }))
}
