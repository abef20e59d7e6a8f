//! Running a copy of the program, cut off from the world, to learn what types it meets.
//!
//! The copy runs under the JIT, so the object gets the very guesses that the JIT would make.
//! Its work is counted, not timed, so the same program always teaches the same.

use std::rc::Rc;
use std::time::{Duration, Instant};

use davit_runtime::foreign::Type;
use davit_runtime::host::Isolated;
use davit_runtime::image::{self, Catalogue, Program};
use davit_runtime::ir::{Code, Op, Word};
use davit_runtime::native::Version;
use davit_runtime::primitive::Behaviour;
use davit_runtime::value::Tag;
use davit_runtime::vm::{Budget, Persistence, State};
use davit_runtime::{Error, ErrorKind, Gc, Result, Trace, Value, Vm, tasks};

use foldhash::HashMap;

use crate::Options;
use crate::request::Purpose;

/// Enough to get past the setting up of large data, in a second or so.
const STEPS: u64 = 60_000_000;
/// An export gets made-up arguments, from which there is less to learn.
const EXPORT_STEPS: u64 = 1_000_000;
/// Only steps that each take very long can use this up. Nothing is learnt from such a run.
const TIME_LIMIT: Duration = Duration::from_secs(30);
const MEMORY: usize = 1 << 30;
const STAND_INS: u32 = 1000;

/// The copy's counterparts of the code to be compiled, which must outlive the run.
#[derive(Default, Trace)]
struct Watched(Vec<Gc<Code>>);

impl State for Watched {
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

/// Adds to `codes` what a rehearsal observes. The machine itself does not run.
pub fn observe(vm: &Vm, catalogue: &Catalogue, codes: &Vec<Gc<Code>>) -> Result<()> {
    let mut copy = Vm::with_host(vm.optimizer, Rc::new(Isolated));
    let watched = image::restore(&mut copy, catalogue, &image::save(vm, catalogue, codes)?.bytes)?;
    *copy.state() = Watched(watched);
    copy.limit_memory(MEMORY);
    crate::memory::attach_for(&mut copy, Purpose::Rehearsal, Options::default());

    let deadline = Instant::now() + TIME_LIMIT;
    if let Some(main) = copy.state::<Program>().main {
        run(&mut copy, main, Budget { steps: STEPS, deadline });
    }
    for export in copy.state::<Program>().exports.clone() {
        let arguments: Vec<_> = export.inputs.iter().map(|&it| sample(&copy, it)).collect();
        copy.stack.replace(&arguments)?;
        run(&mut copy, export.word, Budget { steps: EXPORT_STEPS, deadline });
    }
    let watched_codes = std::mem::take(&mut copy.state::<Watched>().0);
    if Instant::now() < deadline {
        let pairs = || codes.iter().copied().zip(&watched_codes);
        let originals = pairs().map(|(code, rehearsed)| (rehearsed.address(), code)).collect();
        pairs().for_each(|(code, rehearsed)| learn(vm, code, rehearsed, &originals));
    }
    Ok(())
}

/// However the run ends, what it met until then is worth knowing.
fn run(copy: &mut Vm, word: Gc<Word>, budget: Budget) {
    copy.set_budget(budget);
    let mut stand_ins = 0..STAND_INS;
    let mut rescue = |copy: &mut Vm, error: Error| match error.kind {
        ErrorKind::Denied if stand_ins.next().is_some() => stand_in(copy).ok_or(error),
        _ => Err(error),
    };
    if copy.run_with(word, &mut rescue).and_then(|()| tasks::finish(copy)).is_err() {
        tasks::reset(copy);
    }
}

/// Makes up the results of the primitive that was denied, so that a look at the clock or the
/// environment does not end the rehearsal.
fn stand_in(copy: &mut Vm) -> Option<()> {
    let frame = *copy.frames.last()?;
    let Op::Prim(primitive) = frame.code.instructions[frame.pc.checked_sub(1)? as usize].op else {
        return None;
    };
    let Behaviour::Fixed(fixed) = primitive.behaviour else { return None };
    copy.stack.truncate(copy.stack.len().checked_sub(fixed.effect.inputs)?);
    copy.floats.truncate(copy.floats.len().checked_sub(fixed.effect.float_inputs)?);
    for output in fixed.outputs {
        let value = match output.types.tag() {
            Some(Tag::Int) => Value::Int(0),
            Some(Tag::Float) => Value::Float(0.0),
            Some(Tag::Bool) => Value::Bool(false),
            Some(Tag::Text) => copy.text(""),
            Some(Tag::List) => Value::List(copy.heap.list(&[])),
            _ => Value::Nil,
        };
        copy.stack_mut(output.stack).push(value).ok()?;
    }
    Some(())
}

fn sample(copy: &Vm, kind: Type) -> Value {
    match kind {
        Type::Int => Value::Int(10),
        Type::Float => Value::Float(1.5),
        Type::Bool => Value::Bool(true),
        Type::Str => copy.text("sample"),
    }
}

/// `originals` gives, by the address of some code in the copy, the code that it is a copy of.
fn learn(vm: &Vm, code: Gc<Code>, rehearsed: &Code, originals: &HashMap<usize, Gc<Code>>) {
    for (ours, theirs) in code.instructions.iter().zip(&rehearsed.instructions) {
        let (ours, theirs) = (&ours.profile, &theirs.profile);
        ours.absorb_plain_parts(theirs);
        for shape in theirs.shapes() {
            ours.note_shape(vm.heap.shape_like(shape.inline_slots(), shape.keys()));
        }
        for callee in theirs.callees() {
            match originals.get(&callee.code.address()) {
                Some(&original) => _ = ours.note_callee(original, callee.calls),
                None => ours.note_others(),
            }
        }
    }
    code.calls.set(rehearsed.calls.get());
    code.results.replace(rehearsed.results.take());
    // What the load has left here rests on less than is known now.
    code.expected_effect.set(None);
    for theirs in rehearsed.versions.borrow().iter().filter(|it| it.generation.get() > 0) {
        let ours = Version::exactly(&vm.heap, code, theirs.entry.clone());
        ours.signature.replace(theirs.signature.take());
        ours.is_generic.set(theirs.is_generic.get());
    }
}
