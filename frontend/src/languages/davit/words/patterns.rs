//! Searching, splitting and replacing by regular expression.

use davit_runtime::text::strings::append;
use davit_runtime::value::{List, Text};
use davit_runtime::{Gc, Heap, Primitive, Result, Value, Vocabulary, fixed};

use crate::languages::davit::pattern::{Pattern, Replacement};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Regular expressions",
    words: &[
        Primitive::new(
            "split",
            "( s regex -- list )",
            "The parts between the matches. Empty parts at the end are left out.",
        )
        .examples(&[("'a, b,c' ', *' split .", "[ 'a' 'b' 'c' ]")])
        .changes_nothing()
        .does(fixed!(|vm, text: Gc<Text>, regex: Gc<Text>| -> Gc<List> {
            let pattern = Pattern::new(vm, &regex)?;
            split(&vm.heap, text, &pattern)?
        })),
        Primitive::new(
            "replace",
            "( s regex new -- s )",
            "Replaces every match. In the new text `$1` and `${name}` stand for groups, and \
             `\\` escapes.",
        )
        .examples(&[("'a=1 b=2' '(\\w)=(\\d)' '$2$1' replace .", "1a 2b")])
        .does(fixed!(|vm, text: Gc<Text>, regex: Gc<Text>, new: Gc<Text>| -> Gc<Text> {
            let pattern = Pattern::new(vm, &regex)?;
            vm.heap.text(&replace(&vm.heap, &text, &pattern, &new)?)
        })),
        Primitive::new(
            "find",
            "( s regex -- list|nil )",
            "The first match followed by its groups, or `nil`.",
        )
        .examples(&[("'port 8080' '(\\w+) (\\d+)' find .", "[ 'port 8080' 'port' '8080' ]")])
        .does(fixed!(|vm, text: Gc<Text>, regex: Gc<Text>| -> Value {
            let pattern = Pattern::new(vm, &regex)?;
            find(&vm.heap, &text, &pattern)?
        })),
        Primitive::new("find-all", "( s regex -- list )", "The text of every match.")
            .examples(&[("'3 of 12' '\\d+' find-all .", "[ '3' '12' ]")])
            .does(fixed!(|vm, text: Gc<Text>, regex: Gc<Text>| -> Gc<List> {
                let pattern = Pattern::new(vm, &regex)?;
                find_all(&vm.heap, &text, &pattern)?
            })),
    ],
};

fn split(heap: &Heap, text: Gc<Text>, pattern: &Pattern) -> Result<Gc<List>> {
    let (parts, mut start, mut kept) = (heap.list(&[]), 0, 0);
    let mut add = |part: &str| -> Result<()> {
        parts.push(heap, Value::Text(heap.text(part)))?;
        kept = if part.is_empty() { kept } else { parts.len() };
        Ok(())
    };
    let mut search = pattern.search(heap, &text);
    while let Some(found) = search.next_match()? {
        // An empty match at the very start splits nothing off.
        if found.end > 0 {
            add(&text[start..found.start])?;
            start = found.end;
        }
    }
    if start == 0 {
        return Ok(heap.list(&[Value::Text(text)]));
    }
    add(&text[start..])?;
    parts.truncate(kept);
    Ok(parts)
}

fn replace(heap: &Heap, text: &str, pattern: &Pattern, new: &str) -> Result<String> {
    let mut search = pattern.search(heap, text);
    let mut next = search.next_match()?;
    // As in Java, the new text is not looked at unless something matches.
    if next.is_none() {
        return Ok(text.into());
    }
    let replacement = Replacement::new(new, pattern)?;
    let (mut out, mut start) = (String::with_capacity(text.len()), 0);
    while let Some(found) = next {
        append(heap, &mut out, &text[start..found.start])?;
        replacement.write(&search, &mut out)?;
        start = found.end;
        next = search.next_match()?;
    }
    append(heap, &mut out, &text[start..])?;
    Ok(out)
}

fn find(heap: &Heap, text: &str, pattern: &Pattern) -> Result<Value> {
    let mut search = pattern.search(heap, text);
    if search.next_match()?.is_none() {
        return Ok(Value::Nil);
    }
    let groups = heap.list(&[]);
    for number in 0..pattern.groups() {
        heap.check_progress()?;
        let group = search.group(number).map_or(Value::Nil, |it| Value::Text(heap.text(it)));
        groups.push(heap, group)?;
    }
    Ok(Value::List(groups))
}

fn find_all(heap: &Heap, text: &str, pattern: &Pattern) -> Result<Gc<List>> {
    let (mut search, all) = (pattern.search(heap, text), heap.list(&[]));
    while let Some(found) = search.next_match()? {
        all.push(heap, Value::Text(heap.text(&text[found])))?;
    }
    Ok(all)
}
