//! Likely causes of a fault in the text, which no reader needs to know about.

use std::rc::Rc;

use davit_runtime::error::Subject;
use davit_runtime::source::{Source, Span, lookalike};
use davit_runtime::{Error, ErrorKind, Vm};

use crate::{Language, pitfalls};

const SUGGESTIONS: usize = 3;
/// Longer tokens are not slips of the hand.
const LONGEST_NAME: usize = 64;
/// Languages that look alike enough for a file to be run as the wrong one.
const ALIKE: [(&str, &str, &str); 2] = [("davit", "forth", "Forth"), ("forth", "davit", "Davit")];

/// Adds hints to an error. Call it before [`Language::recover`], while locals are still known.
/// `outline` gives the names with which a source introduces words.
pub fn explain(
    language: &Language,
    vm: &mut Vm,
    error: &mut Error,
    mut outline: impl FnMut(&Rc<Source>) -> Vec<Span>,
) {
    let later = |name: &str, used: &Span| defined_later(name, used, &outline(&used.source));
    explain_with(language.names, vm, error, later, |name| other_language(language, name));
}

/// Likewise, knowing only [`Language::names`], and no reader or other language.
pub fn explain_within(names: fn(&mut Vm) -> Vec<String>, vm: &mut Vm, error: &mut Error) {
    explain_with(names, vm, error, |_, _| None, |_| None);
}

fn explain_with(
    names: fn(&mut Vm) -> Vec<String>,
    vm: &mut Vm,
    error: &mut Error,
    later: impl FnOnce(&str, &Span) -> Option<String>,
    elsewhere: impl Fn(&str) -> Option<String>,
) {
    let Some(span) = error.location().cloned() else { return };
    let hints = match error.kind {
        ErrorKind::Syntax | ErrorKind::Unfinished => Vec::from_iter(lookalike(line_from(&span))),
        ErrorKind::UnknownWord if error.hints.is_empty() => {
            let name = unknown_name(error);
            match lookalike(name).or_else(|| later(name, &span)) {
                Some(certain) => vec![certain],
                None => unknown_word(&names(vm), name, elsewhere),
            }
        }
        kind => Vec::from_iter(pitfalls::leading_to(vm, kind, &span)),
    };
    error.hints.extend(hints);
}

/// The name that an [`ErrorKind::UnknownWord`] is about.
pub fn unknown_name(error: &Error) -> &str {
    match &error.subject {
        Some(Subject::Name(name)) => name,
        _ => error.location().map_or("", Span::text),
    }
}

fn unknown_word(
    names: &[String],
    name: &str,
    elsewhere: impl Fn(&str) -> Option<String>,
) -> Vec<String> {
    // A no-break space after a name becomes part of it.
    let spoilt = names.iter().filter(|it| it.starts_with(name)).find_map(|it| {
        lookalike(it).map(|cause| format!("there is a word `{it}`, in whose name {cause}"))
    });
    let likely = spoilt.or_else(|| run_together(names, name)).or_else(|| near(names, name));
    likely.into_iter().chain(elsewhere(name)).collect()
}

fn line_from(span: &Span) -> &str {
    span.source.text[span.range().start..].lines().next().unwrap_or_default()
}

fn defined_later(name: &str, used: &Span, definitions: &[Span]) -> Option<String> {
    let is_later = |it: &&Span| it.range().start >= used.range().end && it.text() == name;
    let (line, _) = definitions.iter().find(is_later)?.line_and_column();
    Some(format!("`{name}` is defined on line {line}, but a word must be defined before its use"))
}

/// `dup;` or `[1`: punctuation is a word like any other.
fn run_together(names: &[String], name: &str) -> Option<String> {
    let is_word = |text: &str| names.iter().any(|it| it == text) || text.parse::<f64>().is_ok();
    let is_sign = |text: &str| text.bytes().all(|it| it.is_ascii_punctuation());
    let splits = (1..name.len().min(LONGEST_NAME)).filter_map(|at| name.split_at_checked(at));
    let is_seam = |a, b| b == ";" || (is_sign(a) != is_sign(b) && b != "?");
    let (first, second) = { splits }.find(|&(a, b)| is_seam(a, b) && is_word(a) && is_word(b))?;
    Some(format!("words need spaces between them: did you mean `{first} {second}`?"))
}

fn near(names: &[String], name: &str) -> Option<String> {
    let len = Some(name.chars().count()).filter(|&len| len <= LONGEST_NAME)?;
    let name = name.to_lowercase();
    let candidates = names.iter().filter(|it| it.len() <= 2 * LONGEST_NAME);
    let scored = candidates.map(|it| (strsim::osa_distance(&name, &it.to_lowercase()), it));
    let close: Vec<_> = scored.filter(|&(distance, _)| distance <= (len / 3).min(3)).collect();
    let least = close.iter().map(|&(distance, _)| distance).min()?;
    let best = close.iter().filter(|&&(distance, _)| distance == least).take(SUGGESTIONS);
    let best: Vec<_> = best.map(|(_, candidate)| format!("`{candidate}`")).collect();
    Some(format!("did you mean {}?", best.join(" or ")))
}

fn other_language(language: &Language, name: &str) -> Option<String> {
    let (_, other, title) = ALIKE.into_iter().find(|&(own, ..)| own == language.name)?;
    let mut words = Language::named(other)?.primitives();
    words.any(|it| it.name.eq_ignore_ascii_case(name)).then(|| {
        format!("`{name}` is a {title} word; if this is {title}, run it with `--lang {other}`")
    })
}
