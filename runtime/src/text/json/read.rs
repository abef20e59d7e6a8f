//! Reads JSON straight into values.
//!
//! `serde_json` can keep a number's digits only by passing them as an object with a reserved key,
//! which a real object with that key cannot be told from.

use super::DEEPEST;
use crate::source::lookalike;
use crate::{Error, ErrorKind, Heap, Result, Value};

/// `number` makes the value of a number's text.
pub fn parse(heap: &Heap, text: &str, number: fn(&Heap, &str) -> Result<Value>) -> Result<Value> {
    let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
    let mut reader = Reader { heap, number, text, at: 0 };
    let value = reader.value(0)?;
    match reader.peek_token() {
        None => Ok(value),
        Some(_) => Err(reader.malformed("trailing characters")),
    }
}

struct Reader<'a> {
    heap: &'a Heap,
    number: fn(&Heap, &str) -> Result<Value>,
    text: &'a str,
    at: usize,
}

impl Reader<'_> {
    fn value(&mut self, depth: usize) -> Result<Value> {
        let heap = self.heap;
        heap.check_progress()?;
        match self.peek_token() {
            Some(b'[' | b'{') if depth == DEEPEST => {
                let message = format!("the JSON is nested more than {DEEPEST} deep");
                Err(Error::new(ErrorKind::Range, message))
            }
            Some(b'[') => {
                let list = heap.list(&[]);
                self.members(b']', |reader| list.push(heap, reader.value(depth + 1)?))?;
                Ok(Value::List(list))
            }
            Some(b'{') => {
                let map = heap.map();
                self.members(b'}', |reader| {
                    let key = reader.key()?;
                    map.insert(heap, key, reader.value(depth + 1)?)
                })?;
                Ok(Value::Map(map))
            }
            Some(b'"') => self.string(),
            Some(b'-' | b'0'..=b'9') => self.number(),
            _ if self.take("true") => Ok(Value::Bool(true)),
            _ if self.take("false") => Ok(Value::Bool(false)),
            _ if self.take("null") => Ok(Value::Nil),
            _ => Err(self.malformed("expected value")),
        }
    }

    /// Reads from an opening bracket to its `closer`.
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

    fn number(&mut self) -> Result<Value> {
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
        (self.number)(self.heap, &self.text[start..self.at])
    }

    fn digits(&mut self) -> Result<()> {
        match self.skip_while(|byte| byte.is_ascii_digit()) {
            0 => Err(self.malformed("invalid number")),
            _ => Ok(()),
        }
    }

    fn string(&mut self) -> Result<Value> {
        self.at += 1;
        let mut unescaped = String::new();
        loop {
            let length = self.skip_while(|byte| !matches!(byte, b'"' | b'\\' | ..b' '));
            let plain = &self.text[self.at - length..self.at];
            self.heap.admit(unescaped.len() + length)?;
            if self.take("\"") {
                let whole = if unescaped.is_empty() { plain } else { &(unescaped + plain) };
                return Ok(Value::Text(self.heap.text(whole)));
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

    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    /// The next byte after any white space.
    fn peek_token(&mut self) -> Option<u8> {
        self.skip_while(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r'));
        self.peek()
    }

    /// Gives the number of bytes skipped.
    fn skip_while(&mut self, is_skipped: impl Fn(u8) -> bool) -> usize {
        let count =
            self.text.as_bytes()[self.at..].iter().take_while(|&&it| is_skipped(it)).count();
        self.at += count;
        count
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
