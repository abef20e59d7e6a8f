//! The stack IR: what its instructions are said to do, and what its verifier refuses.

use std::rc::Rc;

use davit_frontend::optimize;
use davit_runtime::host::Isolated;
use davit_runtime::ir::{
    Body, Catches, Code, Effect, Fault, Flags, Flaw, Op, PerStack, Shuffle, StackId, Test,
};
use davit_runtime::primitive::Float;
use davit_runtime::{Error, ErrorKind, Primitive, Value, Vm, fixed};

static MIXES_STACKS: Primitive = Primitive::new("mix", "( a b -- ) ( F: -- r )", "")
    .does(fixed!(|_, a: i64, b: i64| -> Float { Float((a + b) as f64) }));
static FAILS: Primitive = Primitive::new("fail", "( -- )", "")
    .does(fixed!(|_| return Err(Error::other("it fails"))))
    .diverges();
static DYNAMIC: Primitive = Primitive::new("dynamic", "( -- ? )", "").on_stack(|_| Ok(()));
static IN_SOURCE: Primitive = Primitive::new("source", "( -- )", "").source("1 drop");

fn machine() -> Box<Vm> {
    Vm::with_host(optimize::analyse_only, Rc::new(Isolated))
}

fn with_locals(locals: u32, ops: impl IntoIterator<Item = Op>) -> Body {
    Body { locals, ..Body::of(ops) }
}

/// Runs `ops` on stacks of these depths, and gives the depths afterwards.
fn run(vm: &mut Vm, ops: &[Op], depths: PerStack<usize>) -> Result<PerStack<usize>, ErrorKind> {
    for stack in StackId::ALL {
        let item = if stack == StackId::Float { Value::Float(0.0) } else { Value::Int(0) };
        vm.stack_mut(stack).replace(&vec![item; depths[stack]]).unwrap();
    }
    let word = vm.heap.word("test", Flags::NONE, with_locals(1, ops.iter().copied()));
    vm.run(word).map_err(|error| error.kind)?;
    Ok(PerStack::from_fn(|stack| vm.stack_of(stack).len()))
}

#[test]
fn the_interpreter_does_what_each_instruction_states() {
    let makers: &[fn(&Vm) -> Op] = &[
        |_| Op::int(1),
        |_| Op::OVER,
        |_| Op::drop_returns(2),
        |_| Op::Shuffle(Shuffle::new(StackId::Float, 3, &[2, 0])),
        |_| Op::TO_R,
        |_| Op::R_FROM,
        |_| Op::Move { from: StackId::Data, to: StackId::Float },
        |_| Op::Pick { from: StackId::Data, depth: 2 },
        |_| Op::pick_return(1),
        |_| Op::Local(0),
        |_| Op::SetLocal(0),
        |_| Op::List(3),
        |vm| {
            let body = Body { captures: 2, ..with_locals(2, []) };
            Op::Closure(vm.heap.word("closure", Flags::NONE, body))
        },
        |_| Op::Prim(&MIXES_STACKS),
        |_| Op::Return,
        |_| Op::Jump(1),
        |_| Op::Branch(Test::Zero, 1),
        |_| Op::Try(Catches::Error, 1),
        |_| Op::EndTry,
    ];
    let mut vm = machine();
    for make in makers {
        let op = make(&vm);
        let (name, stated) = (op.to_string(), op.effect().stacks);
        let inputs = PerStack::from_fn(|stack| stated[stack].inputs);
        let outputs = PerStack::from_fn(|stack| stated[stack].outputs);
        assert_eq!(run(&mut vm, &[op], inputs), Ok(outputs), "{name}");

        for stack in StackId::ALL.into_iter().filter(|&stack| inputs[stack] > 0) {
            let mut too_few = inputs;
            too_few[stack] -= 1;
            // The last run may have collected what the instruction holds.
            let op = make(&vm);
            assert_eq!(run(&mut vm, &[op], too_few), Err(ErrorKind::Underflow(stack)), "{name}");
        }
    }
}

#[test]
fn a_handler_is_given_what_its_instruction_states() {
    let open = Op::Try(Catches::Error, 2);
    let depths = run(&mut machine(), &[open, Op::Prim(&FAILS)], PerStack::default()).unwrap();
    assert_eq!(depths[StackId::Data], open.effect().given_to_target);
}

#[test]
fn broken_bodies_are_refused() {
    let vm = machine();
    let closure = vm.heap.word("closure", Flags::NONE, Body { captures: 1, ..with_locals(1, []) });
    let mut endless = Body::of([Op::DUP]);
    endless.ops[1] = Op::DROP;
    let mut without_site = Body::of([Op::DUP]);
    without_site.sites.pop();
    let cases = [
        (Body::default(), 0, Flaw::NoEnd),
        (endless, 1, Flaw::NoEnd),
        (without_site, 1, Flaw::Sites),
        (Body { captures: 2, ..with_locals(1, []) }, 0, Flaw::Captures),
        (Body::of([Op::DUP, Op::Jump(3)]), 1, Flaw::Target),
        (Body::of([Op::Try(Catches::Error, 2)]), 0, Flaw::Target),
        (with_locals(1, [Op::Local(0), Op::SetLocal(1)]), 1, Flaw::Local),
        (Body::of([Op::Local(0)]), 0, Flaw::Local),
        (Body::of([Op::TailExec, Op::DUP]), 0, Flaw::TailCall),
        (Body::of([Op::Call(closure)]), 0, Flaw::BareClosure),
        (Body::of([Op::Prim(&IN_SOURCE)]), 0, Flaw::Primitive),
    ];
    for (body, pc, flaw) in cases {
        assert_eq!(body.verify(), Err(Fault { pc, flaw }));
    }
    let sound = [Op::Local(0), Op::Branch(Test::True, 0), Op::Closure(closure), Op::TailExec];
    assert_eq!(with_locals(1, sound).verify(), Ok(()));
}

#[test]
fn a_false_effect_is_refused() {
    let vm = machine();
    let doubler = vm.heap.word("doubler", Flags::NONE, Body::of([Op::DUP]));
    vm.code_of(doubler);
    let flaw = |ops: &[Op], claimed: Effect| {
        let body = Body::of(ops.iter().copied());
        let word = vm.heap.word("test", Flags::NONE, body.clone());
        let code = Code::new(&vm.heap, word, body, Ok(claimed), None, Vec::new());
        code.verify().err().map(|fault| fault.flaw)
    };
    let effect = Effect::new;
    assert_eq!(flaw(&[Op::Call(doubler), Op::SWAP], effect(1, 2)), None);
    assert_eq!(flaw(&[Op::Call(doubler)], effect(1, 1)), Some(Flaw::Outputs));
    assert_eq!(flaw(&[Op::Call(doubler)], effect(0, 1)), Some(Flaw::Inputs));
    assert_eq!(flaw(&[Op::SWAP], effect(1, 1)), Some(Flaw::Inputs));
    assert_eq!(flaw(&[Op::R_FROM, Op::TO_R], effect(0, 0)), Some(Flaw::Inputs));
    assert_eq!(flaw(&[Op::TO_R], effect(1, 0)), Some(Flaw::Outputs));
    assert_eq!(flaw(&[Op::Prim(&MIXES_STACKS)], effect(2, 0)), Some(Flaw::Outputs));
    assert_eq!(flaw(&[], Effect::NEVER_RETURNS), Some(Flaw::Outputs));
    assert_eq!(flaw(&[Op::Prim(&FAILS)], Effect::NEVER_RETURNS), None);
    assert_eq!(flaw(&[Op::Exec], effect(1, 0)), Some(Flaw::DynamicCall));
    assert_eq!(flaw(&[Op::Prim(&DYNAMIC)], effect(0, 0)), Some(Flaw::DynamicCall));
    let uneven = [Op::Branch(Test::Zero, 2), Op::int(1)];
    assert_eq!(flaw(&uneven, effect(1, 1)), Some(Flaw::UnequalDepths));
    assert_eq!(flaw(&[Op::int(1), Op::Jump(0)], Effect::NEVER_RETURNS), Some(Flaw::UnequalDepths));
    let forgets_what_it_caught = [Op::Try(Catches::Error, 2), Op::EndTry];
    assert_eq!(flaw(&forgets_what_it_caught, effect(0, 0)), Some(Flaw::UnequalDepths));
}

#[test]
#[cfg(debug_assertions)]
#[should_panic(expected = "after reading in `broken`, at 0, the local is out of range")]
fn the_optimiser_runs_the_verifier() {
    let vm = machine();
    optimize::optimize(&vm.heap, vm.heap.word("broken", Flags::NONE, Body::of([Op::Local(0)])));
}
