//! A pattern's characters. `\Q…\E` is taken out first, so it works wherever a character does.

use crate::languages::davit::pattern::assertion::LineBreaks;

#[derive(Clone, Copy, PartialEq)]
pub enum Token {
    Plain(char),
    /// Between `\Q` and `\E`, where no sign has a meaning.
    Quoted(char),
}

pub struct Tokens {
    tokens: Vec<Token>,
    at: usize,
}

impl Tokens {
    pub fn new(mut pattern: &str) -> Self {
        let mut tokens = Vec::with_capacity(pattern.len());
        while !pattern.is_empty() {
            if let Some(rest) = pattern.strip_prefix(r"\Q") {
                let (quoted, rest) = rest.split_once(r"\E").unwrap_or((rest, ""));
                tokens.extend(quoted.chars().map(Token::Quoted));
                pattern = rest;
            } else {
                // An escaped backslash starts no quotation.
                let count = if pattern.starts_with('\\') { 2 } else { 1 };
                let mut characters = pattern.chars();
                tokens.extend(characters.by_ref().take(count).map(Token::Plain));
                pattern = characters.as_str();
            }
        }
        Self { tokens, at: 0 }
    }

    pub fn peek(&self) -> Option<Token> {
        self.tokens.get(self.at).copied()
    }

    pub fn next(&mut self) -> Option<Token> {
        self.peek().inspect(|_| self.at += 1)
    }

    pub fn take(&mut self, sign: char) -> bool {
        let is_next = self.peek() == Some(Token::Plain(sign));
        self.at += usize::from(is_next);
        is_next
    }

    pub fn starts_with(&self, signs: &str) -> bool {
        let next = self.tokens[self.at..].iter().copied().take(signs.len());
        next.eq(signs.chars().map(Token::Plain))
    }

    /// Skips what `(?x)` ignores: white space, and from `#` to the end of the line.
    pub fn skip_comments(&mut self, breaks: LineBreaks) {
        let mut in_comment = false;
        while let Some(token) = self.peek() {
            match token {
                Token::Plain(character) if breaks.characters().contains(&character) => {
                    in_comment = false;
                }
                Token::Plain('#') => in_comment = true,
                _ => {}
            }
            if !in_comment && !matches!(token, Token::Plain(' ' | '\t'..='\r')) {
                return;
            }
            self.at += 1;
        }
    }

    /// For [`Self::rewind`].
    pub fn position(&self) -> usize {
        self.at
    }

    pub fn rewind(&mut self, position: usize) {
        self.at = position;
    }
}
