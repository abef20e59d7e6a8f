//! The process: its arguments, environment and status, and the clocks.

use davit_runtime::image::Clocks;
use davit_runtime::source::text_from_os;
use davit_runtime::value::{List, Text};
use davit_runtime::{Error, Gc, Primitive, Value, Vocabulary, fixed};

pub static WORDS: Vocabulary = Vocabulary {
    title: "The process and the clock",
    words: &[
        Primitive::new("args", "( -- list )", "The arguments after the program's name.")
            .examples(&[("args size .", "0")])
            .does(fixed!(|vm| -> Gc<List> {
                vm.heap.list_from(vm.arguments.iter().map(|it| vm.text(it)))?
            })),
        Primitive::new("env", "( name -- s|nil )", "The value of an environment variable.")
            .examples(&[("'NO_SUCH_VARIABLE' env .", "nil")])
            .does(fixed!(|vm, name: Gc<Text>| -> Value {
                let value = vm.host.environment()?.variable(name.as_str().as_ref());
                value.map_or(Value::Nil, |it| vm.text(&text_from_os(it)))
            })),
        Primitive::new(
            "quit",
            "( status -- )",
            "Ends the program and its tasks at once, with a status from 0 to 255.",
        )
        .examples(&[("1 . 0 quit 2 .", "1")])
        .does(fixed!(|_, status: Value| return Err(match status {
            Value::Int(status @ 0..=255) => Error::exit(status as i32),
            _ => Error::expected("a status from 0 to 255", status),
        })))
        .diverges(),
        Primitive::new(
            "clock",
            "( -- ms )",
            "Milliseconds, as a float, on a clock that never goes back. Subtract two \
             readings.",
        )
        .examples(&[("clock  5 ms  clock swap - 5 >= .", "true")])
        .does(fixed!(|vm| -> f64 {
            let elapsed = vm.host.clock()?.elapsed();
            vm.state::<Clocks>().elapsed.read(elapsed).as_secs_f64() * 1000.0
        })),
        Primitive::new("now", "( -- ms )", "Whole milliseconds since 1970 began, in UTC.")
            .examples(&[("now 1.7e12 > .", "true")])
            .does(fixed!(|vm| -> i64 { vm.host.clock()?.since_epoch().as_millis() as i64 })),
        Primitive::new("year", "( -- n )", "The year, in local time.")
            .examples(&[("year 2000 > .", "true")])
            .does(fixed!(|vm| -> i64 { vm.host.clock()?.local_time().year })),
        Primitive::new("month", "( -- n )", "The month, from 1.")
            .examples(&[("1 12 .. month contains? .", "true")])
            .does(fixed!(|vm| -> i64 { vm.host.clock()?.local_time().month })),
        Primitive::new("day", "( -- n )", "The day of the month.")
            .examples(&[("1 31 .. day contains? .", "true")])
            .does(fixed!(|vm| -> i64 { vm.host.clock()?.local_time().day })),
    ],
};
