//! Words that rearrange the stack.

use davit_runtime::ir::Op;
use davit_runtime::{Error, Primitive, Result, Value, Vm, Vocabulary};

use crate::js;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Stack",
    words: &[
        Primitive::new("dup", "( a -- a a )", "Copies the top value.")
            .examples(&[("[1 dup] log", "[ 1, 1 ]")])
            .ops(|_| vec![Op::DUP]),
        Primitive::new("drop", "( a -- )", "Discards the top value.")
            .examples(&[("[1 2 drop] log", "[ 1 ]")])
            .ops(|_| vec![Op::DROP]),
        Primitive::new("swap", "( a b -- b a )", "Exchanges the top two values.")
            .examples(&[("[1 2 swap] log", "[ 2, 1 ]")])
            .ops(|_| vec![Op::SWAP]),
        Primitive::new("rot", "( a b c -- b c a )", "Brings the third value to the top.")
            .examples(&[("[1 2 3 rot] log", "[ 2, 3, 1 ]")])
            .ops(|_| vec![Op::shuffle(3, &[1, 2, 0])]),
        Primitive::new("nth", "( n -- v )", "Copies the nth value; 1 is the top.")
            .examples(&[("[7 8 2 nth 2 incr nth] log", "[ 7, 8, 7, 7 ]")])
            .on_stack(|vm| {
                let depth = pop_count(vm, 1)? - 1;
                vm.push(vm.stack.peek(depth)?)
            }),
        Primitive::new("rotn", "( n -- )", "Moves up the value n below the top; 1 is `swap`.")
            .examples(&[("[1 2 3 4 3 rotn 0 incr rotn] log", "[ 2, 3, 1, 4 ]")])
            .on_stack(|vm| {
                let count = pop_count(vm, 0)?.saturating_add(1);
                let start = vm.stack.len() - vm.stack.last(count)?.len();
                vm.stack.as_mut_slice()[start..].rotate_left(1);
                Ok(())
            }),
        Primitive::new("items", "( .. n -- array )", "Packs the top n values, deepest first.")
            .examples(&[("1 2 3 2 items 1 incr items log", "[ 1, [ 2, 3 ] ]")])
            .on_stack(|vm| {
                let count = pop_count(vm, 0)?;
                let array = vm.heap.list(vm.stack.last(count)?);
                vm.stack.truncate(vm.stack.len() - count);
                vm.push(array)
            }),
    ],
};

fn pop_count(vm: &mut Vm, least: usize) -> Result<usize> {
    let operand = vm.pop::<Value>()?;
    match js::to_number(operand) {
        count if count.fract() == 0.0 && count >= least as f64 => Ok(count as usize),
        _ => Err(Error::expected(&format!("a whole number from {least} up"), operand)),
    }
}
