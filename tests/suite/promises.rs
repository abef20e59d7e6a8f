//! What the host can count on, whatever a program or a primitive does.

use davit_frontend::optimize;
use davit_jit::Options;
use davit_runtime::ir::{Body, Catches, Flags, Op};
use davit_runtime::{ErrorKind, Primitive, Value, Vm, fixed};

use crate::command::{TIERS, davit, outcome};

static PANICS: [Primitive; 2] = [
    Primitive::new("fixed", "( -- )", "Panics.").does(fixed!(|_| panic!("on purpose"))),
    Primitive::new("on-stack", "( -- )", "Panics.").on_stack(|_| panic!("on purpose")),
];

#[test]
fn a_panic_in_a_primitive_ends_the_run_and_not_the_host() {
    for (primitive, is_compiled) in PANICS.iter().flat_map(|it| [(it, false), (it, true)]) {
        let mut vm = Vm::new(optimize::optimize);
        if is_compiled {
            davit_jit::attach(&mut vm, Options::default());
            vm.native.eager = true;
        }
        let protected = [Op::Try(Catches::Error, 3), Op::Prim(primitive), Op::EndTry];
        let error = vm.run(vm.heap.word("f", Flags::NONE, Body::of(protected))).unwrap_err();
        assert_eq!(
            (error.kind, &*error.message),
            (ErrorKind::Internal, "internal error: on purpose")
        );

        vm.run(vm.heap.word("g", Flags::NONE, Body::of([Op::int(7)]))).unwrap();
        assert!(vm.stack.peek(0).unwrap().is(Value::Int(7)));
    }
}

/// Each takes 16 MB or more, and allocates nothing on the heap.
#[test]
fn the_limit_on_memory_counts_stacks_and_frames() {
    let programs = [
        ("davit", ": f 2000000 0 do i loop ; f"),
        ("davit", ": f -> n n 0 > if n 1- f then n drop ; 900000 f"),
        ("forth", ": f 2000000 0 do i loop ; f"),
        ("forth", ": f 1000000 0 do 1e loop ; f"),
    ];
    for (language, program) in programs {
        for flags in TIERS {
            let run = |limit| {
                outcome(davit().args(flags).args([
                    "--max-memory",
                    limit,
                    "--lang",
                    language,
                    "-e",
                    program,
                ]))
            };
            assert_eq!(run("256M").status, Some(0), "{program}");
            let stopped = run("8M");
            assert!(
                stopped.stderr.contains("out of memory: the limit is 8 MiB"),
                "{program}: {stopped:?}"
            );
        }
    }
}

#[test]
fn a_program_gives_the_same_while_another_thread_compiles_it() {
    let program = ": fib dup 2 < if exit then dup 1- fib swap 2 - fib + ;
                   : total 0 swap { :n at fib + } each ;
                   0 300 0 do [ #[ :n 12 ]# #[ :n 15 :m 0 ]# ] total + loop .";
    let run = outcome(davit().env_remove("DAVIT_JIT").args(["-e", program]));
    assert_eq!((run.status, &*run.stdout), (Some(0), "226200\n"));
}

#[test]
fn an_unknown_switch_of_the_compiler_is_refused() {
    let run = outcome(davit().env("DAVIT_JIT", "no-hoist,no-such").args(["-e", "1 ."]));
    assert_eq!((run.status, &*run.stdout), (Some(2), ""));
    assert!(run.stderr.contains("DAVIT_JIT: `no-such` is none of wait, no-inline"), "{run:?}");
}
