//! Walking a collection one item at a time.

use std::cell::Cell;

use davit_runtime::value::{List, Map, Object, Range, Text, Walk, items_of};
use davit_runtime::{
    Error, ErrorKind, Gc, Heap, Primitive, Result, Trace, Value, Vm, Vocabulary, fixed,
};

const WALK: &[(&str, &str)] =
    &[("[ 7 ] iter val: it  it next? . it next . it next? .", "true\n7\nfalse")];

pub static WORDS: Vocabulary = Vocabulary {
    title: "Iterators",
    words: &[
        Primitive::new("iter", "( c -- iterator )", "An iterator over what `each` would meet.")
            .examples(WALK)
            .does(fixed!(new_iterator)),
        Primitive::new("next?", "( iterator -- flag )", "Whether an item is left.")
            .examples(WALK)
            .does(fixed!(|vm, cursor: Value| -> bool {
                cursor.expect::<Cursor>("an iterator")?.peek(&vm.heap)?.is_some()
            })),
        Primitive::new("next", "( iterator -- x )", "The next item.").examples(WALK).does(fixed!(
            |vm, cursor: Value| -> Value {
                cursor.expect::<Cursor>("an iterator")?.next(&vm.heap)?
            }
        )),
        Primitive::new(
            "iterator?",
            "( x -- flag )",
            "Whether x can be iterated: a list, a range, a string, bytes or a map.",
        )
        .examples(&[("'abc' iterator? . 5 iterator? .", "true\nfalse")])
        .does(fixed!(|_, value: Value| -> bool { is_iterable(value) })),
    ],
};

/// `iter`
fn new_iterator(vm: &mut Vm, collection: Value) -> Result<Value> {
    Ok(vm.heap.object(match collection {
        Value::Range(range) => Cursor::Range(range, 0.into()),
        Value::Text(text) => Cursor::Text(text, 0.into()),
        Value::Map(map) => Cursor::Map(Map::walk(map, &vm.heap)),
        _ => Cursor::List(items_of(&vm.heap, collection)?, 0.into()),
    }))
}

pub fn is_iterable(value: Value) -> bool {
    matches!(value, Value::List(_) | Value::Range(_) | Value::Text(_) | Value::Map(_))
        || value.as_bytes().is_some()
}

#[derive(Trace)]
pub(crate) enum Cursor {
    List(Gc<List>, Cell<usize>),
    Range(Gc<Range>, Cell<usize>),
    /// With the offset of the next character.
    Text(Gc<Text>, Cell<usize>),
    Map(Walk),
}

impl Cursor {
    fn peek(&self, heap: &Heap) -> Result<Option<Value>> {
        match self {
            Self::List(list, at) => Ok(list.get(at.get())),
            Self::Range(range, at) => range.item(heap, at.get()),
            Self::Text(text, at) => {
                Ok(text[at.get()..].chars().next().map(|it| heap.character(it)))
            }
            Self::Map(walk) => {
                Ok(walk.peek(heap).map(|(key, value)| Value::List(heap.list(&[key, value]))))
            }
        }
    }

    fn next(&self, heap: &Heap) -> Result<Value> {
        let item = self
            .peek(heap)?
            .ok_or_else(|| Error::new(ErrorKind::Index, "the iterator has no item left"))?;
        match self {
            Self::List(_, at) | Self::Range(_, at) => at.set(at.get() + 1),
            Self::Text(text, at) => at.set(text.ceil_char_boundary(at.get() + 1)),
            Self::Map(walk) => walk.advance(),
        }
        Ok(item)
    }
}

davit_runtime::serializable! {
    enum Cursor { List(list, at), Range(range, at), Text(text, at), Map(walk) }
}

impl Object for Cursor {
    fn type_name(&self) -> &'static str {
        "iterator"
    }
}
