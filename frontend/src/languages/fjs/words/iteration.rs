//! The instructions behind `each`, `map`, `filter` and `reduce`.
//!
//! `map` and `filter` record one entry for each item, a hole if it is left out, and make
//! their result from that record at the end.

use davit_runtime::primitive::Intrinsic;
use davit_runtime::value::{List, Tag};
use davit_runtime::{Error, Gc, Primitive, Result, Value, Vm, Vocabulary, fixed};

use crate::js::{self, HOLE};
use crate::languages::fjs::host::expected;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Instructions of FJS iterators",
    words: &[
        Primitive::new("(entries)", "( coll -- keys values n )", "An array's keys are null.")
            .does(fixed!(entries_of))
            .hidden(),
        Primitive::new("(item)", "( list index -- x )", "Undefined if the list has shrunk.")
            .does(fixed!(|_, list: Gc<List>, index: i64| -> Value {
                list.get(index as usize).map_or(Value::Undefined, js::fill_hole)
            }))
            .hidden(),
        Primitive::new("(top)", "( .. n -- x 1 )", "Keeps the top of n results, or undefined.")
            .on_stack(|vm| {
                let count = vm.pop::<i64>()? as usize;
                let top = vm.stack.last(count)?.last().copied().unwrap_or(Value::Undefined);
                vm.stack.truncate(vm.stack.len() - count);
                vm.stack.extend([top, Value::Int(1)])
            })
            .hidden(),
        Primitive::new("(filtered)", "( item verdict -- entry )", "The item, or a hole.")
            .does(fixed!(|_, item: Value, verdict: Value| -> Value {
                if js::truthy(verdict) { item } else { HOLE }
            }))
            .hidden(),
        Primitive::new("(record)", "( entry record index -- record )", "Adds an entry.")
            .does(fixed!(record))
            .hidden(),
        Primitive::new("(collect)", "( keys record -- coll )", "The entries that were kept.")
            .does(fixed!(collect))
            .hidden(),
        Primitive::new("(hole?)", "( x -- flag )", "Whether there is no running value yet.")
            .does(fixed!(|_, value: Value| -> bool { js::is_hole(value) }))
            .fast(Intrinsic::Is(Tag::Hole))
            .hidden(),
        Primitive::new("(reduced)", "( x -- x )", "Fails if there is no running value.")
            .does(fixed!(reduced))
            .hidden(),
    ],
};

/// `(entries)`
fn entries_of(vm: &mut Vm, collection: Value) -> Result<(Value, Gc<List>, i64)> {
    let (keys, values) = match collection {
        Value::List(list) => (Value::Nil, list),
        _ => {
            let object = js::own_properties(collection)
                .ok_or_else(|| expected(vm, "an array or an object", collection))?;
            let (keys, values): (Vec<_>, Vec<_>) = js::entries(&object).into_iter().unzip();
            (Value::List(vm.heap.list(&keys)), vm.heap.list(&values))
        }
    };
    Ok((keys, values, values.len() as i64))
}

/// `(record)`
fn record(vm: &mut Vm, entry: Value, record: Gc<List>, index: i64) -> Result<Gc<List>> {
    // If another fork has been here, this one goes on with a copy.
    let record = match record.len() == index as usize {
        true => record,
        false => vm.heap.list_from(record.iter().take(index as usize))?,
    };
    record.push(&vm.heap, entry)?;
    Ok(record)
}

/// `(collect)`
fn collect(vm: &mut Vm, keys: Value, record: Gc<List>) -> Result<Value> {
    Ok(match keys {
        Value::List(keys) => {
            let kept = keys.iter().zip(record.iter()).filter(|&(_, value)| !js::is_hole(value));
            Value::Map(vm.heap.map_from(kept)?)
        }
        _ => Value::List(vm.heap.list_from(record.iter().filter(|&it| !js::is_hole(it)))?),
    })
}

/// `(reduced)`
fn reduced(_: &mut Vm, value: Value) -> Result<Value> {
    if js::is_hole(value) {
        return Err(Error::other("there is nothing to reduce")
            .hint("`reduce<3 f items start` begins from a value of your own"));
    }
    Ok(value)
}
