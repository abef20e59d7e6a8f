//! Strings that exist only once, so that most comparisons of them stop at the address.

use std::cell::{Cell, RefCell};

use foldhash::HashMap;

use super::{List, Text, Value};
use crate::heap::{Gc, Heap, Trace, Tracer};

#[derive(Default)]
pub struct SharedTexts {
    /// Literals and symbols. Being here does not keep one alive.
    by_content: RefCell<HashMap<Box<str>, Gc<Text>>>,
    characters: Cell<Option<Gc<List>>>,
}

impl SharedTexts {
    pub(crate) fn retain(&self, mut survives: impl FnMut(Gc<Text>) -> bool) {
        self.by_content.borrow_mut().retain(|_, &mut text| survives(text));
    }

    pub(crate) fn trace_roots(&self, tracer: &mut Tracer) {
        self.characters.trace(tracer);
    }
}

impl Heap {
    /// For literals and symbols: the same string as last time, if that is still in use.
    pub fn shared_text(&self, text: &str) -> Gc<Text> {
        let mut table = self.shared_texts.by_content.borrow_mut();
        table
            .get(text)
            .copied()
            .unwrap_or_else(|| *table.entry(text.into()).or_insert(self.text(text)))
    }

    pub(crate) fn is_shared(&self, text: Gc<Text>) -> bool {
        self.shared_texts.by_content.borrow().get(text.as_str()).is_some_and(|it| it.is(text))
    }

    /// The string of each ASCII character, by its code.
    #[inline]
    pub fn characters(&self) -> Gc<List> {
        self.shared_texts.characters.get().unwrap_or_else(|| self.make_characters())
    }

    #[cold]
    fn make_characters(&self) -> Gc<List> {
        let text = |code: usize| self.text(char::from(code as u8).encode_utf8(&mut [0; 4]));
        let characters =
            self.list(&std::array::from_fn::<_, 128, _>(|code| Value::Text(text(code))));
        self.shared_texts.characters.set(Some(characters));
        characters
    }

    /// A string of one character, which for ASCII is not a new one.
    #[inline]
    pub fn character(&self, character: char) -> Value {
        let shared = self.characters().get(character as usize);
        shared.unwrap_or_else(|| Value::Text(self.text(character.encode_utf8(&mut [0; 4]))))
    }
}
