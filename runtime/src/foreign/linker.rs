//! Opening shared libraries, and finding their symbols.

use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};

use crate::host::Linker;
use crate::{Error, ErrorKind, Result};

impl Linker {
    pub(super) fn open(self, name: &str) -> Result<()> {
        self.with_library(Some(name), |_| ())
    }

    /// `None` is the process itself. A library is never closed, since C may point into it.
    fn with_library<T>(self, name: Option<&str>, act: impl FnOnce(&Library) -> T) -> Result<T> {
        // SAFETY: none that can be checked. A program that may call C is trusted as C is.
        let library = unsafe { Library::open(name, RTLD_NOW | RTLD_LOCAL) }.map_err(|error| {
            let cause = std::error::Error::source(&error).unwrap_or(&error).to_string();
            Error::new(ErrorKind::Io, format!("cannot open a library: {cause}"))
        })?;
        Ok(act(&std::mem::ManuallyDrop::new(library)))
    }

    pub(super) fn address_in(self, library: Option<&str>, symbol: &str) -> Result<Option<usize>> {
        self.with_library(library, |it| {
            // SAFETY: any symbol has an address, and nothing is done with it yet.
            unsafe { it.get::<*const ()>(symbol) }.ok().map(|it| it.into_raw() as usize)
        })
    }
}
