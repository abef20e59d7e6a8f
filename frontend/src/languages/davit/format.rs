//! Templates in the manner of Java's `String.format`: `%[argument$][flags][width][.precision]c`.

use std::iter::repeat_n;

use davit_runtime::text::strings::{append, to_text};
use davit_runtime::value::{List, big, format_float};
use davit_runtime::{Error, Heap, Result, Value};

struct Field<'a> {
    /// Counted from 1.
    argument: Option<usize>,
    flags: &'a str,
    width: usize,
    precision: Option<usize>,
    conversion: char,
}

pub fn format(heap: &Heap, mut template: &str, arguments: &List) -> Result<String> {
    let (mut out, mut next) = (String::with_capacity(2 * template.len()), 0);
    while let Some((before, after)) = template.split_once('%') {
        append(heap, &mut out, before)?;
        let (field, rest) = Field::parse(after);
        let spelling = &after[..after.len() - rest.len()];
        if !field.is_valid() {
            return Err(Error::other(format!("`%{spelling}` is not a valid format")).hint(
                "the conversions are %d %x %X %o %f %e %s %S %b %n, and %% for a percent sign",
            ));
        }
        heap.admit(field.width.saturating_add(field.precision.unwrap_or(0)))?;
        let text = match field.conversion {
            '%' => "%".into(),
            'n' => "\n".into(),
            _ => {
                next += usize::from(field.argument.is_none());
                let argument = arguments.get(field.argument.unwrap_or(next).wrapping_sub(1));
                let missing = || Error::other(format!("the list has no item for `%{spelling}`"));
                field.convert(heap, argument.ok_or_else(missing)?)?
            }
        };
        append(heap, &mut out, &field.pad(text))?;
        template = rest;
    }
    append(heap, &mut out, template)?;
    Ok(out)
}

/// The number that `text` starts with, and the rest.
fn leading_number(text: &str) -> (Option<usize>, &str) {
    let (digits, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    ((!digits.is_empty()).then(|| digits.parse().unwrap_or(usize::MAX)), rest)
}

impl<'a> Field<'a> {
    fn parse(text: &'a str) -> (Self, &'a str) {
        let (argument, text) = match leading_number(text) {
            (argument @ Some(_), rest) if rest.starts_with('$') => (argument, &rest[1..]),
            _ => (None, text),
        };
        let (flags, text) =
            text.split_at(text.bytes().take_while(|it| b"-0+, ".contains(it)).count());
        let (width, text) = leading_number(text);
        let precision =
            text.strip_prefix('.').map(leading_number).filter(|(number, _)| number.is_some());
        let (precision, text) = precision.unwrap_or((None, text));
        let mut rest = text.chars();
        let conversion = rest.next().unwrap_or_default();
        (Self { argument, flags, width: width.unwrap_or(0), precision, conversion }, rest.as_str())
    }

    fn is_valid(&self) -> bool {
        let (flags, takes_precision) = match self.conversion {
            'd' => ("-0+, ", false),
            'f' => ("-0+, ", true),
            'e' | 'E' => ("-0+ ", true),
            'x' | 'X' | 'o' => ("-0", false),
            's' | 'S' | 'b' | 'B' => ("-", true),
            '%' => ("-", false),
            'n' if self.width == 0 => ("", false),
            _ => return false,
        };
        self.flags.chars().all(|it| flags.contains(it) && self.flags.matches(it).count() == 1)
            && !(self.has('+') && self.has(' '))
            && self.argument != Some(0)
            && (takes_precision || self.precision.is_none())
            && self.flags.matches(['-', '0']).count() <= usize::from(self.width > 0)
    }

    fn has(&self, flag: char) -> bool {
        self.flags.contains(flag)
    }

    fn convert(&self, heap: &Heap, value: Value) -> Result<String> {
        let precision = self.precision.unwrap_or(6);
        let text = match (self.conversion.to_ascii_lowercase(), value) {
            ('s', _) => self.cut(&to_text(heap, value)?),
            ('b', Value::Nil | Value::Bool(false)) => self.cut("false"),
            ('b', _) => self.cut("true"),
            ('d', Value::Int(number)) => self.signed(itoa::Buffer::new().format(number)),
            ('d', _) => self.signed(&big::to_decimal(heap, &*value.to_big()?)?),
            // A machine integer shows its two's complement.
            ('x', Value::Int(number)) => self.signed(&format!("{number:x}")),
            ('o', Value::Int(number)) => self.signed(&format!("{number:o}")),
            ('x', _) => self.signed(&value.to_big()?.to_str_radix(16)),
            ('o', _) => self.signed(&value.to_big()?.to_str_radix(8)),
            (_, Value::Float(number)) if !number.is_finite() => {
                let sign = if number > 0.0 { self.plus_sign() } else { "" };
                format!("{sign}{}", format_float(number))
            }
            ('f', _) => self.signed(&Decimal::of(heap, value)?.fixed(precision)),
            _ => self.signed(&Decimal::of(heap, value)?.scientific(precision)),
        };
        Ok(if self.conversion.is_ascii_uppercase() { text.to_uppercase() } else { text })
    }

    fn cut(&self, text: &str) -> String {
        self.precision.map_or_else(|| text.into(), |most| text.chars().take(most).collect())
    }

    fn plus_sign(&self) -> &'static str {
        ["+", " "].into_iter().find(|&sign| self.flags.contains(sign)).unwrap_or("")
    }

    /// Gives a number its sign, its commas and its leading zeros.
    fn signed(&self, number: &str) -> String {
        let plus = self.plus_sign();
        let (sign, digits) = number.strip_prefix('-').map_or((plus, number), |it| ("-", it));
        let grouped = if self.has(',') { digits.find('.').unwrap_or(digits.len()) } else { 0 };
        let len = sign.len() + digits.len() + grouped.saturating_sub(1) / 3;
        let mut out = String::from(sign);
        out.extend(repeat_n('0', if self.has('0') { self.width.saturating_sub(len) } else { 0 }));
        for (at, digit) in digits.char_indices() {
            if (1..grouped).contains(&at) && (grouped - at) % 3 == 0 {
                out.push(',');
            }
            out.push(digit);
        }
        out
    }

    fn pad(&self, text: String) -> String {
        match self.width.saturating_sub(text.chars().count()) {
            0 => text,
            missing if self.has('-') => text + &" ".repeat(missing),
            missing => " ".repeat(missing) + &text,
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
