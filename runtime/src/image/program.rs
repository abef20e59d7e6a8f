//! What an object file offers to its host, and how the runtime library finds its parts.

use std::mem::offset_of;

use crate::foreign::Type;
use crate::ir::Word;
use crate::vm::{Persistence, State};
use crate::{Gc, Trace, serializable};

/// The words that the host can start. It is a state of the machine, so the image holds it.
#[derive(Clone, Default, Trace)]
pub struct Program {
    /// The name of its language.
    pub language: String,
    /// What C's `main` runs.
    pub main: Option<Gc<Word>>,
    pub exports: Vec<Export>,
}

/// A word that takes and leaves one value on the data stack for each type.
#[derive(Clone, Trace)]
pub struct Export {
    /// The name of the C function.
    pub symbol: String,
    pub word: Gc<Word>,
    pub inputs: Vec<Type>,
    pub outputs: Vec<Type>,
}

serializable!(Program { language, main, exports });
serializable!(Export { symbol, word, inputs, outputs });

impl Program {
    pub fn words(&self) -> impl Iterator<Item = Gc<Word>> {
        self.main.into_iter().chain(self.exports.iter().map(|it| it.word))
    }
}

impl State for Program {
    fn persistence(&self) -> Persistence {
        Persistence::Kept
    }
}

/// The one piece of data that an object file hands to the runtime library.
#[repr(C)]
pub struct Descriptor {
    /// The runtime library's `davit_rt_` symbol for the language. The linker drops the others.
    pub language: *const (),
    /// Its extra is a [`Function`](crate::native::Function) for each of the `addresses`.
    pub image: *const u8,
    pub image_len: usize,
    /// Where the machine code expects its links.
    pub table: *mut usize,
    pub table_len: usize,
    pub addresses: *const usize,
    pub addresses_len: usize,
    pub trampoline: usize,
    /// Whether the machine code needs the linear memory to lie at its own addresses.
    pub at_origin: bool,
    /// By position in the catalogue: the library's symbol for each vocabulary that the image
    /// needs, and null for any other.
    pub vocabularies: *const *const (),
    pub vocabularies_len: usize,
}

// The library finds the digest through these before it knows that the object is its own, so they
// stay where every release has had them.
const _: () =
    assert!(offset_of!(Descriptor, image) == 8 && offset_of!(Descriptor, image_len) == 16);
