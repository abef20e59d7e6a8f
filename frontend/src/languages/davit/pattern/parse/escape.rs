//! What follows a backslash.

use davit_runtime::{Error, Result};
use regex_syntax::hir::ClassUnicode;

use super::tokens::Token;
use super::{Parser, unsupported};
use crate::languages::davit::pattern::assertion::Assertion;
use crate::languages::davit::pattern::classes;
use crate::languages::davit::pattern::tree::Node;

/// What may stand in a class.
pub enum Member {
    /// It may be a surrogate, which matches nothing but can bound a range.
    CodePoint(u32),
    Class(ClassUnicode),
}

impl Parser<'_> {
    /// An escape outside a class.
    pub(super) fn escape(&mut self) -> Result<Node> {
        Ok(match self.escaped_character()? {
            'A' => Node::Assert(Assertion::TextStart),
            'z' => Node::Assert(Assertion::TextEnd),
            'Z' => Node::Assert(Assertion::LastLineEnd(self.flags.line_breaks())),
            'G' => Node::Assert(Assertion::PreviousMatchEnd),
            'b' if self.tokens.starts_with("{g}") => return Err(unsupported(r"`\b{g}`")),
            'X' => return Err(unsupported(r"`\X`")),
            letter @ ('b' | 'B') => Node::Assert(Assertion::WordBoundary {
                is_negated: letter == 'B',
                is_unicode: self.flags.unicode_classes,
            }),
            'R' => self.line_break()?,
            'k' => self.named_reference()?,
            digit @ '1'..='9' => self.numbered_reference(digit as usize - '0' as usize),
            letter => match self.escaped_member(letter)? {
                Member::CodePoint(code_point) => self.literal(code_point)?,
                Member::Class(class) => self.set(class)?,
            },
        })
    }

    pub(super) fn escaped_character(&mut self) -> Result<char> {
        match self.tokens.next() {
            Some(Token::Plain(character) | Token::Quoted(character)) => Ok(character),
            None => Err(Error::other("it ends in the middle of an escape")),
        }
    }

    /// An escape that means the same inside a class and outside.
    pub(super) fn escaped_member(&mut self, letter: char) -> Result<Member> {
        let malformed = |rule| Error::other(format!("`\\{letter}` needs {rule}"));
        Ok(Member::CodePoint(match letter {
            'a' => 0x07,
            'e' => 0x1B,
            'f' => 0x0C,
            'n' => '\n'.into(),
            'r' => '\r'.into(),
            't' => '\t'.into(),
            'c' => u32::from(self.escaped_character()?) ^ 0x40,
            '0' => self.octal().ok_or_else(|| malformed("an octal number"))?,
            'x' => (self.hexadecimal())
                .ok_or_else(|| malformed("two hexadecimal digits, or a code point in `{}`"))?,
            'u' => self.utf16().ok_or_else(|| malformed("four hexadecimal digits"))?,
            'N' => return Err(unsupported(r"a character's name, `\N{…}`,")),
            'A'..='Z' | 'a'..='z' | '1'..='9' => {
                return self.named_class(letter).map(Member::Class);
            }
            _ => letter.into(),
        }))
    }

    /// A capital letter negates it.
    fn named_class(&mut self, letter: char) -> Result<ClassUnicode> {
        let mut class = match letter.to_ascii_lowercase() {
            'p' => self.property()?,
            small => classes::shorthand(small, self.flags.unicode_classes)
                .ok_or_else(|| Error::other(format!("`\\{letter}` has no meaning here")))?,
        };
        if letter.is_ascii_uppercase() {
            class.negate();
        }
        Ok(class)
    }

    /// `L` or `{Name}`.
    fn property(&mut self) -> Result<ClassUnicode> {
        let mut name = String::new();
        if self.take('{') {
            while !self.tokens.take('}') {
                name.push(self.escaped_character()?);
            }
        } else {
            name.push(self.escaped_character()?);
        }
        classes::property(&name, self.flags.unicode_classes, self.flags.ignores_case).ok_or_else(
            || {
                Error::other(format!("the property `{name}` is unknown or not supported"))
                    .hint(r"a script is written as `\p{IsGreek}`, and a block as a range")
            },
        )
    }

    /// Up to three digits, and no more than 0377.
    fn octal(&mut self) -> Option<u32> {
        let first = self.take_digit(8)?;
        let Some(second) = self.take_digit(8) else { return Some(first) };
        let third = if first <= 3 { self.take_digit(8) } else { None };
        Some(third.map_or(first * 8 + second, |third| first * 64 + second * 8 + third))
    }

    fn hexadecimal(&mut self) -> Option<u32> {
        if self.take('{') {
            self.number(16).filter(|&code_point| code_point <= char::MAX.into() && self.take('}'))
        } else {
            self.hexadecimal_digits(2)
        }
    }

    fn hexadecimal_digits(&mut self, count: usize) -> Option<u32> {
        (0..count).try_fold(0, |number, _| Some(number * 16 + self.take_digit(16)?))
    }

    /// One unit, or two escapes that make a surrogate pair.
    fn utf16(&mut self) -> Option<u32> {
        let first = self.hexadecimal_digits(4)?;
        let after_first = self.tokens.position();
        if (0xD800..0xDC00).contains(&first)
            && self.take('\\')
            && self.take('u')
            && let Some(second) = self.hexadecimal_digits(4)
            && let Some(Ok(pair)) = char::decode_utf16([first as u16, second as u16]).next()
        {
            return Some(pair.into());
        }
        self.tokens.rewind(after_first);
        Some(first)
    }

    /// `\R`. Under a quantifier it never gives back half of CR LF.
    fn line_break(&mut self) -> Result<Node> {
        let pair = Node::Sequence(vec![Node::Char('\r'), Node::Char('\n')]);
        let single = self.named_class('v')?;
        let either = Node::Alternatives(vec![pair, self.set(single)?]);
        let is_repeated = matches!(self.peek(), Some(Token::Plain('?' | '*' | '+' | '{')));
        Ok(if is_repeated { Node::Atomic(Box::new(either)) } else { either })
    }

    /// Takes further digits for as long as they name a group that has been opened.
    fn numbered_reference(&mut self, mut group: usize) -> Node {
        loop {
            let before = self.tokens.position();
            match self.take_digit(10).map(|digit| group * 10 + digit as usize) {
                Some(longer) if longer < self.groups => group = longer,
                _ => {
                    self.tokens.rewind(before);
                    return Node::BackReference { group, case: self.flags.case() };
                }
            }
        }
    }

    fn named_reference(&mut self) -> Result<Node> {
        if !self.take('<') {
            return Err(Error::other(r"`\k` needs a group's name in `<>`"));
        }
        let name = self.group_name()?;
        match self.names.get(&name) {
            Some(&group) => Ok(Node::BackReference { group, case: self.flags.case() }),
            None => Err(Error::other(format!("no earlier group is named `{name}`"))),
        }
    }
}
