//! Calling C.

use davit_runtime::ir::Flags;
use davit_runtime::value::Text;
use davit_runtime::{Gc, Primitive, Result, Vm, Vocabulary, fixed};

use super::defining::define;
use crate::foreign;
use crate::languages::davit::LANGUAGE;
use crate::languages::davit::input::with_input;

pub static WORDS: Vocabulary = Vocabulary {
    title: "Calling C",
    words: &[
        Primitive::new(
            "open-library",
            "( path -- )",
            "Opens a shared library, in which `c-function:` then looks.",
        )
        .examples(&[("'libm.so.6' open-library  c-function: cbrt ( f64 -- f64 )  8 cbrt .", "2.0")])
        .does(fixed!(|vm, path: Gc<Text>| davit_runtime::foreign::open_library(vm, &path)?)),
        Primitive::new(
            "c-function:",
            "( \"name ( types -- type )\" -- )",
            "Defines a word that calls a C function. The function's own name may follow \
             the word's.",
        )
        .examples(&[("c-function: bytes strlen ( str -- u64 )  'né' bytes .", "3")])
        .does(fixed!(define_function))
        .parses(),
    ],
};

/// `c-function:`
fn define_function(vm: &mut Vm) -> Result<()> {
    let (definer, declaration) = with_input(vm, |input| {
        Ok((input.token(), input.take(foreign::declaration_len(input.rest()))))
    })?;
    let whole = definer.to(&declaration);
    let declared = foreign::declare(vm, declaration.text(), const { LANGUAGE.building.convert });
    let (name, body) = declared.map_err(|error| error.at(whole.clone()))?;
    let word = vm.heap.word(name, Flags::LIBRARY, body);
    word.definition.replace(Some(whole));
    define(vm, word);
    foreign::tell_declared(vm, &declaration, word);
    Ok(())
}
