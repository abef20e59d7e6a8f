//! Keeps the service's key out of messages, which quote source lines, and out of the page.

use std::ops::Range;
use std::rc::Rc;

use davit_runtime::source::Source;

/// The attribute of the body that holds the key.
pub const ATTRIBUTE: &str = "openai-api-key";

pub fn masked_source(source: &Rc<Source>) -> Rc<Source> {
    masked(&source.text).map_or_else(|| source.clone(), |text| source.with_text(text))
}

/// The text with a star for each byte of a key that markup or a script spells out, if any does.
pub fn masked(text: &str) -> Option<String> {
    let lower = text.to_ascii_lowercase();
    let keys = lower.match_indices(ATTRIBUTE).filter_map(|(at, _)| {
        string_before(&text[..at]).or_else(|| value_after(text, at + ATTRIBUTE.len()))
    });
    let mut masked = None;
    for key in keys {
        let stars: String =
            text[key.clone()].bytes().map(|it| if it == b'\n' { '\n' } else { '*' }).collect();
        masked.get_or_insert_with(|| text.to_string()).replace_range(key, &stars);
    }
    masked
}

/// The key in `{key} @=`
fn string_before(text: &str) -> Option<Range<usize>> {
    let text = text.strip_suffix("@=")?.trim_end().strip_suffix('}')?;
    Some(text.rfind('{')? + 1..text.len())
}

/// The key in `="key"`, which starts at `from`.
fn value_after(text: &str, from: usize) -> Option<Range<usize>> {
    let value = text[from..].trim_start().strip_prefix('=')?.trim_start();
    let (value, end) = match value.chars().next()? {
        quote @ ('"' | '\'') => (&value[1..], value[1..].find(quote)),
        _ => (value, value.find(|it: char| it.is_whitespace() || matches!(it, '>' | '<'))),
    };
    let start = text.len() - value.len();
    Some(start..start + end?)
}
