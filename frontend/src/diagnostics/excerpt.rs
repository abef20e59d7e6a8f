//! The source line, with a span marked in it.

use ariadne::{Color, Config, Label, Report, ReportKind};
use davit_runtime::source::Span;

use super::{printable, visible};

/// Lines of more characters are shown only around the span.
const WIDEST: usize = 160;
const CONTEXT: usize = 40;

/// A span of several lines is marked on its first.
pub fn draw(span: &Span, label: &str, colour: Option<Color>) -> String {
    let (before, marked, after) = pieces(span);
    let start = before.chars().count();
    let range = start..start + marked.chars().count();
    let line = span.line_and_column().0;
    let source = ariadne::Source::from(before + &marked + &after);

    let label = Label::new(("", range.clone())).with_message(label);
    let report = Report::build(ReportKind::Error, ("", range))
        .with_config(Config::new().with_color(colour.is_some()))
        .with_label(colour.into_iter().fold(label, Label::with_color));
    let mut drawn = Vec::new();
    // Writing to memory cannot fail.
    _ = report.finish().write(("", source), &mut drawn);

    // Ariadne saw only a piece of one line, so it needs the true place and line number.
    let place = format!(":1:{}", start + 1);
    let drawn = String::from_utf8_lossy(&drawn).replacen(&place, &printable(&span.to_string()), 1);
    let widening = line.ilog10() as usize;
    let widen = |(row, text): (usize, &str)| match row {
        2 => format!("{}\n", text.replacen("1 │", &format!("{line} │"), 1).trim_end()),
        _ if text.contains('╯') => {
            format!("{}\n", text.replacen('─', &"─".repeat(widening + 1), 1))
        }
        _ => format!("{:widening$}{}\n", "", text.trim_end()),
    };
    drawn.lines().skip(1).enumerate().map(widen).collect()
}

/// The line's text before the span, in it (never empty), and after it.
fn pieces(span: &Span) -> (String, String, String) {
    let (text, range) = (&span.source.text, span.range());
    let before = text[..range.start].rsplit('\n').next().unwrap_or_default();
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
