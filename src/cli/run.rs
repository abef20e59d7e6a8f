//! Running the program given on the command line.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;
use std::rc::Rc;

use davit_frontend::languages::{bex, pjs};
use davit_runtime::host::System;
use davit_runtime::source::{Provenance, Source, text_from_os};
use davit_runtime::{Error, ErrorKind, Vm};

use super::arguments::Arguments;
use super::status::{self, Failure, Outcome};
use super::{forth, machine, process, repl, stats};

pub fn run(arguments: &Arguments) -> ExitCode {
    let mut vm = match machine::new(arguments) {
        Ok(vm) => vm,
        Err(failure) => return status::of(Err(failure)),
    };
    let status = status::of(run_and_stay(&mut vm, arguments));
    if arguments.stats {
        let table = stats::table(&vm);
        _ = vm.errors.write(table);
    }
    status
}

/// Runs the program if there is one, then the REPL if it is wanted.
fn run_and_stay(vm: &mut Vm, arguments: &Arguments) -> Outcome {
    let language = arguments.language(arguments.program.first().map(Path::new));
    arguments.forth.apply(vm, language)?;
    let timeout = arguments.limits.timeout;
    let names_program = !arguments.program.is_empty() || !arguments.code.is_empty();
    let stays = arguments.interactive || (!names_program && io::stdin().is_terminal());
    if names_program || !stays {
        match process::within(timeout, || run_program(vm, arguments)) {
            // The REPL is the place to look into a fault.
            Err(Failure::Program(error)) if stays && !matches!(error.kind, ErrorKind::Exit(_)) => {
                status::report(&error);
            }
            outcome => outcome?,
        }
    }
    Ok(if stays { repl::run(vm, language, timeout) } else { Ok(()) }?)
}

fn run_program(vm: &mut Vm, arguments: &Arguments) -> Outcome {
    if forth::is_wanted(arguments) {
        return forth::run(vm, arguments);
    }
    let (file, rest) = match arguments.program.split_first() {
        Some((file, rest)) if arguments.code.is_empty() => (Some(Path::new(file)), rest),
        _ => (None, &arguments.program[..]),
    };
    vm.arguments = rest.iter().map(text_from_os).collect();
    let language = arguments.language(file);
    let sources = match &arguments.code[..] {
        [] => vec![read(file.unwrap_or(Path::new("-")))?],
        codes => codes.iter().map(inline).collect(),
    };
    if language.name == pjs::LANGUAGE.name && sources.iter().any(|it| pjs::is_page(it)) {
        // A page has no arguments of its own, so `--fire` may also follow it.
        vm.arguments.splice(..0, arguments.fire.iter().map(|it| format!("--fire={it}")));
        pjs::events(&vm.arguments).map_err(Failure::Call)?;
    } else if !arguments.fire.is_empty() {
        return Err(Failure::Call(Error::other("`--fire` needs an HTML page")));
    }
    Ok(sources.into_iter().try_for_each(|source| language.run(vm, source))?)
}

/// The file that the command line names; `-` is standard input.
pub fn read(file: &Path) -> Outcome<Rc<Source>> {
    let source = if file == "-" {
        Source::read_from(Provenance::StandardInput, "<stdin>", io::stdin())
    } else if file.is_dir() {
        Source::read(&System, file.join(bex::MANIFEST))
    } else {
        Source::read(&System, file)
    };
    source.map(with_warning).map_err(Failure::Call)
}

/// The code given with `-e`.
pub fn inline(code: &OsString) -> Rc<Source> {
    with_warning(Source::decode(Provenance::Inline, "<-e>", code.as_encoded_bytes()))
}

/// Says so if the text may be misread. There may be no machine yet to say it through.
pub fn with_warning(source: Rc<Source>) -> Rc<Source> {
    if let Some(warning) = source.warning() {
        // There is nowhere left to report a failure to warn.
        _ = io::stderr().write_all(warning.as_bytes());
    }
    source
}
