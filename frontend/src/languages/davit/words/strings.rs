//! Strings. Positions count code points.

use davit_runtime::primitive::Intrinsic;
use davit_runtime::text::strings::{append, append_value, build_text, to_text};
use davit_runtime::value::{List, Text, Unit, items_of, number};
use davit_runtime::{Error, ErrorKind, Gc, Heap, Primitive, Result, Value, Vm, Vocabulary, fixed};

use super::collections::{bounds, count};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Strings",
    words: &[
        Primitive::new(">str", "( x -- s )", "The text that `.` would print.")
            .examples(&[("12 >str size .", "2")])
            .changes_nothing()
            .does(fixed!(|vm, value: Value| -> Gc<Text> { to_text(&vm.heap, value)? })),
        Primitive::new(">num", "( s -- n )", "The number that a string spells as a literal. An integer of n digits takes n^1.6 steps.")
            .examples(&[("'0x1F' >num 1+ .", "32")])
            .changes_nothing()
            .does(fixed!(parse_number)),
        Primitive::new("upper", "( s -- s )", "The string in upper case.")
            .examples(&[("'straße' upper .", "STRASSE")])
            .changes_nothing()
            .does(fixed!(|vm, text: Gc<Text>| -> Gc<Text> {
                change_case(&vm.heap, &text, u8::to_ascii_uppercase, str::to_uppercase)?
            })),
        Primitive::new("lower", "( s -- s )", "The string in lower case.")
            .examples(&[("'ÉTÉ' lower .", "été")])
            .changes_nothing()
            .does(fixed!(|vm, text: Gc<Text>| -> Gc<Text> {
                change_case(&vm.heap, &text, u8::to_ascii_lowercase, str::to_lowercase)?
            })),
        Primitive::new(
            "trim",
            "( s -- s )",
            "The string without spaces and control characters at its ends.",
        )
        .examples(&[("[ '  a b ' trim ] .", "[ 'a b' ]")])
        .changes_nothing()
        .does(fixed!(trim)),
        Primitive::new(
            "substr",
            "( s from to -- s )",
            "The characters from one index up to, but not including, the other.",
        )
        .examples(&[("'davit' 1 3 substr .", "av")])
        .changes_nothing()
        .does(fixed!(substring)),
        Primitive::new(
            "join",
            "( c separator -- s )",
            "The items as `>str` gives them, with a separator between.",
        )
        .examples(&[("[ 'a' 1 :b ] ', ' join .", "a, 1, b")])
        .changes_nothing()
        .does(fixed!(|vm, items: Value, separator: Gc<Text>| -> Gc<Text> {
            join(&vm.heap, &*items_of(&vm.heap, items)?, &separator)?
        })),
        Primitive::new("lines", "( s -- list )", "The lines of a text, without their line breaks.")
            .examples(&[("\"a\\n\\nb\\n\" lines .", "[ 'a' '' 'b' ]")])
            .changes_nothing()
            .does(fixed!(split_lines)),
        Primitive::new(
            "starts-with?",
            "( s prefix -- flag )",
            "Whether the string starts with that text.",
        )
        .examples(&[("'main.dv' 'main' starts-with? .", "true")])
        .changes_nothing()
        .does(fixed!(|_, text: Gc<Text>, prefix: Gc<Text>| -> bool {
            text.starts_with(prefix.as_str())
        })),
        Primitive::new(
            "ends-with?",
            "( s suffix -- flag )",
            "Whether the string ends with that text.",
        )
        .examples(&[("'main.dv' '.fs' ends-with? .", "false")])
        .changes_nothing()
        .does(fixed!(|_, text: Gc<Text>, suffix: Gc<Text>| -> bool {
            text.ends_with(suffix.as_str())
        })),
        Primitive::new(">code", "( s -- n )", "The code point of the first character.")
            .examples(&[("'A' >code .", "65")])
            .does(fixed!(|_, text: Gc<Text>| -> i64 {
                u32::from(text.chars().next().ok_or_else(|| List::bad_index(0, 0))?).into()
            }))
            .fast(Intrinsic::FirstCode),
        Primitive::new(">char", "( n -- s )", "The character with that code point.")
            .examples(&[("955 >char .", "λ")])
            .changes_nothing()
            .does(fixed!(character_of)),
    ],
};

/// `>char`
fn character_of(vm: &mut Vm, code: Value) -> Result<Gc<Text>> {
    let character = count(code).ok().and_then(|it| char::from_u32(it.try_into().ok()?));
    let character = character.ok_or_else(|| Error::expected("a code point", code))?;
    Ok(vm.heap.text(character.encode_utf8(&mut [0; 4])))
}

/// `>num`
fn parse_number(vm: &mut Vm, text: Gc<Text>) -> Result<Value> {
    let error = || Error::new(ErrorKind::Range, format!("{:?} is not a number", Value::Text(text)));
    number::parse(&vm.heap, &text)?.ok_or_else(error)
}

/// `trim`
fn trim(vm: &mut Vm, text: Gc<Text>) -> Result<Gc<Text>> {
    let is_kept = |byte: u8| byte > b' ';
    let end = text.bytes().rposition(is_kept).map_or(0, |last| last + 1);
    let start = text.bytes().position(is_kept).unwrap_or(0);
    Ok(if end - start == text.len() { text } else { vm.heap.slice(&text, start..end) })
}

/// `substr`
fn substring(vm: &mut Vm, text: Gc<Text>, from: Value, to: Value) -> Result<Gc<Text>> {
    let positions = bounds(from, to, text.char_count())?;
    let start = text.offset_of(positions.start, Unit::CodePoint);
    let end = text.offset_of(positions.end, Unit::CodePoint);
    Ok(vm.heap.slice(&text, start..end))
}

/// `lines`
fn split_lines(vm: &mut Vm, text: Gc<Text>) -> Result<Gc<List>> {
    let mut line_feeds = memchr::memchr_iter(b'\n', text.as_bytes());
    let has_open_line = !text.is_empty() && !text.ends_with('\n');
    let count = line_feeds.clone().count() + usize::from(has_open_line);
    vm.heap.admit(count * (size_of::<Value>() + size_of::<Text>()))?;
    let mut next_start = 0;
    vm.heap.list_from((0..count).map(|_| {
        let start = next_start;
        let end = line_feeds.next().map_or(text.len(), |line_feed| {
            next_start = line_feed + 1;
            line_feed - usize::from(text[start..line_feed].ends_with('\r'))
        });
        Value::Text(vm.heap.slice(&text, start..end))
    }))
}

#[inline]
fn change_case(
    heap: &Heap,
    text: &Text,
    change_ascii: impl Fn(&u8) -> u8,
    change_any: impl Fn(&str) -> String,
) -> Result<Gc<Text>> {
    match heap.map_ascii(text, change_ascii) {
        Some(changed) => Ok(changed),
        None => heap.admit(text.len()).map(|()| heap.text_from_string(change_any(text))),
    }
}

fn join(heap: &Heap, items: &List, separator: &str) -> Result<Gc<Text>> {
    build_text(heap, |out| {
        for (index, item) in items.prefetched_items().enumerate() {
            if index > 0 {
                append(heap, out, separator)?;
            }
            append_value(heap, out, item)?;
        }
        Ok(())
    })
}
