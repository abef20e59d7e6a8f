//! Calls from C. Each object has one machine, which starts on the first call; threads take turns.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ffi::{CString, c_char, c_int};
use std::sync::{Mutex, PoisonError};
use std::{io, ptr, slice};

use davit_frontend::build::BuiltLanguage;
use davit_frontend::status::{FAULT, Failure, Outcome, WRONG_CALL};
use davit_runtime::foreign::{CType, Type};
use davit_runtime::host::Output;
use davit_runtime::image::{Descriptor, Export, Program};
use davit_runtime::{Error, Result, Value, Vm};

struct Machine {
    vm: Box<Vm>,
    language: &'static BuiltLanguage,
    exports: Vec<Export>,
}

// SAFETY: whatever in it is counted or collected is reachable only through it, so it moves whole.
unsafe impl Send for Machine {}

/// What one thread has been lent by one object, until its next call there.
#[derive(Default)]
struct Caller {
    is_inside: bool,
    message: CString,
    _strings: Vec<CString>,
}

/// Both are keyed by the address of the object's descriptor.
static MACHINES: Mutex<BTreeMap<usize, &Mutex<Option<Machine>>>> = Mutex::new(BTreeMap::new());
thread_local!(static CALLERS: RefCell<BTreeMap<usize, Caller>> = RefCell::default());

/// `None` while the thread is ending.
fn with_caller<T>(object: &Descriptor, act: impl FnOnce(&mut Caller) -> T) -> Option<T> {
    let key = ptr::from_ref(object) as usize;
    CALLERS.try_with(|callers| act(callers.borrow_mut().entry(key).or_default())).ok()
}

#[unsafe(no_mangle)]
extern "C" fn davit_rt_error(object: &Descriptor) -> *const c_char {
    with_caller(object, |it| it.message.as_ptr()).unwrap_or(c"the thread is ending".as_ptr())
}

/// # Safety
/// `object` must come from `davit build`, and `parameters` must be those of its export
/// number `index`, as its header declares them.
#[unsafe(no_mangle)]
unsafe extern "C" fn davit_rt_call(
    object: &Descriptor,
    index: usize,
    parameters: *const u64,
) -> c_int {
    let outcome = match with_caller(object, |it| std::mem::replace(&mut it.is_inside, true)) {
        // SAFETY: passed on from the caller.
        Some(false) => unsafe { call(object, index, parameters) },
        _ => {
            let message = c"an export was called while another of its object was running";
            with_caller(object, |it| it.message = message.into());
            return WRONG_CALL.into();
        }
    };
    let (code, message, strings) = match outcome {
        Ok(strings) => (0, CString::default(), strings),
        Err(Failure::Call(error)) => (WRONG_CALL, one_line(&error), Vec::new()),
        Err(Failure::Program(error)) => (FAULT, one_line(&error), Vec::new()),
    };
    with_caller(object, |it| *it = Caller { is_inside: false, message, _strings: strings });
    code.into()
}

fn one_line(error: &Error) -> CString {
    let place = error.location().map(|span| format!("{span}: ")).unwrap_or_default();
    CString::new((place + &error.message).replace('\0', "")).unwrap_or_default()
}

/// Gives the strings that the outputs point to.
///
/// # Safety
/// As for [`davit_rt_call`].
unsafe fn call(object: &Descriptor, index: usize, parameters: *const u64) -> Outcome<Vec<CString>> {
    let machine = *(MACHINES.lock().unwrap_or_else(PoisonError::into_inner))
        .entry(ptr::from_ref(object) as usize)
        .or_insert_with(|| Box::leak(Box::default()));
    let mut machine = machine.lock().unwrap_or_else(PoisonError::into_inner);
    let Machine { vm, language, exports } = match &mut *machine {
        Some(machine) => machine,
        absent => {
            // SAFETY: passed on from the caller, and it has not started yet.
            let (mut vm, language) = unsafe { crate::start(object) }?;
            vm.output = Output::to(HostOutput);
            let exports = vm.state::<Program>().exports.clone();
            absent.insert(Machine { vm, language, exports })
        }
    };
    let Export { symbol, word, inputs, outputs } = &exports[index];
    // SAFETY: there is a parameter for each input and each output.
    let parameters = unsafe { slice::from_raw_parts(parameters, inputs.len() + outputs.len()) };
    let (arguments, places) = parameters.split_at(inputs.len());

    vm.stack.truncate(0);
    vm.floats.truncate(0);
    for (&kind, &bits) in inputs.iter().zip(arguments) {
        // SAFETY: the header declares this parameter with this type.
        match unsafe { CType::from(kind).decode(vm, bits) } {
            Value::Nil => return Err(Failure::Call(Error::other("a string argument is null"))),
            argument => vm.push(argument)?,
        }
    }
    language.run(vm, *word)?;
    if vm.stack.len() != outputs.len() || !vm.floats.is_empty() {
        let message = format!("`{symbol}` left more on the stack than its signature says");
        return Err(Error::other(message).into());
    }

    let mut strings = Vec::new();
    let results = outputs.iter().zip(vm.stack.split_off(0));
    let results = results.map(|(&kind, value)| CType::from(kind).encode(vm, value, &mut strings));
    let results = results.collect::<Result<Vec<_>>>().map_err(|mut error| {
        error.message = format!("a result of `{symbol}` is wrong: {}", error.message);
        error
    })?;
    for ((&kind, &place), bits) in outputs.iter().zip(places).zip(results).filter(|it| *it.0.1 != 0)
    {
        // SAFETY: the header declares this parameter as a pointer to this type.
        unsafe {
            match kind {
                Type::Bool => (place as *mut bool).write(bits != 0),
                _ => (place as *mut u64).write(bits),
            }
        }
    }
    Ok(strings)
}

/// C's `stdout`, so that what the host prints and what the words print stay in order.
struct HostOutput;

impl io::Write for HostOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        unsafe extern "C" {
            #[cfg_attr(target_vendor = "apple", link_name = "__stdoutp")]
            static stdout: *mut libc::FILE;
        }
        // SAFETY: the pointer and the length are those of one slice.
        match unsafe { libc::fwrite(bytes.as_ptr().cast(), 1, bytes.len(), stdout) } {
            0 if !bytes.is_empty() => Err(io::Error::last_os_error()),
            written => Ok(written),
        }
    }

    /// The host decides when.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
