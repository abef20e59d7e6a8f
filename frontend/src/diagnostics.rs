//! Errors as the programmer sees them.

use std::fmt::Write;

use davit_runtime::Error;
use davit_runtime::error::Step;

/// The message, the source line with the place marked, and the chain of calls.
pub fn render(error: &Error) -> String {
    let mut out = format!("error: {}\n", error.message);
    if let Some(span) = error.location() {
        let (line, column) = span.line_and_column();
        let text = span.source.text.lines().nth(line - 1).unwrap_or_default();
        _ = writeln!(out, " --> {span}\n  | {text}\n  | {:>column$}", '^');
    }
    for step in &error.backtrace {
        _ = match step {
            Step::Call { word, span } if word.is_empty() => writeln!(out, "  at {span}"),
            Step::Call { word, span } => writeln!(out, "  in {word} at {span}"),
            Step::Gap => writeln!(out, "  ..."),
        };
    }
    error.hints.iter().for_each(|hint| _ = writeln!(out, "  hint: {hint}"));
    out
}
