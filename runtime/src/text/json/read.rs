//! Reads JSON straight into values.
//!
//! `serde_json` can keep a number's digits only by passing them as an object with a reserved key,
//! which a real object with that key cannot be told from.

use super::repeats::Repeats;
use super::{DEEPEST, plain_len};
use crate::source::lookalike;
use crate::value::{ListBuilder, decimal, number};
use crate::{Error, ErrorKind, Heap, Result, Value};

/// Room for the fields that most documents have open at once.
const USUAL_FIELDS: usize = 24;

/// What numbers become.
#[derive(Clone, Copy, PartialEq)]
pub enum Numbers {
    /// One without a point or an exponent is an integer, of any size.
    Exact,
    Floats,
}

pub fn parse(heap: &Heap, text: &str, numbers: Numbers) -> Result<Value> {
    let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
    let repeats = Repeats::for_document(text);
    let mut reader =
        Reader { heap, numbers, text, at: 0, repeats, fields: Vec::with_capacity(USUAL_FIELDS) };
    let value = reader.value(0)?;
    match reader.peek_token() {
        None => Ok(value),
        Some(_) => Err(reader.malformed("trailing characters")),
    }
}

struct Reader<'a> {
    heap: &'a Heap,
    numbers: Numbers,
    text: &'a str,
    at: usize,
    repeats: Repeats,
    /// The keys and values of the objects that are open, outermost first.
    fields: Vec<(Value, Value)>,
}

impl Reader<'_> {
    #[inline(always)]
    fn value(&mut self, depth: usize) -> Result<Value> {
        match self.peek_token() {
            Some(b'[' | b'{') if depth == DEEPEST => {
                let message = format!("the JSON is nested more than {DEEPEST} deep");
                Err(Error::new(ErrorKind::Range, message))
            }
            Some(b'[') => self.array(depth),
            Some(b'{') => self.object(depth),
            Some(b'"') => self.string(),
            Some(b'-' | b'0'..=b'9') => self.number(),
            _ if self.take("true") => Ok(Value::Bool(true)),
            _ if self.take("false") => Ok(Value::Bool(false)),
            _ if self.take("null") => Ok(Value::Nil),
            _ => Err(self.malformed("expected value")),
        }
    }

    fn array(&mut self, depth: usize) -> Result<Value> {
        self.heap.check_progress()?;
        let mut items = ListBuilder::new(self.heap);
        self.members(b']', |reader| items.push(reader.value(depth + 1)?))?;
        items.finish().map(Value::List)
    }

    fn object(&mut self, depth: usize) -> Result<Value> {
        let first_field = self.fields.len();
        self.members(b'}', |reader| {
            reader.heap.check_progress()?;
            reader.heap.admit(size_of_val(reader.fields.as_slice()))?;
            let field = (reader.key()?, reader.value(depth + 1)?);
            reader.fields.push(field);
            Ok(())
        })?;
        let map = self.heap.map_of_fields(&self.fields[first_field..])?;
        self.fields.truncate(first_field);
        Ok(Value::Map(map))
    }

    /// Reads from an opening bracket to its `closer`.
    #[inline(always)]
    fn members(
        &mut self,
        closer: u8,
        mut member: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.at += 1;
        while self.peek_token() != Some(closer) {
            member(self)?;
            if self.peek_token() == Some(closer) {
                break;
            }
            if !self.take(",") {
                return Err(self.malformed(&format!("expected `,` or `{}`", char::from(closer))));
            }
            if self.peek_token() == Some(closer) {
                return Err(self.malformed("trailing comma"));
            }
        }
        self.at += 1;
        Ok(())
    }

    /// Reads the colon too.
    fn key(&mut self) -> Result<Value> {
        if self.peek_token() != Some(b'"') {
            return Err(self.malformed("key must be a string"));
        }
        let key = self.string()?;
        self.peek_token();
        if self.take(":") { Ok(key) } else { Err(self.malformed("expected `:`")) }
    }

    #[inline(always)]
    fn number(&mut self) -> Result<Value> {
        let rest = &self.text.as_bytes()[self.at..];
        let has_leading_zero =
            matches!(rest, [b'0', b'0'..=b'9', ..] | [b'-', b'0', b'0'..=b'9', ..]);
        match decimal::parse_prefix(rest) {
            Some((number, len))
                if !has_leading_zero && !matches!(rest.get(len), Some(b'e' | b'E')) =>
            {
                self.at += len;
                Ok(match (number, self.numbers) {
                    (Value::Int(0), Numbers::Floats) if rest[0] == b'-' => Value::Float(-0.0),
                    (Value::Int(whole), Numbers::Floats) => Value::Float(whole as f64),
                    _ => number,
                })
            }
            _ => self.any_number(),
        }
    }

    fn any_number(&mut self) -> Result<Value> {
        let start = self.at;
        self.take("-");
        if !self.take("0") {
            self.digits()?;
        }
        if self.take(".") {
            self.digits()?;
        }
        if self.take("e") || self.take("E") {
            _ = self.take("+") || self.take("-");
            self.digits()?;
        }
        let numeral = &self.text[start..self.at];
        let number = match self.numbers {
            Numbers::Exact => number::parse(self.heap, numeral)?,
            Numbers::Floats => numeral.parse().ok().map(Value::Float),
        };
        number.ok_or_else(|| self.malformed("invalid number"))
    }

    fn digits(&mut self) -> Result<()> {
        match self.skip_while(|byte| byte.is_ascii_digit()) {
            0 => Err(self.malformed("invalid number")),
            _ => Ok(()),
        }
    }

    fn string(&mut self) -> Result<Value> {
        self.at += 1;
        let rest = &self.text[self.at..];
        let length = plain_len(rest.as_bytes());
        if rest.as_bytes().get(length) != Some(&b'"') {
            return self.string_with_escapes();
        }
        self.heap.admit(length)?;
        self.at += length + 1;
        Ok(Value::Text(self.repeats.text(self.heap, &rest[..length])))
    }

    fn string_with_escapes(&mut self) -> Result<Value> {
        let mut unescaped = String::new();
        loop {
            let length = plain_len(&self.text.as_bytes()[self.at..]);
            self.at += length;
            let plain = &self.text[self.at - length..self.at];
            self.heap.admit(unescaped.len() + length)?;
            if self.take("\"") {
                return Ok(Value::Text(self.repeats.text(self.heap, &(unescaped + plain))));
            }
            if !self.take("\\") {
                return Err(self.malformed("control character in a string"));
            }
            unescaped.push_str(plain);
            unescaped.push(self.escape()?);
        }
    }

    fn escape(&mut self) -> Result<char> {
        let character = match self.peek() {
            Some(b'u') => return self.unicode_escape(),
            Some(byte @ (b'"' | b'\\' | b'/')) => char::from(byte),
            Some(b'b') => '\u{8}',
            Some(b'f') => '\u{C}',
            Some(b'n') => '\n',
            Some(b'r') => '\r',
            Some(b't') => '\t',
            _ => return Err(self.malformed("invalid escape")),
        };
        self.at += 1;
        Ok(character)
    }

    /// One UTF-16 unit, or two that make a pair.
    fn unicode_escape(&mut self) -> Result<char> {
        let first = self.code_unit()?;
        let is_pair = (0xD800..0xDC00).contains(&first) && self.take("\\");
        let second = if is_pair { Some(self.code_unit()?) } else { None };
        match char::decode_utf16([first].into_iter().chain(second)).next() {
            Some(Ok(character)) => Ok(character),
            _ => Err(self.malformed("half of a surrogate pair")),
        }
    }

    /// `u` and four hexadecimal digits.
    fn code_unit(&mut self) -> Result<u16> {
        let digits = self.text[self.at..].strip_prefix('u').and_then(|rest| rest.get(..4));
        let digits = digits.filter(|digits| digits.bytes().all(|it| it.is_ascii_hexdigit()));
        let unit = digits.and_then(|digits| u16::from_str_radix(digits, 16).ok());
        let unit = unit.ok_or_else(|| self.malformed("invalid escape"))?;
        self.at += "u0000".len();
        Ok(unit)
    }

    #[inline(always)]
    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    /// The next byte after any white space.
    #[inline(always)]
    fn peek_token(&mut self) -> Option<u8> {
        self.skip_while(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r'));
        self.peek()
    }

    /// Gives the number of bytes skipped.
    #[inline(always)]
    fn skip_while(&mut self, is_skipped: impl Fn(u8) -> bool) -> usize {
        let start = self.at;
        while self.peek().is_some_and(&is_skipped) {
            self.at += 1;
        }
        self.at - start
    }

    #[inline(always)]
    fn take(&mut self, wanted: &str) -> bool {
        let is_next = self.text.as_bytes()[self.at..].starts_with(wanted.as_bytes());
        if is_next {
            self.at += wanted.len();
        }
        is_next
    }

    #[cold]
    fn malformed(&self, cause: &str) -> Error {
        let (before, rest) = self.text.split_at(self.at);
        let cause = if rest.is_empty() { "the text ends too soon" } else { cause };
        let line = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|&it| it != '\n').count() + 1;
        let mut error = Error::other(format!("bad JSON: {cause} at line {line} column {column}"));
        error.hints.extend(lookalike(&rest[..rest.ceil_char_boundary(1)]));
        error
    }
}
