//! The processor and the system that an object file is for.

use cranelift_codegen::isa::{self, OwnedTargetIsa};
use davit_runtime::{Error, Result};
use target_lexicon::{
    Aarch64Architecture, Architecture, BinaryFormat, Environment, HOST, PointerWidth, Triple,
};

#[derive(Clone)]
pub enum Target {
    /// Any processor of the triple's architecture.
    Baseline(Triple),
    /// This very processor, with all its extensions.
    Native,
}

impl Target {
    pub const HOST: Self = Self::Baseline(HOST);

    /// Machine code relies on the layout of the runtime's data, which these systems share.
    pub fn named(triple: &str) -> std::result::Result<Self, &'static str> {
        use Architecture::{Aarch64, X86_64};
        let unknown = |_| "expected a triple such as aarch64-unknown-linux-gnu";
        let triple: Triple = triple.parse().map_err(unknown)?;
        let is_supported =
            matches!(triple.architecture, X86_64 | Aarch64(Aarch64Architecture::Aarch64))
                && matches!(triple.binary_format, BinaryFormat::Elf | BinaryFormat::Macho)
                && triple.pointer_width() == Ok(PointerWidth::U64);
        if is_supported {
            Ok(Self::Baseline(triple))
        } else {
            Err("the targets are x86_64 and aarch64 with ELF or Mach-O, such as \
                 aarch64-unknown-linux-gnu")
        }
    }

    /// Whether its objects link with this computer's runtime library.
    pub fn is_host(&self) -> bool {
        match self {
            Self::Native => true,
            Self::Baseline(it) => {
                // A triple such as x86_64-linux leaves the C library open.
                let c_library_fits =
                    [HOST.environment, Environment::Unknown].contains(&it.environment);
                it.architecture == HOST.architecture
                    && it.operating_system == HOST.operating_system
                    && it.binary_format == HOST.binary_format
                    && c_library_fits
            }
        }
    }

    /// Whether a process can count on mapping memory below 4 GiB.
    pub(super) fn frees_low_addresses(&self) -> bool {
        let triple = if let Self::Baseline(triple) = self { triple } else { &HOST };
        triple.binary_format == BinaryFormat::Elf
    }

    pub(super) fn isa(&self) -> Result<OwnedTargetIsa> {
        let builder = match self {
            Self::Native => cranelift_native::builder().map_err(String::from),
            Self::Baseline(triple) => isa::lookup(triple.clone()).map_err(|it| it.to_string()),
        };
        builder.and_then(|it| crate::isa::finish(it, true)).map_err(Error::other)
    }
}
