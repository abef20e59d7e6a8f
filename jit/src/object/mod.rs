//! Object files: the machine code of a loaded program, with an image of its machine.
//!
//! | Module | Job |
//! | --- | --- |
//! | [`rehearsal`] | Learns the types that the program meets, by running a copy of it |
//! | [`functions`] | Compiles every version that the program may enter |
//! | [`interface`] | The symbols that C sees, which lead into the runtime library |
//! | [`target`] | The processor and the file format |
#![allow(clippy::result_large_err, reason = "it is Cranelift's own error")]

mod functions;
mod interface;
mod rehearsal;
mod target;

pub use target::Target;

use cranelift_module::{ModuleError, default_libcall_names};
use cranelift_object::{ObjectBuilder, ObjectModule};
use davit_runtime::image::{self, Catalogue, Image, Program};
use davit_runtime::ir::{Code, Flags, Word};
use davit_runtime::value::Closure;
use davit_runtime::{Error, Gc, Result, Vm};
use foldhash::HashSet;

/// An object file for the machine's [`Program`]. The machine must not run again.
///
/// With exports, `error_symbol` names the function that gives the latest error's message.
pub fn compile(
    vm: &mut Vm,
    catalogue: &Catalogue,
    target: &Target,
    error_symbol: &str,
) -> Result<Vec<u8>> {
    let program = vm.state::<Program>().clone();
    let has_main = program.main.is_some();
    let codes = runnable_code(vm, &program, &image::save(vm, catalogue, &())?);
    codes.iter().for_each(|code| forget_versions(code));
    rehearsal::observe(vm, catalogue, &codes)?;

    let builder = ObjectBuilder::new(target.isa()?, "davit", default_libcall_names());
    let mut module = ObjectModule::new(builder.map_err(failed)?);
    // A library may share its process with another, and only one can have those addresses.
    let at_origin = has_main && vm.linear_memory.extent() > 0 && target.frees_low_addresses();
    let compiled = functions::compile_all(vm, &mut module, &codes, at_origin).map_err(failed)?;
    let image = image::save(vm, catalogue, &compiled.functions)?;
    let mut interface = interface::Interface::new(&mut module, &program.language, image, &compiled)
        .map_err(failed)?;
    if has_main {
        interface.define_main()
    } else {
        interface.define_exports(&program.exports, error_symbol)
    }
    .map_err(failed)?;
    module.finish().emit().map_err(|cause| Error::other(format!("cannot make the object: {cause}")))
}

fn failed(cause: ModuleError) -> Error {
    Error::other(format!("cannot make the object: {cause}"))
}

/// The code of the program's own words, of every quotation, and of all that they call.
fn runnable_code(vm: &Vm, program: &Program, image: &Image) -> Vec<Gc<Code>> {
    let own = image.objects::<Word>().filter(|it| !it.has(Flags::LIBRARY));
    let quoted = image.objects::<Closure>().map(|it| it.word);
    let mut pending: Vec<_> = program.words().chain(own).chain(quoted).collect();
    pending.reverse();
    let (mut codes, mut seen) = (Vec::new(), HashSet::default());
    while let Some(word) = pending.pop() {
        if seen.insert(word.address()) {
            let code = vm.code_of(word);
            pending.extend(code.instructions.iter().filter_map(|it| it.op.word()));
            codes.push(code);
        }
    }
    codes
}

/// What the JIT made while the program was loading is of no use to the object.
fn forget_versions(code: &Code) {
    code.versions.take();
    code.loops.iter().for_each(|it| it.version.set(None));
}
