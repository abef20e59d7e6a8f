//! Objects and arrays: the order of keys, holes, and objects that belong to a class.

use davit_runtime::value::{Map, Object};
use davit_runtime::{Gc, Trace, Value};

/// A place in an array that was never assigned. It must not leave the array as a value.
pub const HOLE: Value = Value::Hole;

#[inline]
pub fn is_hole(item: Value) -> bool {
    item.is(HOLE)
}

/// An item of an array, as a program sees it.
#[inline]
pub fn fill_hole(item: Value) -> Value {
    if is_hole(item) { Value::Undefined } else { item }
}

/// An object that the host made, such as an error or a server.
#[derive(Trace)]
pub struct Instance {
    pub class: &'static str,
    pub own: Gc<Map>,
    /// Properties that are not listed or printed.
    pub inherited: Gc<Map>,
    /// What the host keeps about it.
    pub state: Value,
}

davit_runtime::serializable!(Instance { class, own, inherited, state });

impl Instance {
    pub fn get(&self, key: Value) -> Option<Value> {
        self.own.get(key).or_else(|| self.inherited.get(key))
    }

    pub fn is_error(&self) -> bool {
        self.class == "Error"
    }

    fn text(&self, name: &str) -> Option<String> {
        self.own.iter().chain(self.inherited.iter()).find_map(|entry| match entry {
            (Value::Text(key), Value::Text(text)) if key.as_str() == name && !text.is_empty() => {
                Some(text.as_str().into())
            }
            _ => None,
        })
    }
}

impl Object for Instance {
    fn type_name(&self) -> &'static str {
        "object"
    }

    fn show(&self) -> String {
        let parts: Vec<_> = ["name", "message"].iter().filter_map(|it| self.text(it)).collect();
        if self.is_error() { parts.join(": ") } else { "[object Object]".into() }
    }
}

/// The properties that a plain object or an instance lists.
#[inline]
pub fn own_properties(value: Value) -> Option<Gc<Map>> {
    match value {
        Value::Map(object) => Some(object),
        _ => value.downcast::<Instance>().map(|it| it.own),
    }
}

/// Whether it is shared by reference: an array, an object or a function.
pub fn is_object(value: Value) -> bool {
    matches!(value, Value::List(_) | Value::Map(_) | Value::Quot(_) | Value::Object(_))
}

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
