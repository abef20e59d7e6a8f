//! Stands in for `build` without the Cargo feature of that name.

use std::ffi::OsString;

use clap::Args;
use davit_runtime::Error;

use super::arguments::Arguments;
use super::status::{Failure, Outcome};

#[derive(Args)]
pub struct Build {
    #[arg(hide = true, trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

pub fn run(_: &Arguments, _: &Build) -> Outcome {
    Err(refusal())
}

pub fn print_link_flags() -> Outcome {
    Err(refusal())
}

fn refusal() -> Failure {
    Failure::Call(Error::left_out("`davit build`", "build"))
}
