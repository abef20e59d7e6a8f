//! The source line, with a span marked in it.

use std::ops::Range;

use davit_runtime::source::Span;
use unicode_width::UnicodeWidthChar;

use super::{Colour, paint, printable, visible};

const TAB_WIDTH: usize = 4;
/// How far the arrow to the label reaches beyond the span.
const ARROW_OVERHANG: usize = 2;
/// Lines of more characters are shown only around the span.
const WIDEST: usize = 160;
const CONTEXT: usize = 40;

/// A span of several lines is marked on its first.
pub(super) fn draw(span: &Span, label: &str, colour: Option<Colour>) -> String {
    let (before, marked, after) = pieces(span);
    let start = before.chars().count();
    let end = start + marked.chars().count();
    let middle = start.midpoint(end);
    let line: Vec<char> = [before, marked, after].concat().chars().collect();
    let text = |range: Range<usize>| range.map(|at| shown(line[at], at)).collect::<String>();
    let width = |range: Range<usize>| range.map(|at| columns(line[at], at)).sum::<usize>();
    let rule = |columns: usize| "─".repeat(columns);

    let frame = |text: &str| paint(text, colour.and(Some(Colour::Frame)));
    let context = |text: &str| paint(text, colour.and(Some(Colour::Context)));
    let number = span.line_and_column().0.to_string();
    let margin = " ".repeat(number.len() + 2);
    let marks = |from: usize, marks: String| {
        format!("{margin}{} {}{}", frame("│"), " ".repeat(width(0..from)), paint(&marks, colour))
    };
    let past_middle = width(middle..end).saturating_sub(1);
    let rows = [
        format!("{margin}{} {} {}", frame("╭─["), printable(&span.to_string()), frame("]")),
        format!("{margin}{}", frame("│")),
        format!(
            " {} {}{}{}",
            frame(&format!("{number} │")),
            context(&text(0..start)),
            paint(&text(start..end), colour),
            context(&text(end..line.len())),
        ),
        marks(start, format!("{}┬{}", rule(width(start..middle)), rule(past_middle))),
        marks(middle, format!("╰{}", rule(past_middle + ARROW_OVERHANG))) + " " + label,
        frame(&format!("{}╯", rule(margin.len()))),
    ];
    rows.iter().map(|row| format!("{}\n", row.trim_end())).collect()
}

/// How wide the character at index `at` of a line is shown.
fn columns(character: char, at: usize) -> usize {
    match character {
        '\t' => TAB_WIDTH - at % TAB_WIDTH,
        _ if character.is_whitespace() => 1,
        _ => character.width().unwrap_or(1),
    }
}

fn shown(character: char, at: usize) -> String {
    if character.is_whitespace() { " ".repeat(columns(character, at)) } else { character.into() }
}

/// The line's text before the span, in it (never empty), and after it.
fn pieces(span: &Span) -> (String, String, String) {
    let (text, range) = (&span.source.text, span.range());
    let before = &text[span.line_start()..range.start];
    let rest = text[range.start..].split('\n').next().unwrap_or_default();
    let (marked, after) = rest.split_at(range.len().min(rest.len()));

    let is_long = before.chars().chain(rest.chars()).nth(WIDEST).is_some();
    let most = if is_long { CONTEXT } else { WIDEST };
    let before = shortened(before.chars().rev(), most).chars().rev().collect();
    let marked = if marked.is_empty() { " ".into() } else { shortened(marked.chars(), most) };
    (before, marked, shortened(after.chars(), most))
}

fn shortened(mut characters: impl Iterator<Item = char>, most: usize) -> String {
    let mut kept: String = characters.by_ref().take(most).map(visible).collect();
    kept.extend(characters.next().map(|_| '…'));
    kept
}
