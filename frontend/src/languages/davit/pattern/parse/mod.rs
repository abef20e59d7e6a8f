//! From a pattern's text to its tree: alternatives, repetitions, groups and flags.

mod class;
mod escape;
mod tokens;

use davit_runtime::{Error, Heap, Result};
use foldhash::HashMap;
use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::assertion::{Assertion, LineBreaks};
use super::sets::CharSet;
use super::tree::{Case, Count, Node, Tree};
use super::{LARGEST, classes, too_large};
use tokens::{Token, Tokens};

/// Parsing, compiling and matching recurse on the host stack, so groups and classes nest no deeper.
const DEEPEST: usize = 100;

#[derive(Clone, Copy, Default)]
struct Flags {
    ignores_case: bool,
    unicode_case: bool,
    unicode_classes: bool,
    multiline: bool,
    dot_matches_all: bool,
    unix_lines: bool,
    comments: bool,
}

impl Flags {
    fn case(self) -> Case {
        match (self.ignores_case, self.unicode_case) {
            (false, _) => Case::Exact,
            (true, false) => Case::Ascii,
            (true, true) => Case::Unicode,
        }
    }

    fn line_breaks(self) -> LineBreaks {
        if self.unix_lines { LineBreaks::OnlyLineFeed } else { LineBreaks::All }
    }
}

struct Parser<'a> {
    heap: &'a Heap,
    tokens: Tokens,
    flags: Flags,
    depth: usize,
    sets: Vec<CharSet>,
    /// The ranges in all classes so far.
    ranges: usize,
    groups: usize,
    names: HashMap<String, usize>,
}

pub fn parse(heap: &Heap, pattern: &str) -> Result<Tree> {
    if pattern.len() > 4 * LARGEST {
        return Err(too_large());
    }
    let mut parser = Parser {
        heap,
        tokens: Tokens::new(pattern),
        flags: Flags::default(),
        depth: 0,
        sets: Vec::new(),
        ranges: 0,
        groups: 1,
        names: HashMap::default(),
    };
    let root = parser.alternatives()?;
    if parser.peek().is_some() {
        return Err(misplaced("`)` closes no group"));
    }
    Ok(Tree { root, sets: parser.sets, groups: parser.groups, names: parser.names })
}

/// For a sign that the writer may have meant as itself.
fn misplaced(message: impl Into<String>) -> Error {
    Error::other(message)
        .hint("`\\` before a sign such as `(`, `[`, `*` or `+` matches the sign itself")
}

fn unsupported(what: &str) -> Error {
    Error::other(format!("{what} is not supported"))
}

impl Parser<'_> {
    fn peek(&mut self) -> Option<Token> {
        if self.flags.comments {
            self.tokens.skip_comments(self.flags.line_breaks());
        }
        self.tokens.peek()
    }

    fn next(&mut self) -> Option<Token> {
        self.peek();
        self.tokens.next()
    }

    fn take(&mut self, sign: char) -> bool {
        self.peek();
        self.tokens.take(sign)
    }

    fn take_digit(&mut self, radix: u32) -> Option<u32> {
        let Some(Token::Plain(character)) = self.peek() else { return None };
        character.to_digit(radix).inspect(|_| _ = self.next())
    }

    /// One digit or more. A huge number saturates.
    fn number(&mut self, radix: u32) -> Option<u32> {
        let mut number = self.take_digit(radix)?;
        while let Some(digit) = self.take_digit(radix) {
            number = number.saturating_mul(radix).saturating_add(digit);
        }
        Some(number)
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == DEEPEST {
            return Err(Error::other(format!("it is nested more than {DEEPEST} deep")));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn alternatives(&mut self) -> Result<Node> {
        let mut choices = vec![self.sequence()?];
        while self.take('|') {
            choices.push(self.sequence()?);
        }
        Ok(if choices.len() == 1 { choices.remove(0) } else { Node::Alternatives(choices) })
    }

    fn sequence(&mut self) -> Result<Node> {
        let mut parts = Vec::new();
        while let Some(token) = self.peek().filter(|it| !matches!(it, Token::Plain('|' | ')'))) {
            self.heap.check_progress()?;
            self.next();
            if let Some(atom) = self.atom(token)? {
                parts.push(self.repetition(atom)?);
            }
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { Node::Sequence(parts) })
    }

    /// `None` for a group that only sets flags.
    fn atom(&mut self, token: Token) -> Result<Option<Node>> {
        let (multiline, breaks) = (self.flags.multiline, self.flags.line_breaks());
        Ok(Some(match token {
            Token::Plain('(') => return self.nested(Self::group),
            Token::Plain('[') => {
                let class = self.nested(Self::class)?;
                self.set(class)?
            }
            Token::Plain('\\') => self.escape()?,
            Token::Plain('.') => {
                let excluded = if self.flags.dot_matches_all { &[] } else { breaks.characters() };
                let mut class =
                    ClassUnicode::new(excluded.iter().map(|&it| ClassUnicodeRange::new(it, it)));
                class.negate();
                self.set(class)?
            }
            Token::Plain('^') if multiline => Node::Assert(Assertion::LineStart(breaks)),
            Token::Plain('^') => Node::Assert(Assertion::TextStart),
            Token::Plain('$') if multiline => Node::Assert(Assertion::LineEnd(breaks)),
            Token::Plain('$') => Node::Assert(Assertion::LastLineEnd(breaks)),
            Token::Plain(sign @ ('*' | '+' | '?' | '{')) => {
                return Err(misplaced(format!("`{sign}` has nothing to repeat")));
            }
            Token::Plain(character) | Token::Quoted(character) => self.literal(character.into())?,
        }))
    }

    fn literal(&mut self, code_point: u32) -> Result<Node> {
        let class = classes::range(code_point, code_point, self.flags.case());
        match class.ranges() {
            [only] if only.start() == only.end() => Ok(Node::Char(only.start())),
            _ => self.set(class),
        }
    }

    fn set(&mut self, class: ClassUnicode) -> Result<Node> {
        self.count_ranges(&class)?;
        self.sets.push(CharSet::new(class));
        Ok(Node::Set(self.sets.len() - 1))
    }

    fn count_ranges(&mut self, class: &ClassUnicode) -> Result<()> {
        self.ranges += class.ranges().len();
        if self.ranges > LARGEST { Err(too_large()) } else { self.heap.check_progress() }
    }

    /// The atom with the quantifier that follows it, if one does.
    fn repetition(&mut self, atom: Node) -> Result<Node> {
        let count = match () {
            () if self.take('?') => Count { min: 0, max: 1 },
            () if self.take('*') => Count::at_least(0),
            () if self.take('+') => Count::at_least(1),
            () if self.take('{') => self.count()?,
            () => return Ok(atom),
        };
        if self.take('+') {
            let is_one_character = matches!(atom, Node::Char(_) | Node::Set(_));
            let body = Box::new(if is_one_character { atom } else { Node::Atomic(Box::new(atom)) });
            return Ok(Node::Atomic(Box::new(Node::Repeat { body, count, is_greedy: true })));
        }
        Ok(Node::Repeat { body: Box::new(atom), count, is_greedy: !self.take('?') })
    }

    /// What follows the `{` of `{2}`, `{2,}` or `{2,5}`.
    fn count(&mut self) -> Result<Count> {
        /// Java's highest count, which it takes for no limit.
        const ENDLESS: u32 = i32::MAX as u32;
        let malformed = || misplaced("`{` must start a count such as `{2}`, `{2,}` or `{2,5}`");
        let min = self.number(10).ok_or_else(malformed)?;
        let max = if self.take(',') { self.number(10).unwrap_or(ENDLESS) } else { min };
        match max {
            _ if !self.take('}') => Err(malformed()),
            _ if min.max(max) > ENDLESS => Err(too_large()),
            _ if min > max => {
                Err(Error::other(format!("the count {{{min},{max}}} runs backwards")))
            }
            ENDLESS => Ok(Count::at_least(min as usize)),
            _ => Ok(Count { min: min as usize, max: max as usize }),
        }
    }

    /// What follows a `(`.
    fn group(&mut self) -> Result<Option<Node>> {
        let outer_flags = self.flags;
        let node = match () {
            () if !self.take('?') => self.capture()?,
            () if self.take('=') => Node::LookAhead { body: self.body()?, is_negated: false },
            () if self.take('!') => Node::LookAhead { body: self.body()?, is_negated: true },
            () if self.take('>') => Node::Atomic(self.body()?),
            () if self.take('<') => self.look_behind_or_named_group()?,
            () => {
                self.change_flags()?;
                if self.take(')') {
                    // These flags last to the end of the group around them.
                    return Ok(None);
                }
                if !self.take(':') {
                    return Err(Error::other("`(?` starts no known kind of group or flag"));
                }
                *self.body()?
            }
        };
        self.flags = outer_flags;
        Ok(Some(node))
    }

    /// The inside of a group, and its `)`.
    fn body(&mut self) -> Result<Box<Node>> {
        let body = self.alternatives()?;
        if self.take(')') { Ok(Box::new(body)) } else { Err(misplaced("a group is not closed")) }
    }

    fn capture(&mut self) -> Result<Node> {
        let group = self.groups;
        self.groups += 1;
        Ok(Node::Capture { group, body: self.body()? })
    }

    fn look_behind_or_named_group(&mut self) -> Result<Node> {
        let is_negated = self.take('!');
        if is_negated || self.take('=') {
            return Ok(Node::LookBehind { body: self.body()?, is_negated });
        }
        let name = self.group_name()?;
        if self.names.insert(name.clone(), self.groups).is_some() {
            return Err(Error::other(format!("two groups are named `{name}`")));
        }
        self.capture()
    }

    /// A name and the `>` after it.
    fn group_name(&mut self) -> Result<String> {
        let mut name = String::new();
        loop {
            match self.next() {
                Some(Token::Plain('>')) if !name.is_empty() => return Ok(name),
                Some(Token::Plain(letter @ ('A'..='Z' | 'a'..='z'))) => name.push(letter),
                Some(Token::Plain(digit @ '0'..='9')) if !name.is_empty() => name.push(digit),
                _ => {
                    let rule = "a group's name is an ASCII letter, then letters or digits, in `<>`";
                    return Err(Error::other(rule));
                }
            }
        }
    }

    fn change_flags(&mut self) -> Result<()> {
        let mut is_on = true;
        while let Some(Token::Plain(letter)) = self.peek() {
            let flags = &mut self.flags;
            match letter {
                '-' if is_on => is_on = false,
                'i' => flags.ignores_case = is_on,
                'u' => flags.unicode_case = is_on,
                'U' => (flags.unicode_classes, flags.unicode_case) = (is_on, is_on),
                'm' => flags.multiline = is_on,
                's' => flags.dot_matches_all = is_on,
                'd' => flags.unix_lines = is_on,
                'x' => flags.comments = is_on,
                'c' => return Err(unsupported("canonical equivalence, `(?c)`,")),
                _ => break,
            }
            self.tokens.next();
        }
        Ok(())
    }
}
