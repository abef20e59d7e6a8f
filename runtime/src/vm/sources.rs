//! Reading text on a machine's behalf: through its host, and with warnings on its error stream.

use std::path::Path;
use std::rc::Rc;

use super::Vm;
use crate::error::Result;
use crate::source::{Doubt, Source};

impl Source {
    /// Reads a file that the program names, and warns if it may be misread.
    pub fn load(vm: &mut Vm, path: impl AsRef<Path>) -> Result<Rc<Self>> {
        Self::read(&*vm.host.sources()?, path)?.with_warning(vm)
    }

    /// Tells the user of the doubt, if there is one.
    pub fn with_warning(self: Rc<Self>, vm: &mut Vm) -> Result<Rc<Self>> {
        self.warning().map_or(Ok(()), |it| vm.warn(&it)).map(|()| self)
    }
}

impl Doubt {
    pub fn warn(&self, vm: &mut Vm, name: &str, hint: &str) -> Result<()> {
        vm.warn(&self.warning(name, hint))
    }
}
