//! Running the program given on the command line.

use std::ffi::OsString;
use std::io;
use std::path::Path;
use std::process::ExitCode;
use std::rc::Rc;

use davit_runtime::Vm;
use davit_runtime::source::{Source, decode};

use super::arguments::Arguments;
use super::status::{self, Failure, Outcome};
use super::{machine, process, stats};

pub fn run(arguments: &Arguments) -> ExitCode {
    let mut vm = machine::new(arguments);
    let outcome = process::within(arguments.limits.timeout, || run_program(&mut vm, arguments));
    let status = status::of(outcome);
    if arguments.stats {
        let table = stats::table(&vm);
        _ = vm.errors.write(table);
    }
    status
}

fn run_program(vm: &mut Vm, arguments: &Arguments) -> Outcome {
    let (file, rest) = match arguments.program.split_first() {
        Some((file, rest)) if arguments.code.is_empty() => (Some(Path::new(file)), rest),
        _ => (None, &arguments.program[..]),
    };
    vm.arguments = rest.iter().map(|it| it.to_string_lossy().into()).collect();
    let language = arguments.language(file);
    if arguments.code.is_empty() {
        return Ok(language.run(vm, read(file.unwrap_or(Path::new("-")))?)?);
    }
    Ok(arguments.code.iter().try_for_each(|code| language.run(vm, inline(code)))?)
}

/// The file that the command line names; `-` is standard input.
pub fn read(file: &Path) -> Outcome<Rc<Source>> {
    let source =
        if file == "-" { Source::read_from("<stdin>", io::stdin()) } else { Source::read(file) };
    source.map_err(Failure::Call)
}

/// The code given with `-e`.
pub fn inline(code: &OsString) -> Rc<Source> {
    Source::new("<-e>", decode(code.as_encoded_bytes()))
}
