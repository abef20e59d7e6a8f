//! Lines, and the words on them.

use std::rc::Rc;

use davit_runtime::source::{Source, Span};
use davit_runtime::value::number;
use davit_runtime::{Error, Heap, Primitive, Result, Trace, Value};

use super::words;

#[derive(Clone, Copy, Trace)]
pub enum Atom {
    Integer,
    Builtin(&'static Primitive),
    Name,
    /// `Module.name`
    Qualified,
}

#[derive(Trace)]
pub struct Token {
    pub atom: Atom,
    pub quoted: bool,
    pub span: Span,
}

impl Token {
    pub fn read(span: Span) -> Result<Self> {
        let quoted = span.text().strip_prefix('`');
        let text = quoted.unwrap_or(span.text());
        let atom = match (words::builtin(text), text.split_once('.')) {
            (Some(primitive), _) => Atom::Builtin(primitive),
            _ if is_integer(text) => Atom::Integer,
            _ if is_name(text) => Atom::Name,
            (_, Some((module, name))) if is_module_name(module) && is_name(name) => Atom::Qualified,
            _ => return Err(not_a_word(&span)),
        };
        Ok(Self { atom, quoted: quoted.is_some(), span })
    }

    /// The text without its backtick.
    pub fn plain(&self) -> &str {
        &self.span.text()[usize::from(self.quoted)..]
    }

    pub fn plain_span(&self) -> Span {
        let range = self.span.range();
        Span::new(&self.span.source, range.start + usize::from(self.quoted)..range.end)
    }

    pub fn integer(&self, heap: &Heap) -> Result<Value> {
        let parsed = number::parse(heap, self.plain()).map_err(|it| it.at(self.span.clone()))?;
        parsed.ok_or_else(|| not_a_word(&self.span))
    }
}

fn is_integer(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit())
}

pub fn is_name(text: &str) -> bool {
    text.starts_with(char::is_alphabetic) && text.chars().all(char::is_alphanumeric)
}

pub fn is_module_name(text: &str) -> bool {
    text.starts_with(char::is_uppercase) && is_name(text)
}

fn not_a_word(span: &Span) -> Error {
    let text = span.text();
    let hint = match text.strip_prefix('-') {
        Some(digits) if is_integer(digits) => {
            format!("an integer has no sign: write `{digits} 0 -`")
        }
        _ if text == "`" => "a backtick goes straight before the word that it quotes".into(),
        _ if text.contains(['\u{a0}', '\u{202f}']) => {
            "it holds a no-break space, which does not separate words".into()
        }
        _ if text.starts_with(['\'', '‘', '’', '´']) => {
            "a quote starts with a backtick, `".into()
        }
        _ if text.starts_with(['#', '\\', '('])
            || text.starts_with("--")
            || text.starts_with("//") =>
        {
            "Bex has no comments".into()
        }
        _ => "a word is an integer, an operator, or a letter followed by letters and digits".into(),
    };
    Error::syntax(format!("`{text}` is not a Bex word")).at(span.clone()).hint(hint)
}

/// A line that is not blank.
pub struct Line {
    /// The white space before its first word.
    pub indent: Span,
    /// Never empty.
    pub words: Vec<Span>,
}

pub fn lines(source: &Rc<Source>) -> impl Iterator<Item = Line> {
    let offset = |part: &str| part.as_ptr() as usize - source.text.as_ptr() as usize;
    source.text.split(['\n', '\r']).filter_map(move |line| {
        let span = |word: &str| Span::new(source, offset(word)..offset(word) + word.len());
        let words: Vec<_> = line.split_ascii_whitespace().map(span).collect();
        let indent = Span::new(source, offset(line)..words.first()?.range().start);
        Some(Line { indent, words })
    })
}
