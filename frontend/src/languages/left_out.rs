//! Stand-ins for the languages that Cargo features leave out. Each keeps its name and its endings,
//! so that a file of it is refused, rather than read as Davit.

use davit_runtime::Error;

use crate::language::{Building, Language, ReplHooks};

/// `$name` is also the name of the feature.
macro_rules! stand_in {
    ($title:literal, $name:literal, $endings:expr) => {
        Language {
            name: $name,
            endings: $endings,
            vocabularies: &[],
            load: |_, _| Err(Error::left_out($title, $name)),
            find: |_, _| Err(Error::left_out($title, $name)),
            define: |_, _| {},
            names: |_| Vec::new(),
            recover: |_| {},
            import: Some(|_, _| Err(Error::left_out($title, $name))),
            repl_hooks: ReplHooks::PLAIN,
            building: Building::PLAIN,
        }
    };
}

#[cfg(not(feature = "bex"))]
pub mod bex {
    use super::*;

    pub const MANIFEST: &str = "bex.json";

    pub static LANGUAGE: Language = stand_in!("Bex", "bex", &["bex"]);
}

#[cfg(not(feature = "fjs"))]
pub mod fjs {
    use super::*;

    pub static LANGUAGE: Language = stand_in!("FJS", "fjs", &["fjs"]);
}

#[cfg(not(feature = "pjs"))]
pub mod pjs {
    use davit_runtime::Result;
    use davit_runtime::source::Source;

    use super::*;

    pub static LANGUAGE: Language = stand_in!("PJS", "pjs", &["pjs", "html", "htm"]);

    /// Any source may have `--fire`, so that the error is that of the missing language.
    pub fn is_page(_: &Source) -> bool {
        true
    }

    pub fn events(_: &[String]) -> Result<()> {
        Ok(())
    }
}
