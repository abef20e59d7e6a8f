//! Words that act on the whole stack, or fill it. None has a fixed effect.

use davit_runtime::primitive::Intrinsic;
use davit_runtime::value::{Map, items_of};
use davit_runtime::{Gc, Primitive, Result, Value, Vm, Vocabulary};

use super::collections::map_of_pairs;
use super::iterators::is_iterable;

pub static WORDS: Vocabulary = Vocabulary {
    title: "The whole stack",
    words: &[
        Primitive::new("clean", "( .. -- )", "Empties the stack.")
            .examples(&[("1 2 clean depth .", "0")])
            .on_stack(|vm| vm.stack.replace(&[])),
        Primitive::new("rev*", "( .. -- .. )", "Reverses the stack.")
            .examples(&[("1 2 3 rev* .s", "<3> 3 2 1")])
            .on_stack(|vm| {
                vm.stack.as_mut_slice().reverse();
                Ok(())
            }),
        Primitive::new(">list*", "( .. -- list )", "Gathers the stack into a list.")
            .examples(&[("1 2 >list* .", "[ 1 2 ]")])
            .on_stack(gather),
        Primitive::new("list*", "( .. -- list )", "Another name for `>list*`.")
            .examples(&[("1 2 list* .", "[ 1 2 ]")])
            .on_stack(gather),
        Primitive::new(">map*", "( .. -- map )", "Gathers the stack's keys and values into a map.")
            .examples(&[(":a 1 >map* .", "#[ :a 1 ]#")])
            .on_stack(|vm| {
                let map = map_of_pairs(&vm.heap, &vm.heap.list(vm.stack.as_slice()))?;
                vm.stack.replace(&[Value::Map(map)])
            }),
        Primitive::new(
            "map*",
            "( .. q -- .. )",
            "Applies q to each item. With no quotation on top, it is `>map*`.",
        )
        .examples(&[("1 2 { 10 * } map* .s", "<2> 10 20")])
        .source("depth 0 > if dup (quotation?) if -> q  >list* q map peel exit then then >map*"),
        Primitive::new("round*", "( .. -- .. )", "Rounds each item.")
            .examples(&[("0.5 1.4 round* .s", "<2> 1 1")])
            .source(">list* round peel"),
        Primitive::new(
            "sum*",
            "( .. -- x )",
            "Adds up the stack. Like the other folds, it leaves an empty stack empty.",
        )
        .examples(&[("1 2 3 sum* .", "6")])
        .source("begin depth 1 > while + repeat"),
        Primitive::new("prod*", "( .. -- x )", "Multiplies all the items.")
            .examples(&[("2 3 4 prod* .", "24")])
            .source("begin depth 1 > while * repeat"),
        Primitive::new("min*", "( .. -- n )", "The least item.")
            .examples(&[("2 1 3 min* .", "1")])
            .source("begin depth 1 > while min repeat"),
        Primitive::new("max*", "( .. -- n )", "The greatest item.")
            .examples(&[("2 3 1 max* .", "3")])
            .source("begin depth 1 > while max repeat"),
        Primitive::new("avg*", "( .. -- float )", "The mean of the items.")
            .examples(&[("1 2 avg* .", "1.5")])
            .source("depth -> count  count 0 > if sum* count / then"),
        Primitive::new(
            "peel",
            "( c -- .. )",
            "Pushes the items that `each` would meet. Anything but a collection stays.",
        )
        .examples(&[("[ 1 2 ] peel .s", "<2> 1 2")])
        .on_stack(|vm| match vm.pop()? {
            collection if is_iterable(collection) => {
                vm.stack.extend(items_of(&vm.heap, collection)?.iter())
            }
            other => vm.push(other),
        })
        .fast(Intrinsic::Spread),
        Primitive::new("peel#", "( map -- key value .. )", "Pushes the keys and values.")
            .examples(&[("#[ :a 1 :b 2 ]# peel# .s", "<4> :a 1 :b 2")])
            .on_stack(|vm| {
                let map: Gc<Map> = vm.pop()?;
                vm.stack.extend(map.iter().flat_map(<[_; 2]>::from))
            }),
    ],
};

fn gather(vm: &mut Vm) -> Result<()> {
    let list = vm.heap.list(vm.stack.as_slice());
    vm.stack.replace(&[Value::List(list)])
}
