//! An element's `style` attribute, as a list of declarations.

use davit_runtime::value::Object;
use davit_runtime::{Heap, Result, Trace};

use super::Element;

/// The `style` property. It holds nothing itself, so it and the attribute always agree.
#[derive(Clone, Copy, Trace)]
pub struct Style(pub Element);

impl Style {
    /// Empty if the key is not set.
    pub fn get(self, key: &str) -> String {
        if key == "cssText" {
            return self.show();
        }
        let (all, key) = (self.show(), css_name(key));
        let found = declarations(&all).into_iter().rfind(|(name, _)| css_name(name) == key);
        found.map(|(_, value)| value.into()).unwrap_or_default()
    }

    /// A key that is set already keeps its place, and an empty value removes its key.
    pub fn merge<'a>(
        self,
        heap: &Heap,
        changes: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<()> {
        let (old, mut merged) = (self.show(), Vec::<(String, String)>::new());
        let mut set = |(key, value): (&str, &str)| {
            let (key, value) = (css_name(key.trim()), value.trim().to_string());
            match merged.iter_mut().find(|(name, _)| *name == key) {
                Some(earlier) => earlier.1 = value,
                None => merged.push((key, value)),
            }
        };
        declarations(&old).into_iter().for_each(&mut set);
        changes.into_iter().for_each(set);
        let kept = merged.iter().filter(|(_, value)| !value.is_empty());
        let written: Vec<_> = kept.map(|(key, value)| format!("{key}: {value};")).collect();
        self.0.set_attribute(heap, "style", &written.join(" "))
    }
}

/// The keys and values of `key: value; ...`. A `;` within quotes or parentheses ends nothing.
pub fn declarations(text: &str) -> Vec<(&str, &str)> {
    let (mut quote, mut depth, mut escaped) = (None, 0_usize, false);
    let ends = move |character| {
        match (character, quote) {
            _ if std::mem::take(&mut escaped) => {}
            ('\\', _) => escaped = true,
            (_, Some(opener)) => quote = quote.filter(|_| character != opener),
            ('"' | '\'', _) => quote = Some(character),
            ('(', _) => depth += 1,
            (')', _) => depth = depth.saturating_sub(1),
            _ => return character == ';' && depth == 0,
        }
        false
    };
    let pairs = text.split(ends).filter_map(|part| part.split_once(':'));
    pairs
        .map(|(key, value)| (key.trim(), value.trim()))
        .filter(|(key, _)| !key.is_empty())
        .collect()
}

/// `fontSize` means `font-size`. Only a custom property has a case of its own.
fn css_name(key: &str) -> String {
    let is_hump = |at: usize| {
        key.as_bytes()[at].is_ascii_uppercase() && key.as_bytes()[at - 1].is_ascii_lowercase()
    };
    if key.starts_with("--") {
        return key.into();
    }
    let mut name = String::new();
    for (at, character) in key.char_indices() {
        name.extend((at > 0 && is_hump(at)).then_some('-'));
        name.push(character.to_ascii_lowercase());
    }
    name
}

impl Object for Style {
    fn type_name(&self) -> &'static str {
        "style"
    }

    fn show(&self) -> String {
        self.0.attribute("style").unwrap_or_default()
    }
}
