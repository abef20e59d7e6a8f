//! Gforth's command line: files and `-e` strings run left to right, on one stack.
//!
//! What has not run yet is the program's arguments, so a program takes what it wants of
//! them with `next-arg`, and the rest is loaded after it.

use std::path::Path;

use clap::Args;
use davit_frontend::forth::{self, LANGUAGE};
use davit_runtime::{Error, Vm};

use super::arguments::{Arguments, size};
use super::run::{inline, read};
use super::status::{Failure, Outcome};

#[derive(Args)]
pub struct Sizes {
    /// Forth: the least room in the dictionary, which is otherwise 64M
    #[arg(short = 'm', value_name = "SIZE", value_parser = gforth_size)]
    dictionary: Option<usize>,

    /// Forth: accepted for Gforth's sake, as are -r, -f and -l; the stacks are always large
    #[arg(short = 'd', short_aliases = ['r', 'f', 'l'], value_name = "SIZE", value_parser = gforth_size)]
    stacks: Vec<usize>,
}

impl Sizes {
    pub fn prepare(&self, vm: &mut Vm) -> davit_runtime::Result<()> {
        forth::prepare(vm, self.dictionary.unwrap_or(0))
    }
}

/// Gforth counts in cells unless a unit is given.
fn gforth_size(text: &str) -> Result<usize, &'static str> {
    match text.strip_suffix('e').unwrap_or(text).parse::<usize>() {
        Ok(cells) => Ok(cells.saturating_mul(8)),
        Err(_) => size(text),
    }
}

pub fn is_wanted(arguments: &Arguments) -> bool {
    arguments.fire.is_empty()
        && arguments.language(arguments.program.first().map(Path::new)).name == LANGUAGE.name
}

pub fn run(vm: &mut Vm, arguments: &Arguments) -> Outcome {
    let codes = arguments.code.iter().flat_map(|code| ["-e".as_ref(), code.as_os_str()]);
    let all = codes.chain(arguments.program.iter().map(AsRef::as_ref));
    vm.arguments = all.map(|it| it.to_string_lossy().into()).collect();
    if vm.arguments.is_empty() {
        vm.arguments.push("-".into());
    }
    arguments.forth.prepare(vm)?;
    while let Some(argument) = forth::next_argument(vm)? {
        let source = if matches!(&*argument, "-e" | "--evaluate") {
            let missing = || Failure::Call(Error::other(format!("`{argument}` needs some code")));
            inline(&forth::next_argument(vm)?.ok_or_else(missing)?.into())
        } else {
            // Forth has seen only a lossy copy of a path that is not UTF-8.
            let given = arguments.program.iter().find(|it| it.to_string_lossy() == argument);
            read(given.map_or(argument.as_ref(), Path::new))?
        };
        LANGUAGE.run(vm, source)?;
    }
    Ok(())
}
