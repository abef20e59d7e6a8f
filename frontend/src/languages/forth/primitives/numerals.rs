//! Integers as text: reading them, printing them, and pictured output.

use davit_runtime::{Result, Vm, fixed};

use super::layout::{
    BASE, DECIMALS, HOLD_BUFFER, HOLD_BUFFER_END, HOLD_END, HOLD_START, SHOWN_DEPTH,
};
use super::printing::{print, spaces};
use super::{Examples, bytes, exceptions, fetch, flag, join, split, store, write};
use crate::forth_words;

const PICTURE: Examples = &[("-1234 dup abs 0 <# # # '.' hold #s rot sign #> type", "-12.34")];
const NESTED: Examples = &[("<# 'a' hold  7. <<# #s #> type #>>  0. #> type", "7a")];

forth_words! { "Numbers as text":
    "d.r" "( d width -- )" "Prints a double at the right of a field." ["-12. 5 d.r" => "  -12"]
        .does(fixed!(|vm, low: i64, high: i64, width: i64| {
            print_right(vm, high < 0, join(low, high).unsigned_abs(), width)?
        }));
    "ud.r" "( ud width -- )" "`d.r` without a sign." ["12. 4 ud.r" => "  12"]
        .does(fixed!(|vm, low: i64, high: i64, width: i64| {
            print_right(vm, false, join(low, high) as u128, width)?
        }));
    ".s" "( -- )" "Prints the depth and the top nine items." ["1 2 3 .s" => "<3> 1 2 3"]
        .on_stack(print_stack);
    "<#" "( -- )" "Starts a pictured number, which is built from the right." PICTURE
        .does(fixed!(|vm| _ = hold_anew(vm, b"")?));
    "#" "( ud -- ud' )" "Adds the next digit." PICTURE
        .does(fixed!(hold_digit));
    "#s" "( ud -- 0. )" "Adds all the digits that are left, and at least one." PICTURE
        .does(fixed!(hold_digits));
    "hold" "( c -- )" "Adds a character." PICTURE
        .does(fixed!(|vm, byte: i64| hold(vm, &[byte as u8])?));
    "holds" "( addr u -- )" "Adds a string." [r#"5. <# #s s" no. " holds #> type"# => "no. 5"]
        .does(fixed!(hold_string));
    "sign" "( n -- )" "Adds a minus if n is negative." PICTURE
        .does(fixed!(|vm, n: i64| hold(vm, if n < 0 { b"-" } else { b"" })?));
    "#>" "( ud -- addr u )" "Ends a pictured number." PICTURE
        .does(fixed!(|vm, _: i64, _: i64| -> (i64, i64) { held(vm)? }));
    "<<#" "( -- )" "Starts a pictured number inside another." NESTED
        .does(fixed!(open_nested_picture));
    "#>>" "( -- )" "Releases the number that `<<#` started." NESTED
        .does(fixed!(close_nested_picture));
    ">number" "( ud addr u -- ud' addr' u' )"
        "Adds digits to a number, up to the first character that is none."
        [r#"0. s" 12x" >number type d."# => "x12"]
        .does(fixed!(accumulate_string));
    "s>number?" "( addr u -- d flag )"
        "Reads a number as the text interpreter would, and sets `dpl`. If it is none, d is what \
         its first digits come to."
        [r#"s" $-1F" s>number? . d.  s" 12x" s>number? . d."# => "-1 -31 0 12"]
        .does(fixed!(string_to_double));
}

/// `.s`
fn print_stack(vm: &mut Vm) -> Result<()> {
    let depth = vm.stack.len();
    let mut text = [b"<", &numeral(vm, depth as i64)?[..], b"> "].concat();
    for item in &vm.stack.as_slice()[depth.saturating_sub(fetch(vm, SHOWN_DEPTH)? as usize)..] {
        text.extend(numeral(vm, item.bits() as i64)?.into_iter().chain([b' ']));
    }
    print(vm, &text)
}

/// `#`
fn hold_digit(vm: &mut Vm, low: i64, high: i64) -> Result<(i64, i64)> {
    let (number, base) = (join(low, high) as u128, base(vm)?);
    hold(vm, &[digit(number % base)]).map(|()| split((number / base) as i128))
}

/// `#s`
fn hold_digits(vm: &mut Vm, low: i64, high: i64) -> Result<(i64, i64)> {
    hold(vm, &digits(vm, false, join(low, high) as u128)?).map(|()| (0, 0))
}

/// `holds`
fn hold_string(vm: &mut Vm, address: i64, length: i64) -> Result<()> {
    let text = bytes(vm, address, length)?.to_vec();
    hold(vm, &text)
}

/// `<<#`
fn open_nested_picture(vm: &mut Vm) -> Result<()> {
    hold(vm, &fetch(vm, HOLD_END)?.to_le_bytes())?;
    store(vm, HOLD_END, fetch(vm, HOLD_START)?)
}

/// `#>>`
fn close_nested_picture(vm: &mut Vm) -> Result<()> {
    let end = fetch(vm, HOLD_END)?;
    store(vm, HOLD_END, fetch(vm, end)?)?;
    store(vm, HOLD_START, end + 8)
}

/// `>number`
fn accumulate_string(
    vm: &mut Vm,
    low: i64,
    high: i64,
    address: i64,
    length: i64,
) -> Result<(i64, i64, i64, i64)> {
    let (number, rest) = accumulate(join(low, high), bytes(vm, address, length)?, fetch(vm, BASE)?);
    let ((low, high), left) = (split(number), rest.len() as i64);
    Ok((low, high, address.wrapping_add(length - left), left))
}

/// `s>number?`
fn string_to_double(vm: &mut Vm, address: i64, length: i64) -> Result<(i64, i64, i64)> {
    let number = read_start(vm, address, length)?;
    let (low, high) = split(number.map_or_else(|start| start.0, |it| it.value));
    Ok((low, high, flag(number.is_ok())))
}

#[derive(Clone, Copy)]
pub struct Number {
    pub value: i128,
    /// The digits after its last point. A point makes it a double.
    pub decimals: Option<usize>,
}

/// The string as a number in the present base, or in the one that its prefix names.
pub fn read(vm: &mut Vm, address: i64, length: i64) -> Result<Option<Number>> {
    read_start(vm, address, length).map(Parse::ok)
}

/// What the digits come to that start a string which is no number.
#[derive(Clone, Copy)]
struct Start(i128);

type Parse = std::result::Result<Number, Start>;

fn read_start(vm: &mut Vm, address: i64, length: i64) -> Result<Parse> {
    let number = parse(bytes(vm, address, length)?, fetch(vm, BASE)?);
    store(vm, DECIMALS, number.ok().and_then(|it| it.decimals).map_or(-1, |it| it as i64))?;
    Ok(number)
}

fn parse(text: &[u8], base: i64) -> Parse {
    if let [b'\'', rest @ ..] = text {
        let (code, length) = super::strings::decode_character(rest).ok_or(Start(0))?;
        let is_whole = matches!(&rest[length..], [] | [b'\'']);
        return is_whole.then_some(Number { value: code.into(), decimals: None }).ok_or(Start(0));
    }
    let unsigned = text.strip_prefix(b"-").unwrap_or(text);
    let (base, bare) = match unsigned {
        [b'$', rest @ ..] => (16, rest),
        [b'0', b'x' | b'X', rest @ ..] if base < 34 => (16, rest),
        [b'#' | b'&', rest @ ..] => (10, rest),
        [b'%', rest @ ..] => (2, rest),
        _ => (base, unsigned),
    };
    let digits = bare.strip_prefix(b"-").filter(|_| bare.len() < unsigned.len()).unwrap_or(bare);
    let negative = (unsigned.len() < text.len()) != (digits.len() < bare.len());
    let (mut value, mut rest) = accumulate(0, digits, base);
    let mut decimals = None;
    if rest.len() == digits.len() {
        return Err(Start(0));
    }
    while let [b'.', after @ ..] = rest {
        decimals = Some(after.len());
        (value, rest) = accumulate(value, after, base);
    }
    if !rest.is_empty() {
        return Err(Start(value));
    }
    Ok(Number { value: if negative { value.wrapping_neg() } else { value }, decimals })
}

fn accumulate(mut number: i128, mut text: &[u8], base: i64) -> (i128, &[u8]) {
    while let [first, rest @ ..] = text
        && let Some(digit) = char::from(*first).to_digit(36).filter(|&it| i64::from(it) < base)
    {
        (number, text) = (number.wrapping_mul(base.into()).wrapping_add(digit.into()), rest);
    }
    (number, text)
}

fn base(vm: &Vm) -> Result<u128> {
    match fetch(vm, BASE)? {
        0 => Err(davit_runtime::Error::division_by_zero().hint("`base` holds 0")),
        1 => Err(exceptions::exception(-17).hint("`base` holds 1")),
        base => Ok((base as u64).into()),
    }
}

fn digit(value: u128) -> u8 {
    (value as u8).wrapping_add(if value < 10 { b'0' } else { b'A' - 10 })
}

fn digits(vm: &Vm, negative: bool, mut magnitude: u128) -> Result<Vec<u8>> {
    let (base, mut text) = (base(vm)?, Vec::with_capacity(24));
    while magnitude > 0 || text.is_empty() {
        text.push(digit(magnitude % base));
        magnitude /= base;
    }
    text.extend(negative.then_some(b'-'));
    text.reverse();
    Ok(text)
}

/// A cell in the present base.
pub fn numeral(vm: &Vm, cell: i64) -> Result<Vec<u8>> {
    digits(vm, cell < 0, cell.unsigned_abs().into())
}

fn print_right(vm: &mut Vm, negative: bool, magnitude: u128, width: i64) -> Result<()> {
    let text = digits(vm, negative, magnitude)?;
    spaces(vm, width.saturating_sub(text.len() as i64))?;
    print(vm, &text)
}

fn hold(vm: &mut Vm, text: &[u8]) -> Result<()> {
    let start = fetch(vm, HOLD_START)?.wrapping_sub(text.len() as i64);
    if start < HOLD_BUFFER {
        return Err(exceptions::exception(-17));
    }
    write(vm, start, text)?;
    store(vm, HOLD_START, start)
}

fn held(vm: &Vm) -> Result<(i64, i64)> {
    let start = fetch(vm, HOLD_START)?;
    Ok((start, fetch(vm, HOLD_END)?.wrapping_sub(start)))
}

/// Starts a pictured number with `text`, and gives it as a string.
pub(super) fn hold_anew(vm: &mut Vm, text: &[u8]) -> Result<(i64, i64)> {
    store(vm, HOLD_START, HOLD_BUFFER_END)?;
    store(vm, HOLD_END, HOLD_BUFFER_END)?;
    hold(vm, text).and_then(|()| held(vm))
}
