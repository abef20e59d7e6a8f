//! Making arrays, and values as text.

use davit_runtime::primitive::Intrinsic;
use davit_runtime::value::Text;
use davit_runtime::{Error, Gc, Heap, Primitive, Result, Value, Vm, Vocabulary, fixed};

use crate::js;
use crate::languages::pjs::session;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Arrays and text",
    words: &[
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
