//! The definition of the command's arguments, from which help, completions and the man page come.

use std::ffi::OsString;
use std::path::Path;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueHint};
use davit_frontend::languages::{bex, davit};
use davit_frontend::{LANGUAGES, Language};
use davit_runtime::host::{Sources, System};

use super::test::{self, Test};

const USAGE: &str = "davit [OPTIONS] FILE [ARG]...
       davit [OPTIONS] -e CODE [ARG]...
       davit [OPTIONS]
       davit COMMAND ...";

const AFTERWORD: &str = "\
With no program, davit starts the REPL on a terminal, and otherwise runs standard input.

The status is 0 for success, 1 for a fault in the program, 2 for a wrong call and 130 for
an interrupt, unless the program chooses its own.";

/// A native compiler for stack languages
#[derive(Parser)]
#[command(name = "davit", version, override_usage = USAGE, after_help = AFTERWORD)]
#[command(disable_help_subcommand = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,

    /// The language, if the file's ending does not tell it
    #[arg(long, global = true, value_name = "LANGUAGE", value_parser = language_parser())]
    pub lang: Option<&'static Language>,

    /// Run this code; several run in order
    #[arg(short = 'e', value_name = "CODE", allow_hyphen_values = true)]
    pub code: Vec<OsString>,

    /// Stay in the REPL after the program has run
    #[arg(short = 'i')]
    pub interactive: bool,

    /// Interpret everything
    #[arg(long)]
    pub no_jit: bool,

    /// Afterwards, list how each word ran
    #[arg(long)]
    pub stats: bool,

    /// Send a page an event, such as 'click:#save', before it is written; several go in order
    #[arg(long, value_name = "TYPE:SELECTOR")]
    pub fire: Vec<String>,

    #[command(flatten)]
    pub limits: Limits,

    #[command(flatten)]
    pub forth: super::forth::Options,

    /// The program, a Bex project's folder, or - for standard input; then its own arguments
    #[arg(value_name = "FILE", trailing_var_arg = true, value_hint = ValueHint::FilePath)]
    pub program: Vec<OsString>,
}

#[derive(Args)]
pub struct Limits {
    /// Stop the program after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,

    /// Stop the program if its data outgrows this, such as 64M or 2G
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_memory: Option<usize>,

    /// Deny files, other programs, the network, the environment and calls to C
    #[arg(long)]
    pub sandbox: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Report faults, and words that are not compiled at once, without running the program
    Check(super::check::Check),
    /// Compile a program ahead of time, to an executable or an object file
    Build(super::build::Build),
    /// Print what cc needs to link an object file that `build` made
    LinkFlags,
    /// Print the completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the man page
    Man,
}

/// The whole command line.
pub struct Call {
    pub arguments: Arguments,
    pub test: Option<Test>,
}

impl Call {
    pub fn definition() -> clap::Command {
        Arguments::command().subcommand(Test::command())
    }

    /// `test` is a command only where it would otherwise name a program that is not there.
    pub fn read() -> Result<Self, clap::Error> {
        if let Ok(arguments) = Arguments::try_parse()
            && !arguments.means_test_command()
        {
            return Ok(Self { arguments, test: None });
        }
        let matches = Self::definition().try_get_matches()?;
        let test = matches.subcommand_matches(test::NAME).map(Test::from_arg_matches);
        Ok(Self { arguments: Arguments::from_arg_matches(&matches)?, test: test.transpose()? })
    }
}

impl Limits {
    /// Each of these limits that is set, and otherwise that of `others`.
    pub fn or(self, others: &Self) -> Self {
        Self {
            timeout: self.timeout.or(others.timeout),
            max_memory: self.max_memory.or(others.max_memory),
            sandbox: self.sandbox || others.sandbox,
        }
    }
}

impl Arguments {
    fn means_test_command(&self) -> bool {
        let is_program =
            |it: &Path| if it.is_dir() { it.join(bex::MANIFEST).exists() } else { it.exists() };
        let first = self.program.first().filter(|_| self.code.is_empty());
        first.is_some_and(|it| it == test::NAME && !is_program(it.as_ref()))
    }

    /// The language of `file`: as `--lang` says, or else as its ending does, or else Davit.
    pub fn language(&self, file: Option<&Path>) -> &'static Language {
        let of_file = |it: &Path| match it.is_dir() || it.ends_with(bex::MANIFEST) {
            true => Some(&bex::LANGUAGE),
            false => Language::of_file(it),
        };
        // A link that makes a command of a script has no ending of its own.
        let of_link =
            |it: &Path| of_file(it).or_else(|| Language::of_file(&System.follow_links(it.into())));
        self.lang.or(file.and_then(of_link)).unwrap_or(&davit::LANGUAGE)
    }
}

fn language_parser() -> impl TypedValueParser<Value = &'static Language> {
    let names = PossibleValuesParser::new(LANGUAGES.iter().map(|language| language.name));
    names.try_map(|name| Language::named(&name).ok_or("no such language"))
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|it| Duration::try_from_secs_f64(it).ok());
    duration.filter(|it| !it.is_zero()).ok_or("expected a number of seconds above 0, such as 2.5")
}

/// Bytes, or so many K, M, G or T, which are powers of 1024 however they are spelt.
pub fn size(text: &str) -> Result<usize, &'static str> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = text[number.len()..].to_ascii_uppercase();
    let unit = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(&unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|&it| it == unit);
    match (number.trim_end().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => {
            Ok((number * 1024_f64.powi(power as i32)) as usize)
        }
        _ => Err("expected a size above 0, such as 64M or 2G"),
    }
}

#[cfg(test)]
mod tests {
    use super::size;

    #[test]
    fn sizes_are_read_as_people_write_them() {
        for text in ["1572864", "1536k", "1.5M", "1.5MB", "1.5 MiB"] {
            assert_eq!(size(text), Ok(3 << 19), "{text}");
        }
        for text in ["", "M", "0", "-1M", "3X", "1MM", "é"] {
            assert!(size(text).is_err(), "{text}");
        }
    }
}
