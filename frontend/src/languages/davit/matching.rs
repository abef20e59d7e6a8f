//! Offering a token to the predicates that `match:` has set.
//!
//! The reader cannot call a predicate. It hands it to the outer interpreter to run, and
//! finds the answer on the stack when it is asked for the next word.

use davit_runtime::ir::Word;
use davit_runtime::{Gc, Result, Vm};

use super::input::Input;
use super::{Session, session};

pub enum Offer {
    /// Run this predicate, whose argument has been pushed, then offer the same token again.
    Ask(Gc<Word>),
    Taken(Gc<Word>),
    Declined,
}

/// Tries, newest first, the matching words that are newer than any word called `token`.
pub fn offer(vm: &mut Vm, input: &Input, token: &str) -> Result<Offer> {
    let asked = input.asked.take();
    let is_accepted = asked.is_some() && vm.pop()?;
    let Session { dictionary, matchers, .. } = session(vm);
    if matchers.is_empty() {
        return Ok(Offer::Declined);
    }
    let entries = dictionary.entries();
    if let Some(&(_, word)) = asked.filter(|_| is_accepted).and_then(|at| entries.get(at)) {
        return Ok(Offer::Taken(word));
    }
    let older = entries.iter().enumerate().take(asked.unwrap_or(usize::MAX)).rev();
    let next =
        older.take_while(|(_, (name, _))| &**name != token).find_map(|(at, &(_, defined))| {
            matchers
                .iter()
                .rfind(|[word, _]| word.is(defined))
                .map(|&[_, predicate]| (at, predicate))
        });
    let Some((at, predicate)) = next else { return Ok(Offer::Declined) };
    input.asked.set(Some(at));
    vm.push(vm.text(token)).map(|()| Offer::Ask(predicate))
}
