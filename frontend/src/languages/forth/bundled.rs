//! Davit's own versions of the files in Gforth's library.

use davit_runtime::source::Source;
use davit_runtime::{Result, Value, Vm, Vocabulary};

use super::primitives::{sockets, tasks};
use super::{entry, input, library};

#[derive(Clone, Copy)]
pub struct BundledFile {
    name: &'static str,
    text: &'static str,
    /// Hidden built-in words, which get names for its sake.
    needs: Option<&'static Vocabulary>,
}

macro_rules! bundled {
    ($name:literal) => {
        BundledFile { name: $name, text: include_str!(concat!("bundled/", $name)), needs: None }
    };
}

static FILES: [BundledFile; 10] = [
    bundled!("ansi.fs"),
    bundled!("complex.fs"),
    bundled!("mini-oof.fs"),
    bundled!("objects.fs"),
    bundled!("oof.fs"),
    bundled!("random.fs"),
    BundledFile { needs: Some(&tasks::WORDS), ..bundled!("tasker.fs") },
    bundled!("test/tester.fs"),
    bundled!("test/ttester.fs"),
    BundledFile { needs: Some(&sockets::WORDS), ..bundled!("unix/socket.fs") },
];

/// The files whose words are built in, so that loading one has nothing to do.
const BUILT_IN: &str = "\
    assert.fs blocks.fs closures.fs compat/anslocal.fs compat/assert.fs compat/control.fs \
    compat/defer.fs compat/exception.fs compat/execute-parsing.fs compat/loops.fs \
    compat/macros.fs compat/required.fs compat/strcomp.fs compat/struct.fs compat/vocabulary.fs \
    debugs.fs ekey.fs environ.fs except.fs extend.fs float.fs glocals.fs libcc.fs look.fs \
    macros.fs quotations.fs quotes.fs search.fs see.fs string.fs struct.fs struct0x.fs stuff.fs \
    table.fs termsize.fs utf-8.fs vt100.fs";

impl BundledFile {
    pub fn named(name: &str) -> Option<Self> {
        let built_in = BUILT_IN.split(' ').find(|&it| it == name);
        let empty = built_in.map(|name| Self { name, text: "", needs: None });
        FILES.iter().copied().find(|file| file.name == name).or(empty)
    }

    /// What messages call it.
    pub fn path(&self) -> String {
        format!("bundled/{}", self.name)
    }

    /// Makes it the input.
    pub fn open(&self, vm: &mut Vm) -> Result<Value> {
        for primitive in self.needs.iter().flat_map(|vocabulary| vocabulary.words) {
            let token = library::token(vm, primitive.name)?;
            entry::define_synonym(vm, &entry::NewName::given(primitive.name), token)?;
        }
        input::open_source(vm, Source::library_file(self.path(), self.text), None)
    }
}
