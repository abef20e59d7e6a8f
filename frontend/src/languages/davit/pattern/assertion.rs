//! Tests of a position: the ends of the text, of lines and of words.

use std::sync::LazyLock;

use super::classes;
use super::sets::CharSet;

#[derive(Clone, Copy, PartialEq)]
pub enum Assertion {
    TextStart,
    TextEnd,
    /// `\G`
    PreviousMatchEnd,
    LineStart(LineBreaks),
    LineEnd(LineBreaks),
    /// The end of the text, or just before a line break that ends it.
    LastLineEnd(LineBreaks),
    WordBoundary {
        is_negated: bool,
        is_unicode: bool,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub enum LineBreaks {
    /// CR LF counts as one, which nothing matches inside.
    All,
    /// Under `(?d)`.
    OnlyLineFeed,
}

impl LineBreaks {
    pub fn characters(self) -> &'static [char] {
        match self {
            Self::All => &['\n', '\r', '\u{85}', '\u{2028}', '\u{2029}'],
            Self::OnlyLineFeed => &['\n'],
        }
    }

    fn is_inside_one(self, before: &str, after: &str) -> bool {
        self == Self::All && before.ends_with('\r') && after.starts_with('\n')
    }
}

impl Assertion {
    pub fn holds(self, text: &str, at: usize, previous_match_end: usize) -> bool {
        let (before, after) = text.split_at(at);
        match self {
            Self::TextStart => before.is_empty(),
            Self::TextEnd => after.is_empty(),
            Self::PreviousMatchEnd => at == previous_match_end,
            // No line starts at the very end, even of an empty text.
            Self::LineStart(breaks) => {
                (before.is_empty() || before.ends_with(breaks.characters()))
                    && !after.is_empty()
                    && !breaks.is_inside_one(before, after)
            }
            Self::LineEnd(breaks) => {
                (after.is_empty() || after.starts_with(breaks.characters()))
                    && !breaks.is_inside_one(before, after)
            }
            Self::LastLineEnd(breaks) => {
                let is_last = after.is_empty()
                    || after.strip_prefix(breaks.characters()) == Some("")
                    || (breaks == LineBreaks::All && after == "\r\n");
                is_last && !breaks.is_inside_one(before, after)
            }
            Self::WordBoundary { is_negated, is_unicode } => {
                let with_next = &text[..text.ceil_char_boundary(at + 1)];
                let word_follows = !after.is_empty() && ends_in_word(with_next, is_unicode);
                (ends_in_word(before, is_unicode) != word_follows) != is_negated
            }
        }
    }
}

/// Letters and digits of every script count, as do the accents that follow one.
fn ends_in_word(text: &str, is_unicode: bool) -> bool {
    fn set(name: &str) -> CharSet {
        CharSet::new(classes::property(name, false, false).expect("a built-in property"))
    }
    static WORD: LazyLock<CharSet> = LazyLock::new(|| set("IsWord"));
    static LETTER_OR_DIGIT: LazyLock<CharSet> = LazyLock::new(|| set("LD"));
    static ACCENT: LazyLock<CharSet> = LazyLock::new(|| set("Mn"));

    match text.chars().next_back() {
        None => false,
        Some(last) if last.is_ascii() => last.is_ascii_alphanumeric() || last == '_',
        Some(last) if is_unicode => WORD.contains(last),
        Some(_) => {
            // The limit keeps a long run of accents from taking quadratic time.
            const MOST_ACCENTS: usize = 64;
            let base = text.chars().rev().take(MOST_ACCENTS).find(|&it| !ACCENT.contains(it));
            base.is_some_and(|it| LETTER_OR_DIGIT.contains(it))
        }
    }
}
