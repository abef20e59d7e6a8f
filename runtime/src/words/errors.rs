//! Raising errors.

use crate::{Error, Primitive, Value, Vocabulary, fixed};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Errors",
    words: &[Primitive::new("abort", "( message -- )", "Raises an error.")
        .examples(&[(": check dup 0 < if 'negative' abort then ;  5 check .", "5")])
        .does(fixed!(|vm, message: Value| return Err(Error::thrown(
            message,
            message.show(&vm.heap)?
        ))))
        .diverges()],
};
