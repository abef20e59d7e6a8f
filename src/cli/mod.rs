//! The command line.

mod arguments;
#[cfg_attr(not(feature = "build"), path = "no_build.rs")]
mod build;
mod check;
mod forth;
mod machine;
mod manual;
mod repl;
mod run;
mod stats;
mod test;

use std::process::ExitCode;

use davit_frontend::status;
use davit_runtime::{Error, process};

use arguments::{Call, Command};
use status::Failure;

pub fn main() -> ExitCode {
    process::run_main(|| {
        let arguments = match Call::read() {
            Ok(Call { arguments, test: None }) => arguments,
            Ok(Call { arguments, test: Some(test) }) => {
                return status::of(test::run(arguments, test));
            }
            Err(answer) => return status::of(manual::print_usage(&answer)),
        };
        status::of(match &arguments.command {
            None => return run::run(&arguments),
            Some(_) if !arguments.code.is_empty() => Err(Failure::Call(
                Error::other("`-e` cannot be used with a command")
                    .hint("put `--` before the program's own arguments"),
            )),
            Some(Command::Check(options)) => check::run(&arguments, options),
            Some(Command::Build(options)) => build::run(&arguments, options),
            Some(Command::LinkFlags) => build::print_link_flags(),
            Some(Command::Completions { shell }) => manual::print_completions(*shell),
            Some(Command::Man) => manual::print_man_page(),
        })
    })
}
