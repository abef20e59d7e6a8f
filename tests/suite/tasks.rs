//! What an error in one task leaves of the others.

use davit_frontend::{Language, optimize};
use davit_runtime::source::Source;
use davit_runtime::{ErrorKind, Value, Vm};

#[test]
fn the_main_program_gets_its_stack_back_when_a_task_ends_the_run() {
    let davit = Language::of_file("main.dv".as_ref()).unwrap();
    // The main program is still waiting, or has been woken, perhaps behind a task yet to start.
    for task in ["5 3 quit", "5 c 1 send 3 quit", "{ } spawn c 1 send 3 quit"] {
        let mut vm = Vm::new(optimize::optimize);
        let program = format!("1 <channel> val: c  {{ {task} }} spawn drop  77 c receive");
        let error = davit.run(&mut vm, Source::new("main.dv", &program)).unwrap_err();
        assert_eq!(error.kind, ErrorKind::Exit(3));
        assert!(vm.stack.as_slice()[0].is(Value::Int(77)), "{task}");
    }
}
