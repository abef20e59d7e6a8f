//! JSON to and from values, keeping the order of keys and every digit of an integer.

mod read;

pub use read::parse;

use foldhash::HashSet;
use serde_json::Value as Json;

use crate::text::strings::{append, to_text};
use crate::value::Map;
use crate::value::items_of;
use crate::{Error, ErrorKind, Heap, Result, Value};

/// Both directions recurse on the host stack, so they refuse deeper nesting.
const DEEPEST: usize = 500;

/// On one line if `indent` is empty. Symbols, and numbers as keys, become strings.
pub fn write(heap: &Heap, value: Value, indent: &str) -> Result<String> {
    let mut writer = Writer { heap, indent, out: String::new() };
    writer.value(value, 0)?;
    Ok(writer.out)
}

struct Writer<'a> {
    heap: &'a Heap,
    indent: &'a str,
    out: String,
}

impl Writer<'_> {
    fn value(&mut self, value: Value, depth: usize) -> Result<()> {
        match value {
            Value::Nil => self.put("null"),
            Value::Bool(_) | Value::Int(_) | Value::Unsigned(_) | Value::Big(_) => {
                self.put(&to_text(self.heap, value)?)
            }
            Value::Float(number) if number.is_finite() => self.put(&format!("{number:?}")),
            Value::Text(_) | Value::Symbol(_) => self.string(value),
            Value::List(_) | Value::Range(_) => {
                let items = items_of(self.heap, value)?;
                self.members(["[", "]"], items.iter().map(|item| (None, item)), depth)
            }
            Value::Map(map) => {
                self.check_keys(&map)?;
                self.members(["{", "}"], map.iter().map(|(key, item)| (Some(key), item)), depth)
            }
            _ => Err(Error::expected("a value that JSON can hold", value)),
        }
    }

    /// Refuses keys that differ in the map and would be one key in JSON, such as 1 and '1'.
    fn check_keys(&self, map: &Map) -> Result<()> {
        if map.iter().all(|(key, _)| matches!(key, Value::Text(_))) {
            return Ok(());
        }
        let mut names = HashSet::default();
        for (key, _) in map.iter() {
            if !key.is_number() && !matches!(key, Value::Text(_) | Value::Symbol(_)) {
                return Err(Error::expected(
                    "a string, a symbol or a number as a key in JSON",
                    key,
                ));
            }
            let name = to_text(self.heap, key)?;
            if !names.insert(name.as_str().to_owned()) {
                let name = Json::from(name.as_str());
                return Err(Error::other(format!("two keys of the map would be {name} in JSON")));
            }
        }
        Ok(())
    }

    fn members(
        &mut self,
        [opener, closer]: [&str; 2],
        members: impl Iterator<Item = (Option<Value>, Value)>,
        depth: usize,
    ) -> Result<()> {
        if depth == DEEPEST {
            let message =
                format!("no JSON for a value that contains itself or is over {DEEPEST} deep");
            return Err(Error::new(ErrorKind::Range, message));
        }
        self.put(opener)?;
        let mut is_empty = true;
        for (key, item) in members {
            self.put(if std::mem::take(&mut is_empty) { "" } else { "," })?;
            self.new_line(depth + 1)?;
            if let Some(key) = key {
                self.string(key)?;
                self.put(if self.indent.is_empty() { ":" } else { ": " })?;
            }
            self.value(item, depth + 1)?;
        }
        if !is_empty {
            self.new_line(depth)?;
        }
        self.put(closer)
    }

    fn string(&mut self, value: Value) -> Result<()> {
        self.put(&Json::from(to_text(self.heap, value)?.as_str()).to_string())
    }

    fn new_line(&mut self, depth: usize) -> Result<()> {
        if self.indent.is_empty() {
            Ok(())
        } else {
            self.put(&format!("\n{}", self.indent.repeat(depth)))
        }
    }

    fn put(&mut self, text: &str) -> Result<()> {
        self.heap.check_progress()?;
        append(self.heap, &mut self.out, text)
    }
}
