//! Arrays and objects, and values as text.

use davit_runtime::primitive::Intrinsic;
use davit_runtime::value::{List, Map, Text};
use davit_runtime::{Error, ErrorKind, Gc, Heap, Primitive, Result, Value, Vm, Vocabulary, fixed};

use crate::js;
use crate::languages::pjs::dom::{Element, Style};
use crate::languages::pjs::session;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Arrays, objects and text",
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
        Primitive::new("s", "( array separator? -- text )", "The items as text, joined.")
            .examples(&[("[1 2] dup s log drop {+} dup drop s log", "12\n1+2")])
            .on_stack(|vm| {
                let (array, separator) = match vm.pop()? {
                    array @ Value::List(_) => (array, vm.text("")),
                    separator => (vm.pop()?, separator),
                };
                vm.push(join(&vm.heap, array, separator)?)
            }),
        Primitive::new(
            "log",
            "( v -- v )",
            "Prints a line as node does; on a page, to standard error.",
        )
        .examples(&[("[{a} [#t]] log", "[ 'a', [ true ] ]")])
        .does(fixed!(log)),
        Primitive::new("(join)", "( array separator -- text )", "")
            .does(fixed!(|vm, array: Value, separator: Value| -> Gc<Text> {
                join(&vm.heap, array, separator)?
            }))
            .hidden(),
        Primitive::new("(concatenate)", "( array -- text )", "")
            .does(fixed!(|vm, array: Value| -> Gc<Text> { join(&vm.heap, array, vm.text(""))? }))
            .hidden(),
        Primitive::new("(mark)", "( -- depth )", "Opens an array.")
            .on_stack(|vm| vm.push(vm.stack.len() as i64))
            .fast(Intrinsic::Mark)
            .hidden(),
        Primitive::new("(gather)", "( .. depth -- array )", "Closes an array.")
            .on_stack(|vm| {
                let depth = vm.pop::<i64>()? as usize;
                let consumed =
                    || Error::other("the code in this array consumed values from before its `[`");
                let array = vm.heap.list(vm.stack.as_slice().get(depth..).ok_or_else(consumed)?);
                vm.stack.truncate(depth);
                vm.push(array)
            })
            .fast(Intrinsic::Gather)
            .hidden(),
    ],
};

/// `log`
fn log(vm: &mut Vm, value: Value) -> Result<Value> {
    let line = js::display(&vm.heap, value)? + "\n";
    match session(vm).dom.is_some_and(|dom| dom.is_page.get()) {
        true => vm.warn(&line)?,
        false => vm.output.write(line)?,
    }
    Ok(value)
}

fn join(heap: &Heap, array: Value, separator: Value) -> Result<Gc<Text>> {
    let (Value::List(items), Value::Text(separator)) = (array, separator) else {
        return Err(match separator {
            Value::Text(_) => Error::expected("an array", array),
            _ => Error::expected("an array or a separator", separator),
        });
    };
    // JavaScript would leave a null out.
    let spelt =
        |item| if matches!(item, Value::Nil) { Value::Text(heap.text("null")) } else { item };
    Ok(heap.text(&js::join(heap, heap.list_from(items.iter().map(spelt))?, &separator)?))
}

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
