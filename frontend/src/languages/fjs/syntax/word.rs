//! What the modifiers on a word make of it.

use davit_runtime::{Error, Result};

use super::{ALL, Form, Limit, Literal, literal};

/// These end in `=` without being assignments.
const COMPARISONS: [&str; 4] = ["=", "<=", ">=", "not="];

pub fn read(word: &str) -> Result<Form<'_>> {
    let after = |prefix| word.strip_prefix(prefix).filter(|name| !name.is_empty());
    let prefixed = (after(":").map(Form::Quote))
        .or_else(|| after("typeof:").map(Form::TypeOf))
        .or_else(|| after("instanceof:").map(Form::InstanceOf))
        .or_else(|| after("with:").map(Form::With))
        .or_else(|| after("@").and_then(count).map(Form::Arguments));
    if let Some(form) = constant(word).map(Form::Literal).or(prefixed) {
        return Ok(form);
    }
    let (stem, limit) = split_limit(word);
    let before = |suffix| stem.strip_suffix(suffix).filter(|name| !name.is_empty());
    match (word, before('=').filter(|_| !COMPARISONS.contains(&stem))) {
        ("@", _) => Ok(Form::Arguments(1)),
        ("@@", _) => Ok(Form::Arguments(ALL)),
        (_, Some(name)) if constant(name).is_some() => {
            Err(Error::syntax(format!("`{name}` is a constant, so it cannot be assigned")))
        }
        (_, Some(_)) if limit.is_some() => Err(Error::syntax("an assignment takes no `<`")),
        (_, Some(name)) => Ok(Form::Assign(name)),
        _ => Ok(before('.').map_or(Form::Name(stem, limit), |name| Form::Member(name, limit))),
    }
}

/// Takes a final `<` or `<n` off a word.
pub fn split_limit(word: &str) -> (&str, Limit) {
    match word.rsplit_once('<').filter(|(stem, _)| !stem.is_empty()) {
        Some((stem, "")) => (stem, Some(ALL)),
        Some((stem, digits)) => count(digits).map_or((word, None), |it| (stem, Some(it))),
        None => (word, None),
    }
}

fn count(digits: &str) -> Option<u32> {
    digits.bytes().all(|it| it.is_ascii_digit()).then(|| digits.parse().unwrap_or(ALL))
}

fn constant(word: &str) -> Option<Literal> {
    let negative = || match literal::constant(word.strip_prefix('-')?)? {
        Literal::Number(size) if !word[1..].starts_with(['-', '+']) => Some(Literal::Number(-size)),
        _ => None,
    };
    literal::constant(word).or_else(negative)
}
