//! The text that replaces a match: `$1` and `${name}` stand for groups, and `\` escapes.

use davit_runtime::text::strings::append;
use davit_runtime::{Error, Result};

use super::{Pattern, Search};

pub struct Replacement<'a> {
    /// Most replacements are plain text, and have none.
    parts: Vec<Part<'a>>,
    last_text: &'a str,
}

enum Part<'a> {
    Text(&'a str),
    Group(usize),
}

impl<'a> Replacement<'a> {
    pub fn new(mut template: &'a str, pattern: &Pattern) -> Result<Self> {
        let mut parts = Vec::new();
        while let Some(at) = template.bytes().position(|byte| matches!(byte, b'$' | b'\\')) {
            let (marker, rest) = template[at..].split_at(1);
            let (part, length) = match marker {
                "$" => group(rest, pattern)?,
                _ if rest.is_empty() => {
                    return Err(Error::other("the replacement ends with a `\\`")
                        .hint("write `\\\\` for `\\` itself"));
                }
                _ => {
                    let length = rest.ceil_char_boundary(1);
                    (Part::Text(&rest[..length]), length)
                }
            };
            parts.extend([Part::Text(&template[..at]), part]);
            template = &rest[length..];
        }
        Ok(Self { parts, last_text: template })
    }

    /// Appends what replaces the latest match. A group that took no part gives nothing.
    #[inline]
    pub fn write(&self, search: &Search, out: &mut String) -> Result<()> {
        for part in &self.parts {
            let text = match *part {
                Part::Text(text) => text,
                Part::Group(number) => search.group(number).map_or("", |it| &search.text[it]),
            };
            append(search.heap, out, text)?;
        }
        append(search.heap, out, self.last_text)
    }
}

/// The group that the text after a `$` names, and the length of the name.
fn group<'a>(text: &str, pattern: &Pattern) -> Result<(Part<'a>, usize)> {
    let (group, length) = match text.strip_prefix('{').and_then(|rest| rest.split_once('}')) {
        Some((name, _)) => (pattern.group_named(name), name.len() + "{}".len()),
        None => {
            // As many digits as name a group: with nine groups, `$10` is `$1` and a zero.
            let digits = text.bytes().map_while(|byte| char::from(byte).to_digit(10));
            let numbers = digits.scan(0, |number, digit| {
                *number = *number * 10 + digit as usize;
                (*number < pattern.groups()).then_some(*number)
            });
            let longest = numbers.zip(1..).last();
            longest
                .map_or((None, text.ceil_char_boundary(1)), |(group, length)| (Some(group), length))
        }
    };
    let group = group.ok_or_else(|| {
        Error::other(format!("`${}` in the replacement names no group", &text[..length]))
            .hint("write `\\$` for `$` itself")
    })?;
    Ok((Part::Group(group), length))
}
