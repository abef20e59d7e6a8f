//! The definition of the command's arguments.

use clap::Parser;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use davit_frontend::{LANGUAGES, Language};

/// A native compiler for stack languages
#[derive(Parser)]
#[command(name = "davit", version)]
pub struct Arguments {
    /// The language, if the file's ending does not tell it
    #[arg(long, value_name = "LANGUAGE", value_parser = language_parser())]
    pub lang: Option<&'static Language>,

    /// Run this code
    #[arg(short = 'e', value_name = "CODE", allow_hyphen_values = true)]
    pub code: Option<String>,

    /// Interpret everything
    #[arg(long)]
    pub no_jit: bool,

    /// Afterwards, list how each word ran
    #[arg(long)]
    pub stats: bool,

    /// The program, then its own arguments
    #[arg(value_name = "FILE", trailing_var_arg = true)]
    pub program: Vec<String>,
}

fn language_parser() -> impl TypedValueParser<Value = &'static Language> {
    let names = PossibleValuesParser::new(LANGUAGES.iter().map(|language| language.name));
    names.try_map(|name| Language::named(&name).ok_or("no such language"))
}
