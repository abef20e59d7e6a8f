//! Arithmetic on whole lists of machine integers or floats, with vector instructions.
//!
//! Each function gives exactly what the general arithmetic gives item by item, or else `None`:
//! for a list that is not packed, for lists of unequal lengths, or for integers that may overflow.
#![allow(unsafe_code)]

mod float_sum;

use std::cell::Cell;

use super::{List, Packing, Value};
use crate::error::Result;
use crate::heap::{Gc, Heap};

/// Items that are read before any is written, so the result may overwrite an operand.
const LANES: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

/// A type of which a packed list is an array.
trait Number: Copy + PartialEq {
    const PACKING: Packing;

    fn of(value: Value) -> Option<Self>;
}

impl Number for i64 {
    const PACKING: Packing = Packing::Ints;

    fn of(value: Value) -> Option<Self> {
        if let Value::Int(number) = value { Some(number) } else { None }
    }
}

impl Number for f64 {
    const PACKING: Packing = Packing::Floats;

    fn of(value: Value) -> Option<Self> {
        if let Value::Float(number) = value { Some(number) } else { None }
    }
}

pub fn holds_numbers(list: &List) -> bool {
    matches!(list.packing(), Packing::Ints | Packing::Floats)
}

/// The items of a list that is packed as `T`, unless it has none.
fn items<T: Number>(list: &List) -> Option<&[Cell<T>]> {
    let is_packed = list.packing() == T::PACKING && !list.is_empty();
    // SAFETY: such a list is an array of `T`, and nothing in this module resizes or repacks one.
    is_packed.then(|| unsafe { std::slice::from_raw_parts(list.first_item().cast(), list.len()) })
}

/// Runs `work`, compiled for the widest vectors that the processor is likely to have. Everything
/// that it calls must be inlined into it.
#[inline(always)]
fn with_vectors<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if std::arch::is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: the processor has the feature.
        return unsafe { with_avx2(work) };
    }
    work()
}

/// For a step that the compiler may apply in any order, as it may any arithmetic on integers.
#[inline(always)]
fn fold<T: Number, U>(items: &[Cell<T>], start: U, step: impl Fn(U, T) -> U) -> U {
    with_vectors(
        #[inline(always)]
        || items.iter().map(Cell::get).fold(start, step),
    )
}

/// One side of an operation.
#[derive(Clone, Copy)]
enum Operand<'a, T> {
    Items(&'a [Cell<T>]),
    Repeated(T),
}

impl<'a, T: Number> Operand<'a, T> {
    fn of(value: &'a Value) -> Option<Self> {
        match value {
            Value::List(list) => items(list).map(Self::Items),
            _ => T::of(*value).map(Self::Repeated),
        }
    }
}

/// Reads a list and a repeated number alike, so that one loop serves both.
struct Reader<'a, T> {
    items: &'a [Cell<T>],
    /// All ones for a list, and zero for a number.
    index_mask: usize,
}

impl<'a, T: Number> Reader<'a, T> {
    fn new(operand: Operand<'a, T>, room: &'a mut Option<[Cell<T>; LANES]>) -> Self {
        match operand {
            Operand::Items(items) => Self { items, index_mask: usize::MAX },
            Operand::Repeated(number) => {
                let items = room.insert(std::array::from_fn(|_| Cell::new(number)));
                Self { items, index_mask: 0 }
            }
        }
    }

    #[inline(always)]
    fn read<const N: usize>(&self, index: usize) -> [T; N] {
        read(&self.items[index & self.index_mask..])
    }
}

/// The first `N` items, all at once.
#[inline(always)]
fn read<T: Number, const N: usize>(items: &[Cell<T>]) -> [T; N] {
    // SAFETY: there are `N` of them, and `Cell<T>` has the layout of `T`.
    unsafe { items[..N].as_ptr().cast::<[T; N]>().read() }
}

/// The list of what `apply` makes of each pair. It is `spare`, if that has the right packing.
#[inline(always)]
fn zip<T: Number, U: Number>(
    heap: &Heap,
    len: usize,
    [left, right]: [Operand<T>; 2],
    spare: Option<Gc<List>>,
    apply: impl Fn(T, T) -> U,
) -> Result<Gc<List>> {
    let result = match spare.filter(|list| list.packing() == U::PACKING && list.len() == len) {
        Some(list) => list,
        // SAFETY: every item is written below, before anything else sees the list.
        None => unsafe { heap.unfilled_list(U::PACKING, len)? },
    };
    let (mut left_room, mut right_room) = (None, None);
    let (left, right) = (Reader::new(left, &mut left_room), Reader::new(right, &mut right_room));
    let out = result.first_item().cast::<U>();
    with_vectors(
        #[inline(always)]
        move || {
            let in_whole_groups = len - len % LANES;
            for index in (0..in_whole_groups).step_by(LANES) {
                let (a, b) = (left.read::<LANES>(index), right.read::<LANES>(index));
                for lane in 0..LANES {
                    // SAFETY: the result is an array of `len` numbers.
                    unsafe { out.add(index + lane).write(apply(a[lane], b[lane])) };
                }
            }
            for index in in_whole_groups..len {
                let ([a], [b]) = (left.read(index), right.read(index));
                // SAFETY: as above.
                unsafe { out.add(index).write(apply(a, b)) };
            }
        },
    );
    Ok(result)
}

/// The one length of the lists among the sides, if all sides are packed lists or machine numbers.
fn common_len(sides: &[Value]) -> Option<usize> {
    let mut len = None;
    for side in sides {
        match side {
            Value::Int(_) | Value::Float(_) => {}
            Value::List(list) if holds_numbers(list) => {
                if *len.get_or_insert(list.len()) != list.len() {
                    return None;
                }
            }
            _ => return None,
        }
    }
    len.filter(|&len| len > 0)
}

/// The side in floats. A list that had to be made for that can be overwritten.
fn to_floats(heap: &Heap, side: Value, spare: &mut Option<Gc<List>>) -> Result<Value> {
    Ok(match Operand::<i64>::of(&side) {
        None => side,
        Some(Operand::Repeated(number)) => Value::Float(number as f64),
        Some(integers @ Operand::Items(items)) => {
            let floats = zip(heap, items.len(), [integers; 2], None, |number, _| number as f64)?;
            Value::List(*spare.insert(floats))
        }
    })
}

/// The least `bits` for which every item lies between `-2^bits` and `2^bits`.
fn magnitude_bits(operand: Operand<i64>) -> u32 {
    let magnitude = |number: i64| number ^ (number >> 63);
    let all = match operand {
        Operand::Repeated(number) => magnitude(number),
        Operand::Items(items) => fold(items, 0, |all, item| all | magnitude(item)),
    };
    i64::BITS - all.leading_zeros()
}

/// Applies an operation item by item, where one side may be a number. `spare` is a list that
/// nothing else holds, which may be overwritten, though never if this fails or gives `None`.
pub fn combine(
    heap: &Heap,
    operation: Operation,
    sides: [Value; 2],
    mut spare: Option<Gc<List>>,
) -> Result<Option<Gc<List>>> {
    use Operation::*;
    let Some(len) = common_len(&sides) else { return Ok(None) };
    if let [Some(left), Some(right)] = sides.each_ref().map(Operand::<i64>::of)
        && matches!(operation, Add | Subtract | Multiply)
    {
        let integers = [left, right];
        let [left_bits, right_bits] = integers.map(magnitude_bits);
        let result_bits = match operation {
            Multiply => left_bits + right_bits,
            _ => left_bits.max(right_bits) + 1,
        };
        let result = match operation {
            _ if result_bits >= i64::BITS - 1 => return Ok(None),
            Add => zip(heap, len, integers, spare, i64::wrapping_add),
            Subtract => zip(heap, len, integers, spare, i64::wrapping_sub),
            _ => zip(heap, len, integers, spare, i64::wrapping_mul),
        };
        return result.map(Some);
    }
    let sides = [to_floats(heap, sides[0], &mut spare)?, to_floats(heap, sides[1], &mut spare)?];
    let [Some(left), Some(right)] = sides.each_ref().map(Operand::<f64>::of) else {
        return Ok(None);
    };
    let floats = [left, right];
    let result = match operation {
        Add => zip(heap, len, floats, spare, |a, b| a + b),
        Subtract => zip(heap, len, floats, spare, |a, b| a - b),
        Multiply => zip(heap, len, floats, spare, |a, b| a * b),
        Divide => zip(heap, len, floats, spare, |a, b| a / b),
        Power => zip(heap, len, floats, spare, f64::powf),
    };
    result.map(Some)
}

/// `spare` is as for [`combine`].
pub fn square_roots(
    heap: &Heap,
    list: Value,
    mut spare: Option<Gc<List>>,
) -> Result<Option<Gc<List>>> {
    let Some(len) = common_len(&[list]) else { return Ok(None) };
    let list = to_floats(heap, list, &mut spare)?;
    let roots = |floats| zip(heap, len, [floats; 2], spare, |number: f64, _| number.sqrt());
    Operand::of(&list).map(roots).transpose()
}

pub fn sum(heap: &Heap, list: &List) -> Option<Value> {
    if let Some(floats) = items::<f64>(list) {
        return Some(Value::Float(float_sum::add_all(floats)));
    }
    let integers = items::<i64>(list)?;
    // A list is too short for the sum of either half of its items' bits to overflow.
    let add_halves = |(high, low), item: i64| (high + (item >> 32), low + i64::from(item as u32));
    let (high, low): (i64, i64) = fold(integers, (0, 0), add_halves);
    let sum = (i128::from(high) << 32) + i128::from(low);
    Some(i64::try_from(sum).map_or_else(|_| heap.integer(sum.into()), Value::Int))
}

/// As `min` finds it: NaN if there is one, and the first of equals.
pub fn least(list: &List) -> Option<Value> {
    if let Some(integers) = items::<i64>(list) {
        return Some(Value::Int(fold(integers, i64::MAX, i64::min)));
    }
    let floats = items::<f64>(list)?;
    let least = extreme(floats, |item, best| item < best);
    Some(Value::Float(with_sign_of_zero(least, floats.iter())))
}

/// As `max` finds it: NaN if there is one, and the last of equals.
pub fn greatest(list: &List) -> Option<Value> {
    if let Some(integers) = items::<i64>(list) {
        return Some(Value::Int(fold(integers, i64::MIN, i64::max)));
    }
    let floats = items::<f64>(list)?;
    let greatest = extreme(floats, |item, best| item > best);
    Some(Value::Float(with_sign_of_zero(greatest, floats.iter().rev())))
}

/// Only the two zeros are equal and yet differ. Of those, the first among `items` counts.
fn with_sign_of_zero<'a>(number: f64, items: impl Iterator<Item = &'a Cell<f64>>) -> f64 {
    if number != 0.0 {
        return number;
    }
    items.map(Cell::get).find(|&item| item == 0.0).unwrap_or(number)
}

/// An item that no other beats, or NaN if one is. There must be an item.
#[inline(always)]
fn extreme(items: &[Cell<f64>], beats: impl Fn(f64, f64) -> bool) -> f64 {
    // Once the best is NaN, nothing beats it.
    let better = |best, item: f64| if beats(item, best) | item.is_nan() { item } else { best };
    let (groups, rest) = items.as_chunks::<LANES>();
    with_vectors(
        #[inline(always)]
        || {
            let mut best = [items[0].get(); LANES];
            for group in groups {
                let group: [f64; LANES] = read(group);
                for lane in 0..LANES {
                    best[lane] = better(best[lane], group[lane]);
                }
            }
            best
        },
    )
    .into_iter()
    .chain(rest.iter().map(Cell::get))
    .fold(items[0].get(), better)
}

/// Whether two lists that are packed alike have equal items.
pub(super) fn are_equal(a: &List, b: &List) -> Option<bool> {
    fn compare<T: Number>(a: &List, b: &List) -> Option<bool> {
        /// Items compared before the first look at the outcome, which keeps the loop a vector one.
        const BATCH: usize = 16 * LANES;
        let (a, b) = (items::<T>(a)?, items::<T>(b)?);
        let agree = |(a, b): (&[Cell<T>], &[Cell<T>])| {
            a.iter().zip(b).fold(true, |all, (a, b)| all & (a.get() == b.get()))
        };
        Some(a.len() == b.len() && a.chunks(BATCH).zip(b.chunks(BATCH)).all(agree))
    }
    compare::<i64>(a, b).or_else(|| compare::<f64>(a, b))
}
