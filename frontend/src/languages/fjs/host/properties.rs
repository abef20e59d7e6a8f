//! Reading and writing the properties of any value.

use davit_runtime::value::{List, Map, Text};
use davit_runtime::{Error, ErrorKind, Gc, Result, Value, Vm};

use super::{class, number, out_of_range, strings, unsupported};
use crate::js::{self, HOLE, Instance};

/// Standard methods that have no stand-in. Reading one is an error, where undefined would
/// let the program run on and do nothing.
const NOT_OFFERED: &str = "at codePointAt copyWithin entries every fill filter find findIndex \
    findLast findLastIndex flat flatMap forEach keys lastIndexOf localeCompare map match \
    matchAll normalize reduce reduceRight replaceAll search some substr toExponential \
    toLocaleString toPrecision toReversed toSorted toString trimEnd trimStart valueOf values";

#[inline]
pub fn get(vm: &mut Vm, owner: Value, key: Value) -> Result<Value> {
    if let (Value::List(list), Some(index)) = (owner, index_of(key)) {
        return Ok(list.get(index).map_or(Value::Undefined, js::fill_hole));
    }
    let name = js::to_text(&vm.heap, key)?;
    find(vm, owner, name)?.map_or_else(|| absent(owner, &name), Ok)
}

/// The property, if the owner has it.
pub fn find(vm: &mut Vm, owner: Value, name: Gc<Text>) -> Result<Option<Value>> {
    let (key, index) = (Value::Text(name), || js::array_index(&name));
    Ok(match owner {
        Value::Map(object) => object.get(key),
        Value::List(list) if name.as_str() == "length" => Some(number(list.len())),
        Value::List(list) => match index() {
            Some(index) => list.get(index).filter(|&it| !js::is_hole(it)),
            None => class(vm, "Array")?.get(key),
        },
        Value::Text(text) if name.as_str() == "length" => Some(number(strings::length(&text))),
        Value::Text(text) => match index() {
            Some(index) => strings::character(vm, &text, index),
            None => class(vm, "String")?.get(key),
        },
        Value::Float(_) => class(vm, "Number")?.get(key),
        Value::Quot(function) if name.as_str() == "name" => {
            Some(vm.text(js::function_name(&function)))
        }
        _ => owner.downcast::<Instance>().and_then(|it| it.get(key)),
    })
}

fn absent(owner: Value, name: &str) -> Result<Value> {
    let class = match (owner, owner.downcast::<Instance>()) {
        (Value::Nil | Value::Undefined, _) => return Err(no_owner("read", name, owner)),
        (Value::Map(_), _) => None,
        (Value::Quot(function), _) => match js::function_name(&function) {
            class @ ("Array" | "Object") => Some(class.to_owned()),
            _ => matches!(name, "apply" | "bind" | "call").then(|| "Function".into()),
        },
        (_, Some(instance)) => (!instance.is_error()).then(|| instance.class.into()),
        _ if NOT_OFFERED.split(' ').any(|it| it == name) => {
            return Err(unsupported(&format!("the method `{name}`")));
        }
        _ => None,
    };
    class.map_or(Ok(Value::Undefined), |class| Err(unsupported(&format!("`{class}.{name}`"))))
}

#[inline]
pub fn set(vm: &Vm, owner: Value, key: Value, value: Value) -> Result<()> {
    if let (Value::List(list), Some(index)) = (owner, index_of(key)) {
        return set_item(vm, &list, index, value);
    }
    let name = js::to_text(&vm.heap, key)?;
    match (owner, js::own_properties(owner)) {
        (_, Some(object)) => object.insert(&vm.heap, Value::Text(name), value),
        (Value::List(list), _) if name.as_str() == "length" => {
            resize(vm, &list, array_length(value)?)
        }
        (Value::List(list), _) => match js::array_index(&name) {
            Some(index) => set_item(vm, &list, index, value),
            None => Err(unsupported(&format!("giving an array the property `{}`", name.as_str()))),
        },
        (Value::Quot(_), _) => Err(unsupported("giving a function a property")),
        (Value::Nil | Value::Undefined, _) => Err(no_owner("set", &name, owner)),
        // As in JavaScript, a number or a string ignores it.
        _ => Ok(()),
    }
}

/// A new object from keys and values in turn. A last key with no value is left out.
pub fn object(vm: &Vm, pairs: &[Value]) -> Result<Gc<Map>> {
    let object = vm.heap.map();
    pairs.chunks_exact(2).try_for_each(|pair| set(vm, Value::Map(object), pair[0], pair[1]))?;
    Ok(object)
}

#[inline]
fn index_of(key: Value) -> Option<usize> {
    match key {
        Value::Float(it) if f64::from(it as u32) == it => Some(it as usize),
        _ => None,
    }
}

pub fn array_length(value: Value) -> Result<usize> {
    index_of(Value::Float(js::to_number(value)))
        .ok_or_else(|| out_of_range("an array's length must be a whole number from 0 up"))
}

#[inline]
fn set_item(vm: &Vm, list: &List, index: usize, value: Value) -> Result<()> {
    if index < list.len() {
        return list.set(&vm.heap, index, value);
    }
    resize(vm, list, index)?;
    list.push(&vm.heap, value)
}

/// New places are holes.
pub fn resize(vm: &Vm, list: &List, length: usize) -> Result<()> {
    list.truncate(length);
    vm.heap.admit((length - list.len()) * size_of::<Value>())?;
    (list.len()..length).try_for_each(|_| list.push(&vm.heap, HOLE))
}

fn no_owner(verb: &str, name: &str, owner: Value) -> Error {
    let owner = if let Value::Nil = owner { "null" } else { "undefined" };
    Error::new(ErrorKind::Type, format!("cannot {verb} the property `{name}` of {owner}"))
}
