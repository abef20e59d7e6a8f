//! The order of values, and stable sorting.

use std::cmp::Ordering;

use davit_runtime::value::{List, Packing, items_of, number};
use davit_runtime::{Error, ErrorKind, Gc, Heap, Primitive, Result, Value, Vm, Vocabulary, fixed};

use super::arithmetic::is_nan;

/// Comparing recurses on the host stack, so it refuses lists nested deeper than this.
const DEEPEST: usize = 500;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Sorting",
    words: &[
        Primitive::new(
            "compare",
            "( a b -- n )",
            "-1, 0 or 1 as a sorts before, with or after b. Orders numbers, strings, symbols, \
             booleans, and lists of them.",
        )
        .examples(&[("'apple' 'pear' compare .", "-1")])
        .changes_nothing()
        .does(fixed!(|vm, a: Value, b: Value| -> i64 { compare(&vm.heap, a, b, DEEPEST)? as i64 })),
        Primitive::new(
            "sort",
            "( c -- list )",
            "A new list of the items, least first. Equal items keep their order.",
        )
        .examples(&[("[ 3 1.5 2 ] sort .", "[ 1.5 2 3 ]")])
        .does(fixed!(|vm, collection: Value| -> Gc<List> {
            sorted(&vm.heap, &*items_of(&vm.heap, collection)?)?
        })),
        Primitive::new(
            "sort-by",
            "( c q -- list )",
            "Like `sort`, by the key that q makes of each item.",
        )
        .examples(&[("[ 'ccc' 'a' 'bb' ] { size } sort-by .", "[ 'a' 'bb' 'ccc' ]")])
        .source("-> q  { } map -> copy  copy q map copy (sort-by)"),
        Primitive::new("(sort-by)", "( keys c -- list )", "The items in the order of their keys.")
            .does(fixed!(sort_by_keys))
            .hidden(),
        Primitive::new(
            "asc*",
            "( .. -- .. )",
            "Sorts the whole stack, leaving the smallest on top.",
        )
        .examples(&[("2 1 3 asc* .s", "<3> 3 2 1")])
        .source("rev* dsc* rev*"),
        Primitive::new(
            "dsc*",
            "( .. -- .. )",
            "Sorts the whole stack, leaving the largest on top.",
        )
        .examples(&[("2 1 3 dsc* .s", "<3> 1 2 3")])
        .on_stack(|Vm { heap, stack, .. }| sort(heap, stack.as_mut_slice(), |&item| item)),
    ],
};

/// `(sort-by)`
fn sort_by_keys(vm: &mut Vm, keys: Gc<List>, items: Value) -> Result<Gc<List>> {
    let mut pairs: Vec<_> = keys.iter().zip(items_of(&vm.heap, items)?.iter()).collect();
    sort(&vm.heap, &mut pairs, |pair| pair.0)?;
    vm.heap.list_from(pairs.into_iter().map(|pair| pair.1))
}

fn sorted(heap: &Heap, list: &List) -> Result<Gc<List>> {
    if list.packing() == Packing::Ints {
        let mut numbers: Vec<_> = list.iter().map(|it| it.bits() as i64).collect();
        numbers.sort_unstable();
        return heap.list_from(numbers.into_iter().map(Value::Int));
    }
    let mut items = list.to_vec();
    sort(heap, &mut items, |&item| item)?;
    Ok(heap.list(&items))
}

/// Keys of one simple type need no checks, and go to the standard library.
fn sort<T: Copy>(heap: &Heap, items: &mut [T], key: impl Fn(&T) -> Value) -> Result<()> {
    heap.admit(size_of_val(items))?;
    let first = items.first().map(&key);
    match first.filter(|first| items.iter().all(|item| key(item).tag() == first.tag())) {
        Some(Value::Int(_)) => items.sort_by_key(|item| key(item).bits() as i64),
        Some(Value::Float(_)) => {
            let float = |item: &T| f64::from_bits(key(item).bits());
            items.sort_by(|a, b| compare_floats(float(a), float(b)));
        }
        Some(Value::Text(_)) => items.sort_by(|a, b| match (key(a), key(b)) {
            (Value::Text(a), Value::Text(b)) => a.as_str().cmp(&b),
            _ => Ordering::Equal,
        }),
        _ => {
            let is_less = |a: &T, b: &T| Ok(compare(heap, key(a), key(b), DEEPEST)?.is_lt());
            merge_sort(items, &mut Vec::new(), &is_less)?;
        }
    }
    Ok(())
}

/// The standard sort cannot fail half way.
fn merge_sort<T: Copy>(
    items: &mut [T],
    spare: &mut Vec<T>,
    is_less: &impl Fn(&T, &T) -> Result<bool>,
) -> Result<()> {
    let middle = items.len() / 2;
    if middle == 0 {
        return Ok(());
    }
    merge_sort(&mut items[..middle], spare, is_less)?;
    merge_sort(&mut items[middle..], spare, is_less)?;
    spare.clear();
    let (mut left, mut right) = (0, middle);
    while left < middle {
        let takes_right = right < items.len() && is_less(&items[right], &items[left])?;
        let next = if takes_right { &mut right } else { &mut left };
        spare.push(items[*next]);
        *next += 1;
    }
    items[..right].copy_from_slice(spare);
    Ok(())
}

/// NaN goes last.
fn compare_floats(a: f64, b: f64) -> Ordering {
    a.partial_cmp(&b).unwrap_or_else(|| a.is_nan().cmp(&b.is_nan()))
}

fn compare(heap: &Heap, a: Value, b: Value, depth: usize) -> Result<Ordering> {
    heap.check_progress()?;
    match (a, b) {
        (Value::Text(a), Value::Text(b)) | (Value::Symbol(a), Value::Symbol(b)) => {
            Ok(a.as_str().cmp(&b))
        }
        (Value::Bool(a), Value::Bool(b)) => Ok(a.cmp(&b)),
        (Value::List(_), Value::List(_)) if depth == 0 => Err(Error::new(
            ErrorKind::Range,
            format!("cannot order lists nested more than {DEEPEST} deep"),
        )),
        (Value::List(a), Value::List(b)) => (a.iter().zip(b.iter()))
            .map(|(a, b)| compare(heap, a, b, depth - 1))
            .find(|order| !matches!(order, Ok(Ordering::Equal)))
            .unwrap_or(Ok(a.len().cmp(&b.len()))),
        _ if let (Some(a), Some(b)) = (a.as_bytes(), b.as_bytes()) => {
            Ok(a.contents().cmp(&b.contents()))
        }
        _ if a.is_number() && b.is_number() => {
            Ok(number::compare(a, b).unwrap_or_else(|| is_nan(a).cmp(&is_nan(b))))
        }
        _ => Err(Error::new(
            ErrorKind::Type,
            format!("cannot order {} and {}", a.describe(), b.describe()),
        )),
    }
}
