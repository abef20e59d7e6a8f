//! Values as formatted text and as JSON.

use davit_runtime::text::json;
use davit_runtime::text::strings::build_text;
use davit_runtime::value::{Text, items_of};
use davit_runtime::{Error, Gc, Heap, Primitive, Result, Value, Vm, Vocabulary, fixed};

use crate::languages::davit::format::format;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Formatting and JSON",
    words: &[
        Primitive::new(
            "format",
            "( list template -- s )",
            "Fills in `%d %x %X %o %f %e %s %S %b %n %%`, with flags `- 0 + ,`, a width and a \
             precision. `%2$s` takes the second item.",
        )
        .examples(&[("[ 'pi' pi 1000 ] '%-4s%.2f %,d' format .", "pi  3.14 1,000")])
        .changes_nothing()
        .does(fixed!(format_values)),
        Primitive::new(
            "json>",
            "( s -- x )",
            "The value of a JSON text. Keys keep their order, and integers every digit.",
        )
        .examples(&[("'{\"b\": [1, 2.5], \"a\": null}' json> .", "#[ 'b' [ 1 2.5 ] 'a' nil ]#")])
        .changes_nothing()
        .does(fixed!(|vm, text: Gc<Text>| -> Value {
            json::parse(&vm.heap, &text, json::Numbers::Exact)?
        })),
        Primitive::new(">json", "( x -- s )", "The value as JSON, on one line.")
            .examples(&[("#[ :a [ 1 nil ] ]# >json .", "{\"a\":[1,null]}")])
            .changes_nothing()
            .does(fixed!(|vm, value: Value| -> Gc<Text> { to_json(&vm.heap, value, "")? })),
        Primitive::new(">pretty-json", "( x -- s )", "The value as indented JSON.")
            .examples(&[("#[ :a 1 ]# >pretty-json .", "{\n  \"a\": 1\n}")])
            .changes_nothing()
            .does(fixed!(|vm, value: Value| -> Gc<Text> { to_json(&vm.heap, value, "  ")? })),
    ],
};

/// `format`
fn format_values(vm: &mut Vm, arguments: Value, template: Gc<Text>) -> Result<Gc<Text>> {
    if matches!(arguments, Value::Text(_) | Value::Map(_)) {
        return Err(Error::expected("a list of the items to format", arguments));
    }
    let arguments = items_of(&vm.heap, arguments)?;
    build_text(&vm.heap, |out| format(&vm.heap, out, &template, &arguments))
}

pub(super) fn to_json(heap: &Heap, value: Value, indent: &str) -> Result<Gc<Text>> {
    build_text(heap, |out| json::write(heap, out, value, indent))
}
