//! Values as node 20 prints them. Only three levels are shown, which bounds the recursion.

use std::fmt::Write;

use davit_runtime::value::{List, Map, Object};
use davit_runtime::{Heap, Result, Value};

use super::convert::check_output;
use super::layout::{self, LINE, units};
use super::{Instance, entries, function_name, is_hole, number, to_string};

const DEEPEST: usize = 2;
const MOST_ITEMS: usize = 100;
const LONGEST_STRING: usize = 10_000;
/// A string this short stays on one line wherever it is.
const SHORT_STRING: usize = 16;

/// As `console.log` prints one argument: a string is bare.
pub fn display(heap: &Heap, value: Value) -> Result<String> {
    match value {
        Value::Text(text) => Ok(text.as_str().into()),
        _ => inspect(heap, value),
    }
}

/// As `util.inspect`: a string is quoted. An `Object` gives its own `show`.
pub fn inspect(heap: &Heap, value: Value) -> Result<String> {
    inspect_to(heap, value, DEEPEST)
}

/// On one line, and cut to about `bytes`: for messages and the REPL.
pub fn brief(heap: &Heap, value: Value, bytes: usize) -> String {
    let shown = inspect(heap, value).unwrap_or_else(|_| "…".into());
    let mut shown = shown.lines().map(str::trim).collect::<Vec<_>>().join(" ");
    if shown.len() > bytes {
        shown.replace_range(shown.floor_char_boundary(bytes).., "…");
    }
    shown
}

/// Shows what lies inside at most `deepest` other containers.
pub fn inspect_to(heap: &Heap, value: Value, deepest: usize) -> Result<String> {
    Inspector { heap, deepest, path: Vec::new(), circular: Vec::new(), written: 0 }.value(value)
}

struct Inspector<'a> {
    heap: &'a Heap,
    deepest: usize,
    /// The containers being printed, outermost first.
    path: Vec<u64>,
    /// Those met inside themselves, in the order of their numbers.
    circular: Vec<u64>,
    written: usize,
}

impl Inspector<'_> {
    fn value(&mut self, value: Value) -> Result<String> {
        let shown = match value {
            Value::List(list) if list.is_empty() => "[]".into(),
            Value::Map(map) if map.is_empty() => "{}".into(),
            Value::List(list) => {
                self.container(value, "Array", ["", "[", "]"], |it| it.items(&list))?
            }
            Value::Map(map) => {
                self.container(value, "Object", ["", "{", "}"], |it| it.fields(&map))?
            }
            _ if let Some(instance) = value.downcast() => self.instance(value, instance)?,
            Value::Text(text) => self.string(&text),
            Value::Float(it) if it == 0.0 && it.is_sign_negative() => "-0".into(),
            Value::Float(it) => number::format(it),
            Value::Quot(function) => match function_name(&function) {
                "" => "[Function (anonymous)]".into(),
                name => format!("[Function: {name}]"),
            },
            _ => to_string(self.heap, value)?,
        };
        self.written += shown.len();
        check_output(self.heap, self.written)?;
        Ok(shown)
    }

    fn indent(&self) -> usize {
        2 * self.path.len()
    }

    fn container(
        &mut self,
        container: Value,
        class: &str,
        [title, opener, closer]: [&str; 3],
        contents: impl FnOnce(&mut Self) -> Result<layout::Contents>,
    ) -> Result<String> {
        let identity = container.bits();
        let number = |circular: &[u64]| Some(circular.iter().position(|&it| it == identity)? + 1);
        if self.path.contains(&identity) {
            let number = number(&self.circular).unwrap_or_else(|| {
                self.circular.push(identity);
                self.circular.len()
            });
            return Ok(format!("[Circular *{number}]"));
        }
        if self.path.len() > self.deepest {
            return Ok(format!("[{class}]"));
        }
        self.path.push(identity);
        let contents = contents(self)?;
        self.path.pop();
        let label =
            number(&self.circular).map(|it| format!("<ref *{it}> ")).unwrap_or_default() + title;
        Ok(contents.enclose(label.trim_end(), opener, closer, self.indent()))
    }

    /// An error has no stack trace, so it prints as node prints one that has none.
    fn instance(&mut self, value: Value, instance: &Instance) -> Result<String> {
        let Instance { class, own, .. } = instance;
        let title =
            if instance.is_error() { format!("[{}]", instance.show()) } else { (*class).into() };
        if own.is_empty() {
            return Ok(if instance.is_error() { title } else { title + " {}" });
        }
        self.container(value, class, [&title, "{", "}"], |it| it.fields(own))
    }

    fn items(&mut self, list: &List) -> Result<layout::Contents> {
        let (mut items, mut at) = (Vec::new(), 0);
        while let Some(item) = list.get(at).filter(|_| items.len() < MOST_ITEMS) {
            let holes = (at..).take_while(|&at| list.get(at).is_some_and(is_hole)).count();
            items.push(match holes {
                0 => self.value(item)?,
                1 => "<1 empty item>".into(),
                _ => format!("<{holes} empty items>"),
            });
            at += holes.max(1);
        }
        let more = more(list.len(), at, "item");
        let numeric = list.iter().take(items.len() + 1).all(Value::is_number);
        Ok(layout::Contents::of_array(items, more, numeric, self.indent() - 2))
    }

    fn fields(&mut self, map: &Map) -> Result<layout::Contents> {
        let field = |(key, value)| {
            let key = to_string(self.heap, key)?;
            let plain = key.starts_with(|it: char| !it.is_ascii_digit())
                && key.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'_');
            Ok(format!("{}: {}", if plain { key } else { quote(&key) }, self.value(value)?))
        };
        Ok(layout::Contents::of_object(entries(map).into_iter().map(field).collect::<Result<_>>()?))
    }

    /// A long string is cut, and broken after each of its own line ends.
    fn string(&self, whole: &str) -> String {
        let mut length = 0;
        let past_limit = |it: char| {
            length += it.len_utf16();
            length > LONGEST_STRING
        };
        let text = &whole[..whole.find(past_limit).unwrap_or(whole.len())];
        let rest = more(units(whole), LONGEST_STRING, "character").unwrap_or_default();
        if units(text) <= SHORT_STRING.max(LINE - self.indent() - 4) {
            return quote(text);
        }
        let lines: Vec<_> = text.split_inclusive('\n').map(quote).collect();
        lines.join(&format!(" +\n{:1$}", "", self.indent() + 2)) + &rest
    }
}

fn more(count: usize, shown: usize, noun: &str) -> Option<String> {
    let rest = count.checked_sub(shown).filter(|&it| it > 0)?;
    Some(format!("... {rest} more {noun}{}", if rest > 1 { "s" } else { "" }))
}

/// In the first kind of quote that needs no escape.
fn quote(text: &str) -> String {
    let is_free = |&mark: &char| !text.contains(mark) && (mark != '`' || !text.contains("${"));
    let mark = ['\'', '"', '`'].into_iter().find(is_free).unwrap_or('\'');
    let mut out = String::from(mark);
    for character in text.chars() {
        match character {
            '\n' => out.push_str("\\n"),
            '\t' => out.push_str("\\t"),
            '\r' => out.push_str("\\r"),
            '\u{8}' => out.push_str("\\b"),
            '\u{C}' => out.push_str("\\f"),
            _ if character == '\\' || character == mark => out.extend(['\\', character]),
            _ if character.is_control() => _ = write!(out, "\\x{:02X}", character as u32),
            _ => out.push(character),
        }
    }
    out.push(mark);
    out
}
