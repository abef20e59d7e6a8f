//! Source text to terms, in the order they run. A file is parsed whole before any of it runs.

mod expression;
mod literal;
mod word;

use std::rc::Rc;

use davit_runtime::source::{Source, Span};
use davit_runtime::{Error, ErrorKind, Result};

use crate::js::number::is_space;
pub use expression::Step;
pub use literal::Literal;

/// How deep functions may nest, and brackets within backticks.
pub const DEEPEST: usize = 200;

pub struct Term<'a> {
    pub form: Form<'a>,
    pub span: Span,
}

/// Each `&str` is a name or a path of properties.
pub enum Form<'a> {
    Literal(Literal),
    /// Backticks.
    Expression(Vec<Step<'a>>),
    /// `( … )`
    Run(Vec<Term<'a>>, Limit),
    /// `:( … )`
    Function(Vec<Term<'a>>),
    Name(&'a str, Limit),
    /// `name=`
    Assign(&'a str),
    /// `:name`
    Quote(&'a str),
    /// `name.`
    Member(&'a str, Limit),
    /// `@`, `@n` and `@@`
    Arguments(u32),
    TypeOf(&'a str),
    InstanceOf(&'a str),
    With(&'a str),
}

/// The `n` of a `<n`.
pub type Limit = Option<u32>;

/// The count in a bare `<` and in `@@`: more than any stack holds.
pub const ALL: u32 = u32::MAX;

/// The first name of a path, and the properties after it. `.` and `a..b` are plain names.
pub fn split_path(path: &str) -> (&str, Vec<&str>) {
    let mut parts: Vec<_> = path.split('.').collect();
    if parts.contains(&"") { (path, Vec::new()) } else { (parts.remove(0), parts) }
}

pub fn parse(source: &Rc<Source>) -> Result<Vec<Term<'_>>> {
    let mut parser = Parser { source, at: 0 };
    if source.text.starts_with("#!") {
        parser.skip_to(|it| it == '\n');
    }
    match parser.lines(0)? {
        (terms, None) => Ok(terms),
        (_, Some((_, closer))) => Err(Error::syntax("this `)` closes nothing").at(closer)),
    }
}

struct Parser<'a> {
    source: &'a Rc<Source>,
    at: usize,
}

/// The `)` that ended a run of lines.
type Closer = Option<(Limit, Span)>;

impl<'a> Parser<'a> {
    fn lines(&mut self, depth: usize) -> Result<(Vec<Term<'a>>, Closer)> {
        let (mut terms, mut line) = (Vec::new(), Vec::new());
        let closer = loop {
            if self.skip_to(|it| !is_space(it)).contains('\n') {
                terms.extend(line.drain(..).rev());
            }
            let start = self.at;
            let form = match self.rest().chars().next() {
                None => break None,
                Some('`') => Form::Expression(self.backticks()?),
                Some(mark @ ('\'' | '"')) => Form::Literal(self.string(mark)?),
                Some(_) => match self.skip_to(is_space) {
                    word if word.starts_with("//") => {
                        self.skip_to(|it| it == '\n');
                        continue;
                    }
                    opener @ ("(" | ":(") => self.function(opener, depth)?,
                    word => match word::split_limit(word) {
                        (")", limit) => break Some((limit, self.span_from(start))),
                        _ => word::read(word).map_err(|it| it.at(self.span_from(start)))?,
                    },
                },
            };
            line.push(Term { form, span: self.span_from(start) });
        };
        terms.extend(line.into_iter().rev());
        Ok((terms, closer))
    }

    fn function(&mut self, opener: &str, depth: usize) -> Result<Form<'a>> {
        let opened = self.span_from(self.at - opener.len());
        if depth == DEEPEST {
            return Err(
                Error::syntax(format!("functions nest more than {DEEPEST} deep")).at(opened)
            );
        }
        match self.lines(depth + 1)? {
            (body, Some((limit, _))) if opener == "(" => Ok(Form::Run(body, limit)),
            (body, Some((None, _))) => Ok(Form::Function(body)),
            (_, Some((_, closer))) => {
                Err(Error::syntax("`<` limits a call, and `:( … )` makes none").at(closer))
            }
            (_, None) => Err(unfinished("function", opened).hint("`)` needs a space on each side")),
        }
    }

    fn string(&mut self, mark: char) -> Result<Literal> {
        let start = self.at;
        let text = literal::unescape(self.quoted(mark, "string")?);
        text.map(Literal::Text).map_err(|error| error.at(self.span_from(start)))
    }

    fn backticks(&mut self) -> Result<Vec<Step<'a>>> {
        let start = self.at + 1;
        let length = self.quoted('`', "expression")?.len();
        expression::parse(self.source, start..start + length)
    }

    /// The text up to the first unescaped `mark` that ends a word.
    fn quoted(&mut self, mark: char, noun: &str) -> Result<&'a str> {
        let inside = &self.rest()[1..];
        let ends_word = |at: &usize| inside[at + 1..].chars().next().is_none_or(is_space);
        let Some(end) = literal::unescaped(inside, mark).find(ends_word) else {
            let hint = format!("the closing {mark} needs a space or a line end after it");
            return Err(unfinished(noun, Span::new(self.source, self.at..self.at + 1)).hint(hint));
        };
        self.at += end + 2;
        Ok(&inside[..end])
    }

    fn rest(&self) -> &'a str {
        &self.source.text[self.at..]
    }

    fn skip_to(&mut self, stop: impl Fn(char) -> bool) -> &'a str {
        let skipped = self.rest().split(stop).next().unwrap_or_default();
        self.at += skipped.len();
        skipped
    }

    fn span_from(&self, start: usize) -> Span {
        Span::new(self.source, start..self.at)
    }
}

fn unfinished(noun: &str, opened: Span) -> Error {
    Error::new(ErrorKind::Unfinished, format!("this {noun} is never closed")).at(opened)
}
