//! A map selected as a vocabulary. The selection is nil, or a list of a map and the
//! selection around it.

use davit_runtime::error::Subject;
use davit_runtime::value::{Map, Text};
use davit_runtime::{Error, ErrorKind, Gc, Primitive, Result, Value, Vm, Vocabulary, fixed};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Contextual vocabulary",
    words: &[
        Primitive::new(
            "with",
            "( map q -- ? )",
            "Runs q with the map selected: `$name` runs the entry of that name if it is a \
             quotation, and otherwise pushes it.",
        )
        .examples(&[("#[ 'w' 3 'area' { $w $w * } ]# { $area . } with", "9")])
        .source("-> q (select) -> outer  q { outer (reselect) } finally"),
        Primitive::new("selected", "( -- map|nil )", "The map of the innermost `with`.")
            .examples(&[("<map> { selected 'n' 1 put  $n . } with", "1")])
            .does(fixed!(|vm| -> Value { maps(vm).next().map_or(Value::Nil, Value::Map) })),
        Primitive::new(
            "(select)",
            "( map -- selection )",
            "Selects a map, and gives the earlier selection.",
        )
        .does(fixed!(|vm, map: Gc<Map>| -> Value {
            let selection = vm.heap.list(&[Value::Map(map), vm.selection]);
            std::mem::replace(&mut vm.selection, Value::List(selection))
        }))
        .changes_nothing()
        .hidden(),
        Primitive::new("(reselect)", "( selection -- )", "Brings a selection back.")
            .does(fixed!(|vm, selection: Value| vm.selection = selection))
            .changes_nothing()
            .hidden(),
        Primitive::new("($)", "( name -- ? )", "What `$name` compiles to.")
            .source("(entry) dup (quotation?) if yield then")
            .hidden(),
        Primitive::new(
            "(entry)",
            "( name -- x )",
            "The innermost selected entry for a string or symbol of that name.",
        )
        .does(fixed!(selected_entry))
        .changes_nothing()
        .hidden(),
    ],
};

/// `(entry)`
fn selected_entry(vm: &mut Vm, name: Gc<Text>) -> Result<Value> {
    let entry = |map: Gc<Map>| map.get(Value::Text(name)).or_else(|| map.get(Value::Symbol(name)));
    maps(vm).find_map(entry).ok_or_else(|| {
        let why = if maps(vm).next().is_some() {
            "the selected map has no such entry"
        } else {
            "no map is selected"
        };
        let name = format!("${}", name.as_str());
        Error::new(ErrorKind::UnknownWord, format!("unknown word `{name}`: {why}"))
            .about(Subject::Name(name))
    })
}

/// Innermost first.
fn maps(vm: &Vm) -> impl Iterator<Item = Gc<Map>> {
    let mut selection = vm.selection;
    std::iter::from_fn(move || {
        let Value::List(pair) = selection else { return None };
        let Value::Map(map) = pair.get(0)? else { return None };
        selection = pair.get(1)?;
        Some(map)
    })
}
