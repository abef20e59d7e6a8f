//! The methods of arrays.

use std::ops::Range;

use davit_runtime::value::List;
use davit_runtime::{Gc, Primitive, Result, Value, Vm, Vocabulary};

use super::{callable, host, index, integer, number, position, properties, wrong_receiver};
use crate::js;
use crate::languages::fjs::words::Call;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Arrays",
    words: &[
        host!("Array.push", "Adds the arguments at the end, and gives the length.", |vm, call| {
            let list = this(vm, call)?;
            extend(vm, &list, &call.arguments)?;
            Ok(number(list.len()))
        }),
        host!("Array.unshift", "Adds them at the start, and gives the length.", |vm, call| {
            let list = this(vm, call)?;
            replace(vm, &list, 0..0, &call.arguments)?;
            Ok(number(list.len()))
        }),
        host!("Array.pop", "Removes the last item, and gives it.", |vm, call| {
            Ok(this(vm, call)?.pop().unwrap_or(Value::Undefined))
        }),
        host!("Array.shift", "Removes the first item, and gives it.", |vm, call| {
            Ok(this(vm, call)?.remove(0).unwrap_or(Value::Undefined))
        }),
        host!("Array.slice", "A part. Negative positions count from the end.", |vm, call| {
            let list = this(vm, call)?;
            let [from, to] = [(0, 0), (1, list.len())]
                .map(|(argument, default)| position(call.given(argument), default, list.len()));
            Ok(part(vm, &list, from..to))
        }),
        host!("Array.splice", "Replaces so many items from a position, and gives them.", splice),
        host!("Array.concat", "Its items, then those of each argument.", |vm, call| {
            let joined = vm.heap.list(&this(vm, call)?.to_vec());
            for &more in &call.arguments {
                let items = if let Value::List(list) = more { list.to_vec() } else { vec![more] };
                extend(vm, &joined, &items)?;
            }
            Ok(Value::List(joined))
        }),
        host!("Array.join", "The items as text, with a separator or commas.", |vm, call| {
            let separator = js::to_text(&vm.heap, call.given(0).unwrap_or_else(|| vm.text(",")))?;
            Ok(vm.text(&js::join(&vm.heap, this(vm, call)?, &separator)?))
        }),
        host!("Array.reverse", "Reverses it in place.", |vm, call| {
            let list = this(vm, call)?;
            let reversed: Vec<_> = list.to_vec().into_iter().rev().collect();
            replace(vm, &list, 0..list.len(), &reversed).map(|()| call.this)
        }),
        host!("Array.indexOf", "Where an item first occurs, or -1.", |vm, call| {
            find(vm, call, |item| js::strict_equals(item, call.at(0))).map(index)
        }),
        host!("Array.includes", "Whether an item occurs. It finds NaN too.", |vm, call| {
            let (wanted, is_nan) = (call.at(0), |it| matches!(it, Value::Float(it) if it.is_nan()));
            let matches = |item| {
                js::strict_equals(js::fill_hole(item), wanted) || (is_nan(item) && is_nan(wanted))
            };
            Ok(Value::Bool(find(vm, call, matches)?.is_some()))
        }),
        // A stable merge sort, in FJS because it calls the program's function.
        Primitive::new(
            "Array.sort",
            "( order -- items… )",
            "Sorts in place, by text or by a function.",
        )
        .source(
            "order= @
                drop< @@
                sorted= :(
                  items= @
                  if > items.length 1 :(
                    half= Math.floor / items.length 2
                    left= sorted []< items.slice 0 half
                    right= sorted []< items.slice half
                    i= 0 j= 0 k= 0
                    while :( < k items.length ) :(
                      takes-right= = i left.length
                      if and < i left.length < j right.length :(
                        drop< verdict= order get left i get right j
                        takes-right= `verdict > 0`
                      )
                      if takes-right :( j= + j 1 drop set items k get right j )
                      if not takes-right :( i= + i 1 drop set items k get left i )
                      k= + k 1
                    )
                  )
                  items
                )
                items= (sortable) this `order`
                if = typeof:order 'function' :( drop sorted items )
                (sorted) this items",
        )
        .hidden(),
        Primitive::new("(sortable)", "( array order -- items )", "A copy without undefined.")
            .on_stack(sortable)
            .hidden(),
        host!(
            "(sorted)",
            "Fills an array with these items, and then with undefined.",
            |vm, call| {
                if let (Value::List(list), Value::List(items)) = (call.at(0), call.at(1)) {
                    let undefined = list.iter().filter(|it| matches!(it, Value::Undefined));
                    let all: Vec<_> = items.iter().chain(undefined).collect();
                    let length = list.len();
                    replace(vm, &list, 0..length, &all)?;
                    properties::resize(vm, &list, length)?;
                }
                Ok(call.at(0))
            }
        ),
    ],
};

fn this(vm: &Vm, call: &Call) -> Result<Gc<List>> {
    match call.this {
        Value::List(list) => Ok(list),
        _ => Err(wrong_receiver(vm, "an array", call)),
    }
}

fn extend(vm: &Vm, list: &List, items: &[Value]) -> Result<()> {
    items.iter().try_for_each(|&item| list.push(&vm.heap, item))
}

fn part(vm: &Vm, list: &List, range: Range<usize>) -> Value {
    Value::List(vm.heap.list(&range.filter_map(|at| list.get(at)).collect::<Vec<_>>()))
}

/// What follows the range is moved only if it must be.
fn replace(vm: &Vm, list: &List, range: Range<usize>, items: &[Value]) -> Result<()> {
    if range.len() == items.len() {
        return range.zip(items).try_for_each(|(at, &item)| list.set(&vm.heap, at, item));
    }
    if range.start == 0 {
        range.for_each(|_| _ = list.remove(0));
        return items.iter().rev().try_for_each(|&item| list.insert(&vm.heap, 0, item));
    }
    let after: Vec<_> = (range.end..).map_while(|at| list.get(at)).collect();
    list.truncate(range.start);
    extend(vm, list, items)?;
    extend(vm, list, &after)
}

fn splice(vm: &mut Vm, call: &Call) -> Result<Value> {
    let list = this(vm, call)?;
    let from = position(call.given(0), 0, list.len());
    let count = if call.arguments.len() == 1 { i64::MAX } else { integer(call.at(1)) };
    let range = from..from + count.clamp(0, (list.len() - from) as i64) as usize;
    let removed = part(vm, &list, range.clone());
    replace(vm, &list, range, call.from(2)).map(|()| removed)
}

fn find(vm: &Vm, call: &Call, matches: impl Fn(Value) -> bool) -> Result<Option<usize>> {
    let list = this(vm, call)?;
    let start = position(call.given(1), 0, list.len());
    Ok((start..list.len()).find(|&at| list.get(at).is_some_and(&matches)))
}

/// With no function to order them, the items come sorted as text.
fn sortable(vm: &mut Vm) -> Result<()> {
    let mut call = Call::take_all(vm)?;
    call.this = call.at(0);
    let list = this(vm, &call)?;
    let is_defined = |&item: &Value| !matches!(js::fill_hole(item), Value::Undefined);
    let mut items: Vec<_> = list.iter().filter(is_defined).collect();
    if let Some(order) = call.given(1) {
        callable(vm, order)?;
    } else {
        let keyed = |item| Ok((js::to_text(&vm.heap, item)?, item));
        let mut keyed = items.into_iter().map(keyed).collect::<Result<Vec<_>>>()?;
        keyed.sort_by(|a, b| js::operators::compare_text(&a.0, &b.0));
        items = keyed.into_iter().map(|(_, item)| item).collect();
    }
    let items = Value::List(vm.heap.list(&items));
    call.leave(vm, &[items])
}
