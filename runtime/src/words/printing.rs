//! Output.

use crate::{Primitive, Value, Vocabulary, fixed};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Printing",
    words: &[Primitive::new(".", "( x -- )", "Prints a value and ends the line.")
        .examples(&[("[ 1 'a' ] .", "[ 1 'a' ]")])
        .does(fixed!(|vm, value: Value| vm.output.write(value.show(&vm.heap)? + "\n")?))],
};
