//! What a word may do, judging by the words that it names.

use davit_runtime::Gc;
use davit_runtime::ir::{Flags, Op, Word};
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

/// Whether it may take tokens from the source.
pub fn parses(root: Gc<Word>) -> bool {
    reaches(root, |word| {
        word.primitive.get().is_some_and(|primitive| primitive.parses)
            || word.body().ops.iter().any(|op| matches!(op, Op::Prim(it) if it.parses))
    })
}

pub fn may_define(root: Gc<Word>) -> bool {
    parses(root) || interprets(root)
}

#[cfg(test)]
mod tests {
    use std::rc::Rc;

    use davit_runtime::Vm;
    use davit_runtime::host::Isolated;
    use davit_runtime::primitive::Behaviour;

    use super::*;
    use crate::{LANGUAGES, optimize};

    #[test]
    fn a_word_parses_if_its_stack_comment_says_so() {
        for language in LANGUAGES {
            let mut vm = Vm::with_host(optimize::optimize, Rc::new(Isolated));
            for primitive in language.vocabularies.iter().flat_map(|it| it.words) {
                let (name, says_so) = (primitive.name, primitive.effect.contains('"'));
                if !matches!(primitive.behaviour, Behaviour::Source(_)) {
                    assert_eq!(primitive.parses, says_so, "{name}");
                } else if says_so && let Some(word) = (language.find)(&mut vm, name).unwrap() {
                    assert!(parses(word), "{name}");
                }
            }
        }
    }
}
