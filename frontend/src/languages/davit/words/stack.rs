//! Words that only rearrange the stacks.

use davit_runtime::ir::{Op, Shuffle, StackId};
use davit_runtime::{Primitive, Vocabulary};

const fn data(take: u8, order: &[u8]) -> Shuffle {
    Shuffle::new(StackId::Data, take, order)
}

pub static WORDS: Vocabulary = Vocabulary {
    title: "Stack",
    words: &[
        Primitive::new("dup", "( a -- a a )", "Copies the top item.")
            .examples(&[("[ 1 dup ] .", "[ 1 1 ]")])
            .shuffle(data(1, &[0, 0])),
        Primitive::new("drop", "( a -- )", "Discards the top item.")
            .examples(&[("[ 1 2 drop ] .", "[ 1 ]")])
            .shuffle(data(1, &[])),
        Primitive::new("swap", "( a b -- b a )", "Exchanges the top two items.")
            .examples(&[("[ 1 2 swap ] .", "[ 2 1 ]")])
            .shuffle(data(2, &[1, 0])),
        Primitive::new("over", "( a b -- a b a )", "Copies the second item.")
            .examples(&[("[ 1 2 over ] .", "[ 1 2 1 ]")])
            .shuffle(data(2, &[0, 1, 0])),
        Primitive::new("nip", "( a b -- b )", "Discards the second item.")
            .examples(&[("[ 1 2 nip ] .", "[ 2 ]")])
            .shuffle(data(2, &[1])),
        Primitive::new("tuck", "( a b -- b a b )", "Copies the top item below the second.")
            .examples(&[("[ 1 2 tuck ] .", "[ 2 1 2 ]")])
            .shuffle(data(2, &[1, 0, 1])),
        Primitive::new("rot", "( a b c -- b c a )", "Brings the third item to the top.")
            .examples(&[("[ 1 2 3 rot ] .", "[ 2 3 1 ]")])
            .shuffle(data(3, &[1, 2, 0])),
        Primitive::new("-rot", "( a b c -- c a b )", "Sinks the top item to third place.")
            .examples(&[("[ 1 2 3 -rot ] .", "[ 3 1 2 ]")])
            .shuffle(data(3, &[2, 0, 1])),
        Primitive::new("2dup", "( a b -- a b a b )", "Copies the top pair.")
            .examples(&[("[ 1 2 2dup ] .", "[ 1 2 1 2 ]")])
            .shuffle(data(2, &[0, 1, 0, 1])),
        Primitive::new("2drop", "( a b -- )", "Discards the top pair.")
            .examples(&[("[ 1 2 3 2drop ] .", "[ 1 ]")])
            .shuffle(data(2, &[])),
        Primitive::new("2swap", "( a b c d -- c d a b )", "Exchanges the top two pairs.")
            .examples(&[("[ 1 2 3 4 2swap ] .", "[ 3 4 1 2 ]")])
            .shuffle(data(4, &[2, 3, 0, 1])),
        Primitive::new("2over", "( a b c d -- a b c d a b )", "Copies the second pair.")
            .examples(&[("[ 1 2 3 4 2over ] .", "[ 1 2 3 4 1 2 ]")])
            .shuffle(data(4, &[0, 1, 2, 3, 0, 1])),
        Primitive::new(
            "2rot",
            "( a b c d e f -- c d e f a b )",
            "Brings the third pair to the top.",
        )
        .examples(&[("[ 1 2 3 4 5 6 2rot ] .", "[ 3 4 5 6 1 2 ]")])
        .shuffle(data(6, &[2, 3, 4, 5, 0, 1])),
        Primitive::new("-2rot", "( a b c d e f -- e f a b c d )", "Undoes `2rot`.")
            .examples(&[("[ 1 2 3 4 5 6 -2rot ] .", "[ 5 6 1 2 3 4 ]")])
            .shuffle(data(6, &[4, 5, 0, 1, 2, 3])),
        Primitive::new(">r", "( x -- )", "Moves an item to the return stack.")
            .examples(&[("1 2 >r . r> .", "1\n2")])
            .ops(|_| vec![Op::TO_R]),
        Primitive::new("r>", "( -- x )", "Moves an item back from the return stack.")
            .examples(&[("5 >r r> .", "5")])
            .ops(|_| vec![Op::R_FROM]),
        Primitive::new("rswap", "( -- )", "Exchanges the top two items of the return stack.")
            .examples(&[("1 >r 2 >r rswap r> . r> .", "1\n2")])
            .shuffle(Shuffle::new(StackId::Return, 2, &[1, 0])),
        Primitive::new("depth", "( -- n )", "The number of items on the whole stack.")
            .examples(&[("7 8 depth .", "2")])
            .on_stack(|vm| vm.push(vm.stack.len() as i64)),
    ],
};
