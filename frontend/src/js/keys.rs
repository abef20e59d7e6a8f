//! The order of an object's keys.

use davit_runtime::Value;
use davit_runtime::value::Map;

/// The index that a key names, if it is a plain numeral below 2³² − 1.
pub fn array_index(key: &str) -> Option<usize> {
    let plain = key == "0" || key.starts_with(|it| matches!(it, '1'..='9'));
    plain.then(|| key.parse::<u32>().ok())?.filter(|&it| it < u32::MAX).map(|it| it as usize)
}

/// Keys and values: indices in rising order, then the other keys as they were added.
pub fn entries(object: &Map) -> Vec<(Value, Value)> {
    let mut entries: Vec<_> = object.iter().collect();
    entries.sort_by_key(|(key, _)| match key {
        Value::Text(key) => array_index(key).unwrap_or(usize::MAX),
        _ => usize::MAX,
    });
    entries
}
