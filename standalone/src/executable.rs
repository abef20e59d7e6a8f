//! The `main` of a built executable.

use std::ffi::{CStr, c_char, c_int};
use std::mem::ManuallyDrop;
use std::slice;

use davit_frontend::status::{self, Outcome};
use davit_runtime::image::{Descriptor, Program, Reader};
use davit_runtime::process;

/// # Safety
/// `object` must come from `davit build`, and the rest must be what C's `main` was given.
#[unsafe(no_mangle)]
unsafe extern "C" fn davit_rt_main(
    object: *const Descriptor,
    count: c_int,
    arguments: *const *const c_char,
) -> c_int {
    // SAFETY: the caller vouches for `count` strings. A closed pipe is then an error of the
    // write, as it is in a Rust program.
    let arguments: Vec<String> = unsafe {
        libc::signal(libc::SIGPIPE, libc::SIG_IGN);
        let own = slice::from_raw_parts(arguments, count as usize).iter().skip(1);
        own.map(|&it| CStr::from_ptr(it).to_string_lossy().into()).collect()
    };
    let (object, arguments) = (object as usize, &*arguments.leak());
    // SAFETY: passed on from the caller; a process has one `main`.
    let run = move || status::number_of(unsafe { run(&*(object as *const _), arguments) });
    process::with_enough_stack(run).into()
}

/// # Safety
/// As for [`crate::start`].
unsafe fn run(object: &Descriptor, arguments: &[String]) -> Outcome {
    // SAFETY: passed on from the caller.
    let (vm, language) = unsafe { crate::start(object) }?;
    // The system frees the machine faster than a sweep.
    let mut vm = ManuallyDrop::new(vm);
    vm.arguments = arguments.into();
    process::watch(&vm);
    let main = vm.state::<Program>().main.ok_or_else(Reader::damaged)?;
    Ok(process::within(None, || language.run_built(&mut vm, main))?)
}
