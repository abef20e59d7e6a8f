//! What analysis can say about each of a program's words.

use std::rc::Rc;

use davit_runtime::ir::{Cause, Code, Dynamic, Flags, Op, Word};
use davit_runtime::source::{Source, Span};
use davit_runtime::{Error, Gc, Vm};

use super::reach::reaches;
use super::{Finding, comment};
use crate::diagnostics::Severity;

/// Findings for the words that `source` defines, except those that `faults` have spoilt.
pub fn examine(vm: &Vm, source: &Rc<Source>, faults: &[Finding]) -> Vec<Finding> {
    let faults: Vec<_> = faults.iter().filter_map(|it| it.error.location()).collect();
    let is_spoilt = |word: Gc<Word>| {
        word.definition
            .borrow()
            .as_ref()
            .is_some_and(|definition| faults.iter().any(|fault| definition.contains(fault)))
    };
    let is_own = |word: &Gc<Word>| {
        !word.is_anonymous()
            && !word.has(Flags::LIBRARY)
            && word.definition.borrow().as_ref().is_some_and(|it| Rc::ptr_eq(&it.source, source))
    };
    let words = vm.heap.objects::<Word>().into_iter().filter(is_own);
    let sound = words.filter(|&word| faults.is_empty() || !reaches(word, is_spoilt));
    let is_written = |word: &Gc<Word>| word.body().sites.iter().any(|it| it.span.is_some());
    sound.filter(is_written).filter_map(|word| finding(&vm.code_of(word))).collect()
}

fn finding(code: &Code) -> Option<Finding> {
    let name = &code.word.name;
    let Some(dynamic) = obstacle(code) else {
        let (effect, written) = (code.effect.as_ref().ok()?, code.word.comment.borrow().clone()?);
        return comment::disagrees(written.text(), effect, code.word.has(Flags::CELLS)).then(
            || {
                let message =
                    format!("the stack comment of `{name}` disagrees with its effect, {effect}");
                let error = Error::other(message).at(written);
                Finding { severity: Severity::Warning, code: "stack-comment", error }
            },
        );
    };
    let is_own_fault = inlined_callee(code, dynamic).is_none();
    let (severity, kind) = match dynamic.cause {
        Cause::UnequalBranches(..) if is_own_fault => (Severity::Warning, "unequal-branches"),
        _ => (Severity::Note, "interpreted"),
    };
    let mut error = Error::other(format!("`{name}` is {}", why_dynamic(code)?));
    error.span = culprit(code, dynamic).or_else(|| code.word.definition.borrow().clone());
    Some(Finding { severity, code: kind, error })
}

/// The word's effect, or why it has none.
pub fn summary(code: &Code) -> String {
    match (&code.effect, why_dynamic(code)) {
        (Ok(effect), None) => effect.to_string(),
        (_, why) => format!("is dynamic, and {}", why.unwrap_or_default()),
    }
}

/// Completes "the word is …", if it will not be compiled on its first call.
fn why_dynamic(code: &Code) -> Option<String> {
    let dynamic = obstacle(code)?;
    // A whole structure, such as an array literal, is too long to quote.
    let token = culprit(code, dynamic).filter(|it| !it.text().contains(char::is_whitespace));
    let op = code.instructions.get(dynamic.pc).map(|instruction| instruction.op);
    let is_hidden = matches!(op, Some(Op::Prim(primitive)) if primitive.hidden);
    let cause = match (inlined_callee(code, dynamic), &dynamic.cause, token) {
        (Some(callee), ..) => Cause::Callee(callee).to_string(),
        (_, Cause::Primitive(_), Some(token)) if is_hidden => {
            format!("`{}` has no fixed effect", token.text())
        }
        (_, cause, _) => cause.to_string(),
    };
    Some(match code.unbalanced_returns {
        Some(_) => format!("always interpreted: {}", dynamic.cause),
        None => format!("interpreted until it is warm: {cause}"),
    })
}

fn obstacle(code: &Code) -> Option<&Dynamic> {
    code.unbalanced_returns.as_ref().or(code.effect.as_ref().err())
}

fn culprit(code: &Code, dynamic: &Dynamic) -> Option<Span> {
    code.sites.get(dynamic.pc)?.span.clone()
}

/// The other word of the program's own whose copy holds the instruction, if that word is to blame.
fn inlined_callee(code: &Code, dynamic: &Dynamic) -> Option<Rc<str>> {
    let name = &code.sites.get(dynamic.pc)?.inlined.as_ref()?.word;
    let callee = code.inlined.iter().find(|it| it.name == *name && !it.is(code.word))?;
    let is_dynamic = callee.code.get().is_some_and(|it| it.effect.is_err());
    (is_dynamic && !callee.has(Flags::LIBRARY) && !callee.is_anonymous()).then(|| name.clone())
}
