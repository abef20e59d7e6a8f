//! Output.

use davit_runtime::{Primitive, Result, Value, Vm, Vocabulary, fixed};

/// How much of each item `.s` shows.
const BRIEF: usize = 1000;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Printing",
    words: &[
        Primitive::new(".", "( x -- )", "Prints a value and ends the line.")
            .examples(&[("[ 1 'a' ] .", "[ 1 'a' ]")])
            .changes_nothing()
            .does(fixed!(|vm, value: Value| {
                print(vm, value)?;
                vm.output.write("\n")?;
            })),
        Primitive::new(
            "print",
            "( x -- )",
            "Prints a value, and stays on the line. Bytes are written as they are.",
        )
        .examples(&[("'a' print 1 print [ 33 ] >bytes print", "a1!")])
        .changes_nothing()
        .does(fixed!(|vm, value: Value| match value.as_bytes() {
            Some(bytes) => vm.output.write(&*bytes.contents())?,
            None => print(vm, value)?,
        })),
        Primitive::new("warn", "( x -- )", "Like `.`, to standard error.")
            .examples(&[("'careful' warn 'done' .", "done")])
            .does(fixed!(|vm, value: Value| vm.warn(&(value.show(&vm.heap)? + "\n"))?)),
        Primitive::new(".s", "( -- )", "Prints the depth and the stack, top last.")
            .examples(&[("1 'a' .s", "<2> 1 'a'")])
            .on_stack(|vm| {
                vm.output.write(format!("<{}>", vm.stack.len()))?;
                for item in vm.stack.as_slice() {
                    vm.signals.check()?;
                    vm.output.write(format!(" {}", item.brief(BRIEF)))?;
                }
                vm.output.write("\n")
            }),
    ],
};

#[inline]
fn print(vm: &mut Vm, value: Value) -> Result<()> {
    match value {
        Value::Text(text) => vm.output.write(text.as_str()),
        Value::Int(number) => vm.output.write(itoa::Buffer::new().format(number)),
        _ => vm.output.write(value.show(&vm.heap)?),
    }
}
