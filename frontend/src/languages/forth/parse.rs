//! Taking names and strings from the present line.

use std::ops::Range;

use davit_runtime::source::Span;
use davit_runtime::{Error, ErrorKind, Result, Vm};

use super::entry::entry;
use super::primitives::exceptions::{coded, exception};
use super::primitives::layout::{SOURCE_ADDRESS, SOURCE_LENGTH, TO_IN};
use super::primitives::{bytes, fetch, store, strings};
use super::{input, search};
use crate::observer::{Meaning, observer, tell_reference};

/// A part of the present line.
pub struct Parsed {
    pub address: i64,
    pub length: i64,
    pub columns: Range<usize>,
    /// Whether a delimiter ended it, rather than the line.
    pub is_closed: bool,
}

impl Parsed {
    /// A string that a program gives, which is likely a part of the line.
    pub fn of_string(vm: &Vm, address: i64, length: i64) -> Result<Self> {
        let (line, _) = line(vm)?;
        let start = (address.wrapping_sub(fetch(vm, SOURCE_ADDRESS)?) as usize).min(line.len());
        let end = (start + bytes(vm, address, length)?.len()).min(line.len());
        Ok(Self { address, length, columns: start..end, is_closed: true })
    }

    /// What follows its first `count` bytes.
    pub fn after(&self, count: usize) -> Self {
        Self {
            address: self.address + count as i64,
            length: self.length - count as i64,
            columns: (self.columns.start + count).min(self.columns.end)..self.columns.end,
            is_closed: self.is_closed,
        }
    }

    /// Right only while its line is the present one.
    pub fn span(&self, vm: &mut Vm) -> Option<Span> {
        input::current(vm).map(|input| input.span(self.columns.clone()))
    }

    /// Its span, if the observer wants to hear of it.
    pub fn followed_span(&self, vm: &mut Vm) -> Option<Span> {
        if observer(vm).follows_names() { self.span(vm) } else { None }
    }

    /// Tells the observer that looking it up has given `token`.
    pub fn tell_lookup(&self, vm: &mut Vm, token: Option<i64>) {
        if let Some(span) = self.followed_span(vm) {
            let word = token.and_then(|token| Some(entry(vm, token).ok()?.word));
            tell_reference(vm, &span, Meaning::of(word));
        }
    }
}

/// The present line, and how much of it has been read.
fn line(vm: &Vm) -> Result<(&[u8], usize)> {
    let line = bytes(vm, fetch(vm, SOURCE_ADDRESS)?, fetch(vm, SOURCE_LENGTH)?)?;
    Ok((line, (fetch(vm, TO_IN)? as usize).min(line.len())))
}

/// Takes what lies before the next delimiter, after any that lead if `skips`. A space stands
/// for every control character too.
pub fn until(vm: &mut Vm, delimiter: u8, skips: bool) -> Result<Parsed> {
    let is_delimiter = |&byte: &u8| byte == delimiter || (delimiter == b' ' && byte < b' ');
    let (line, mut start) = line(vm)?;
    if skips {
        start += line[start..].iter().take_while(|it| is_delimiter(it)).count();
    }
    let end = start + line[start..].iter().take_while(|it| !is_delimiter(it)).count();
    let is_closed = end < line.len();
    store(vm, TO_IN, (end + usize::from(is_closed)) as i64)?;
    let address = fetch(vm, SOURCE_ADDRESS)?.wrapping_add(start as i64);
    Ok(Parsed { address, length: (end - start) as i64, columns: start..end, is_closed })
}

/// Empty at the end of the line.
pub fn name(vm: &mut Vm) -> Result<Parsed> {
    until(vm, b' ', true)
}

pub fn required_name(vm: &mut Vm) -> Result<Parsed> {
    let name = name(vm)?;
    if name.length == 0 { Err(exception(-16)) } else { Ok(name) }
}

/// The name that [`name`] would take, if there is one.
pub fn peek_name(vm: &mut Vm) -> Result<Option<Span>> {
    let column = fetch(vm, TO_IN)?;
    let name = name(vm)?;
    store(vm, TO_IN, column)?;
    Ok(name.span(vm).filter(|_| name.length > 0))
}

pub fn spelling(vm: &Vm, address: i64, length: i64) -> Result<String> {
    Ok(search::spelling(bytes(vm, address, length)?).into_owned())
}

/// The next name, which may be on a later line. `None` at the end of the source.
pub fn name_on_any_line(vm: &mut Vm) -> Result<Option<Parsed>> {
    loop {
        let name = name(vm)?;
        if name.length > 0 {
            return Ok(Some(name));
        }
        vm.signals.check()?;
        if !input::refill(vm)? {
            observer(vm).ended_early(vm);
            return Ok(None);
        }
    }
}

/// The same in lower case, inside a construct that `closer` must end.
pub fn name_before(vm: &mut Vm, closer: &str) -> Result<(String, Parsed)> {
    let message = || format!("the source ends before `{closer}`");
    let name = name_on_any_line(vm)?.ok_or_else(|| Error::new(ErrorKind::Unfinished, message()))?;
    Ok((spelling(vm, name.address, name.length)?.to_ascii_lowercase(), name))
}

/// The name token of the next name, which must be known.
pub fn known_name(vm: &mut Vm) -> Result<i64> {
    required_name(vm).and_then(|name| token_of(vm, &name))
}

/// The name token of a name that must be known.
pub fn token_of(vm: &mut Vm, name: &Parsed) -> Result<i64> {
    let text = spelling(vm, name.address, name.length)?;
    let token = search::find_in_order_or_scope(vm, &text)?;
    name.tell_lookup(vm, token);
    token.ok_or_else(|| unknown(vm, &text, name))
}

pub fn unknown(vm: &mut Vm, text: &str, name: &Parsed) -> Error {
    name.span(vm).into_iter().fold(search::unknown(text), Error::at)
}

/// A string up to its closing quote, with its escapes replaced.
pub fn escaped(vm: &mut Vm) -> Result<Vec<u8>> {
    let (line, start) = line(vm)?;
    let (mut rest, mut text) = (&line[start..], Vec::new());
    while let Some(byte) = rest.split_off_first().copied().filter(|&it| it != b'"') {
        if byte == b'\\' { escape(&mut rest, &mut text)? } else { text.push(byte) }
    }
    store(vm, TO_IN, (line.len() - rest.len()) as i64).map(|()| text)
}

fn escape(rest: &mut &[u8], text: &mut Vec<u8>) -> Result<()> {
    if rest.first().is_some_and(|it| (b'0'..=b'7').contains(it)) {
        text.push(digits(rest, 8, 3)? as u8);
        return Ok(());
    }
    match rest.split_off_first().copied().unwrap_or(b'\\') {
        b'x' => text.push(digits(rest, 16, 2)? as u8),
        b'u' => text.extend(strings::encode_character(digits(rest, 16, 4)?).bytes()),
        b'U' => text.extend(strings::encode_character(digits(rest, 16, 8)?).bytes()),
        b'm' => text.extend(b"\r\n"),
        letter => {
            let known = b"abeflnqrtvz".iter().position(|&it| it == letter);
            text.push(known.map_or(letter, |at| b"\x07\x08\x1b\x0c\n\n\"\r\t\x0b\0"[at]));
        }
    }
    Ok(())
}

fn digits(rest: &mut &[u8], base: u32, most: usize) -> Result<i64> {
    let digits: Vec<_> =
        rest.iter().take(most).map_while(|&it| char::from(it).to_digit(base)).collect();
    if digits.is_empty() {
        return Err(coded(-24, Error::syntax("this escape needs hexadecimal digits")));
    }
    *rest = &rest[digits.len()..];
    Ok(digits.into_iter().fold(0, |sum, digit| sum * i64::from(base) + i64::from(digit)))
}
