//! Searching, splitting and replacing by regular expression.

use davit_runtime::text::strings::{append, build_text};
use davit_runtime::value::{List, ListBuilder, Text, Unit};
use davit_runtime::{Gc, Heap, Primitive, Result, Value, Vocabulary, fixed};

use crate::languages::davit::fields::record;
use crate::languages::davit::pattern::{Pattern, Replacement, Search};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Regular expressions",
    words: &[
        Primitive::new(
            "split",
            "( s regex -- list )",
            "The parts between the matches. Empty parts at the end are left out; `split-on` \
             keeps them.",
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
             `\\` escapes. `replace-text` takes plain text.",
        )
        .examples(&[("'a=1 b=2' '(\\w)=(\\d)' '$2$1' replace .", "1a 2b")])
        .changes_nothing()
        .does(fixed!(|vm, text: Gc<Text>, regex: Gc<Text>, new: Gc<Text>| -> Gc<Text> {
            let pattern = Pattern::new(vm, &regex)?;
            if pattern.may_match(&text) { replace(&vm.heap, text, &pattern, &new)? } else { text }
        })),
        Primitive::new(
            "find",
            "( s regex -- list|nil )",
            "The first match followed by its groups, or `nil`. Like any search it may take the \
             length of the text times that of the pattern, and more with look-around or a \
             back-reference.",
        )
        .examples(&[("'port 8080' '(\\w+) (\\d+)' find .", "[ 'port 8080' 'port' '8080' ]")])
        .changes_nothing()
        .does(fixed!(|vm, text: Gc<Text>, regex: Gc<Text>| -> Value {
            let pattern = Pattern::new(vm, &regex)?;
            find(&vm.heap, text, &pattern)?
        })),
        Primitive::new("find-all", "( s regex -- list )", "The text of every match.")
            .examples(&[("'3 of 12' '\\d+' find-all .", "[ '3' '12' ]")])
            .changes_nothing()
            .does(fixed!(|vm, text: Gc<Text>, regex: Gc<Text>| -> Gc<List> {
                let pattern = Pattern::new(vm, &regex)?;
                find_all(&vm.heap, &text, &pattern)?
            })),
        Primitive::new(
            "matches",
            "( s regex -- list )",
            "For each match, a map of its `'start'`, its `'end'`, and its `'groups'` as `find` \
             gives them.",
        )
        .examples(&[(
            "'é=1' '=(\\d)' matches .",
            "[ #[ 'start' 1 'end' 3 'groups' [ '=1' '1' ] ]# ]",
        )])
        .changes_nothing()
        .does(fixed!(|vm, text: Gc<Text>, regex: Gc<Text>| -> Gc<List> {
            let pattern = Pattern::new(vm, &regex)?;
            matches(&vm.heap, text, &pattern)?
        })),
    ],
};

fn split(heap: &Heap, text: Gc<Text>, pattern: &Pattern) -> Result<Gc<List>> {
    let mut parts = ListBuilder::new(heap);
    // Empty parts wait for one that is not, since those at the end are left out.
    let (mut start, mut waiting) = (0, 0);
    let mut search = pattern.search(heap, &text);
    loop {
        let found = search.next_match()?;
        let end = match &found {
            // An empty match at the very start splits nothing off.
            Some(found) if found.end == 0 => continue,
            Some(found) => found.start,
            None if start == 0 => return Ok(heap.list(&[Value::Text(text)])),
            None => text.len(),
        };
        if start == end {
            waiting += 1;
        } else {
            for _ in 0..std::mem::take(&mut waiting) {
                parts.push(Value::Text(heap.text("")))?;
            }
            parts.push(Value::Text(heap.slice(&text, start..end)))?;
        }
        let Some(found) = found else { return parts.finish() };
        start = found.end;
    }
}

#[inline(never)]
fn replace(heap: &Heap, text: Gc<Text>, pattern: &Pattern, new: &str) -> Result<Gc<Text>> {
    let mut search = pattern.search(heap, &text);
    let mut next = search.next_match()?;
    // As in Java, the new text is not looked at unless something matches.
    if next.is_none() {
        return Ok(text);
    }
    let replacement = Replacement::new(new, pattern)?;
    build_text(heap, |out| {
        let mut start = 0;
        while let Some(found) = next {
            heap.check_progress()?;
            append(heap, out, &text[start..found.start])?;
            replacement.write(&search, out)?;
            start = found.end;
            next = search.next_match()?;
        }
        append(heap, out, &text[start..])
    })
}

fn find(heap: &Heap, text: Gc<Text>, pattern: &Pattern) -> Result<Value> {
    let mut search = pattern.search(heap, &text);
    if search.next_match()?.is_none() {
        return Ok(Value::Nil);
    }
    groups_of(heap, text, pattern, &search)
}

/// The latest match of `search`, followed by its groups.
#[inline(always)]
fn groups_of(heap: &Heap, text: Gc<Text>, pattern: &Pattern, search: &Search) -> Result<Value> {
    let mut groups = ListBuilder::new(heap);
    for number in 0..pattern.groups() {
        groups.push(match search.group(number) {
            Some(group) if group.len() == text.len() => Value::Text(text),
            Some(group) => Value::Text(heap.slice(&text, group)),
            None => Value::Nil,
        })?;
    }
    groups.finish().map(Value::List)
}

fn find_all(heap: &Heap, text: &Text, pattern: &Pattern) -> Result<Gc<List>> {
    let (mut search, mut all) = (pattern.search(heap, text), ListBuilder::new(heap));
    while let Some(found) = search.next_match()? {
        all.push(Value::Text(heap.slice(text, found)))?;
    }
    all.finish()
}

fn matches(heap: &Heap, text: Gc<Text>, pattern: &Pattern) -> Result<Gc<List>> {
    let position = |offset| Value::Int(text.position_of(offset, Unit::CodePoint) as i64);
    let (mut search, mut all) = (pattern.search(heap, &text), ListBuilder::new(heap));
    while let Some(found) = search.next_match()? {
        let groups = groups_of(heap, text, pattern, &search)?;
        let (start, end) = (position(found.start), position(found.end));
        all.push(Value::Map(record(heap, [("start", start), ("end", end), ("groups", groups)])?))?;
    }
    all.finish()
}
