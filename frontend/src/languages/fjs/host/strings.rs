//! The methods of strings. Positions count UTF-16 units; half a surrogate pair is U+FFFD.

use davit_runtime::value::{Text, Unit};
use davit_runtime::{Gc, Primitive, Result, Value, Vm, Vocabulary};

use super::{host, index, integer, out_of_range, position, wrong_receiver};
use crate::js::{self, number::is_space};
use crate::languages::fjs::words::Call;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Strings",
    words: &[
        host!("String.charAt", "The character at a position, or ''.", |vm, call| {
            let found = character(vm, &*this(vm, call)?, integer(call.at(0)) as usize);
            Ok(found.unwrap_or_else(|| vm.text("")))
        }),
        host!("String.charCodeAt", "The UTF-16 unit at a position, or NaN.", |vm, call| {
            let unit = unit_at(&*this(vm, call)?, integer(call.at(0)) as usize);
            Ok(Value::Float(unit.map_or(f64::NAN, f64::from)))
        }),
        host!("String.indexOf", "Where a text first occurs, or -1.", |vm, call| {
            Ok(index(find(vm, call)?))
        }),
        host!("String.includes", "Whether a text occurs.", |vm, call| {
            Ok(Value::Bool(find(vm, call)?.is_some()))
        }),
        host!("String.lastIndexOf", "Where a text last occurs, or -1.", |vm, call| {
            let (text, wanted) = (this(vm, call)?, argument(vm, call, 0)?);
            let latest = call.given(1).filter(|&it| !js::to_number(it).is_nan());
            let end = byte_at(&text, clamped(latest, usize::MAX)) + wanted.len();
            let found = text[..text.floor_char_boundary(end)].rfind(wanted.as_str());
            Ok(index(found.map(|at| units_before(&text, at))))
        }),
        host!("String.startsWith", "Whether it begins with a text.", |vm, call| {
            let (text, wanted) = (this(vm, call)?, argument(vm, call, 0)?);
            Ok(Value::Bool(
                text[byte_at(&text, clamped(call.given(1), 0))..].starts_with(&**wanted),
            ))
        }),
        host!("String.endsWith", "Whether it ends with a text.", |vm, call| {
            let (text, wanted) = (this(vm, call)?, argument(vm, call, 0)?);
            let end = byte_at(&text, clamped(call.given(1), usize::MAX));
            Ok(Value::Bool(text[..end].ends_with(wanted.as_str())))
        }),
        host!("String.slice", "A part. Negative positions count from the end.", |vm, call| {
            let text = this(vm, call)?;
            let end = length(&text);
            let from = position(call.given(0), 0, end);
            part(vm, &text, from, position(call.given(1), end, end).max(from))
        }),
        host!(
            "String.substring",
            "The part between two positions, in either order.",
            |vm, call| {
                let text = this(vm, call)?;
                let end = length(&text);
                let [a, b] =
                    [clamped(call.given(0), 0), clamped(call.given(1), end)].map(|it| it.min(end));
                part(vm, &text, a.min(b), a.max(b))
            }
        ),
        host!("String.split", "The parts between separators, up to a limit.", split),
        Primitive::new("String.replace", "( old new -- text )", "Replaces the first match.")
            .source(
                "old= @
                by= @
                drop< @@
                at= this.indexOf `old`
                is-function= = typeof:by 'function'
                if and is-function >= at 0 :( drop< by= by ( + '' `old` ) at this )
                (replace) this `old` `by` is-function",
            )
            .hidden(),
        host!(
            "(replace)",
            "Takes the text, the old and new parts, and whether `$` is plain.",
            replace
        ),
        host!("String.repeat", "So many copies.", |vm, call| {
            let (text, count) = (this(vm, call)?, js::to_number(call.at(0)).trunc());
            if count < 0.0 || count.is_infinite() {
                return Err(out_of_range("`repeat` takes a count from 0 up"));
            }
            js::check_output(&vm.heap, text.len().saturating_mul(count as usize))?;
            Ok(vm.text(&text.repeat(count as usize)))
        }),
        host!("String.concat", "It, followed by each argument.", |vm, call| {
            let start = Value::Text(this(vm, call)?);
            call.arguments.iter().try_fold(start, |text, &more| js::add(&vm.heap, text, more))
        }),
        host!("String.trim", "Without the white space at its ends.", |vm, call| {
            Ok(vm.text(this(vm, call)?.trim_matches(is_space)))
        }),
        host!("String.padStart", "Filled up to a length at its start.", |vm, call| {
            js::add(&vm.heap, padding(vm, call)?, call.this)
        }),
        host!("String.padEnd", "Filled up to a length at its end.", |vm, call| {
            js::add(&vm.heap, call.this, padding(vm, call)?)
        }),
        host!("String.toUpperCase", "In upper case.", |vm, call| {
            Ok(vm.text(&this(vm, call)?.to_uppercase()))
        }),
        host!("String.toLowerCase", "In lower case.", |vm, call| {
            Ok(vm.text(&this(vm, call)?.to_lowercase()))
        }),
    ],
};

fn this(vm: &Vm, call: &Call) -> Result<Gc<Text>> {
    match call.this {
        Value::Text(text) => Ok(text),
        _ => Err(wrong_receiver(vm, "a string", call)),
    }
}

fn argument(vm: &Vm, call: &Call, index: usize) -> Result<Gc<Text>> {
    js::to_text(&vm.heap, call.at(index))
}

/// A position or a count for which negative means zero.
fn clamped(given: Option<Value>, default: usize) -> usize {
    given.map_or(default, |it| integer(it).max(0) as usize)
}

pub fn length(text: &Text) -> usize {
    units_before(text, text.len())
}

fn units_before(text: &Text, byte: usize) -> usize {
    text.position_of(byte, Unit::Utf16)
}

/// The first character boundary at or after a position.
fn byte_at(text: &Text, position: usize) -> usize {
    text.offset_of(position, Unit::Utf16)
}

/// The units from a position on, which may lie between the halves of a pair.
fn units_from(text: &Text, position: usize) -> impl Iterator<Item = u16> {
    let byte = byte_at(text, position);
    let splits_pair = units_before(text, byte) > position;
    let start = if splits_pair { text.floor_char_boundary(byte - 1) } else { byte };
    text[start..].encode_utf16().skip(splits_pair.into())
}

fn unit_at(text: &Text, position: usize) -> Option<u16> {
    units_from(text, position).next()
}

pub fn character(vm: &Vm, text: &Text, position: usize) -> Option<Value> {
    unit_at(text, position).map(|unit| vm.text(&String::from_utf16_lossy(&[unit])))
}

/// Needs `from <= to <= length`.
fn part(vm: &Vm, text: &Text, from: usize, to: usize) -> Result<Value> {
    if from == to {
        return Ok(vm.text(""));
    }
    let (start, end) = (byte_at(text, from), byte_at(text, to));
    let (starts_in_pair, ends_in_pair) =
        (units_before(text, start) > from, units_before(text, end) > to);
    let end = if ends_in_pair { text.floor_char_boundary(end - 1) } else { end };
    let (heap, half) = (&vm.heap, || vm.heap.text("\u{FFFD}"));
    let mut part = heap.slice(text, start..end);
    if starts_in_pair {
        part = heap.concat(&half(), &part)?;
    }
    if ends_in_pair {
        part = heap.concat(&part, &half())?;
    }
    Ok(Value::Text(part))
}

fn find(vm: &Vm, call: &Call) -> Result<Option<usize>> {
    let (text, wanted) = (this(vm, call)?, argument(vm, call, 0)?);
    let start = byte_at(&text, clamped(call.given(1), 0));
    Ok(text.find_from(start, &wanted).map(|at| units_before(&text, at)))
}

fn split(vm: &mut Vm, call: &Call) -> Result<Value> {
    let (text, separator) = (this(vm, call)?, argument(vm, call, 0)?);
    let limit = call.given(1).map_or(-1, |it| js::to_int32(js::to_number(it))) as u32;
    let parts: Box<dyn Iterator<Item = Value>> = match call.given(0) {
        None => Box::new([call.this].into_iter()),
        Some(_) if separator.is_empty() => {
            Box::new(text.encode_utf16().map(|unit| vm.text(&String::from_utf16_lossy(&[unit]))))
        }
        Some(_) => Box::new(text.split(separator.as_str()).map(|part| vm.text(part))),
    };
    let list = vm.heap.list(&[]);
    for part in parts.take(limit as usize) {
        list.push(&vm.heap, part)?;
        vm.heap.check_progress()?;
    }
    Ok(Value::List(list))
}

fn replace(vm: &mut Vm, call: &Call) -> Result<Value> {
    let (text, old, new) = (argument(vm, call, 0)?, argument(vm, call, 1)?, argument(vm, call, 2)?);
    let Some((before, after)) = text.split_once(old.as_str()) else { return Ok(call.at(0)) };
    let (mut out, mut rest) = (before.to_owned(), new.as_str());
    while let Some((plain, pattern)) = rest.split_once('$').filter(|_| !js::truthy(call.at(3))) {
        let (inserted, length) = match pattern.bytes().next() {
            Some(b'$') => ("$", 1),
            Some(b'&') => (old.as_str(), 1),
            Some(b'`') => (before, 1),
            Some(b'\'') => (after, 1),
            _ => ("$", 0),
        };
        out.extend([plain, inserted]);
        js::check_output(&vm.heap, out.len())?;
        rest = &pattern[length..];
    }
    Ok(vm.text(&(out + rest + after)))
}

fn padding(vm: &Vm, call: &Call) -> Result<Value> {
    let missing = clamped(call.given(0), 0).saturating_sub(length(&*this(vm, call)?));
    let filler = js::to_text(&vm.heap, call.given(1).unwrap_or_else(|| vm.text(" ")))?;
    if !filler.is_empty() {
        js::check_output(&vm.heap, missing.saturating_mul(size_of::<u16>()))?;
    }
    let units: Vec<_> = filler.encode_utf16().cycle().take(missing).collect();
    Ok(vm.text(&String::from_utf16_lossy(&units)))
}
