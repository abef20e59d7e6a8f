//! New collections from old ones, and items that may be absent.

use davit_runtime::primitive::Intrinsic;
use davit_runtime::value::{List, Map, Tag, Text, Unit, items_of};
use davit_runtime::{Gc, Heap, Primitive, Result, Value, Vm, Vocabulary, fixed};

use super::collections::count;
use super::sequences::slice;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Defaults, parts and groups",
    words: &[
        Primitive::new(
            "at-or",
            "( c key default -- x )",
            "Like `at`, but gives the default for a missing key or an index out of range.",
        )
        .examples(&[("#[ :a 1 ]# :b 0 at-or . [ 5 ] 3 'none' at-or .", "0\nnone")])
        .source(
            "-> default -> key -> c
             c (map?) if
               c key at  dup nil = if c key contains? not if drop default then then
             else
               key 0 >=  key c size <  and if c key at else default then
             then",
        ),
        Primitive::new(
            "update",
            "( c key default q -- )",
            "Stores what q makes of the item, or of the default if there is none.",
        )
        .examples(&[("<map> dup :seen 0 { 1+ } update .", "#[ :seen 1 ]#")])
        .source("-> q -> default -> key -> c  c key default at-or q yield -> x  c key x put"),
        Primitive::new("last", "( c -- x )", "The last item.")
            .examples(&[("[ 5 6 ] last .", "6")])
            .source("dup (map?) if (items) then  dup size 1- 0 max at"),
        Primitive::new(
            "take",
            "( c n -- c )",
            "A new collection of the first n items, or of all if there are fewer. A range gives a \
             list.",
        )
        .examples(&[("'davit' 2 take . [ 5 6 ] 9 take .", "da\n[ 5 6 ]")])
        .changes_nothing()
        .does(fixed!(|vm, collection: Value, len: Value| -> Value {
            part(&vm.heap, collection, 0, count(len)?)?
        })),
        Primitive::new("skip", "( c n -- c )", "Like `take`, of the items after the first n.")
            .examples(&[("1 4 .. 2 skip .", "[ 3 4 ]")])
            .changes_nothing()
            .does(fixed!(|vm, collection: Value, len: Value| -> Value {
                part(&vm.heap, collection, count(len)?, usize::MAX)?
            })),
        Primitive::new(
            "copy",
            "( c -- c )",
            "A new list, map or bytes with the same items. Any other value is left as it is.",
        )
        .examples(&[("[ 1 ] dup copy 2 add .", "[ 1 ]")])
        .changes_nothing()
        .does(fixed!(copy)),
        Primitive::new(
            "merge",
            "( map map -- map )",
            "A new map with the entries of both. The second wins where they share a key.",
        )
        .examples(&[("#[ :a 1 :b 2 ]# #[ :a 3 ]# merge .", "#[ :a 3 :b 2 ]#")])
        .changes_nothing()
        .does(fixed!(merge)),
        Primitive::new(
            "group-by",
            "( c q -- map )",
            "For each key that q makes of an item, in the order first seen, the list of those \
             items.",
        )
        .examples(&[("1 3 .. { odd? } group-by .", "#[ true [ 1 3 ] false [ 2 ] ]#")])
        .source(
            "-> q  <map> -> groups
             { -> item  item q yield -> key  groups key at -> group
               group nil = if groups key [ item ] put else group item add then
             } each
             groups",
        ),
        Primitive::new("unique", "( c -- list )", "Each item once, in the order first seen.")
            .examples(&[("[ 2 1 2.0 ] unique .", "[ 2 1 ]")])
            .changes_nothing()
            .does(fixed!(unique)),
        Primitive::new("(map?)", "( x -- flag )", "Whether it is a map.")
            .does(fixed!(|_, value: Value| -> bool { matches!(value, Value::Map(_)) }))
            .fast(Intrinsic::Is(Tag::Map))
            .hidden(),
    ],
};

/// The items from position `from` up to `to`, as far as there are any.
fn part(heap: &Heap, collection: Value, from: usize, to: usize) -> Result<Value> {
    let len = match collection {
        Value::Text(text) => return Ok(Value::Text(part_of_text(heap, &text, from, to))),
        Value::Map(map) => {
            heap.admit(to.min(map.len()).saturating_sub(from) * size_of::<[Value; 2]>())?;
            return heap.map_from(map.iter().take(to).skip(from)).map(Value::Map);
        }
        Value::Range(range) => range.size(heap)?,
        _ if let Some(bytes) = collection.as_bytes() => bytes.len(),
        _ => items_of(heap, collection)?.len(),
    };
    let [from, to] = [from, to].map(|position| Value::Int(position.min(len) as i64));
    slice(heap, collection, from, to)
}

fn part_of_text(heap: &Heap, text: &Text, from: usize, to: usize) -> Gc<Text> {
    let offset = |position: usize| text.offset_of(position.min(text.len()), Unit::CodePoint);
    heap.slice(text, offset(from)..offset(to))
}

/// `copy`
fn copy(vm: &mut Vm, value: Value) -> Result<Value> {
    let can_change = matches!(value, Value::List(_) | Value::Map(_)) || value.as_bytes().is_some();
    if can_change { part(&vm.heap, value, 0, usize::MAX) } else { Ok(value) }
}

/// `merge`
fn merge(vm: &mut Vm, first: Gc<Map>, second: Gc<Map>) -> Result<Gc<Map>> {
    vm.heap.map_from(first.iter().chain(second.iter()))
}

/// `unique`
fn unique(vm: &mut Vm, collection: Value) -> Result<Gc<List>> {
    let seen = vm.heap.map();
    for item in items_of(&vm.heap, collection)?.iter() {
        vm.heap.check_progress()?;
        seen.insert(&vm.heap, item, Value::Nil)?;
    }
    seen.to_list(&vm.heap, |item, _| item)
}
