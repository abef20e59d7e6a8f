//! Constants and strings, which read the same inside and outside backticks.

use std::str::Chars;

use davit_runtime::{Error, Result};

use crate::js::number;

pub enum Literal {
    Number(f64),
    Boolean(bool),
    Null,
    Undefined,
    Text(String),
}

/// A numeral, or the name of a constant.
pub fn constant(word: &str) -> Option<Literal> {
    Some(match word {
        "true" => Literal::Boolean(true),
        "false" => Literal::Boolean(false),
        "null" => Literal::Null,
        "undefined" => Literal::Undefined,
        "NaN" => Literal::Number(f64::NAN),
        "Infinity" => Literal::Number(f64::INFINITY),
        _ => Literal::Number(number::parse_numeral(word)?),
    })
}

/// The positions of each `mark` that no backslash escapes.
pub fn unescaped(text: &str, mark: char) -> impl Iterator<Item = usize> {
    let mut is_escaped = false;
    text.char_indices().filter_map(move |(at, character)| {
        let is_plain = !is_escaped;
        is_escaped = is_plain && character == '\\';
        (is_plain && character == mark).then_some(at)
    })
}

/// The string that the text between two quotes stands for.
pub fn unescape(text: &str) -> Result<String> {
    // In UTF-16, so that two escapes can spell one surrogate pair.
    let (mut units, mut rest) = (Vec::new(), text.chars());
    while let Some(character) = rest.next() {
        let code = if character == '\\' { escape(&mut rest)? } else { Some(character.into()) };
        match code.map(|code| char::from_u32(code).ok_or(code as u16)) {
            Some(Ok(character)) => units.extend_from_slice(character.encode_utf16(&mut [0; 2])),
            Some(Err(surrogate)) => units.push(surrogate),
            None => {}
        }
    }
    Ok(String::from_utf16_lossy(&units))
}

/// The code that follows a backslash. An escaped line end stands for nothing.
fn escape(rest: &mut Chars) -> Result<Option<u32>> {
    let text = rest.as_str();
    let (digits, length) = match rest.next() {
        None | Some('\n') => return Ok(None),
        Some('x') => (text.get(1..3), 3),
        Some('u') => match text.strip_prefix("u{").and_then(|it| it.split_once('}')) {
            Some((digits, _)) => (Some(digits), digits.len() + 3),
            None => (text.get(1..5), 5),
        },
        Some(first @ '0'..='7') => {
            let longest = if first <= '3' { 3 } else { 2 };
            let length =
                text.bytes().take(longest).take_while(|it| matches!(it, b'0'..=b'7')).count();
            *rest = text[length..].chars();
            return Ok(u32::from_str_radix(&text[..length], 8).ok());
        }
        Some(letter) => {
            let control = "btnvfr".find(letter).map(|at| 8 + at as u32);
            return Ok(control.or(Some(letter.into())));
        }
    };
    let code = (digits.filter(|it| !it.starts_with('+')))
        .and_then(|it| u32::from_str_radix(it, 16).ok())
        .filter(|&code| code <= char::MAX.into())
        .ok_or_else(|| {
            Error::syntax("this string has a bad escape")
                .hint(r"codes are written \x41, \u0041 or \u{41}")
        })?;
    *rest = text[length..].chars();
    Ok(Some(code))
}
