//! Templates in the manner of Java's `String.format`: `%[argument$][flags][width][.precision]c`.

use std::iter::repeat_n;

use davit_runtime::text::strings::{append, append_value, to_text};
use davit_runtime::value::{List, Unit, big, decimal, format_float};
use davit_runtime::{Error, Heap, Result, Value};

/// Enough to pad most fields.
const SPACES: &str = "                                ";

struct Field {
    /// Counted from 1.
    argument: Option<usize>,
    flags: Flags,
    width: usize,
    precision: Option<usize>,
    conversion: char,
}

/// A set of the characters `-0+, `.
#[derive(Clone, Copy, Default)]
struct Flags {
    bits: u8,
    has_repeat: bool,
}

impl Flags {
    const fn bit(character: u8) -> Option<u8> {
        Some(match character {
            b'-' => 1,
            b'0' => 2,
            b'+' => 4,
            b',' => 8,
            b' ' => 16,
            _ => return None,
        })
    }

    /// The flags that `text` starts with, and the rest.
    const fn leading(text: &str) -> (Self, &str) {
        let (mut flags, mut len) = (Self { bits: 0, has_repeat: false }, 0);
        while len < text.len() {
            let Some(bit) = Self::bit(text.as_bytes()[len]) else { break };
            flags.has_repeat |= flags.bits & bit != 0;
            flags.bits |= bit;
            len += 1;
        }
        (flags, text.split_at(len).1)
    }

    const fn of(characters: &str) -> Self {
        Self::leading(characters).0
    }
}

/// Appends the filled template to `out`.
pub fn format(heap: &Heap, out: &mut String, mut template: &str, arguments: &List) -> Result<()> {
    arguments.items().take(List::PREFETCH_DISTANCE).for_each(Value::prefetch);
    let mut next = 0;
    while let Some(at) = template.bytes().position(|byte| byte == b'%') {
        append(heap, out, &template[..at])?;
        let after = &template[at + 1..];
        // The commonest fields need no parsing.
        if let (Some(conversion), Some(argument)) = (after.bytes().next(), arguments.get(next))
            && matches!((conversion, argument), (b's', _) | (b'd', Value::Int(_)))
        {
            append_value(heap, out, argument)?;
            (template, next) = (&after[1..], next + 1);
            continue;
        }
        let (field, rest) = Field::parse(after);
        let spelling = &after[..after.len() - rest.len()];
        if !field.is_valid() {
            return Err(Error::other(format!("`%{spelling}` is not a valid format")).hint(
                "the conversions are %d %x %X %o %f %e %s %S %b %n, and %% for a percent sign",
            ));
        }
        let start = out.len();
        heap.admit(start.saturating_add(field.width).saturating_add(field.precision.unwrap_or(0)))?;
        match field.conversion {
            '%' => out.push('%'),
            'n' => out.push('\n'),
            _ => {
                next += usize::from(field.argument.is_none());
                let argument = arguments.get(field.argument.unwrap_or(next).wrapping_sub(1));
                let missing = || Error::other(format!("the list has no item for `%{spelling}`"));
                field.convert(heap, out, argument.ok_or_else(missing)?)?;
            }
        }
        field.finish(out, start);
        template = rest;
    }
    append(heap, out, template)
}

/// The number that `text` starts with, and the rest.
#[inline(always)]
fn leading_number(text: &str) -> (Option<usize>, &str) {
    let (mut number, mut len) = (0_usize, 0);
    while let Some(&digit @ b'0'..=b'9') = text.as_bytes().get(len) {
        number = number.saturating_mul(10).saturating_add((digit - b'0').into());
        len += 1;
    }
    ((len > 0).then_some(number), &text[len..])
}

impl Field {
    fn parse(text: &str) -> (Self, &str) {
        let (argument, text) = match leading_number(text) {
            (argument @ Some(_), rest) if rest.starts_with('$') => (argument, &rest[1..]),
            _ => (None, text),
        };
        let (flags, text) = Flags::leading(text);
        let (width, text) = leading_number(text);
        let precision =
            text.strip_prefix('.').map(leading_number).filter(|(number, _)| number.is_some());
        let (precision, text) = precision.unwrap_or((None, text));
        let mut rest = text.chars();
        let conversion = rest.next().unwrap_or_default();
        (Self { argument, flags, width: width.unwrap_or(0), precision, conversion }, rest.as_str())
    }

    fn is_valid(&self) -> bool {
        let (allowed, takes_precision) = match self.conversion {
            'd' => (const { Flags::of("-0+, ") }, false),
            'f' => (const { Flags::of("-0+, ") }, true),
            'e' | 'E' => (const { Flags::of("-0+ ") }, true),
            'x' | 'X' | 'o' => (const { Flags::of("-0") }, false),
            's' | 'S' | 'b' | 'B' => (const { Flags::of("-") }, true),
            '%' => (const { Flags::of("-") }, false),
            'n' if self.width == 0 => (Flags::default(), false),
            _ => return false,
        };
        let paddings = usize::from(self.has(b'-')) + usize::from(self.has(b'0'));
        self.flags.bits & !allowed.bits == 0
            && !self.flags.has_repeat
            && !(self.has(b'+') && self.has(b' '))
            && self.argument != Some(0)
            && (takes_precision || self.precision.is_none())
            && paddings <= usize::from(self.width > 0)
    }

    #[inline]
    fn has(&self, flag: u8) -> bool {
        Flags::bit(flag).is_some_and(|bit| self.flags.bits & bit != 0)
    }

    fn convert(&self, heap: &Heap, out: &mut String, value: Value) -> Result<()> {
        let precision = self.precision.unwrap_or(6);
        let mut signed = |number: &str| self.signed(heap, out, number);
        match (self.conversion.to_ascii_lowercase(), value) {
            ('s', _) if self.precision.is_none() => append_value(heap, out, value),
            ('s', _) => {
                let text = to_text(heap, value)?;
                append(heap, out, &text[..text.offset_of(precision, Unit::CodePoint)])
            }
            ('b', _) => {
                let is_false = matches!(value, Value::Nil | Value::Bool(false));
                let word = if is_false { "false" } else { "true" };
                append(heap, out, &word[..word.len().min(precision)])
            }
            ('d', Value::Int(number)) => signed(itoa::Buffer::new().format(number)),
            ('d', _) => signed(&big::to_decimal(heap, &*value.to_big()?)?),
            // A machine integer shows its two's complement.
            ('x', Value::Int(number)) => signed(&format!("{number:x}")),
            ('o', Value::Int(number)) => signed(&format!("{number:o}")),
            ('x', _) => signed(&value.to_big()?.to_str_radix(16)),
            ('o', _) => signed(&value.to_big()?.to_str_radix(8)),
            (_, Value::Float(number)) if !number.is_finite() => {
                out.push_str(if number > 0.0 { self.plus_sign() } else { "" });
                append(heap, out, &format_float(number))
            }
            ('f', _) => match decimal::rounded(value.to_float()?, precision) {
                Some(numeral) => signed(numeral.as_str()),
                None => signed(&Decimal::of(heap, value)?.fixed(precision)),
            },
            _ => signed(&Decimal::of(heap, value)?.scientific(precision)),
        }
    }

    fn plus_sign(&self) -> &'static str {
        match (self.has(b'+'), self.has(b' ')) {
            (true, _) => "+",
            (_, true) => " ",
            _ => "",
        }
    }

    /// Appends a number with its sign, its commas and its leading zeros.
    fn signed(&self, heap: &Heap, out: &mut String, number: &str) -> Result<()> {
        let plus = self.plus_sign();
        let (sign, mut digits) = number.strip_prefix('-').map_or((plus, number), |it| ("-", it));
        let grouped = if self.has(b',') { digits.find('.').unwrap_or(digits.len()) } else { 0 };
        let commas = grouped.saturating_sub(1) / 3;
        append(heap, out, sign)?;
        if self.has(b'0') {
            out.extend(repeat_n(
                '0',
                self.width.saturating_sub(sign.len() + digits.len() + commas),
            ));
        }
        let mut group_len = grouped - 3 * commas;
        for _ in 0..commas {
            let (group, rest) = digits.split_at(group_len);
            out.extend([group, ","]);
            (digits, group_len) = (rest, 3);
        }
        append(heap, out, digits)
    }

    /// Gives what has been written from `start` on its case and its width.
    fn finish(&self, out: &mut String, start: usize) {
        if self.conversion.is_ascii_uppercase() {
            let upper = out[start..].to_uppercase();
            out.replace_range(start.., &upper);
        }
        if self.width == 0 {
            return;
        }
        let written = &out[start..];
        let len = if written.is_ascii() { written.len() } else { written.chars().count() };
        match self.width.saturating_sub(len) {
            0 => {}
            missing => {
                let at = if self.has(b'-') { out.len() } else { start };
                match SPACES.get(..missing) {
                    Some(spaces) => out.insert_str(at, spaces),
                    None => out.insert_str(at, &" ".repeat(missing)),
                }
            }
        }
    }
}

/// The digits that a number prints with, so that 1.005 rounds as it reads.
struct Decimal {
    sign: &'static str,
    digits: Vec<u8>,
    /// How many digits lie before the point. It may be negative, or beyond the last.
    point: isize,
}

impl Decimal {
    fn of(heap: &Heap, number: Value) -> Result<Self> {
        let text = match number {
            Value::Int(_) | Value::Unsigned(_) | Value::Big(_) => {
                big::to_decimal(heap, &*number.to_big()?)?
            }
            _ => format!("{:e}", number.to_float()?),
        };
        let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, ""));
        let digits: Vec<_> = mantissa.bytes().filter(u8::is_ascii_digit).collect();
        let point = exponent.parse().map_or(digits.len() as isize, |it: isize| it + 1);
        Ok(Self { sign: if text.starts_with('-') { "-" } else { "" }, digits, point })
    }

    fn digits(&self, range: std::ops::Range<isize>) -> String {
        let digit = |at| usize::try_from(at).ok().and_then(|at| self.digits.get(at));
        range.map(|at| digit(at).map_or('0', |&it| it.into())).collect()
    }

    /// Keeps the first `kept` digits; halves go away from zero.
    fn round(&mut self, kept: isize) {
        let goes_up = self.digits(kept..kept + 1).as_str() >= "5";
        self.digits.truncate(kept.max(0) as usize);
        if goes_up {
            while self.digits.pop_if(|it| *it == b'9').is_some() {}
            match self.digits.last_mut() {
                Some(last) => *last += 1,
                None => (self.digits, self.point) = (vec![b'1'], self.point + 1),
            }
        }
    }

    fn fixed(mut self, precision: usize) -> String {
        self.round(self.point + precision as isize);
        self.with_point(self.point, precision)
    }

    fn scientific(mut self, precision: usize) -> String {
        self.round(1 + precision as isize);
        format!("{}e{:+03}", self.with_point(1, precision), self.point - 1)
    }

    fn with_point(&self, point: isize, precision: usize) -> String {
        let whole = self.digits((point - 1).min(0)..point);
        let fraction = self.digits(point..point + precision as isize);
        [self.sign, &whole, if precision == 0 { "" } else { "." }, &fraction].concat()
    }
}
