//! The order of values, and stable sorting.
//!
//! Comparing two values follows their pointers, which mostly miss the cache. So keys that are all
//! of one kind are sorted by a [`digit`]: a number that orders them as far as it reaches. Only
//! the keys that tie on it are read again, for their next digit.

use std::cmp::Ordering;

use davit_runtime::value::{List, Packing, Tag, items_of, number};
use davit_runtime::{Error, ErrorKind, Gc, Heap, Primitive, Result, Value, Vm, Vocabulary, fixed};

use super::arithmetic::is_nan;

/// Comparing recurses on the host stack, so it refuses lists nested deeper than this.
const DEEPEST: usize = 500;
/// Fewer keys than this, or keys that tie on so many digits, are compared whole.
const FEWEST_BY_DIGITS: usize = 3;
const MOST_DIGITS: usize = 32;
/// The bytes of a string that one digit holds. Its lowest byte says how many there were.
const DIGIT_BYTES: usize = 11;
const PREFETCH_STAGES: usize = 3;
const SIGN: u64 = 1 << 63;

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
            "A new list of the items, least first. Equal items keep their order. It takes \
             n log n comparisons.",
        )
        .examples(&[("[ 3 1.5 2 ] sort .", "[ 1.5 2 3 ]")])
        .changes_nothing()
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
        .on_stack(|vm| {
            let sorted = sorted(&vm.heap, &vm.heap.list(vm.stack.as_slice()))?;
            vm.stack.replace(&sorted.to_vec())
        }),
    ],
};

/// `(sort-by)`
fn sort_by_keys(vm: &mut Vm, keys: Gc<List>, items: Value) -> Result<Gc<List>> {
    in_order_of(&vm.heap, &keys, &*items_of(&vm.heap, items)?)
}

fn sorted(heap: &Heap, list: &List) -> Result<Gc<List>> {
    heap.admit(list.len() * size_of::<u64>())?;
    // Equal numbers cannot be told apart, except for the two zeros and NaNs.
    let is_ordinary = |item: Value| !is_nan(item) && !item.is(Value::Float(-0.0));
    match list.packing() {
        Packing::Ints => {
            let mut numbers: Vec<_> = list.iter().map(|it| it.bits() as i64).collect();
            numbers.sort_unstable();
            heap.list_from(numbers.into_iter().map(Value::Int))
        }
        Packing::Floats if list.iter().all(is_ordinary) => {
            let mut digits: Vec<_> = list.iter().map(|it| float_digit(it.bits())).collect();
            digits.sort_unstable();
            let bits = digits.into_iter().map(|it| if it & SIGN == 0 { !it } else { it ^ SIGN });
            heap.list_from(bits.map(|bits| Value::Float(f64::from_bits(bits))))
        }
        _ => in_order_of(heap, list, list),
    }
}

/// A key while it is being sorted: its digit, and in the lowest bits its index. The index breaks
/// ties, which makes the sort stable.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Ranked(u128);

impl Ranked {
    fn new(digit: u128, index: usize) -> Self {
        Self(digit << u32::BITS | index as u128)
    }

    fn digit(self) -> u128 {
        self.0 >> u32::BITS
    }

    fn index(self) -> usize {
        self.0 as u32 as usize
    }
}

/// Where in each key a digit is.
#[derive(Clone, Copy, Default)]
struct Place {
    /// For keys that are lists: which item.
    column: usize,
    /// For strings: from which byte on.
    offset: usize,
    digits_before: usize,
}

fn in_order_of(heap: &Heap, keys: &List, items: &List) -> Result<Gc<List>> {
    heap.admit(keys.len() * size_of::<Ranked>())?;
    let mut ranks: Vec<_> = (0..keys.len()).map(|index| Ranked::new(0, index)).collect();
    sort_from(heap, keys, &mut ranks, Place::default())?;
    heap.list_of_items(items, ranks.iter().map(|rank| rank.index()))
}

/// Sorts keys that agree up to a place, and are in the order of their indexes.
fn sort_from(heap: &Heap, keys: &List, ranks: &mut [Ranked], place: Place) -> Result<()> {
    heap.check_progress()?;
    let key = |rank: &Ranked| keys.get(rank.index()).unwrap_or(Value::Nil);
    let is_worthwhile = ranks.len() >= FEWEST_BY_DIGITS && place.digits_before < MOST_DIGITS;
    let Some(kind) = is_worthwhile.then(|| read_digits(keys, ranks, place)).flatten() else {
        let is_less = |a: &Ranked, b: &Ranked| Ok(compare(heap, key(a), key(b), DEEPEST)?.is_lt());
        return merge_sort(ranks, &mut Vec::new(), &is_less);
    };
    ranks.sort_unstable();
    let digits_before = place.digits_before + 1;
    for tied in ranks.chunk_by_mut(|a, b| a.digit() == b.digit()).filter(|tied| tied.len() > 1) {
        let next = if kind.is_text() && usize::from(tied[0].digit() as u8) > DIGIT_BYTES {
            Place { offset: place.offset + DIGIT_BYTES, digits_before, ..place }
        } else if kind.is_in_list {
            Place { column: place.column + 1, offset: 0, digits_before }
        } else {
            continue;
        };
        sort_from(heap, keys, tied, next)?;
    }
    Ok(())
}

/// What a digit is made from. Only digits of one kind can be compared.
#[derive(Clone, Copy, PartialEq)]
struct Kind {
    tag: Tag,
    is_in_list: bool,
}

impl Kind {
    fn is_text(self) -> bool {
        matches!(self.tag, Tag::Text | Tag::Symbol)
    }
}

/// Gives each key its digit at a place, if all have one of the same kind.
fn read_digits(keys: &List, ranks: &mut [Ranked], place: Place) -> Option<Kind> {
    let mut common = None;
    for at in 0..ranks.len() {
        prefetch_keys(keys, &ranks[at..], place);
        let index = ranks[at].index();
        let (part, is_in_list) = match keys.get(index)? {
            Value::List(list) => (list.get(place.column)?, true),
            key => (key, false),
        };
        let kind = Kind { tag: part.tag(), is_in_list };
        if *common.get_or_insert(kind) != kind {
            return None;
        }
        ranks[at] = Ranked::new(digit(part, place.offset)?, index);
    }
    common
}

/// Reading a digit follows up to three pointers. Each is prefetched one stage before the next.
#[inline(always)]
fn prefetch_keys(keys: &List, ahead: &[Ranked], place: Place) {
    let index_at =
        |stage: usize| ahead.get(stage * List::PREFETCH_DISTANCE).map(|rank| rank.index());
    let key_at = |stage| keys.get(index_at(stage)?);
    index_at(PREFETCH_STAGES).inspect(|&index| keys.prefetch_place(index));
    key_at(2).inspect(|key| key.prefetch());
    if let Some(Value::List(list)) = key_at(1) {
        list.get(place.column).inspect(|part| part.prefetch());
    }
}

#[inline]
fn digit(key: Value, offset: usize) -> Option<u128> {
    let of_number = match key {
        Value::Text(text) | Value::Symbol(text) => {
            let bytes = text.window(offset).swap_bytes() >> u32::BITS & !0xFF;
            return Some(bytes | (text.len() - offset).min(DIGIT_BYTES + 1) as u128);
        }
        Value::Int(number) => number as u64 ^ SIGN,
        Value::Bool(flag) => flag.into(),
        Value::Float(number) if number.is_nan() => u64::MAX,
        // The sum makes one zero of the two.
        Value::Float(number) => float_digit((number + 0.0).to_bits()),
        _ => return None,
    };
    Some(of_number.into())
}

#[inline]
fn float_digit(bits: u64) -> u64 {
    if bits & SIGN == 0 { bits | SIGN } else { !bits }
}

/// The standard sort cannot fail half way.
fn merge_sort<T: Copy>(
    items: &mut [T],
    spare: &mut Vec<T>,
    is_less: &impl Fn(&T, &T) -> Result<bool>,
) -> Result<()> {
    if let [first, second] = items {
        return is_less(second, first).map(|is_reversed| items.swap(0, is_reversed.into()));
    }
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
