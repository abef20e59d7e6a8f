//! Strings.

use crate::value::Text;
use crate::{Gc, Primitive, Value, Vocabulary, fixed};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Strings",
    words: &[Primitive::new(">str", "( x -- s )", "The text that `.` would print.")
        .examples(&[("12 >str size .", "2")])
        .does(fixed!(|vm, value: Value| -> Gc<Text> {
            match value {
                Value::Text(text) | Value::Symbol(text) => text,
                Value::Int(number) => vm.heap.text(itoa::Buffer::new().format(number)),
                _ => vm.heap.text(&value.show(&vm.heap)?),
            }
        }))],
};
