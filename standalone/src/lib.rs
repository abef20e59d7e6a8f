//! The runtime library of built programs: the runtime and the frontend, without Cranelift.
//!
//! It is a static library, which `davit-pack` puts inside the command.
//! An object file calls the three `davit_rt_` functions, each with its [`Descriptor`], which
//! names the parts of one language that it needs.
#![allow(unsafe_code)]

mod executable;
mod exports;
mod languages;

use std::slice;

use davit_frontend::build::BuiltLanguage;
use davit_frontend::optimize::optimize;
use davit_runtime::allocator::Allocator;
use davit_runtime::image::{self, Descriptor};
use davit_runtime::native::Function;
use davit_runtime::vm::LinearMemory;
use davit_runtime::{Result, Vm, Vocabulary};

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

static NOT_LINKED: Vocabulary = Vocabulary { title: "", words: &[] };

fn source_digest() -> u64 {
    env!("DAVIT_SOURCE_DIGEST").parse().expect("the build script gives a number")
}

/// The machine that the object was built from, with its machine code, and its language.
///
/// # Safety
/// `object` must come from `davit build`, and may be started only once, since its code can
/// be linked to only one machine.
unsafe fn start(object: &Descriptor) -> Result<(Box<Vm>, &'static BuiltLanguage)> {
    // SAFETY: the object defines it at this length.
    let bytes = unsafe { slice::from_raw_parts(object.image, object.image_len) };
    // In an object that was built for another library, the other fields may mean anything.
    image::check_digest(bytes, source_digest())?;
    // SAFETY: the object defines both at these lengths, and only this writes to the table.
    let (addresses, table) = unsafe {
        (
            slice::from_raw_parts(object.addresses, object.addresses_len),
            slice::from_raw_parts_mut(object.table, object.table_len),
        )
    };
    // SAFETY: it is one of the statics of `languages`.
    let language = unsafe { &*object.language.cast::<BuiltLanguage>() };
    // SAFETY: the object defines this many, and each is null or another of those statics.
    let vocabularies: &[Option<&Option<&Vocabulary>>] =
        unsafe { slice::from_raw_parts(object.vocabularies.cast(), object.vocabularies_len) };
    let vocabularies = vocabularies.iter().map(|it| it.copied().flatten().unwrap_or(&NOT_LINKED));
    let mut vm = Vm::new(optimize);
    let catalogue = language.catalogue(source_digest(), vocabularies.collect());
    let functions: Vec<Function> = image::restore(&mut vm, &catalogue, bytes)?;
    let functions = functions.into_iter().zip(addresses.iter().copied());
    // If something else has taken those addresses, the interpreter can still do everything.
    if !object.at_origin || vm.linear_memory.base() == LinearMemory::ORIGIN as usize {
        // SAFETY: the object holds these functions and this table, and is started only once.
        unsafe { vm.install_prebuilt(object.trampoline, functions, table) };
    }
    Ok((vm, language))
}
