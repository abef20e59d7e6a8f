//! The outer interpreter of the languages that run as they are read.
//!
//! It is itself a word: a loop that asks a reader for the next word to run, and runs it.
//! So `eval`, includes and immediate words are ordinary calls, and an error, a
//! collection or a task switch can happen in the middle of any of them.

use davit_runtime::ir::{Body, Flags, Op, Test, Word};
use davit_runtime::{Gc, Heap, Result, Value, Vm};

/// The word `( source -- ? )`. `next` is a primitive that pops the source, reads and
/// compiles until some word must run, and ends by calling [`answer`].
pub fn interpreter(heap: &Heap, next: Op) -> Gc<Word> {
    let ops =
        [Op::SetLocal(0), Op::Local(0), next, Op::Branch(Test::False, 6), Op::Exec, Op::Jump(1)];
    let flags = Flags::LIBRARY.with(Flags::OWN_FRAME).with(Flags::READS_SOURCE);
    heap.word("interpret", flags, Body { locals: 1, ..Body::of(ops) })
}

/// Tells the loop which word to run, or that the source has ended.
pub fn answer(vm: &mut Vm, word: Option<Gc<Word>>) -> Result<()> {
    if let Some(word) = word {
        vm.push(Value::Quot(word.token(&vm.heap)))?;
    }
    vm.push(word.is_some())
}
