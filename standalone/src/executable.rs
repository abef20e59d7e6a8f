//! The `main` of a built executable.

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::mem::ManuallyDrop;
use std::os::unix::ffi::OsStrExt;
use std::slice;

use davit_frontend::languages::forth;
use davit_frontend::status::{self, Outcome};
use davit_runtime::image::{Descriptor, Program, Reader};
use davit_runtime::process;
use davit_runtime::source::text_from_os;

/// # Safety
/// `object` must come from `davit build`, and the rest must be what C's `main` was given.
#[unsafe(no_mangle)]
unsafe extern "C" fn davit_rt_main(
    object: *const Descriptor,
    count: c_int,
    arguments: *const *const c_char,
) -> c_int {
    // SAFETY: the caller vouches for `count` strings.
    let arguments: Vec<String> = unsafe {
        let all = slice::from_raw_parts(arguments, count as usize).iter();
        all.map(|&it| text_from_os(OsStr::from_bytes(CStr::from_ptr(it).to_bytes()))).collect()
    };
    let (object, arguments) = (object as usize, &*arguments.leak());
    // SAFETY: passed on from the caller; a process has one `main`.
    let run = move || status::number_of(unsafe { run(&*(object as *const _), arguments) });
    process::run_main(run).into()
}

/// # Safety
/// As for [`crate::start`].
unsafe fn run(object: &Descriptor, command_line: &[String]) -> Outcome {
    // SAFETY: passed on from the caller.
    let (vm, language) = unsafe { crate::start(object) }?;
    // The system frees the machine faster than a sweep.
    let mut vm = ManuallyDrop::new(vm);
    if let Some((command, arguments)) = command_line.split_first() {
        vm.arguments = arguments.into();
        forth::start_executable(&mut vm, command)?;
    }
    process::watch(&vm);
    let main = vm.state::<Program>().main.ok_or_else(Reader::damaged)?;
    Ok(process::within(None, || language.run(&mut vm, main))?)
}
