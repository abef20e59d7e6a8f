//! Running a program given on the command line.

use std::path::Path;
use std::process::ExitCode;

use davit_frontend::{Language, davit, diagnostics, optimize};
use davit_runtime::source::Source;
use davit_runtime::{ErrorKind, Result, Vm};

use super::arguments::Arguments;

pub fn run(arguments: &Arguments) -> ExitCode {
    let mut vm = Vm::new(optimize::optimize);
    if !arguments.no_jit {
        davit_jit::attach(&mut vm);
    }
    if arguments.stats {
        vm.native.keep_stats();
    }
    let status = match run_program(&mut vm, arguments) {
        Ok(()) => 0,
        Err(error) => match error.kind {
            ErrorKind::Exit(status) => status as u8,
            _ => {
                _ = vm.errors.write(diagnostics::render(&error));
                1
            }
        },
    };
    if arguments.stats {
        let table = super::stats::table(&vm);
        _ = vm.errors.write(table);
    }
    // The system frees the heap faster than a sweep would.
    std::mem::forget(vm);
    ExitCode::from(status)
}

fn run_program(vm: &mut Vm, arguments: &Arguments) -> Result<()> {
    let (source, rest) = match (&arguments.code, arguments.program.split_first()) {
        (Some(code), _) => (Source::new("<-e>", code), &arguments.program[..]),
        (_, Some((path, rest))) => (Source::read(path)?, rest),
        _ => (Source::read_from("<stdin>", std::io::stdin())?, &[][..]),
    };
    vm.arguments = rest.to_vec();
    let language =
        arguments.lang.or(Language::of_file(Path::new(&source.name))).unwrap_or(&davit::LANGUAGE);
    language.run(vm, source)
}
