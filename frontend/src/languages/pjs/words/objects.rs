//! Objects, and the properties of any value.

use davit_runtime::value::{List, Map, Text};
use davit_runtime::{Error, ErrorKind, Gc, Heap, Primitive, Result, Value, Vm, Vocabulary, fixed};

use crate::js;
use crate::languages::pjs::dom::{Element, Style};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Objects",
    words: &[
        Primitive::new("object", "( -- obj )", "A new, empty object.")
            .examples(&[("object log", "{}")])
            .does(fixed!(|vm| -> Gc<Map> { vm.heap.map() })),
        Primitive::new(
            "get",
            "( obj key -- obj v )",
            "Reads a name, an index, `length` or a dotted path.",
        )
        .examples(&[("[[5] {length} get] log", "[ [ 5 ], 1 ]")])
        .does(fixed!(|vm, object: Value, key: Value| -> (Value, Value) {
            (object, get(vm, object, key)?)
        })),
        Primitive::new("get1", "( obj key -- v )", "Like `get`, without keeping the object.")
            .examples(&[("[[5 6]] {0.1} get1 log", "6")])
            .does(fixed!(|vm, object: Value, key: Value| -> Value { get(vm, object, key)? })),
        Primitive::new(
            "set",
            "( obj v key -- obj )",
            "Writes a property. Only a path's last step may be new.",
        )
        .examples(&[("object 1 {b} set 2 7 set log", "{ '7': 2, b: 1 }")])
        .does(fixed!(|vm, object: Value, value: Value, key: Value| -> Value {
            set(vm, object, key, value).map(|()| object)?
        })),
        Primitive::new("put", "( v obj key -- obj )", "Like `set`, with the value first.")
            .examples(&[("9 [8] 1 put log", "[ 8, 9 ]")])
            .does(fixed!(|vm, value: Value, object: Value, key: Value| -> Value {
                set(vm, object, key, value).map(|()| object)?
            })),
    ],
};

fn get(vm: &Vm, object: Value, key: Value) -> Result<Value> {
    if let Some((array, index)) = item_at(object, key) {
        return array.get(index).ok_or_else(|| List::bad_index(index, array.len()));
    }
    let key = js::to_text(&vm.heap, key)?;
    match property(&vm.heap, object, key)? {
        Some(value) => Ok(value),
        None => follow(&vm.heap, object, &key),
    }
}

pub fn set(vm: &Vm, object: Value, key: Value, value: Value) -> Result<()> {
    let heap = &vm.heap;
    if let Some((array, index)) = item_at(object, key) {
        return array.set(heap, index, value);
    }
    let key = js::to_text(heap, key)?;
    let (object, key) = match key.rsplit_once('.') {
        Some((path, last)) if property(heap, object, key)?.is_none() => {
            (follow(heap, object, path)?, heap.text(last))
        }
        _ => (object, key),
    };
    match (object, Element::of(object), object.downcast::<Style>()) {
        (Value::Map(fields), ..) => fields.insert(heap, Value::Text(key), value),
        (Value::List(array), ..) => set_in_array(heap, array, &key, value),
        (_, Some(element), _) => element.set_property(heap, key, value),
        (.., Some(style)) if key.as_str() == "cssText" => {
            style.0.set_attribute(heap, "style", &js::to_text(heap, value)?)
        }
        (.., Some(style)) => {
            style.merge(heap, [(key.as_str(), js::to_text(heap, value)?.as_str())])
        }
        _ => Err(has_no_properties(object)),
    }
}

/// The common case, an existing item, without turning its index into text.
#[inline]
fn item_at(object: Value, key: Value) -> Option<(Gc<List>, usize)> {
    let (Value::List(array), Value::Float(number)) = (object, key) else { return None };
    let index = number as usize;
    (index as f64 == number && index < array.len()).then_some((array, index))
}

fn follow(heap: &Heap, object: Value, path: &str) -> Result<Value> {
    path.split('.').try_fold(object, |object, step| {
        let missing = || {
            Error::new(
                ErrorKind::Index,
                format!("there is no property `{step}` in {}", object.describe()),
            )
        };
        property(heap, object, heap.text(step))?.ok_or_else(missing)
    })
}

fn property(heap: &Heap, object: Value, key: Gc<Text>) -> Result<Option<Value>> {
    Ok(match (object, Element::of(object), object.downcast::<Style>()) {
        (Value::Map(fields), ..) => fields.get(Value::Text(key)),
        (Value::List(array), ..) if key.as_str() == "length" => {
            Some(Value::Float(array.len() as f64))
        }
        (Value::List(array), ..) => js::array_index(&key).and_then(|index| array.get(index)),
        (_, Some(element), _) => element.property(heap, key),
        (.., Some(style)) => Some(Value::Text(heap.text(&style.get(&key)))),
        _ => return Err(has_no_properties(object)),
    })
}

/// An array grows to fit, with null in the gap.
fn set_in_array(heap: &Heap, array: Gc<List>, key: &str, value: Value) -> Result<()> {
    let index = if key == "length" { js::format_number(js::to_number(value)) } else { key.into() };
    let index = js::array_index(&index).ok_or_else(|| {
        Error::new(
            ErrorKind::Index,
            format!("`{index}` is neither an index nor a length of an array"),
        )
    })?;
    heap.admit(index.saturating_sub(array.len()) * size_of::<Value>())?;
    (array.len()..index).try_for_each(|_| array.push(heap, Value::Nil))?;
    match key {
        "length" => array.truncate(index),
        _ if index == array.len() => array.push(heap, value)?,
        _ => array.set(heap, index, value)?,
    }
    Ok(())
}

fn has_no_properties(value: Value) -> Error {
    Error::expected("an object, an array or an element", value)
}
