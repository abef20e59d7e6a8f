//! The JavaScript between backticks, read into postfix steps.

use std::ops::Range;
use std::rc::Rc;

use davit_runtime::source::{Source, Span};
use davit_runtime::{Error, Result};

use super::{DEEPEST, Literal, literal};
use crate::js::number::{self, is_space};

pub enum Step<'a> {
    Literal(Literal),
    Variable(&'a str),
    /// Stores the top value, and keeps it.
    Assign(&'a str),
    /// A binary operator, as it is written.
    Operator(&'a str),
    /// Gathers this many items.
    Array(u32),
    /// Gathers this many keys, each followed by its value.
    Object(u32),
}

/// Loosest first.
const OPERATORS: [&[&str]; 4] =
    [&["==", "!=", "===", "!=="], &["<", ">", "<=", ">="], &["+", "-"], &["*", "/", "%"]];
const ASSIGNMENTS: [&str; 6] = ["=", "+=", "-=", "*=", "/=", "%="];
/// Symbols of several characters, longest first. Those not listed above are read to be refused.
const SYMBOLS: &str = "=== !== == != <= >= += -= *= /= %= ++ -- ** // /* => && || ?? << >>";
const KEYWORDS: &str = "async await class const delete function if import in instanceof let new \
                        return throw typeof var void yield";

pub fn parse(source: &Rc<Source>, range: Range<usize>) -> Result<Vec<Step<'_>>> {
    let text = &source.text[..range.end];
    let mut parser = Parser { source, text, at: range.start, steps: Vec::new() };
    parser.expression(0)?;
    parser.expect("")?;
    Ok(parser.steps)
}

struct Parser<'a> {
    source: &'a Rc<Source>,
    /// The source up to the closing backtick.
    text: &'a str,
    at: usize,
    steps: Vec<Step<'a>>,
}

impl<'a> Parser<'a> {
    fn expression(&mut self, depth: usize) -> Result<()> {
        if depth > DEEPEST {
            return Err(self.fault(format!("this expression nests more than {DEEPEST} deep")));
        }
        let start = self.at;
        let (name, assignment) = (self.next(), self.next());
        if !is_variable(name) || !ASSIGNMENTS.contains(&assignment) {
            self.at = start;
            return self.operands(0, depth);
        }
        let operator = Some(&assignment[..assignment.len() - 1]).filter(|it| !it.is_empty());
        self.steps.extend(operator.map(|_| Step::Variable(name)));
        self.expression(depth + 1)?;
        self.steps.extend(operator.map(Step::Operator).into_iter().chain([Step::Assign(name)]));
        Ok(())
    }

    /// Operands joined by the operators of `level` and tighter ones.
    fn operands(&mut self, level: usize, depth: usize) -> Result<()> {
        let Some(operators) = OPERATORS.get(level) else { return self.negated(depth) };
        self.operands(level + 1, depth)?;
        while operators.contains(&self.peek()) {
            let operator = self.next();
            self.operands(level + 1, depth)?;
            self.steps.push(Step::Operator(operator));
        }
        Ok(())
    }

    fn negated(&mut self, depth: usize) -> Result<()> {
        let signs = std::iter::from_fn(|| self.take("-").then_some(())).count();
        self.primary(depth)?;
        for _ in 0..signs {
            self.steps.extend([Step::Literal(Literal::Number(-1.0)), Step::Operator("*")]);
        }
        Ok(())
    }

    fn primary(&mut self, depth: usize) -> Result<()> {
        let step = if self.take("(") {
            self.expression(depth + 1)?;
            return self.expect(")");
        } else if self.take("[") {
            Step::Array(self.list("]", |it| it.expression(depth + 1))?)
        } else if self.take("{") {
            Step::Object(self.list("}", |it| it.property(depth + 1))?)
        } else if is_variable(self.peek()) {
            Step::Variable(self.next())
        } else {
            Step::Literal(self.literal()?)
        };
        self.steps.push(step);
        Ok(())
    }

    fn list(&mut self, closer: &str, item: impl Fn(&mut Self) -> Result<()>) -> Result<u32> {
        let mut count = 0;
        while !self.take(closer) {
            item(self)?;
            count += 1;
            if self.peek() != closer {
                self.expect(",")?;
            }
        }
        Ok(count)
    }

    fn property(&mut self, depth: usize) -> Result<()> {
        let token = self.peek();
        let key = match if is_identifier(token) { None } else { Some(self.literal()?) } {
            Some(Literal::Text(text)) => text,
            Some(Literal::Number(key)) => number::format(key),
            _ => self.next().into(),
        };
        self.steps.push(Step::Literal(Literal::Text(key)));
        if is_variable(token) && matches!(self.peek(), "," | "}") {
            self.steps.push(Step::Variable(token));
            return Ok(());
        }
        self.expect(":")?;
        self.expression(depth)
    }

    fn literal(&mut self) -> Result<Literal> {
        let token = self.peek();
        let literal = match token.as_bytes() {
            [b'\'' | b'"'] => return Err(self.fault("this string is never closed")),
            [b'\'' | b'"', ..] => Literal::Text(
                literal::unescape(&token[1..token.len() - 1]).map_err(|it| it.at(self.span()))?,
            ),
            _ => literal::constant(token).ok_or_else(|| self.refusal())?,
        };
        self.next();
        Ok(literal)
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.take(token) { Ok(()) } else { Err(self.refusal()) }
    }

    fn take(&mut self, token: &str) -> bool {
        self.peek() == token && self.next() == token
    }

    fn next(&mut self) -> &'a str {
        let range = self.token_range();
        self.at = range.end;
        &self.text[range]
    }

    /// Empty at the end.
    fn peek(&self) -> &'a str {
        &self.text[self.token_range()]
    }

    fn token_range(&self) -> Range<usize> {
        let rest = self.text[self.at..].trim_start_matches(is_space);
        let start = self.text.len() - rest.len();
        start..start + token_length(rest)
    }

    fn span(&self) -> Span {
        Span::new(self.source, self.token_range())
    }

    fn fault(&self, message: impl Into<String>) -> Error {
        Error::syntax(message).at(self.span())
    }

    fn refusal(&self) -> Error {
        match self.peek() {
            "" => self.fault("this expression ends too soon"),
            token => self.fault(format!("unsupported JavaScript in backticks: `{token}`")).hint(
                "backticks take literals, variables, parentheses, + - * / %, comparisons and \
                 assignment",
            ),
        }
    }
}

fn token_length(text: &str) -> usize {
    let run = |belongs: &dyn Fn(usize, char) -> bool| {
        text.char_indices().find(|&(at, it)| !belongs(at, it)).map_or(text.len(), |(at, _)| at)
    };
    let is_exponent_sign = |at, it| {
        matches!(it, '+' | '-')
            && text[..at].ends_with(['e', 'E'])
            && !matches!(text.get(..2), Some("0x" | "0X"))
    };
    match text.as_bytes() {
        [mark @ (b'\'' | b'"'), ..] => {
            literal::unescaped(&text[1..], char::from(*mark)).next().map_or(1, |end| end + 2)
        }
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
            run(&|at, it| is_name_part(it) || it == '.' || is_exponent_sign(at, it))
        }
        _ if is_identifier(text) => run(&|_, it| is_name_part(it)),
        _ => (SYMBOLS.split(' ').find(|symbol| text.starts_with(symbol)))
            .map_or(text.ceil_char_boundary(1), str::len),
    }
}

fn is_name_part(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '$')
}

fn is_identifier(token: &str) -> bool {
    token.starts_with(|it: char| is_name_part(it) && !it.is_ascii_digit())
}

fn is_variable(token: &str) -> bool {
    is_identifier(token)
        && literal::constant(token).is_none()
        && !KEYWORDS.split(' ').any(|keyword| keyword == token)
}
