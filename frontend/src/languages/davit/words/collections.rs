//! Making lists, maps and ranges, and reaching their items.

use davit_runtime::primitive::Intrinsic;
use davit_runtime::value::{Bytes, List, Map, Range, Text, Unit, items_of};
use davit_runtime::{Error, ErrorKind, Gc, Heap, Primitive, Result, Value, Vm, Vocabulary, fixed};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Collections",
    words: &[
        Primitive::new("<list>", "( -- list )", "A new empty list.")
            .examples(&[("<list> size .", "0")])
            .does(fixed!(|vm| -> Gc<List> { vm.heap.list(&[]) }))
            .fast(Intrinsic::NewList),
        Primitive::new("<array>", "( n value -- list )", "A new list of n copies of a value.")
            .examples(&[("3 0 <array> .", "[ 0 0 0 ]")])
            .changes_nothing()
            .does(fixed!(|vm, len: Value, value: Value| -> Gc<List> {
                vm.heap.filled_list(count(len)?, value)?
            })),
        Primitive::new("<map>", "( -- map )", "A new empty map.")
            .examples(&[("<map> size .", "0")])
            .does(fixed!(|vm| -> Gc<Map> { vm.heap.map() }))
            .fast(Intrinsic::NewMap),
        Primitive::new(
            "..",
            "( from to -- range )",
            "The numbers from one bound to the other, both included.",
        )
        .examples(&[("1 3 .. { . } each", "1\n2\n3")])
        .changes_nothing()
        .does(fixed!(|vm, from: Value, to: Value| -> Gc<Range> {
            vm.heap.range(from, to, Value::Int(1))?
        }))
        .fast(Intrinsic::NewRange),
        Primitive::new("...", "( from to step -- range )", "A range with a step.")
            .examples(&[("9 2 -3 ... { . } each", "9\n6\n3")])
            .changes_nothing()
            .does(fixed!(|vm, from: Value, to: Value, step: Value| -> Gc<Range> {
                vm.heap.range(from, to, step)?
            })),
        Primitive::new("size", "( c -- n )", "The number of items, entries, characters or bytes.")
            .examples(&[("'naïve' size .", "5")])
            .does(fixed!(size_of_collection))
            .fast(Intrinsic::Size),
        Primitive::new(
            "at",
            "( c key -- x )",
            "The item at an index from 0, or a map's value for a key (`nil` if it has none).",
        )
        .examples(&[("[ 5 6 ] 1 at .", "6"), ("#[ 'a' 1 ]# 'a' at .", "1")])
        .does(fixed!(|vm, collection: Value, key: Value| -> Value {
            item_at(&vm.heap, collection, key)?
        }))
        .fast(Intrinsic::AtOrNil),
        Primitive::new("put", "( c key x -- )", "Replaces a list's item, or sets a map's entry.")
            .examples(&[
                ("[ 5 6 ] dup 0 'x' put .", "[ 'x' 6 ]"),
                ("<map> dup :a 1 put .", "#[ :a 1 ]#"),
            ])
            .does(fixed!(|vm, collection: Value, key: Value, value: Value| match collection {
                Value::List(list) => list.set(&vm.heap, index(key, list.len())?, value)?,
                Value::Map(map) => map.insert(&vm.heap, key, value)?,
                _ => put_byte(collection, key, value)?,
            }))
            .fast(Intrinsic::Put),
        Primitive::new(
            "add",
            "( c x -- )",
            "Appends to a list, or puts a `[ key value ]` pair in a map.",
        )
        .examples(&[("[ 1 ] dup 2 add .", "[ 1 2 ]")])
        .does(fixed!(add_item))
        .fast(Intrinsic::Append),
        Primitive::new("pop", "( list -- x )", "Removes the last item and leaves it.")
            .examples(&[("[ 1 2 ] dup pop . .", "2\n[ 1 ]")])
            .does(fixed!(|_, list: Value| -> Value { pop(list)? }))
            .fast(Intrinsic::Pop),
        Primitive::new("keys", "( map -- list )", "The keys, in the order they were first put.")
            .examples(&[("#[ 'a' 1 'b' 2 ]# keys .", "[ 'a' 'b' ]")])
            .changes_nothing()
            .does(fixed!(|vm, map: Gc<Map>| -> Gc<List> { map.to_list(&vm.heap, |key, _| key)? })),
        Primitive::new("values", "( map -- list )", "The values, in the order of the keys.")
            .examples(&[("#[ 'a' 1 'b' 2 ]# values .", "[ 1 2 ]")])
            .changes_nothing()
            .does(fixed!(|vm, map: Gc<Map>| -> Gc<List> { map.values(&vm.heap)? })),
        Primitive::new(
            "(items)",
            "( c -- c )",
            "Something that `size` and `at` walk in constant time.",
        )
        .does(fixed!(items_to_visit))
        .fast(Intrinsic::Items)
        .hidden(),
        Primitive::new(
            "(list-for)",
            "( c -- list )",
            "An empty list, with room for as many items as c has.",
        )
        .changes_nothing()
        .does(fixed!(list_for))
        .hidden(),
        Primitive::new(
            "(list-to-fill)",
            "( c -- list )",
            "Like `(list-for)`, when an item is sure to come for each of c's.",
        )
        .changes_nothing()
        .does(fixed!(list_to_fill))
        .hidden(),
        Primitive::new("(mark)", "( -- depth )", "Opens a list literal.")
            .on_stack(|vm| vm.push(vm.stack.len() as i64))
            .fast(Intrinsic::Mark)
            .hidden(),
        Primitive::new("(gather)", "( .. depth -- list )", "Closes a list literal.")
            .on_stack(|vm| {
                let depth = vm.pop::<i64>()? as usize;
                let list = vm.heap.list(vm.stack.as_slice().get(depth..).unwrap_or_default());
                vm.stack.truncate(depth);
                vm.push(list)
            })
            .fast(Intrinsic::Gather)
            .hidden(),
        Primitive::new("(pairs>map)", "( list -- map )", "A map of alternating keys and values.")
            .does(fixed!(|vm, items: Gc<List>| -> Gc<Map> { map_of_pairs(&vm.heap, &items)? }))
            .fast(Intrinsic::MapOfPairs)
            .hidden(),
    ],
};

/// `size`
fn size_of_collection(vm: &mut Vm, collection: Value) -> Result<i64> {
    Ok(match collection {
        Value::Text(text) => text.char_count() as i64,
        Value::Map(map) => map.len() as i64,
        Value::Range(range) => range.size(&vm.heap)? as i64,
        _ if let Some(bytes) = collection.as_bytes() => bytes.len() as i64,
        _ => items_of(&vm.heap, collection)?.len() as i64,
    })
}

/// `add`
fn add_item(vm: &mut Vm, collection: Value, item: Value) -> Result<()> {
    match (collection, item) {
        (Value::List(list), _) => list.push(&vm.heap, item)?,
        (Value::Map(map), Value::List(pair))
            if let (Some(key), Some(value), 2) = (pair.get(0), pair.get(1), pair.len()) =>
        {
            map.insert(&vm.heap, key, value)?;
        }
        (Value::Map(_), _) => return Err(Error::expected("a list of a key and a value", item)),
        _ => append_byte(&vm.heap, collection, item)?,
    }
    Ok(())
}

/// `(items)`
fn items_to_visit(vm: &mut Vm, collection: Value) -> Result<Value> {
    Ok(match collection {
        Value::Range(range) if range.count >= 0 => collection,
        Value::Text(text) if text.is_ascii() => collection,
        _ if collection.as_bytes().is_some() => collection,
        _ => Value::List(items_of(&vm.heap, collection)?),
    })
}

/// `(list-for)`
fn list_for(vm: &mut Vm, items: Value) -> Result<Gc<List>> {
    Ok(vm.heap.list_with_room(match items {
        Value::List(list) => list.len(),
        Value::Range(range) => range.count.max(0) as usize,
        Value::Text(text) => text.len(),
        _ => 0,
    }))
}

/// `(list-to-fill)`
fn list_to_fill(vm: &mut Vm, items: Value) -> Result<Gc<List>> {
    match items {
        Value::List(list) => Ok(vm.heap.list_as_large_as(&list)),
        _ => list_for(vm, items),
    }
}

fn put_byte(bytes: Value, at: Value, byte: Value) -> Result<()> {
    let bytes = bytes.expect::<Bytes>("a list or a map")?;
    let (at, byte) = (index(at, bytes.len())?, byte.to_byte()?);
    bytes.set(at, byte);
    Ok(())
}

fn append_byte(heap: &Heap, bytes: Value, byte: Value) -> Result<()> {
    let bytes = bytes.expect::<Bytes>("a list or a map")?;
    bytes.push(heap, byte.to_byte()?)
}

#[inline]
fn pop(list: Value) -> Result<Value> {
    let last = match list {
        Value::List(list) => list.pop(),
        _ => {
            let bytes = list.expect::<Bytes>("a list")?;
            bytes.len().checked_sub(1).and_then(|last| bytes.remove(last))
        }
    };
    last.ok_or_else(|| Error::new(ErrorKind::Index, "the list is empty"))
}

pub fn map_of_pairs(heap: &Heap, items: &List) -> Result<Gc<Map>> {
    if items.len() % 2 == 1 {
        return Err(Error::other(format!(
            "a map needs keys and values in pairs, but has {} items",
            items.len()
        )));
    }
    let item = |index| items.get(index).unwrap_or(Value::Nil);
    heap.map_from((0..items.len() / 2).map(|pair| (item(2 * pair), item(2 * pair + 1))))
}

/// A number as an index or a count: floats are cut, and huge ones saturate.
#[inline(always)]
pub fn integer(number: Value) -> Result<i64> {
    match number {
        Value::Int(it) => Ok(it),
        _ => match number.to_float()? {
            it if it.is_nan() => Err(Error::expected("a whole number", number)),
            it => Ok(it as i64),
        },
    }
}

pub fn count(number: Value) -> Result<usize> {
    usize::try_from(integer(number)?).map_err(|_| Error::expected("a size of 0 or more", number))
}

/// A negative number gives a position that nothing has.
#[inline(always)]
fn position(number: Value) -> Result<usize> {
    Ok(usize::try_from(integer(number)?).unwrap_or(usize::MAX))
}

/// The positions from one index up to another, within `size`.
#[inline]
pub fn bounds(from: Value, to: Value, size: usize) -> Result<std::ops::Range<usize>> {
    let range = position(from)?..position(to)?;
    if range.start > range.end || range.end > size {
        let message = format!("{from:?} to {to:?} is out of range: the size is {size}");
        return Err(Error::new(ErrorKind::Index, message));
    }
    Ok(range)
}

/// A position below `size`.
#[inline(always)]
pub fn index(number: Value, size: usize) -> Result<usize> {
    let position = usize::try_from(integer(number)?).ok().filter(|&it| it < size);
    position.ok_or_else(|| List::bad_index(format_args!("{number:?}"), size))
}

#[inline(always)]
fn item_at(heap: &Heap, collection: Value, key: Value) -> Result<Value> {
    let item = match collection {
        Value::List(list) => list.get(index(key, list.len())?),
        Value::Map(map) => map.get(key),
        Value::Text(text) => Some(character_at(heap, &text, key)?),
        Value::Range(range) => match range.item(heap, position(key)?)? {
            None => return Err(List::bad_index(format_args!("{key:?}"), range.size(heap)?)),
            item => item,
        },
        _ if let Some(bytes) = collection.as_bytes() => bytes.get(index(key, bytes.len())?),
        _ => {
            let list = items_of(heap, collection)?;
            list.get(index(key, list.len())?)
        }
    };
    Ok(item.unwrap_or(Value::Nil))
}

/// The size is counted only for an error, since in text that is not ASCII that takes time.
fn character_at(heap: &Heap, text: &Text, key: Value) -> Result<Value> {
    match text[text.offset_of(position(key)?, Unit::CodePoint)..].chars().next() {
        Some(character) => Ok(heap.character(character)),
        None => Err(List::bad_index(format_args!("{key:?}"), text.char_count())),
    }
}
