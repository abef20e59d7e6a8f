//! Regular expressions in Java's dialect, which FCL programs use.
//!
//! Plain text never reaches the regex engine, and anything else is compiled once.

use std::ops::Range;
use std::rc::Rc;

use fancy_regex::{CompileError, Regex, RegexBuilder};
use foldhash::HashMap;

use crate::vm::{Persistence, State};
use crate::words::strings::find;
use crate::{Error, ErrorKind, Heap, Result, Trace, Vm};

/// The cache starts afresh at this size.
const CACHED: usize = 128;
/// A search cannot be interrupted, so one that backtracks gives up after this many steps.
const MOST_BACKTRACKS: usize = 10_000_000;

pub enum Pattern<'a> {
    Literal(&'a str),
    Regex(Rc<Regex>),
}

/// By pattern: first for most texts, then for those that end with a line break.
#[derive(Default, Trace)]
struct Cache([HashMap<Box<str>, Rc<Regex>>; 2]);

impl State for Cache {
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

impl<'a> Pattern<'a> {
    /// A pattern for searching `text`.
    #[inline]
    pub fn new(vm: &mut Vm, pattern: &'a str, text: &str) -> Result<Self> {
        match pattern.as_bytes() {
            [b'\\', escaped] if escaped.is_ascii_punctuation() => Ok(Self::Literal(&pattern[1..])),
            bytes if !bytes.iter().copied().any(is_special) => Ok(Self::Literal(pattern)),
            _ => compiled(vm, pattern, text.ends_with('\n')).map(Self::Regex),
        }
    }

    #[inline]
    fn find_at(&self, text: &str, from: usize) -> Result<Option<Range<usize>>> {
        Ok(match self {
            Self::Literal(it) => find(&text[from..], it).map(|at| from + at..from + at + it.len()),
            Self::Regex(it) => it.find_from_pos(text, from).map_err(gave_up)?.map(|it| it.range()),
        })
    }

    /// The first match at or after `from`, then its groups. Empty if there is none.
    pub fn groups_at(&self, text: &str, from: usize) -> Result<Vec<Option<Range<usize>>>> {
        let Self::Regex(regex) = self else {
            return Ok(self.find_at(text, from)?.into_iter().map(Some).collect());
        };
        let groups = regex.captures_from_pos(text, from).map_err(gave_up)?;
        Ok(groups.iter().flat_map(|it| it.iter()).map(|it| Some(it?.range())).collect())
    }

    /// Visits the matches in order. An empty one may follow straight after another.
    #[inline]
    pub fn for_each(
        &self,
        heap: &Heap,
        text: &str,
        mut visit: impl FnMut(Range<usize>) -> Result<()>,
    ) -> Result<()> {
        let mut from = 0;
        while from <= text.len()
            && let Some(found) = self.find_at(text, from)?
        {
            heap.check_progress()?;
            // `\K` in a look-around can report a match that starts too early or too late.
            let found = found.start.clamp(from, found.end.max(from))..found.end.max(from);
            let step = || text[found.end..].chars().next().map_or(1, char::len_utf8);
            from = if found.is_empty() { found.end + step() } else { found.end };
            visit(found)?;
        }
        Ok(())
    }
}

fn is_special(byte: u8) -> bool {
    matches!(
        byte,
        b'\\' | b'^' | b'$' | b'.' | b'|' | b'?' | b'*' | b'+' | b'(' | b')' | b'[' | b'{'
    )
}

fn compiled(vm: &mut Vm, pattern: &str, ends_with_break: bool) -> Result<Rc<Regex>> {
    let cache = &mut vm.state::<Cache>().0[usize::from(ends_with_break)];
    if let Some(regex) = cache.get(pattern) {
        return Ok(regex.clone());
    }
    let regex = RegexBuilder::new(&translate(pattern, ends_with_break))
        .backtrack_limit(MOST_BACKTRACKS)
        .build()
        .map_err(|cause| {
            Error::other(format!(
                "'{pattern}' is not a valid regular expression: {}",
                reason(cause)
            ))
            .hint("`\\` before a sign such as `(`, `[`, `*` or `+` matches the sign itself")
        })?;
    if cache.len() >= CACHED {
        cache.clear();
    }
    Ok(cache.entry(pattern.into()).or_insert(regex.into()).clone())
}

/// Without the engine's position, which counts in the translated pattern.
fn reason(cause: fancy_regex::Error) -> String {
    match cause {
        fancy_regex::Error::ParseError(_, cause) => cause.to_string(),
        fancy_regex::Error::CompileError(cause) => match &*cause {
            CompileError::InnerError(it) if it.size_limit().is_some() => "it is too large".into(),
            CompileError::InnerError(it) if let Some(syntax) = it.syntax_error() => {
                // The lines before the last draw the translated pattern.
                let shown = syntax.to_string();
                shown.lines().last().unwrap_or_default().trim_start_matches("error: ").into()
            }
            cause => cause.to_string(),
        },
        _ => cause.to_string(),
    }
    .to_lowercase()
}

fn gave_up(_: fancy_regex::Error) -> Error {
    Error::new(ErrorKind::Range, "the regular expression backtracks too much on this text")
}

/// Rewrites what the engine reads differently from Java.
fn translate(pattern: &str, ends_with_break: bool) -> String {
    let (mut out, mut rest, mut open_classes) = (String::new(), pattern, 0_usize);
    while let Some(character) = rest.chars().next() {
        rest = &rest[character.len_utf8()..];
        match character {
            '\\' => rest = translate_escape(rest, &mut out),
            // Java's `$` also matches before a last line break. Looking for one is slow.
            '$' if open_classes == 0 && ends_with_break => out.push_str(r"(?:$|(?=\n\z))"),
            '[' => (open_classes, _) = (open_classes + 1, out.push('[')),
            ']' => (open_classes, _) = (open_classes.saturating_sub(1), out.push(']')),
            '~' => out.push_str(r"\x7E"),
            _ => out.push(character),
        }
    }
    out
}

/// Translates what follows a backslash, and returns the rest.
fn translate_escape<'a>(escape: &'a str, out: &mut String) -> &'a str {
    if let Some(quoted) = escape.strip_prefix('Q') {
        let (literal, rest) = quoted.split_once(r"\E").unwrap_or((quoted, ""));
        out.push_str(&fancy_regex::escape(literal));
        return rest;
    }
    const POSIX: [&str; 13] = [
        "Alnum", "Alpha", "ASCII", "Blank", "Cntrl", "Digit", "Graph", "Lower", "Print", "Punct",
        "Space", "Upper", "XDigit",
    ];
    if let Some((letter @ ("p{" | "P{"), property)) = escape.split_at_checked(2)
        && let Some((name, rest)) = property.split_once('}').filter(|it| POSIX.contains(&it.0))
    {
        let negation = if letter == "P{" { "^" } else { "" };
        out.push_str(&format!("[{negation}[:{}:]]", name.to_lowercase()));
        return rest;
    }
    let (letter, rest) = escape.split_at(escape.chars().next().map_or(0, char::len_utf8));
    let members = match letter {
        "d" | "D" => "0-9",
        "w" | "W" => "0-9A-Za-z_",
        "s" | "S" => r"\x20\t-\r",
        "h" | "H" => r"\t\p{Zs}",
        "v" | "V" => r"\n-\r\x{85}\x{2028}\x{2029}",
        _ => {
            out.extend([if matches!(letter, "<" | ">") { "" } else { "\\" }, letter]);
            return rest;
        }
    };
    out.extend([if letter.starts_with(char::is_uppercase) { "[^" } else { "[" }, members, "]"]);
    rest
}
