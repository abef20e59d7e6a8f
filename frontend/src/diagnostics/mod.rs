//! Errors as the programmer sees them: the cause, the place, the chain of calls, and ways out.

mod chain;
mod excerpt;
mod hints;

pub use hints::{explain, explain_within, unknown_name};

use std::fmt::Write;

use davit_runtime::Error;
use davit_runtime::error::Step;

/// A line of a message is cut here, since it may quote a token of any length.
const LONGEST_LINE: usize = 1000;

/// The gravest comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
    Note,
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Note => "note",
        }
    }

    fn colour(self) -> Colour {
        match self {
            Self::Error => Colour::Red,
            Self::Warning => Colour::Yellow,
            Self::Note => Colour::Cyan,
        }
    }
}

#[derive(Clone, Copy)]
enum Colour {
    Red,
    Yellow,
    Cyan,
    /// The grey of the lines around an excerpt.
    Frame,
    /// The lighter grey of the source beside the marked part.
    Context,
}

fn paint(text: &str, colour: Option<Colour>) -> String {
    let code = match colour {
        None => return text.into(),
        Some(Colour::Red) => "31",
        Some(Colour::Yellow) => "33",
        Some(Colour::Cyan) => "36",
        Some(Colour::Frame) => "38;5;246",
        Some(Colour::Context) => "38;5;249",
    };
    format!("\x1b[{code}m{text}\x1b[0m")
}

/// An error, without colour.
pub fn render(error: &Error) -> String {
    render_as(Severity::Error, error, false)
}

pub fn render_as(severity: Severity, error: &Error, coloured: bool) -> String {
    let colour = coloured.then(|| severity.colour());
    let heading = paint(&format!("{}:", severity.name()), colour);
    let mut out = format!("{heading} {}\n", printable(&error.message));
    if let Some(span) = error.location() {
        out += &excerpt::draw(span, &printable(&label(error)), colour);
    }
    // One step at the marked place would say nothing new.
    if !matches!(&error.backtrace[..], [Step::Call { word, span }]
        if word.is_empty() && error.location().is_some_and(|it| it.source.name == span.source.name))
    {
        chain::lines(&error.backtrace)
            .iter()
            .for_each(|it| _ = writeln!(out, "  {}", printable(it)));
    }
    error.hints.iter().for_each(|hint| _ = writeln!(out, "  hint: {}", printable(hint)));
    out
}

fn label(error: &Error) -> String {
    match &error.operands[..] {
        [] => "here".into(),
        [only] => format!("given {only}"),
        [others @ .., last] => format!("given {} and {last}", others.join(", ")),
    }
}

/// Text of the program's, made safe for a terminal.
fn printable(text: &str) -> String {
    let line = |line: &str| {
        let cut = line.chars().nth(LONGEST_LINE).map(|_| '…');
        line.chars().take(LONGEST_LINE).map(visible).chain(cut).collect::<String>()
    };
    text.split('\n').map(line).collect::<Vec<_>>().join("\n")
}

/// Stands in for a character that would move the cursor or break the line.
fn visible(character: char) -> char {
    match character {
        '\t' => '\t',
        '\u{2028}' | '\u{2029}' => char::REPLACEMENT_CHARACTER,
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    }
}
