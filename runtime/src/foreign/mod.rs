//! Calling C: shared libraries, and the functions declared in them.
//!
//! A function remembers its library and its symbol by name, so that a built program finds it
//! again, on its first call.
#![allow(unsafe_code)]

mod call;
#[cfg(feature = "c-calls")]
mod linker;
pub mod memory;
mod types;

pub use types::{CType, Type};

use std::cell::Cell;

use crate::value::{List, Object};
use crate::vm::{Persistence, State};
use crate::{Error, Gc, Primitive, Result, Trace, Value, Vm, Vocabulary, fixed, serializable};

/// A language that declares functions lists this among its vocabularies.
pub static WORDS: Vocabulary = Vocabulary {
    title: "C",
    words: &[
        Primitive::new("(c-address)", "( function -- pointer )", "Where its symbol lies.")
            .does(fixed!(|vm, function: Value| -> i64 {
                function.expect::<CFunction>("a C function")?.address(vm)? as i64
            }))
            .hidden(),
        Primitive::new("(call-c)", "( arguments function -- x )", "Calls a C function.")
            .does(fixed!(|vm, arguments: Gc<List>, function: Value| -> Value {
                function.expect::<CFunction>("a C function")?.call(vm, &arguments)?
            }))
            .hidden(),
    ],
};

/// The names of the libraries that the program has opened, oldest first.
#[derive(Default, Trace)]
pub(crate) struct Libraries(Vec<String>);

serializable!(Libraries(names));

impl State for Libraries {
    fn persistence(&self) -> Persistence {
        Persistence::Kept
    }
}

/// Makes the library's functions available to [`CFunction::locate`].
pub fn open_library(vm: &mut Vm, name: &str) -> Result<()> {
    vm.host.linker()?.open(name)?;
    let names = &mut vm.state::<Libraries>().0;
    names.retain(|it| it != name);
    names.push(name.into());
    Ok(())
}

/// Where a symbol of a library lies, if it has one of that name.
pub fn symbol_address(vm: &Vm, library: &str, symbol: &str) -> Result<Option<usize>> {
    vm.host.linker()?.address_in(Some(library), symbol)
}

#[cfg(not(feature = "c-calls"))]
impl crate::host::Linker {
    fn open(self, _: &str) -> Result<()> {
        Err(Self::left_out())
    }

    fn address_in(self, _: Option<&str>, _: &str) -> Result<Option<usize>> {
        Err(Self::left_out())
    }
}

#[derive(Trace)]
pub struct CFunction {
    library: Option<String>,
    symbol: String,
    inputs: Vec<CType>,
    output: Option<CType>,
    address: Cell<Option<usize>>,
}

serializable!(CFunction { library, symbol, inputs, output } reset { address });

impl CFunction {
    pub fn new(symbol: &str, inputs: Vec<CType>, output: Option<CType>) -> Result<Self> {
        call::check_signature(&inputs, output)?;
        Ok(Self { library: None, symbol: symbol.into(), inputs, output, address: Cell::new(None) })
    }

    /// Looks in the newest library first, and last in the process, which has the C library.
    pub fn locate(self, vm: &mut Vm) -> Result<Self> {
        // Declaring does nothing outside, so the sandbox has only the call to refuse.
        let Ok(linker) = vm.host.linker() else { return Ok(self) };
        let libraries = vm.state::<Libraries>().0.iter().rev().cloned().map(Some);
        for library in libraries.chain([None]) {
            if linker.address_in(library.as_deref(), &self.symbol)?.is_some() {
                return Ok(Self { library, ..self });
            }
        }
        Err(self.missing())
    }

    pub fn input_count(&self) -> usize {
        self.inputs.len()
    }

    pub fn has_output(&self) -> bool {
        self.output.is_some()
    }

    fn missing(&self) -> Error {
        let place = self.library.as_deref().unwrap_or("the open libraries");
        Error::other(format!("there is no C function `{}` in {place}", self.symbol))
    }

    fn address(&self, vm: &Vm) -> Result<usize> {
        let linker = vm.host.linker()?;
        if self.address.get().is_none() {
            self.address.set(linker.address_in(self.library.as_deref(), &self.symbol)?);
        }
        self.address.get().ok_or_else(|| self.missing())
    }

    fn call(&self, vm: &mut Vm, arguments: &List) -> Result<Value> {
        let address = self.address(vm)?;
        let (mut registers, mut strings) = (call::Arguments::default(), Vec::new());
        for (&kind, argument) in self.inputs.iter().zip(arguments.iter()) {
            registers.push(kind, kind.encode(vm, argument, &mut strings)?);
        }
        // The program and C each buffer what they print, and must take turns.
        vm.output.flush()?;
        // SAFETY: none that can be checked. The program vouches for the types that it declared.
        unsafe {
            let bits = registers.call(address, self.output);
            libc::fflush(std::ptr::null_mut());
            Ok(self.output.map_or(Value::Nil, |kind| kind.decode(vm, bits)))
        }
    }
}

impl Object for CFunction {
    fn type_name(&self) -> &'static str {
        "C function"
    }
}
