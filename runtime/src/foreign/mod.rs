//! Calling C: shared libraries, and the functions declared in them.
//!
//! A function remembers its library and its symbol by name, so that a built program finds it
//! again, on its first call.
#![allow(unsafe_code)]

mod call;
#[cfg(feature = "c-calls")]
mod linker;
mod types;

pub use types::{CType, Type};

use std::cell::Cell;

use crate::value::{List, Object};
use crate::vm::{Persistence, State};
use crate::{Error, Gc, Primitive, Result, Trace, Value, Vm, Vocabulary, fixed, serializable};

/// A language that declares functions lists this among its vocabularies.
pub static WORDS: Vocabulary = Vocabulary {
    title: "C",
    words: &[Primitive::new("(call-c)", "( arguments function -- x )", "Calls a C function.")
        .does(fixed!(|vm, arguments: Gc<List>, function: Value| -> Value {
            function.expect::<CFunction>("a C function")?.call(vm, &arguments)?
        }))
        .hidden()],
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

/// Makes the library's functions available to [`CFunction::find`].
pub fn open_library(vm: &mut Vm, name: &str) -> Result<()> {
    vm.host.linker()?.open(name)?;
    let names = &mut vm.state::<Libraries>().0;
    names.retain(|it| it != name);
    names.push(name.into());
    Ok(())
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
    /// Looks in the newest library first, and last in the process, which has the C library.
    pub fn find(
        vm: &mut Vm,
        symbol: &str,
        inputs: Vec<CType>,
        output: Option<CType>,
    ) -> Result<Self> {
        call::check_signature(&inputs, output)?;
        let address = Cell::new(None);
        let function = Self { library: None, symbol: symbol.into(), inputs, output, address };
        // Declaring does nothing outside, so the sandbox has only the call to refuse.
        let Ok(linker) = vm.host.linker() else { return Ok(function) };
        let libraries = vm.state::<Libraries>().0.iter().rev().cloned().map(Some);
        for library in libraries.chain([None]) {
            if linker.address_in(library.as_deref(), symbol)?.is_some() {
                return Ok(Self { library, ..function });
            }
        }
        Err(function.missing().hint("is its library open? `open-library` opens one"))
    }

    fn missing(&self) -> Error {
        let place = self.library.as_deref().unwrap_or("the open libraries");
        Error::other(format!("there is no C function `{}` in {place}", self.symbol))
    }

    fn call(&self, vm: &mut Vm, arguments: &List) -> Result<Value> {
        let linker = vm.host.linker()?;
        if self.address.get().is_none() {
            self.address.set(linker.address_in(self.library.as_deref(), &self.symbol)?);
        }
        let address = self.address.get().ok_or_else(|| self.missing())?;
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
