//! The outer interpreter of the languages that run as they are read.
//!
//! It is itself a word: a loop that asks a reader for the next word to run, and runs it.
//! So `eval`, includes and immediate words are ordinary calls, and an error, a
//! collection or a task switch can happen in the middle of any of them.

use davit_runtime::ir::{Body, Flags, Op, Test, Word};
use davit_runtime::source::Span;
use davit_runtime::{Gc, Heap, Result, Value, Vm};

use crate::observer::observer;

/// Where the loop asks for the next word.
const ASK: u32 = 1;

/// The word `( source -- ? )`. `next` is a primitive that pops the source, reads and
/// compiles until some word must run, and ends by calling [`answer`].
pub fn interpreter(heap: &Heap, next: Op) -> Gc<Word> {
    let ops =
        [Op::SetLocal(0), Op::Local(0), next, Op::Branch(Test::False, 6), Op::Exec, Op::Jump(ASK)];
    let flags = Flags::LIBRARY.with(Flags::OWN_FRAME).with(Flags::READS_SOURCE);
    heap.word("interpret", flags, Body { locals: 1, ..Body::of(ops) })
}

/// Tells the loop which word to run, or that the source has ended.
pub fn answer(vm: &mut Vm, word: Option<Gc<Word>>) -> Result<()> {
    if let Some(word) = word {
        let word = observer(vm).will_run(vm, word)?;
        vm.push(Value::Quot(word.token(&vm.heap)))?;
    }
    vm.push(word.is_some())
}

/// The frames of this loop, innermost first, each with the token that it has reached.
pub fn readers(vm: &Vm) -> impl Iterator<Item = (usize, Option<Span>)> {
    let mut locals = vm.locals.len();
    vm.frames.iter().enumerate().rev().filter_map(move |(at, frame)| {
        locals -= frame.code.locals;
        // One that has only just been called has yet to take its source.
        match vm.locals.get(locals).filter(|_| frame.code.word.has(Flags::READS_SOURCE))? {
            Value::Object(source) => Some((at, source.object.position())),
            _ => None,
        }
    })
}

/// Abandons whatever one of the [`readers`] is running, so that it reads on.
pub fn resume(vm: &mut Vm, reader: usize) {
    while vm.frames.len() > reader + 1 {
        vm.pop_frame();
    }
    vm.frames[reader].pc = ASK;
    vm.returns.truncate(vm.frames[reader].returns as usize);
}
