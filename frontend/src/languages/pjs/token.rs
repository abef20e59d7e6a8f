//! Splits a script into tokens.

use std::ops::Range;
use std::rc::Rc;

use davit_runtime::source::{Source, Span};

use super::secret;

/// A script's text, and where messages show it.
pub struct Script<'a> {
    pub text: &'a str,
    /// Holds the text at `offset`, with any key masked.
    pub shown: Rc<Source>,
    pub offset: usize,
}

impl<'a> Script<'a> {
    pub fn whole(source: &'a Rc<Source>) -> Self {
        Self { text: &source.text, shown: secret::masked_source(source), offset: 0 }
    }

    pub fn span(&self, range: Range<usize>) -> Span {
        Span::new(&self.shown, self.offset + range.start..self.offset + range.end)
    }
}

/// The places of the tokens. A string keeps its braces.
pub fn tokens(text: &str) -> Vec<Range<usize>> {
    let is_punctuation = |it| matches!(it, '(' | ')' | '[' | ']' | '{' | '}' | ',' | ';');
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while !rest.is_empty() {
        let start = text.len() - rest.len();
        let len = match rest.find(|it: char| it.is_whitespace() || is_punctuation(it)) {
            Some(0) if rest.starts_with('{') => string_end(rest).unwrap_or(rest.len()),
            Some(0) if rest.starts_with("(:") => 2,
            Some(0) => 1,
            end => end.unwrap_or(rest.len()),
        };
        let stem =
            if rest.starts_with('{') { len } else { rest[..len].trim_end_matches('.').len() };
        tokens.extend((stem > 0).then_some(start..start + stem));
        tokens.extend((start + stem..start + len).map(|period| period..period + 1));
        rest = rest[len..].trim_start();
    }
    tokens
}

/// What a string token holds. One that is never closed holds the rest of the script.
pub fn contents(token: &str) -> &str {
    &token[1..string_end(token).map_or(token.len(), |end| end - 1)]
}

fn string_end(text: &str) -> Option<usize> {
    let mut depth = 0;
    let closer = text.bytes().position(|byte| {
        depth += i64::from(byte == b'{') - i64::from(byte == b'}');
        depth == 0
    });
    closer.map(|at| at + 1)
}

pub fn number(token: &str) -> Option<f64> {
    let unsigned = token.strip_prefix(['+', '-']).unwrap_or(token);
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|it| it.is_ascii_digit());
    unsigned.splitn(2, '.').all(is_digits).then(|| token.parse().ok())?
}

pub fn is_tag_name(name: &str) -> bool {
    name.starts_with(|it: char| it.is_ascii_alphabetic())
        && name.chars().all(|it| it.is_ascii_alphanumeric() || it == '-')
}
