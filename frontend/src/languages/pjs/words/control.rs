//! Leaving, restarting and running blocks.

use davit_runtime::ir::Op;
use davit_runtime::tasks::{self, OnError};
use davit_runtime::{Primitive, Vocabulary};

const fn run(name: &'static str) -> Primitive {
    Primitive::new(name, "( block -- ? )", "Runs the block.")
        .examples(&[("2 (: incr) ! (: log) do", "3")])
        .ops(|_| vec![Op::Exec])
}

pub static WORDS: Vocabulary = Vocabulary {
    title: "Control",
    words: &[
        Primitive::new(",", "( v -- #f? )", "On exactly `#f`, keeps it and leaves the block.")
            .examples(&[("[(#f , 1) (#t , 2)] log", "[ false, 2 ]")]),
        Primitive::new(";", "( v -- #t? )", "On exactly `#t`, keeps it and leaves the block.")
            .examples(&[("[(#t ; 1) (#f ; 2)] log", "[ true, 2 ]")]),
        Primitive::new(
            "->",
            "( test -- )",
            "If truthy, runs up to the next `;` and leaves the block; else goes on after it.",
        )
        .examples(&[("(0 -> {a} ; 1 -> {b} ; {c}) log", "b")]),
        Primitive::new("end", "( -- )", "Leaves the current block.")
            .examples(&[("[1 end 2] log", "[ 1 ]")]),
        Primitive::new("?end", "( v -- )", "Leaves the current block on exactly `#t`.")
            .examples(&[("[1 ?end 2 #t ?end 3] log", "[ 2 ]")]),
        Primitive::new("repeat", "( -- )", "Restarts the current block.")
            .examples(&[("1 (dup 99 > ?end 2 * repeat) log", "128")]),
        Primitive::new("while", "( v -- )", "Restarts the current block on exactly `#t`.")
            .examples(&[("1 (3 * dup 99 < while) log", "243")]),
        Primitive::new(
            "times",
            "( block n -- ? )",
            "Runs the block with 1, 2, ... n pushed in turn.",
        )
        .examples(&[("1 (: *) 5 times log", "120")]),
        run("!"),
        run("do"),
        Primitive::new(
            "&",
            "( block -- )",
            "Queues it as a task, with a copy of the stack and selection.",
        )
        .examples(&[("1 (: log) & incr log", "2\n1")])
        .on_stack(|vm| {
            let block = super::block(vm.pop()?)?;
            tasks::spawn(vm, block, vm.stack.as_slice().to_vec(), OnError::Stop);
            Ok(())
        }),
    ],
};
