//! What a word may do, judging by the words that it names.

use davit_runtime::ir::{Flags, Op, Word};
use davit_runtime::{Gc, Primitive};
use foldhash::HashSet;

/// Whether `root`, or a word that it calls or quotes however indirectly, passes `test`.
pub fn reaches(root: Gc<Word>, test: impl Fn(Gc<Word>) -> bool) -> bool {
    let (mut pending, mut seen) = (vec![root], HashSet::default());
    while let Some(word) = pending.pop() {
        if test(word) {
            return true;
        }
        let body = word.body();
        let callees = body.ops.iter().filter_map(|op| op.word());
        pending.extend(callees.filter(|it| seen.insert(it.address())));
    }
    false
}

pub fn interprets(root: Gc<Word>) -> bool {
    reaches(root, |word| word.has(Flags::READS_SOURCE))
}

/// Whether it may take tokens from the source or interpret text, and so define words.
pub fn may_define(root: Gc<Word>) -> bool {
    reaches(root, |word| {
        word.has(Flags::READS_SOURCE)
            || word.primitive.get().is_some_and(parses)
            || word.body().ops.iter().any(|op| matches!(op, Op::Prim(it) if parses(it)))
    })
}

/// A stack comment puts in quotes what the word reads from the source.
pub fn parses(primitive: &Primitive) -> bool {
    primitive.effect.contains('"')
}
