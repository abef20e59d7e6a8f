//! Maps that stand for named arguments and results. An argument's key is a string or a symbol.

use davit_runtime::value::Map;
use davit_runtime::{Error, Gc, Heap, Result, Value};

pub fn name_of(key: &Value) -> Option<&str> {
    match key {
        Value::Text(name) | Value::Symbol(name) => Some(name),
        _ => None,
    }
}

/// The entry for a string or a symbol, unless it is nil.
pub fn field(map: &Map, name: &str) -> Option<Value> {
    let entry = map.iter().find(|(key, _)| name_of(key) == Some(name));
    entry.map(|(_, value)| value).filter(|value| !matches!(value, Value::Nil))
}

/// Refuses any other key. `what` reads like "an HTTP message".
pub fn expect_fields(map: &Map, what: &str, names: &[&str]) -> Result<()> {
    match map.iter().find(|(key, _)| !name_of(key).is_some_and(|it| names.contains(&it))) {
        Some((key, _)) => Err(Error::other(format!("{what} has no part called {key:?}"))
            .hint(format!("its parts are `{}`", names.join("`, `")))),
        None => Ok(()),
    }
}

/// An entry that must be there.
pub fn required_field(map: &Map, what: &str, name: &str) -> Result<Value> {
    field(map, name).ok_or_else(|| Error::other(format!("{what} has no `{name}`")))
}

/// What `convert` makes of an entry, if there is one. An error names the entry.
pub fn converted_field<T>(
    map: &Map,
    name: &str,
    convert: impl FnOnce(Value) -> Result<T>,
) -> Result<Option<T>> {
    field(map, name).map(convert).transpose().map_err(|error| error.within(format!("`{name}`")))
}

/// A new map with these strings as its keys.
pub fn record<'a>(
    heap: &Heap,
    entries: impl IntoIterator<Item = (&'a str, Value)>,
) -> Result<Gc<Map>> {
    let entry = |(name, value)| (Value::Text(heap.shared_text(name)), value);
    heap.map_from(entries.into_iter().map(entry))
}
