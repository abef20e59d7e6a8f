//! Finding the fields of one row.
//!
//! This is not left to the `csv` crate, because that never refuses its input: a quote that is not
//! closed takes the rest of the file into one field, without a word.

use std::borrow::Cow;
use std::ops::Range;

pub struct Field {
    /// Without the quotes around it.
    pub range: Range<usize>,
    pub is_quoted: bool,
}

pub enum Scanned {
    Row(Extent),
    /// It goes on past the bytes that have arrived.
    Incomplete,
    End,
    /// The extent reaches up to the fault.
    Faulty(Fault, Extent),
}

#[derive(Clone, Copy)]
pub struct Extent {
    pub len: usize,
    /// How many line ends it holds.
    pub lines: usize,
}

#[derive(Clone, Copy)]
pub enum Fault {
    UnclosedQuote,
    /// With the line of the row, from 0, on which the quote was opened.
    TextAfterQuote {
        opened: usize,
    },
}

/// Puts the fields of the first row of `bytes` in `fields`. `is_whole` says that no more follows.
#[inline]
pub fn scan_row(bytes: &[u8], is_whole: bool, separator: u8, fields: &mut Vec<Field>) -> Scanned {
    fields.clear();
    if bytes.is_empty() {
        return if is_whole { Scanned::End } else { Scanned::Incomplete };
    }
    let (mut at, mut lines) = (0, 0);
    loop {
        let (opening, opened) = (skip_padding(bytes, at, separator), lines);
        if bytes.get(opening) == Some(&b'"') {
            let Some(closing) = closing_quote(bytes, opening + 1) else {
                let fault = Scanned::Faulty(Fault::UnclosedQuote, Extent { len: opening, lines });
                return if is_whole { fault } else { Scanned::Incomplete };
            };
            lines += count_line_ends(&bytes[opening..closing]);
            fields.push(Field { range: opening + 1..closing, is_quoted: true });
            at = skip_padding(bytes, closing + 1, separator);
        } else {
            let len = memchr::memchr3(separator, b'\n', b'\r', &bytes[at..]);
            let end = len.map_or(bytes.len(), |len| at + len);
            fields.push(Field { range: at..end, is_quoted: false });
            at = end;
        }
        let row = |line_end: usize| Scanned::Row(Extent { len: at + line_end, lines: lines + 1 });
        match bytes[at..] {
            [next, ..] if next == separator => at += 1,
            [] | [b'\r'] if !is_whole => return Scanned::Incomplete,
            [] => return row(0),
            [b'\r', b'\n', ..] => return row(2),
            [b'\r' | b'\n', ..] => return row(1),
            _ => {
                return Scanned::Faulty(
                    Fault::TextAfterQuote { opened },
                    Extent { len: at, lines },
                );
            }
        }
    }
}

/// People put spaces around quotes, as in `a, "b"`.
#[inline]
fn skip_padding(bytes: &[u8], mut at: usize, separator: u8) -> usize {
    while bytes.get(at) == Some(&b' ') && separator != b' ' {
        at += 1;
    }
    at
}

/// The first quote from `at` on that is not doubled.
fn closing_quote(bytes: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr::memchr(b'"', &bytes[at..])?;
        if bytes.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

pub fn count_line_ends(bytes: &[u8]) -> usize {
    let ends = memchr::memchr2_iter(b'\n', b'\r', bytes);
    ends.filter(|&at| !bytes[at..].starts_with(b"\r\n")).count()
}

/// The length of the first line, with its line end. `None` if it has none.
pub fn line_len(bytes: &[u8]) -> Option<usize> {
    let end = memchr::memchr2(b'\n', b'\r', bytes)?;
    Some(end + if bytes[end..].starts_with(b"\r\n") { 2 } else { 1 })
}

/// Whether it has nothing but separators and white space, as a spreadsheet's empty row does, or
/// is such a row with every field in quotes.
#[inline]
pub fn is_blank(bytes: &[u8], fields: &[Field]) -> bool {
    fields.iter().all(|field| !field.is_quoted && is_white(&bytes[field.range.clone()]))
        || (fields.len() > 1 && fields.iter().all(|it| it.is_quoted && it.range.is_empty()))
}

/// Whether it has separators, and a space after each.
pub fn is_padded(bytes: &[u8], fields: &[Field]) -> bool {
    let starts_with_space = |field: &Field| {
        let start = field.range.start;
        bytes.get(if field.is_quoted { start - 2 } else { start }) == Some(&b' ')
    };
    fields.len() > 1 && fields[1..].iter().all(starts_with_space)
}

/// DOS ends a file with Ctrl-Z.
#[inline]
pub fn is_white(text: &[u8]) -> bool {
    text.iter().all(|byte| byte.is_ascii_whitespace() || *byte == 0x1A)
}

impl Field {
    /// What it holds, with doubled quotes made single.
    #[inline]
    pub fn contents<'a>(&self, bytes: &'a [u8]) -> Cow<'a, [u8]> {
        let written = &bytes[self.range.clone()];
        if !self.is_quoted || !written.contains(&b'"') {
            return written.into();
        }
        let mut is_second = true;
        let is_kept = |&byte: &u8| {
            is_second ^= byte == b'"';
            byte != b'"' || is_second
        };
        written.iter().copied().filter(is_kept).collect()
    }
}
