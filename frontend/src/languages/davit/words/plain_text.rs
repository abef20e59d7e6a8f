//! Splitting and replacing at plain text, in which no character is special.

use davit_runtime::text::strings::{append, build_text};
use davit_runtime::value::{List, ListBuilder, Text};
use davit_runtime::{Error, Gc, Primitive, Result, Value, Vm, Vocabulary, fixed};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Plain text",
    words: &[
        Primitive::new(
            "split-on",
            "( s text -- list )",
            "The parts between the occurrences of a text, with every empty one.",
        )
        .examples(&[("'a..b.' '.' split-on .", "[ 'a' '' 'b' '' ]")])
        .changes_nothing()
        .does(fixed!(split_on)),
        Primitive::new(
            "replace-text",
            "( s old new -- s )",
            "Replaces every occurrence of a text.",
        )
        .examples(&[("'1.5' '.' '$' replace-text .", "1$5")])
        .changes_nothing()
        .does(fixed!(replace_text)),
    ],
};

/// `split-on`
fn split_on(vm: &mut Vm, text: Gc<Text>, separator: Gc<Text>) -> Result<Gc<List>> {
    refuse_empty(separator)?;
    let (mut parts, mut start) = (ListBuilder::new(&vm.heap), 0);
    while let Some(end) = text.find_from(start, &separator) {
        parts.push(Value::Text(vm.heap.slice(&text, start..end)))?;
        start = end + separator.len();
    }
    parts.push(Value::Text(vm.heap.slice(&text, start..text.len())))?;
    parts.finish()
}

/// `replace-text`
fn replace_text(vm: &mut Vm, text: Gc<Text>, old: Gc<Text>, new: Gc<Text>) -> Result<Gc<Text>> {
    refuse_empty(old)?;
    let heap = &vm.heap;
    build_text(heap, |out| {
        let mut start = 0;
        while let Some(end) = text.find_from(start, &old) {
            heap.check_progress()?;
            append(heap, out, &text[start..end])?;
            append(heap, out, &new)?;
            start = end + old.len();
        }
        append(heap, out, &text[start..])
    })
}

fn refuse_empty(sought: Gc<Text>) -> Result<()> {
    if sought.is_empty() {
        let error = Error::expected("some text to look for", Value::Text(sought));
        return Err(error.hint("`{ } map` gives the characters of a string"));
    }
    Ok(())
}
