//! JSON to and from values, keeping the order of keys and every digit of an integer.

mod read;
mod repeats;

pub use read::{Numbers, parse};

use foldhash::HashSet;

use crate::text::strings::{append, append_value, to_text};
use crate::value::{Key, Map, Tag, decimal, items_of};
use crate::{Error, ErrorKind, Heap, Result, Value};

/// Both directions recurse on the host stack, so they refuse deeper nesting.
const DEEPEST: usize = 500;

/// On one line if `indent` is empty. Symbols, and numbers as keys, become strings.
pub fn write(heap: &Heap, out: &mut String, value: Value, indent: &str) -> Result<()> {
    Writer { heap, indent, out }.value(value, 0)
}

/// Appends a string in quotes, with only what must be escaped escaped.
pub fn write_string(heap: &Heap, out: &mut String, mut text: &str) -> Result<()> {
    append(heap, out, "\"")?;
    loop {
        let (plain, rest) = text.split_at(plain_len(text.as_bytes()));
        append(heap, out, plain)?;
        let escape = match rest.bytes().next() {
            None => return append(heap, out, "\""),
            Some(b'"') => "\\\"",
            Some(b'\\') => "\\\\",
            Some(b'\x08') => "\\b",
            Some(b'\x0C') => "\\f",
            Some(b'\n') => "\\n",
            Some(b'\r') => "\\r",
            Some(b'\t') => "\\t",
            Some(control) => &format!("\\u{control:04x}"),
        };
        append(heap, out, escape)?;
        text = &rest[1..];
    }
}

/// How many bytes come before the first quote, backslash or control character.
#[inline]
fn plain_len(bytes: &[u8]) -> usize {
    const LOW_BITS: u64 = u64::MAX / 0xFF;
    // Sets the top bit of the first byte that is below `limit`, and of none before it.
    let below = |word: u64, limit: u8| word.wrapping_sub(LOW_BITS * u64::from(limit)) & !word;
    let equal = |word: u64, byte: u8| below(word ^ (LOW_BITS * u64::from(byte)), 1);
    let (words, rest) = bytes.as_chunks();
    for (index, &word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(word);
        let found = (equal(word, b'"') | equal(word, b'\\') | below(word, b' ')) & LOW_BITS << 7;
        if found != 0 {
            return 8 * index + found.trailing_zeros() as usize / 8;
        }
    }
    let is_plain = |byte: &&u8| !matches!(byte, b'"' | b'\\' | ..b' ');
    8 * words.len() + rest.iter().take_while(is_plain).count()
}

struct Writer<'a> {
    heap: &'a Heap,
    indent: &'a str,
    out: &'a mut String,
}

impl Writer<'_> {
    fn value(&mut self, value: Value, depth: usize) -> Result<()> {
        match value {
            Value::Nil => self.put("null"),
            Value::Bool(flag) => self.put(if flag { "true" } else { "false" }),
            Value::Int(_) | Value::Unsigned(_) | Value::Big(_) => {
                append_value(self.heap, self.out, value)
            }
            Value::Float(number) if let Some(short) = decimal::shortest(number) => {
                self.put(short.as_str())
            }
            Value::Float(number) if number.is_finite() => self.put(&format!("{number:?}")),
            Value::Text(_) | Value::Symbol(_) => self.string(value),
            Value::List(_) | Value::Range(_) => {
                let items = items_of(self.heap, value)?;
                self.members(["[", "]"], items.prefetched_items().map(|item| (None, item)), depth)
            }
            Value::Map(map) => {
                self.check_keys(&map)?;
                self.members(["{", "}"], map.entries().map(|it| (Some(it.key), it.value)), depth)
            }
            _ => Err(Error::expected("a value that JSON can hold", value)),
        }
    }

    /// Refuses keys that differ in the map and would be one key in JSON, such as 1 and '1'.
    fn check_keys(&self, map: &Map) -> Result<()> {
        let all_are = |tag: Tag| map.entries().all(|entry| entry.key.tag() == tag);
        if [Tag::Text, Tag::Symbol, Tag::Int].into_iter().any(all_are) {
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
                let mut quoted = String::new();
                write_string(self.heap, &mut quoted, &name)?;
                return Err(Error::other(format!("two keys of the map would be {quoted} in JSON")));
            }
        }
        Ok(())
    }

    fn members(
        &mut self,
        [opener, closer]: [&str; 2],
        members: impl Iterator<Item = (Option<Key>, Value)>,
        depth: usize,
    ) -> Result<()> {
        if depth == DEEPEST {
            let message =
                format!("no JSON for a value that contains itself or is over {DEEPEST} deep");
            return Err(Error::new(ErrorKind::Range, message));
        }
        self.heap.check_progress()?;
        self.put(opener)?;
        let mut is_empty = true;
        for (key, item) in members {
            if !std::mem::take(&mut is_empty) {
                self.put(",")?;
            }
            self.new_line(depth + 1)?;
            if let Some(key) = key {
                self.key(key)?;
                self.put(if self.indent.is_empty() { ":" } else { ": " })?;
            }
            self.value(item, depth + 1)?;
        }
        if !is_empty {
            self.new_line(depth)?;
        }
        self.put(closer)
    }

    fn key(&mut self, key: Key) -> Result<()> {
        match key.as_short() {
            Some(text) => text.with_str(|text| write_string(self.heap, self.out, text)),
            None => key.as_value().map_or(Ok(()), |key| self.string(key)),
        }
    }

    fn string(&mut self, value: Value) -> Result<()> {
        write_string(self.heap, self.out, &to_text(self.heap, value)?)
    }

    #[inline]
    fn new_line(&mut self, depth: usize) -> Result<()> {
        if self.indent.is_empty() {
            return Ok(());
        }
        self.put("\n")?;
        (0..depth).try_for_each(|_| self.put(self.indent))
    }

    #[inline]
    fn put(&mut self, text: &str) -> Result<()> {
        append(self.heap, self.out, text)
    }
}
