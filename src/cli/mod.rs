//! The command line.

mod arguments;
mod run;
mod stats;

use std::process::ExitCode;

use clap::Parser;

pub fn main() -> ExitCode {
    run::run(&arguments::Arguments::parse())
}
