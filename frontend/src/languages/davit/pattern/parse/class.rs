//! Classes in square brackets.

use davit_runtime::{Error, Result};
use regex_syntax::hir::ClassUnicode;

use super::escape::Member;
use super::tokens::Token;
use super::{Parser, misplaced};
use crate::languages::davit::pattern::classes;

impl Parser<'_> {
    /// What follows a `[`. A leading `^` negates all of it, intersections too.
    pub(super) fn class(&mut self) -> Result<ClassUnicode> {
        let is_negated = self.tokens.take('^');
        let mut class = self.union()?;
        while !self.take(']') {
            // A union ends only at `]` or at `&&`.
            self.next();
            self.next();
            if matches!(self.peek(), Some(Token::Plain(']' | '&'))) {
                return Err(lone_intersection());
            }
            class.intersect(&self.union()?);
        }
        if is_negated {
            class.negate();
        }
        Ok(class)
    }

    /// One item or more, so the first may be a `]`.
    fn union(&mut self) -> Result<ClassUnicode> {
        if self.is_at_intersection() {
            return Err(lone_intersection());
        }
        let mut ranges = Vec::new();
        loop {
            let item = if self.take('[') { self.nested(Self::class)? } else { self.item()? };
            self.count_ranges(&item)?;
            ranges.extend(item.iter().copied());
            if self.peek() == Some(Token::Plain(']')) || self.is_at_intersection() {
                return Ok(ClassUnicode::new(ranges));
            }
        }
    }

    fn is_at_intersection(&mut self) -> bool {
        let start = self.tokens.position();
        let is_there = self.take('&') && self.take('&');
        self.tokens.rewind(start);
        is_there
    }

    /// A character, a range of them, or a named class.
    fn item(&mut self) -> Result<ClassUnicode> {
        let first = match self.member(false)? {
            Member::Class(class) => return Ok(class),
            Member::CodePoint(first) => first,
        };
        self.peek();
        let is_plain_dash = self.tokens.starts_with("-]") || self.tokens.starts_with("-[");
        if is_plain_dash || !self.take('-') {
            return Ok(classes::range(first, first, self.flags.case()));
        }
        match self.member(true)? {
            Member::CodePoint(last) if first <= last => {
                Ok(classes::range(first, last, self.flags.case()))
            }
            Member::CodePoint(_) => {
                Err(Error::other("invalid character class range, the start must be <= the end"))
            }
            Member::Class(_) => Err(misplaced("a range must end with one character")),
        }
    }

    fn member(&mut self, ends_range: bool) -> Result<Member> {
        const VERTICAL_TAB: u32 = 0x0B;
        match self.next() {
            Some(Token::Plain('\\')) => match self.escaped_character()? {
                'v' if ends_range || self.tokens.starts_with("-") => {
                    Ok(Member::CodePoint(VERTICAL_TAB))
                }
                letter => self.escaped_member(letter),
            },
            Some(Token::Plain(it) | Token::Quoted(it)) => Ok(Member::CodePoint(it.into())),
            None => Err(misplaced("a class is not closed")),
        }
    }
}

fn lone_intersection() -> Error {
    misplaced("`&&` in a class needs characters on both sides")
}
