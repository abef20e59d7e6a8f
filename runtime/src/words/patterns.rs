//! Searching, splitting and replacing by regular expression.

use std::ops::Range;

use super::strings::append;
use crate::text::pattern::Pattern;
use crate::value::{List, Text};
use crate::{Error, Gc, Heap, Primitive, Result, Value, Vocabulary, fixed};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Regular expressions",
    words: &[
        Primitive::new(
            "split",
            "( s regex -- list )",
            "The parts between the matches. Empty parts at the end are left out.",
        )
        .examples(&[("'a, b,c' ', *' split .", "[ 'a' 'b' 'c' ]")])
        .does(fixed!(|vm, text: Gc<Text>, regex: Gc<Text>| -> Gc<List> {
            let pattern = Pattern::new(vm, &regex, &text)?;
            split(&vm.heap, text, &pattern)?
        })),
        Primitive::new(
            "replace",
            "( s regex new -- s )",
            "Replaces every match. In the new text `$0` to `$9` name groups, and `\\` \
             escapes.",
        )
        .examples(&[("'a=1 b=2' '(\\w)=(\\d)' '$2$1' replace .", "1a 2b")])
        .does(fixed!(|vm, text: Gc<Text>, regex: Gc<Text>, new: Gc<Text>| -> Gc<Text> {
            let pattern = Pattern::new(vm, &regex, &text)?;
            vm.heap.text(&replace(&vm.heap, &text, &pattern, &new)?)
        })),
        Primitive::new(
            "find",
            "( s regex -- list|nil )",
            "The first match followed by its groups, or `nil`.",
        )
        .examples(&[("'port 8080' '(\\w+) (\\d+)' find .", "[ 'port 8080' 'port' '8080' ]")])
        .does(fixed!(|vm, text: Gc<Text>, regex: Gc<Text>| -> Value {
            let groups = Pattern::new(vm, &regex, &text)?.groups_at(&text, 0)?;
            let groups =
                groups.into_iter().map(|it| it.map_or(Value::Nil, |it| vm.text(&text[it])));
            if groups.len() == 0 { Value::Nil } else { Value::List(vm.heap.list_from(groups)?) }
        })),
        Primitive::new("find-all", "( s regex -- list )", "The text of every match.")
            .examples(&[("'3 of 12' '\\d+' find-all .", "[ '3' '12' ]")])
            .does(fixed!(|vm, text: Gc<Text>, regex: Gc<Text>| -> Gc<List> {
                let (pattern, all) = (Pattern::new(vm, &regex, &text)?, vm.heap.list(&[]));
                pattern
                    .for_each(&vm.heap, &text, |found| all.push(&vm.heap, vm.text(&text[found])))?;
                all
            })),
    ],
};

fn split(heap: &Heap, text: Gc<Text>, pattern: &Pattern) -> Result<Gc<List>> {
    let (parts, mut start, mut kept) = (heap.list(&[]), 0, 0);
    let mut add = |part: &str| {
        parts.push(heap, Value::Text(heap.text(part)))?;
        kept = if part.is_empty() { kept } else { parts.len() };
        Ok(())
    };
    pattern.for_each(heap, &text, |Range { start: end, end: next }| match next {
        0 => Ok(()),
        _ => add(&text[std::mem::replace(&mut start, next)..end]),
    })?;
    if start == 0 {
        return Ok(heap.list(&[Value::Text(text)]));
    }
    add(&text[start..])?;
    parts.truncate(kept);
    Ok(parts)
}

fn replace(heap: &Heap, text: &str, pattern: &Pattern, new: &str) -> Result<String> {
    let (mut out, mut start) = (String::with_capacity(text.len()), 0);
    let (is_plain, names_groups) = (!new.contains(['$', '\\']), new.contains('$'));
    pattern.for_each(heap, text, |found| {
        append(heap, &mut out, &text[std::mem::replace(&mut start, found.end)..found.start])?;
        if is_plain {
            return append(heap, &mut out, new);
        }
        let groups = if names_groups { pattern.groups_at(text, found.start)? } else { Vec::new() };
        expand(new, &groups, text, |part| append(heap, &mut out, part))
    })?;
    append(heap, &mut out, &text[start..])?;
    Ok(out)
}

/// Gives `write` the parts of one replacement.
fn expand(
    mut new: &str,
    groups: &[Option<Range<usize>>],
    text: &str,
    mut write: impl FnMut(&str) -> Result<()>,
) -> Result<()> {
    while let Some(at) = new.find(['$', '\\']) {
        write(&new[..at])?;
        let (marker, rest) = new[at..].split_at(1);
        let (name, rest) = rest.split_at(rest.chars().next().map_or(0, char::len_utf8));
        match (marker, name.parse::<usize>().ok().and_then(|number| groups.get(number))) {
            ("\\", _) if !name.is_empty() => write(name)?,
            ("$", Some(group)) => write(&text[group.clone().unwrap_or_default()])?,
            _ => {
                let message = format!("`{marker}{name}` in the replacement names no group");
                return Err(
                    Error::other(message).hint(format!("write `\\{marker}` for `{marker}` itself"))
                );
            }
        }
        new = rest;
    }
    write(new)
}
