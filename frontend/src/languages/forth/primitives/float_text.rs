//! Floats as text, digit for digit as Gforth writes them.

use davit_runtime::primitive::Float;
use davit_runtime::{Result, Vm, fixed};

use super::layout::{PRECISION, SHOWN_DEPTH};
use super::printing::print;
use super::{bytes, fetch, flag, numerals, write};
use crate::forth_words;

/// Further digits say nothing about a float, and are written as zeros.
const SIGNIFICANT: usize = 17;
/// A bound on any width or precision.
const WIDEST: i64 = 4096;

forth_words! { "Floats as text":
    "f." "( F: r -- )" "Prints a float without an exponent."
        ["1e 3e f/ f. 1e-5 f." => "0.333333333333333 0.00001"]
        .does(fixed!(|vm, r: Float| show(vm, r.0, plain)?));
    "fs." "( F: r -- )" "Prints a float with one digit before the point."
        ["1e 3e f/ fs." => "3.33333333333333E-1"]
        .does(fixed!(|vm, r: Float| show(vm, r.0, |digits, point| scaled(digits, point, 1))?));
    "fe." "( F: r -- )" "Prints a float with an exponent that is a multiple of three."
        ["12345e fe." => "12.3450000000000E3"]
        .does(fixed!(print_engineering));
    "f.rdp" "( width decimals digits -- ) ( F: r -- )"
        "Prints a float in a field, with an exponent unless it fits and shows so many significant \
         digits."
        ["1.5e 7 3 1 f.rdp  12345678e 8 3 1 f.rdp" => "  1.5001.2346E7"]
        .does(fixed!(|vm, r: Float, width: i64, decimals: i64, digits: i64| {
            print(vm, in_field(r.0, width, decimals, digits).as_bytes())?
        }));
    "f>str-rdp" "( width decimals digits -- addr u ) ( F: r -- )" "What `f.rdp` would print."
        ["1.5e 5 2 1 f>str-rdp type" => " 1.50"]
        .does(fixed!(hold_in_field));
    "f>buf-rdp" "( addr width decimals digits -- ) ( F: r -- )" "Stores what `f.rdp` would print."
        ["1.5e pad 5 2 1 f>buf-rdp  pad 5 type" => " 1.50"]
        .does(fixed!(write_in_field));
    "f.s" "( -- )" "Prints the float stack." ["1e f.s" => "<1> 1.000000000000E0"]
        .on_stack(print_float_stack);
    "represent" "( addr u -- exponent negative finite ) ( F: r -- )"
        "Stores the first u digits of a float."
        ["-12.5e pad 4 represent . . .  pad 4 type" => "-1 -1 2 1250"]
        .does(fixed!(write_digits));
    "(>float)" "( addr u -- flag ) ( F: -- r )" "Reads a float, or gives zero and false." hidden
        .does(fixed!(string_to_float));
}

/// `fe.`
fn print_engineering(vm: &mut Vm, r: Float) -> Result<()> {
    show(vm, r.0, |digits, point| scaled(digits, point, (point - 1).rem_euclid(3) + 1))
}

/// `f>str-rdp`
fn hold_in_field(
    vm: &mut Vm,
    r: Float,
    width: i64,
    decimals: i64,
    digits: i64,
) -> Result<(i64, i64)> {
    numerals::hold_anew(vm, in_field(r.0, width, decimals, digits).as_bytes())
}

/// `f>buf-rdp`
fn write_in_field(
    vm: &mut Vm,
    r: Float,
    address: i64,
    width: i64,
    decimals: i64,
    digits: i64,
) -> Result<()> {
    write(vm, address, in_field(r.0, width, decimals, digits).as_bytes())
}

/// `f.s`
fn print_float_stack(vm: &mut Vm) -> Result<()> {
    let item = |it: &davit_runtime::Value| in_field(f64::from_bits(it.bits()), 16, 5, 11) + " ";
    let top =
        &vm.floats.as_slice()[vm.floats.len().saturating_sub(fetch(vm, SHOWN_DEPTH)? as usize)..];
    let text = format!("<{}> {}", vm.floats.len(), top.iter().map(item).collect::<String>());
    print(vm, text.as_bytes())
}

/// `represent`
fn write_digits(vm: &mut Vm, r: Float, address: i64, length: i64) -> Result<(i64, i64, i64)> {
    let place = vm.linear_memory.bytes_mut(address, length as usize)?;
    let (text, point) = represent(r.0, place.len().min(SIGNIFICANT));
    place.fill(if r.0.is_finite() { b'0' } else { b' ' });
    place.iter_mut().zip(text.bytes()).for_each(|(place, byte)| *place = byte);
    Ok((point, flag(r.0.is_sign_negative()), flag(r.0.is_finite())))
}

/// `(>float)`
fn string_to_float(vm: &mut Vm, address: i64, length: i64) -> Result<(i64, Float)> {
    let text = bytes(vm, address, length)?;
    let is_blank = text.iter().all(|&byte| byte == b' ');
    let number = parse(text).or(is_blank.then_some(0.0));
    Ok((flag(number.is_some()), Float(number.unwrap_or(0.0))))
}

/// Reads what `>float` does: the exponent may be absent, a bare letter, or a bare sign.
pub fn parse(text: &[u8]) -> Option<f64> {
    let text = str::from_utf8(text).ok()?;
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let rest = unsigned.trim_start_matches(|it: char| it.is_ascii_digit() || it == '.');
    let exponent = rest.strip_prefix(['e', 'E', 'd', 'D']).unwrap_or(rest);
    let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    let sign = &exponent[..exponent.len() - digits.len()];
    let significand = &text[..text.len() - rest.len()];
    digits.bytes().all(|it| it.is_ascii_digit()).then_some(())?;
    format!("{significand}e{sign}0{digits}").parse().ok()
}

/// The first `count` digits, and how many places precede the point; or the name of a non-number.
fn represent(number: f64, count: usize) -> (String, i64) {
    if !number.is_finite() {
        let sign = if number.is_sign_negative() { "-" } else { "" };
        return (format!("{sign}{}", if number.is_nan() { "nan" } else { "inf" }), 0);
    }
    let (scaled, power) = normalised(number.abs());
    let text = format!("{scaled:.*e}", count.clamp(1, SIGNIFICANT) - 1);
    let (digits, carry) = text.split_once('e').unwrap_or_default();
    (format!("{:0<count$}", digits.replace('.', "")), power + carry.parse().unwrap_or(0) + 1)
}

/// A number from 1 to 10, and the power of ten that was taken out. The C library under Gforth
/// does this in floats before it rounds, which now and then decides the last digit.
fn normalised(mut number: f64) -> (f64, i64) {
    let (mut factor, mut power) = (1.0, 0);
    if number == 0.0 {
        return (number, power);
    }
    if number < 1e-307 {
        (number, power) = (number / 1e-307, -307);
    }
    while number * factor < 1.0 {
        (factor, power) = (factor * 10.0, power - 1);
    }
    number *= std::mem::replace(&mut factor, 1.0);
    while number >= factor * 10.0 {
        (factor, power) = (factor * 10.0, power + 1);
    }
    (number / factor, power)
}

fn show(vm: &mut Vm, number: f64, layout: fn(&str, i64) -> String) -> Result<()> {
    let (digits, point) = represent(number, fetch(vm, PRECISION)?.clamp(1, WIDEST) as usize);
    let sign = if number.is_sign_negative() { "-" } else { "" };
    if number.is_finite() {
        print(vm, format!("{sign}{} ", layout(&digits, point)).as_bytes())
    } else {
        print(vm, &digits.as_bytes()[..3])
    }
}

/// The digits before and after a point that follows `places` of them.
fn around_point(digits: &str, places: i64) -> (String, String) {
    let whole = places.max(0) as usize;
    let (before, after) = digits.split_at(whole.min(digits.len()));
    (format!("{before:0<whole$}"), "0".repeat((-places).max(0) as usize) + after)
}

fn plain(digits: &str, point: i64) -> String {
    let (before, after) = around_point(digits, point);
    format!("{before:0>1}.{}", after.trim_end_matches('0'))
}

fn scaled(digits: &str, point: i64, places: i64) -> String {
    let (before, after) = around_point(digits, places);
    format!("{before}.{after}E{}", point - places)
}

fn in_field(number: f64, width: i64, decimals: i64, least_digits: i64) -> String {
    let [width, decimals] = [width, decimals].map(|it| it.clamp(0, WIDEST) as usize);
    let (name, point) = represent(number, SIGNIFICANT);
    if !number.is_finite() {
        return format!("{name:width$.width$}");
    }
    let sign = if number.is_sign_negative() { "-" } else { "" };
    let shown = point + decimals as i64;
    let mut fixed = if shown > 0 {
        let (digits, point) = represent(number, shown as usize);
        let (before, after) = around_point(&digits, point);
        format!("{before:0>1}.{after:0<decimals$}")
    } else {
        format!("{:.decimals$}", number.abs()) + if decimals == 0 { "." } else { "" }
    };
    if sign.len() + fixed.len() > width && fixed.starts_with("0.") {
        fixed.remove(0);
    }
    if sign.len() + fixed.len() <= width && (shown >= least_digits || number == 0.0) {
        return format!("{:>width$}", format!("{sign}{fixed}"));
    }
    let with_exponent = |count| {
        let (digits, point) = represent(number, count);
        format!("{sign}{}", scaled(&digits, point, 1))
    };
    let mut fitting =
        (1..=width).rev().map(with_exponent).chain([with_exponent(1).replace('.', "")]);
    fitting.find(|it| it.len() <= width).map_or("*".repeat(width), |it| format!("{it:>width$}"))
}
