//! Changing, combining and searching collections.

use davit_runtime::primitive::Intrinsic;
use davit_runtime::value::{Bytes, List, Map, Unit, items_of};
use davit_runtime::{Error, Gc, Heap, Primitive, Result, Value, Vm, Vocabulary, fixed};
use foldhash::HashSet;

use super::collections::{bounds, index};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Changing and searching collections",
    words: &[
        Primitive::new("prep", "( list x -- )", "Puts an item at the front.")
            .examples(&[("[ 1 ] dup 0 prep .", "[ 0 1 ]")])
            .does(fixed!(|vm, list: Value, item: Value| prepend(&vm.heap, list, item)?)),
        Primitive::new(
            "remove",
            "( c x -- )",
            "Removes a list's first equal item or a map's key, if there is one.",
        )
        .examples(&[("[ 1 2 1 ] dup 1 remove .", "[ 2 1 ]")])
        .does(fixed!(|vm, collection: Value, item: Value| remove(&vm.heap, collection, item)?)),
        Primitive::new("remove-at", "( list n -- )", "Removes the item at an index, in time that grows with its distance from the nearer end.")
            .examples(&[("[ 5 6 ] dup 0 remove-at .", "[ 6 ]")])
            .does(fixed!(|_, list: Value, at: Value| remove_at(list, at)?)),
        Primitive::new("clear", "( c -- )", "Empties a list or a map.")
            .examples(&[("[ 5 6 ] dup clear size .", "0")])
            .does(fixed!(clear)),
        Primitive::new("concat", "( a b -- c )", "A new string, list or bytes: a, then b.")
            .examples(&[("'ab' 'c' concat . [ 1 ] [ 2 ] concat .", "abc\n[ 1 2 ]")])
            .changes_nothing()
            .does(fixed!(concatenate)),
        Primitive::new("reverse", "( c -- c )", "A new string, list or bytes, backwards.")
            .examples(&[("'abc' reverse .", "cba")])
            .does(fixed!(reverse)),
        Primitive::new(
            "sublst",
            "( list from to -- list )",
            "A new list, or bytes, of the items from one index up to, but not including, the \
             other.",
        )
        .examples(&[("[ 5 6 7 8 ] 1 3 sublst .", "[ 6 7 ]")])
        .changes_nothing()
        .does(fixed!(|vm, list: Value, from: Value, to: Value| -> Value {
            slice(&vm.heap, list, from, to)?
        })),
        Primitive::new(
            "flatten",
            "( x -- x )",
            "A new list with nested lists spliced in. Anything else is left alone.",
        )
        .examples(&[("[ 1 [ 2 [ 3 ] ] ] flatten .", "[ 1 2 3 ]")])
        .does(fixed!(flatten_value)),
        Primitive::new("zip", "( a b -- list )", "Pairs of items, as many as the shorter has.")
            .examples(&[("1 9 .. 'ab' zip .", "[ [ 1 'a' ] [ 2 'b' ] ]")])
            .source(
                "iter -> b iter -> a  <list> -> out
                     begin a next? b next? and while out [ a next b next ] add repeat out",
            ),
        Primitive::new(
            "index-of",
            "( c x -- n )",
            "Where an item is in a list, text in a string, or a byte or bytes in bytes; -1 if \
             nowhere.",
        )
        .examples(&[("'naïve' 've' index-of . [ 5 ] 6 index-of .", "3\n-1")])
        .changes_nothing()
        .does(fixed!(|vm, collection: Value, item: Value| -> i64 {
            position(&vm.heap, collection, item)?.map_or(-1, |at| at as i64)
        })),
        Primitive::new(
            "contains?",
            "( c x -- flag )",
            "Whether a list has the item, a map the key, or a string the text.",
        )
        .examples(&[("#[ :a nil ]# :a contains? .", "true")])
        .changes_nothing()
        .does(fixed!(contains))
        .fast(Intrinsic::HasKey),
        Primitive::new(
            "hist",
            "( c -- map )",
            "How often each item occurs, in the order first seen.",
        )
        .examples(&[("'abba!' hist .", "#[ 'a' 2 'b' 2 '!' 1 ]#")])
        .does(fixed!(histogram)),
    ],
};

/// `flatten`
fn flatten_value(vm: &mut Vm, value: Value) -> Result<Value> {
    match value {
        Value::List(list) => flatten(&vm.heap, list).map(Value::List),
        _ => Ok(value),
    }
}

/// `clear`
fn clear(vm: &mut Vm, collection: Value) -> Result<()> {
    match collection {
        Value::List(list) => list.truncate(0),
        Value::Map(map) => map.clear(&vm.heap),
        _ => collection.expect::<Bytes>("a list or a map")?.clear(),
    }
    Ok(())
}

/// `concat`
#[inline(always)]
fn concatenate(vm: &mut Vm, a: Value, b: Value) -> Result<Value> {
    match (a, b) {
        (Value::Text(a), Value::Text(b) | Value::Symbol(b)) => {
            vm.heap.concat(&a, &b).map(Value::Text)
        }
        _ => concatenate_others(vm, a, b),
    }
}

#[inline(never)]
fn concatenate_others(vm: &mut Vm, a: Value, b: Value) -> Result<Value> {
    Ok(match (a, b) {
        (Value::Text(_), _) => {
            return Err(Error::expected("a string", b).hint("`>str` makes a string of any value"));
        }
        _ if let Some(a) = a.as_bytes() => concat_bytes(&vm.heap, a, b)?,
        _ => {
            let a = sequence(&vm.heap, a, "a string or a list")?;
            let b = sequence(&vm.heap, b, "a list")?;
            Value::List(vm.heap.list_from(a.items().chain(b.items()))?)
        }
    })
}

/// `reverse`
fn reverse(vm: &mut Vm, collection: Value) -> Result<Value> {
    Ok(if let Value::Text(text) = collection {
        Value::Text(vm.heap.text_from_string(text.chars().rev().collect()))
    } else if let Some(bytes) = collection.as_bytes() {
        vm.heap.bytes(bytes.contents().iter().rev().copied().collect())?
    } else {
        let list = sequence(&vm.heap, collection, "a string or a list")?;
        Value::List(vm.heap.list_of_items(&list, (0..list.len()).rev())?)
    })
}

/// `contains?`
fn contains(vm: &mut Vm, collection: Value, item: Value) -> Result<bool> {
    Ok(match collection {
        Value::Map(map) => map.get(item).is_some(),
        _ => position(&vm.heap, collection, item)?.is_some(),
    })
}

/// `hist`
fn histogram(vm: &mut Vm, collection: Value) -> Result<Gc<Map>> {
    let counts = vm.heap.map();
    if super::iterators::is_iterable(collection) {
        for item in items_of(&vm.heap, collection)?.iter() {
            vm.heap.check_progress()?;
            counts.tally(&vm.heap, item)?;
        }
    }
    Ok(counts)
}

fn prepend(heap: &Heap, list: Value, item: Value) -> Result<()> {
    match list {
        Value::List(list) => list.insert(heap, 0, item),
        _ => list.expect::<Bytes>("a list")?.prepend(heap, item.to_byte()?),
    }
}

fn remove(heap: &Heap, collection: Value, item: Value) -> Result<()> {
    match collection {
        Value::List(list) => _ = position(heap, collection, item)?.map(|at| list.remove(at)),
        Value::Map(map) => _ = map.remove(heap, item)?,
        _ => {
            let bytes = collection.expect::<Bytes>("a list or a map")?;
            if let Some(at) = byte_position(bytes, item) {
                bytes.remove(at);
            }
        }
    }
    Ok(())
}

fn remove_at(list: Value, at: Value) -> Result<()> {
    if let Value::List(list) = list {
        list.remove(index(at, list.len())?);
    } else {
        let bytes = list.expect::<Bytes>("a list")?;
        bytes.remove(index(at, bytes.len())?);
    }
    Ok(())
}

fn concat_bytes(heap: &Heap, first: &Bytes, second: Value) -> Result<Value> {
    let second = second.expect::<Bytes>("bytes");
    let second = second.map_err(|it| it.hint("`>bytes` makes bytes of a string or a list"))?;
    heap.admit(first.len() + second.len())?;
    heap.bytes([&*first.contents(), &*second.contents()].concat())
}

pub fn slice(heap: &Heap, list: Value, from: Value, to: Value) -> Result<Value> {
    if let Some(bytes) = list.as_bytes() {
        return heap.bytes(bytes.contents()[bounds(from, to, bytes.len())?].to_vec());
    }
    if let Value::Range(range) = list {
        let (indexes, part) = (bounds(from, to, range.size(heap)?)?, heap.list(&[]));
        heap.admit(indexes.len().saturating_mul(size_of::<i64>()))?;
        for index in indexes {
            heap.check_progress()?;
            part.push(heap, range.item(heap, index)?.unwrap_or(Value::Nil))?;
        }
        return Ok(Value::List(part));
    }
    let list = sequence(heap, list, "a list")?;
    heap.list_of_items(&list, bounds(from, to, list.len())?).map(Value::List)
}

fn byte_position(bytes: &Bytes, wanted: Value) -> Option<usize> {
    bytes.contents().iter().position(|&byte| Value::Int(byte.into()).equals(wanted))
}

/// The items of a list, a range or bytes.
fn sequence(heap: &Heap, value: Value, wanted: &str) -> Result<Gc<List>> {
    match value {
        Value::List(_) | Value::Range(_) => items_of(heap, value),
        _ if value.as_bytes().is_some() => items_of(heap, value),
        _ => Err(Error::expected(wanted, value)),
    }
}

#[inline]
fn position(heap: &Heap, collection: Value, wanted: Value) -> Result<Option<usize>> {
    match (collection, wanted) {
        (Value::Text(text), Value::Text(part) | Value::Symbol(part)) => {
            Ok(text.find_from(0, &part).map(|offset| text.position_of(offset, Unit::CodePoint)))
        }
        (Value::Text(_), _) => Err(Error::expected("a string", wanted)),
        (Value::Range(range), Value::Int(number)) if range.count >= 0 => {
            let steps = (i128::from(number) - i128::from(range.first)) / i128::from(range.stride);
            Ok(steps.try_into().ok().filter(|&at| range.get(at).is_some_and(|it| it.is(wanted))))
        }
        _ if let Some(bytes) = collection.as_bytes() => Ok(match wanted.as_bytes() {
            Some(part) => memchr::memmem::find(&bytes.contents(), &part.contents()),
            None => byte_position(bytes, wanted),
        }),
        _ => Ok(sequence(heap, collection, "a string or a list")?
            .iter()
            .position(|it| it.equals(wanted))),
    }
}

fn flatten(heap: &Heap, root: Gc<List>) -> Result<Gc<List>> {
    let (flat, mut path) = (heap.list(&[]), vec![(root, 0)]);
    let mut open = HashSet::from_iter([root.address()]);
    while let Some((list, next)) = path.last_mut() {
        *next += 1;
        match list.get(*next - 1) {
            Some(Value::List(inner)) if open.insert(inner.address()) => path.push((inner, 0)),
            Some(Value::List(_)) => {
                return Err(Error::other("cannot flatten a list that contains itself"));
            }
            Some(item) => flat.push(heap, item)?,
            None => {
                heap.check_progress()?;
                open.remove(&list.address());
                path.pop();
            }
        }
    }
    Ok(flat)
}
