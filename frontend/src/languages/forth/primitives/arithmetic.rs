//! Arithmetic on cells, which wraps, and the divisions of double cells. Division floors.

use davit_runtime::primitive::Intrinsic::Cell;
use davit_runtime::primitive::{CellOp, Order};
use davit_runtime::{Error, ErrorKind, Result, Vm, fixed};
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::ToPrimitive;

use super::{flag, join, split};
use crate::forth_words;

/// `( a b -- c )`
macro_rules! binary {
    ($function:expr) => {
        fixed!(|_, a: i64, b: i64| -> i64 { $function(a, b) })
    };
}

/// `( a b -- flag )` on cells seen as `$type`.
macro_rules! compare {
    ($type:ty, $order:tt) => {
        fixed!(|_, a: i64, b: i64| -> i64 { flag((a as $type) $order (b as $type)) })
    };
}

forth_words! { "Arithmetic":
    "+" "( a b -- sum )" "Adds." ["2 3 + ." => "5"]
        .does(binary!(i64::wrapping_add)).fast(Cell(CellOp::Add));
    "-" "( a b -- difference )" "Subtracts." ["2 3 - ." => "-1"]
        .does(binary!(i64::wrapping_sub)).fast(Cell(CellOp::Subtract));
    "*" "( a b -- product )" "Multiplies." ["2 3 * ." => "6"]
        .does(binary!(i64::wrapping_mul)).fast(Cell(CellOp::Multiply));
    "/" "( a b -- quotient )" "Divides, rounding down." ["-7 2 / ." => "-4"]
        .does(fixed!(|_, a: i64, b: i64| -> i64 {
            divisible(a, b).map(|()| Integer::div_floor(&a, &b))?
        }))
        .fast(Cell(CellOp::Quotient));
    "mod" "( a b -- remainder )" "The remainder, which has the sign of b." ["-7 2 mod ." => "1"]
        .does(fixed!(|_, a: i64, b: i64| -> i64 { divisible(a, b).map(|()| a.mod_floor(&b))? }))
        .fast(Cell(CellOp::Remainder));
    "min" "( a b -- lesser )" "The lesser." ["3 -7 min ." => "-7"]
        .does(binary!(i64::min)).fast(Cell(CellOp::Min));
    "max" "( a b -- greater )" "The greater." ["3 -7 max ." => "3"]
        .does(binary!(i64::max)).fast(Cell(CellOp::Max));
    "abs" "( n -- u )" "The magnitude." ["-7 abs ." => "7"]
        .does(fixed!(|_, n: i64| -> i64 { n.wrapping_abs() })).fast(Cell(CellOp::Abs));
    "and" "( a b -- c )" "The bits set in both." ["6 3 and ." => "2"]
        .does(binary!(|a, b| a & b)).fast(Cell(CellOp::And));
    "or" "( a b -- c )" "The bits set in either." ["6 3 or ." => "7"]
        .does(binary!(|a, b| a | b)).fast(Cell(CellOp::Or));
    "xor" "( a b -- c )" "The bits that differ." ["6 3 xor ." => "5"]
        .does(binary!(|a, b| a ^ b)).fast(Cell(CellOp::Xor));
    "lshift" "( x u -- x' )" "Shifts left by u modulo 64." ["1 4 lshift . 1 64 lshift ." => "16 1"]
        .does(binary!(|x: i64, by| x.wrapping_shl(by as u32))).fast(Cell(CellOp::ShiftLeft));
    "rshift" "( x u -- x' )" "Shifts right, bringing in zeros." ["-1 60 rshift ." => "15"]
        .does(binary!(|x, by| (x as u64).wrapping_shr(by as u32) as i64))
        .fast(Cell(CellOp::ShiftRight));
    "arshift" "( n u -- n' )" "Shifts right, keeping the sign." ["-16 2 arshift ." => "-4"]
        .does(binary!(|x: i64, by| x.wrapping_shr(by as u32))).fast(Cell(CellOp::ShiftRightSigned));

    "=" "( a b -- flag )" "Whether they are equal." ["2 2 = ." => "-1"]
        .does(compare!(i64, ==)).fast(Cell(CellOp::Compare(Order::Equal)));
    "<>" "( a b -- flag )" "Whether they differ." ["2 2 <> ." => "0"]
        .does(compare!(i64, !=)).fast(Cell(CellOp::Compare(Order::NotEqual)));
    "<" "( a b -- flag )" "Whether a is less." ["-1 2 < ." => "-1"]
        .does(compare!(i64, <)).fast(Cell(CellOp::Compare(Order::Less)));
    ">" "( a b -- flag )" "Whether a is greater." ["-1 2 > ." => "0"]
        .does(compare!(i64, >)).fast(Cell(CellOp::Compare(Order::Greater)));
    "<=" "( a b -- flag )" "Whether a is at most b." ["2 2 <= ." => "-1"]
        .does(compare!(i64, <=)).fast(Cell(CellOp::Compare(Order::AtMost)));
    ">=" "( a b -- flag )" "Whether a is at least b." ["1 2 >= ." => "0"]
        .does(compare!(i64, >=)).fast(Cell(CellOp::Compare(Order::AtLeast)));
    "u<" "( a b -- flag )" "`<` without signs." ["-1 2 u< ." => "0"]
        .does(compare!(u64, <)).fast(Cell(CellOp::CompareUnsigned(Order::Less)));
    "u>" "( a b -- flag )" "`>` without signs." ["-1 2 u> ." => "-1"]
        .does(compare!(u64, >)).fast(Cell(CellOp::CompareUnsigned(Order::Greater)));
    "u<=" "( a b -- flag )" "`<=` without signs." ["-1 2 u<= ." => "0"]
        .does(compare!(u64, <=)).fast(Cell(CellOp::CompareUnsigned(Order::AtMost)));
    "u>=" "( a b -- flag )" "`>=` without signs." ["-1 2 u>= ." => "-1"]
        .does(compare!(u64, >=)).fast(Cell(CellOp::CompareUnsigned(Order::AtLeast)));

    "m*" "( a b -- d )" "Multiplies into a double."
        ["$4000000000000000 -4 m* d." => "-18446744073709551616"]
        .does(fixed!(|_, a: i64, b: i64| -> (i64, i64) { split(i128::from(a) * i128::from(b)) }))
        .fast(Cell(CellOp::MultiplyWide { signed: true }));
    "um*" "( a b -- ud )" "`m*` without signs." ["-1 2 um* ud." => "36893488147419103230"]
        .does(fixed!(|_, a: i64, b: i64| -> (i64, i64) {
            split(join(a, 0).wrapping_mul(join(b, 0)))
        }))
        .fast(Cell(CellOp::MultiplyWide { signed: false }));
    "um/mod" "( ud u -- remainder quotient )" "Divides a double, without signs."
        ["7. 2 um/mod . ." => "3 1"]
        .does(fixed!(divide_unsigned)).fast(Cell(CellOp::DivideWide));
    "sm/rem" "( d n -- remainder quotient )" "Divides a double, rounding towards zero."
        ["-7. 2 sm/rem . ." => "-3 -1"]
        .does(fixed!(|_, low: i64, high: i64, by: i64| -> (i64, i64) {
            divide(join(low, high), by, i128::div_rem)?
        }));
    "(fm/mod)" "( d n -- remainder quotient )" "`fm/mod` for a double that needs both cells." hidden
        .does(fixed!(|_, low: i64, high: i64, by: i64| -> (i64, i64) {
            divide(join(low, high), by, i128::div_mod_floor)?
        }));
    "m*/" "( d a b -- d' )" "Multiplies by a and divides by b, losing nothing between."
        ["5. 7 11 m*/ d." => "3"]
        .does(fixed!(scale_double));
    "(+loop)" "( index limit step -- index' flag )"
        "Steps a loop, which goes on unless the index crossed the limit." hidden
        .does(fixed!(step_loop_with_flag)).fast(Cell(CellOp::StepLoop));
}

/// `um/mod`
fn divide_unsigned(_: &mut Vm, low: i64, high: i64, divisor: i64) -> Result<(i64, i64)> {
    let (dividend, divisor) = (join(low, high) as u128, join(nonzero(divisor)?, 0) as u128);
    let quotient = u64::try_from(dividend / divisor).map_err(|_| out_of_range())?;
    Ok(((dividend % divisor) as i64, quotient as i64))
}

/// `m*/`
fn scale_double(_: &mut Vm, low: i64, high: i64, a: i64, b: i64) -> Result<(i64, i64)> {
    let exact = (BigInt::from(join(low, high)) * a).div_floor(&nonzero(b)?.into());
    Ok(split((exact & BigInt::from(u128::MAX)).to_u128().unwrap_or(0) as i128))
}

/// `(+loop)`
fn step_loop_with_flag(_: &mut Vm, index: i64, limit: i64, step: i64) -> Result<(i64, i64)> {
    let (index, goes_on) = step_loop(index, limit, step);
    Ok((index, flag(goes_on)))
}

/// The next index of a `+loop`, and whether the loop goes on.
pub fn step_loop(index: i64, limit: i64, step: i64) -> (i64, bool) {
    let (_, crossed) = (index.wrapping_sub(limit) ^ i64::MIN).overflowing_add(step);
    (index.wrapping_add(step), !crossed)
}

fn out_of_range() -> Error {
    Error::new(ErrorKind::Range, "the quotient does not fit a cell")
}

fn nonzero(divisor: i64) -> Result<i64> {
    if divisor == 0 { Err(Error::division_by_zero()) } else { Ok(divisor) }
}

fn divisible(dividend: i64, divisor: i64) -> Result<()> {
    dividend.checked_div(nonzero(divisor)?).map(drop).ok_or_else(out_of_range)
}

fn divide(dividend: i128, by: i64, how: fn(&i128, &i128) -> (i128, i128)) -> Result<(i64, i64)> {
    if dividend == i128::MIN {
        return nonzero(by).and(Err(out_of_range()));
    }
    let (quotient, remainder) = how(&dividend, &nonzero(by)?.into());
    Ok((remainder as i64, quotient.try_into().map_err(|_| out_of_range())?))
}
