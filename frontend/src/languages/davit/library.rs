//! The built-in words, which are indexed when the first one is looked up.
//!
//! Invariant: only code that looks words up by name refers to [`library`], and through it to every
//! vocabulary. So the linker gives all of them to a built program that can evaluate text, and
//! any other program carries only those that its own words name. `tests/suite/build/contents.rs`
//! fails if some common word comes to reach them all.

use davit_runtime::image::{Reader, Serialize, Writer};
use davit_runtime::ir::{Flags, Op, Word};
use davit_runtime::{Gc, Result, Trace, Value, Vm};

use super::{BUILT_IN, session};
use crate::dictionary::Library;

#[derive(Default, Trace)]
pub struct LazyLibrary {
    indexed: Option<Library>,
    /// Until then, the words that were made before the program was built.
    restored: Vec<Gc<Word>>,
}

pub fn library(vm: &mut Vm) -> &mut Library {
    let LazyLibrary { indexed, restored } = &mut session(vm).library;
    indexed.get_or_insert_with(|| {
        let mut library = Library::new(BUILT_IN, Flags::NONE);
        restored.drain(..).for_each(|word| library.adopt(word));
        library
    })
}

/// Leaves out the words that only served to load the program. Making one again changes nothing,
/// unless the program holds the old one, or it has a state of its own.
impl Serialize for LazyLibrary {
    fn save(&self, out: &mut Writer) {
        let made = self.indexed.iter().flat_map(Library::made).chain(self.restored.iter().copied());
        let mut kept: Vec<_> = made.filter(|&it| has_state(it) || out.is_held(it)).collect();
        kept.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        out.put(&kept);
    }

    fn restore(from: &mut Reader) -> Result<Self> {
        Ok(Self { indexed: None, restored: from.take()? })
    }
}

/// Whether it pushes something that a program may have changed, as a built-in variable does.
fn has_state(word: Gc<Word>) -> bool {
    word.body().ops.iter().any(|op| {
        matches!(op, Op::Lit(Value::Ref(_) | Value::List(_) | Value::Map(_) | Value::Object(_)))
    })
}
