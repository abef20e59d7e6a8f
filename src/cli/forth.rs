//! Gforth's command line: files and `-e` strings run left to right, on one stack.
//!
//! What has not run yet is the program's arguments, so a program takes what it wants of
//! them with `next-arg`, and the rest is loaded after it.

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::Path;

use clap::Args;
use davit_frontend::Language;
use davit_frontend::languages::forth::{self, LANGUAGE};
use davit_runtime::source::text_from_os;
use davit_runtime::{Error, Vm};

use super::arguments::{Arguments, size};
use super::run::{inline, read};
use super::status::{Failure, Outcome};

#[derive(Args)]
pub struct Options {
    /// Forth: the least room in the dictionary, which is otherwise 64M
    #[arg(short = 'm', value_name = "SIZE", value_parser = gforth_size)]
    dictionary: Option<usize>,

    /// Forth: accepted for Gforth's sake, as are -r, -f and -l; the stacks are always large
    #[arg(short = 'd', short_aliases = ['r', 'f', 'l'])]
    #[arg(value_name = "SIZE", value_parser = gforth_size)]
    stacks: Vec<usize>,

    /// Forth: more folders for files to include, parted by colons, in place of GFORTHPATH
    #[arg(short = 'p', value_name = "FOLDERS")]
    path: Option<OsString>,
}

impl Options {
    /// Obeys the options if `language` is Forth, and otherwise refuses them.
    pub fn apply(&self, vm: &mut Vm, language: &Language) -> Outcome {
        if language.name == LANGUAGE.name {
            forth::prepare(vm, self.dictionary.unwrap_or(0))?;
            if let Some(path) = &self.path {
                forth::set_source_folders(vm, env::split_paths(path).collect());
            }
        } else if self.path.is_some() {
            return Err(Failure::Call(Error::other("`-p` is for Forth")));
        } else if self.dictionary.is_some() || !self.stacks.is_empty() {
            let error = Error::other("`-m`, `-d`, `-r`, `-f` and `-l` are for Forth");
            return Err(Failure::Call(error.hint("`--max-memory` limits any program")));
        }
        Ok(())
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
    let mut given: Vec<_> = codes.chain(arguments.program.iter().map(AsRef::as_ref)).collect();
    if given.is_empty() {
        given.push("-".as_ref());
    }
    vm.arguments = given.iter().map(text_from_os).collect();
    let named_files = files_among(&given);
    while let Some(argument) = forth::next_argument(vm)? {
        let source = if introduces_code(&argument) {
            let missing = || Error::other(format!("`{}` needs some code", argument.display()));
            inline(&forth::next_argument(vm)?.ok_or_else(missing).map_err(Failure::Call)?)
        } else {
            // A program that has rewritten `argv` is asking for the file itself, so its host
            // must offer sources.
            if !named_files.contains(&argument.as_os_str()) {
                vm.host.sources()?;
            }
            read(argument.as_ref())?
        };
        LANGUAGE.run(vm, source)?;
    }
    Ok(forth::end_command_line(vm)?)
}

fn introduces_code(argument: &OsStr) -> bool {
    argument == "-e" || argument == "--evaluate"
}

/// The arguments that are loaded as files if the program takes none.
fn files_among<'a>(arguments: &[&'a OsStr]) -> Vec<&'a OsStr> {
    let mut files = Vec::new();
    let mut rest = arguments.iter().copied();
    while let Some(argument) = rest.next() {
        if introduces_code(argument) {
            rest.next();
        } else {
            files.push(argument);
        }
    }
    files
}
