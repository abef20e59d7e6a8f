//! JSON to and from values, keeping the order of keys and every digit of an integer.

use serde::Deserialize;
use serde_json::Value as Json;

use crate::source::lookalike;
use crate::words::collections::items_of;
use crate::words::strings::{append, to_text};
use crate::{Error, ErrorKind, Heap, Result, Value};

/// Both directions recurse on the host stack, so they refuse deeper nesting.
const DEEPEST: usize = 500;

/// `number` makes the value of a number's text.
pub fn parse(heap: &Heap, text: &str, number: fn(&Heap, &str) -> Result<Value>) -> Result<Value> {
    let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
    heap.admit(text.len() + count_values(text)? * size_of::<Json>())?;
    let mut reader = serde_json::Deserializer::from_str(text);
    reader.disable_recursion_limit();
    let json = Json::deserialize(&mut reader).and_then(|json| reader.end().map(|()| json));
    to_value(heap, &json.map_err(|cause| malformed(text, &cause))?, number)
}

fn malformed(text: &str, cause: &serde_json::Error) -> Error {
    let line = text.lines().nth(cause.line().saturating_sub(1)).unwrap_or_default();
    let at = line.floor_char_boundary(cause.column().saturating_sub(1));
    let mut error = Error::other(format!("bad JSON: {cause}"));
    error.hints.extend(lookalike(&line[at..line.ceil_char_boundary(at + 1)]));
    error
}

/// About how many values the text holds, unless they are nested too deeply.
fn count_values(text: &str) -> Result<usize> {
    let (mut bytes, mut in_string, mut depth, mut count) = (text.bytes(), false, 0_usize, 1);
    while let Some(byte) = bytes.next() {
        match (byte, in_string) {
            (b'"', _) => in_string = !in_string,
            (b'\\', true) => _ = bytes.next(),
            (b'[' | b'{', false) if depth == DEEPEST => {
                let message = format!("the JSON is nested more than {DEEPEST} deep");
                return Err(Error::new(ErrorKind::Range, message));
            }
            (b'[' | b'{', false) => (depth, count) = (depth + 1, count + 1),
            (b']' | b'}', false) => depth = depth.saturating_sub(1),
            (b',', false) => count += 1,
            _ => {}
        }
    }
    Ok(count)
}

fn to_value(heap: &Heap, json: &Json, number: fn(&Heap, &str) -> Result<Value>) -> Result<Value> {
    heap.check_progress()?;
    Ok(match json {
        Json::Null => Value::Nil,
        Json::Bool(it) => Value::Bool(*it),
        Json::Number(it) => number(heap, it.as_str())?,
        Json::String(it) => Value::Text(heap.text(it)),
        Json::Array(items) => {
            let list = heap.list(&[]);
            items.iter().try_for_each(|it| list.push(heap, to_value(heap, it, number)?))?;
            Value::List(list)
        }
        Json::Object(fields) => {
            let map = heap.map();
            for (key, value) in fields {
                map.insert(heap, Value::Text(heap.text(key)), to_value(heap, value, number)?)?;
            }
            Value::Map(map)
        }
    })
}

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
            Value::Bool(_) | Value::Int(_) | Value::Big(_) => self.put(&to_text(self.heap, value)?),
            Value::Float(number) if number.is_finite() => self.put(&format!("{number:?}")),
            Value::Text(_) | Value::Symbol(_) => self.string(value),
            Value::List(_) | Value::Range(_) => {
                let items = items_of(self.heap, value)?;
                self.members(["[", "]"], items.iter().map(|item| (None, item)), depth)
            }
            Value::Map(map) => {
                self.members(["{", "}"], map.iter().map(|(key, item)| (Some(key), item)), depth)
            }
            _ => Err(Error::expected("a value that JSON can hold", value)),
        }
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
        if !value.is_number() && !matches!(value, Value::Text(_) | Value::Symbol(_)) {
            return Err(Error::expected("a string, a symbol or a number as a key in JSON", value));
        }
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
