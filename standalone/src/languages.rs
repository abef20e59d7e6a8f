//! The symbols by which an object names the parts of a language that it needs.
//!
//! `davit_rt_forth` is Forth's [`BuiltLanguage`], and `davit_rt_forth_07` its vocabulary at
//! position 7. Every language has a symbol for each position that two digits can write, so a new
//! vocabulary needs no change here.

use davit_frontend::build::BuiltLanguage;
use davit_frontend::languages::{bex, davit, fjs, forth, pjs};
use davit_runtime::Vocabulary;

macro_rules! export_languages {
    ($($language:ident)*) => {$(
        const _: () = {
            #[unsafe(export_name = concat!("davit_rt_", stringify!($language)))]
            static LANGUAGE: BuiltLanguage = BuiltLanguage::of(&$language::LANGUAGE);
            assert!($language::LANGUAGE.vocabulary_at(100).is_none());
        };
        export_vocabularies!($language, tens: 0 1 2 3 4 5 6 7 8 9);
    )*};
}

macro_rules! export_vocabularies {
    ($language:ident, tens: $($tens:literal)*) => {
        $(export_vocabularies!($language, $tens, units: 0 1 2 3 4 5 6 7 8 9);)*
    };
    ($language:ident, $tens:literal, units: $($units:literal)*) => {$(
        const _: () = {
            #[unsafe(export_name = concat!("davit_rt_", stringify!($language), "_", $tens, $units))]
            static VOCABULARY: Option<&Vocabulary> =
                $language::LANGUAGE.vocabulary_at(10 * $tens + $units);
        };
    )*};
}

export_languages!(davit forth bex pjs fjs);
