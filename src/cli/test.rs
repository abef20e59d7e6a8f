//! `davit test`: running the test words of Davit files.
//!
//! Each file has a machine of its own. It is run from the top, and then each of its tests is run
//! on an empty stack, under the whole time limit.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use clap::{Parser, ValueHint};
use davit_frontend::diagnostics::{Severity, render_as};
use davit_frontend::languages::davit::{self, LANGUAGE};
use davit_runtime::host::{Output, System};
use davit_runtime::ir::Word;
use davit_runtime::source::{Source, identity};
use davit_runtime::{Error, ErrorKind, Gc, Result, Vm};

use super::arguments::{Arguments, Limits};
use super::status::{FAULT, Failure, Outcome, is_coloured};
use super::{machine, process, run, stats};

pub const NAME: &str = "test";
const FILE_ENDING: &str = "_test.dv";
const WORD_PREFIX: &str = "test-";

/// Run the words named test-* in the files named *_test.dv
#[derive(Parser)]
#[command(name = NAME)]
pub struct Test {
    /// Files, or folders to search; the working folder if there is none
    #[arg(value_name = "PATH", value_hint = ValueHint::AnyPath)]
    paths: Vec<PathBuf>,

    /// Interpret everything
    #[arg(long)]
    no_jit: bool,

    #[command(flatten)]
    limits: Limits,
}

#[derive(Default)]
struct Tally {
    passed: usize,
    failed: usize,
}

pub fn run(mut arguments: Arguments, test: Test) -> Outcome {
    let is_davit = arguments.language(None).name == LANGUAGE.name;
    if !is_davit || arguments.interactive || !arguments.fire.is_empty() {
        let message = "`davit test` takes no `-i`, no `--fire`, and no language but Davit";
        return Err(Failure::Call(Error::other(message)));
    }
    arguments.no_jit |= test.no_jit;
    arguments.limits = test.limits.or(&arguments.limits);

    let mut tally = Tally::default();
    for file in test_files(&test.paths).map_err(Failure::Call)? {
        let mut vm = machine::new(&arguments)?;
        arguments.forth.apply(&mut vm, &LANGUAGE)?;
        tally.run_file(&mut vm, &file, &arguments.limits)?;
        if arguments.stats {
            let table = stats::table(&vm);
            vm.errors.write(table)?;
        }
    }
    let Tally { passed, failed } = tally;
    if passed + failed == 0 {
        let complaint = format!("no word named {WORD_PREFIX}* is in a file named *{FILE_ENDING}\n");
        Output::stderr().write(complaint)?;
    }
    Output::to(io::stdout()).write(format!("{passed} passed, {failed} failed\n"))?;
    if passed > 0 && failed == 0 { Ok(()) } else { Err(Error::exit(FAULT.into()).into()) }
}

/// A file that is named itself may have any name.
fn test_files(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    if paths.is_empty() {
        search(Path::new(""), &mut files)?;
    }
    for path in paths {
        if fs::metadata(path).map_err(|cause| unreadable(path, &cause))?.is_dir() {
            search(path, &mut files)?;
        } else {
            files.push(path.clone());
        }
    }
    let mut seen = HashSet::new();
    files.retain(|file| seen.insert(identity(&System, file)));
    Ok(files)
}

/// Leaves out what is hidden, and follows no link to a folder.
fn search(folder: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    let place = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    let entries = fs::read_dir(place).and_then(Iterator::collect::<io::Result<Vec<_>>>);
    let mut entries = entries.map_err(|cause| unreadable(place, &cause))?;
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        let (name, path) = (entry.file_name().into_encoded_bytes(), folder.join(entry.file_name()));
        if name.starts_with(b".") {
            continue;
        }
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            search(&path, files)?;
        } else if name.ends_with(FILE_ENDING.as_bytes()) {
            files.push(path);
        }
    }
    Ok(())
}

fn unreadable(path: &Path, cause: &io::Error) -> Error {
    Error::io(format!("cannot read {}", path.display()), cause)
}

impl Tally {
    /// A file that cannot be loaded counts as one failure.
    fn run_file(&mut self, vm: &mut Vm, file: &Path, limits: &Limits) -> Result<()> {
        let source = Source::read(&System, file).map(run::with_warning);
        let loaded = source.and_then(|it| process::within(limits.timeout, || LANGUAGE.run(vm, it)));
        if let Err(error) = loaded {
            return self.fail(vm, &file.display().to_string(), error);
        }
        // A word is looked up anew after each run, in which it may have been deleted and freed.
        for index in 0..tests(vm).len() {
            let Some(&word) = tests(vm).get(index) else { break };
            let title = format!("{}: {}", file.display(), word.name);
            vm.stack.truncate(0);
            match process::within(limits.timeout, || LANGUAGE.run_word(vm, |_| Ok(word))) {
                Ok(()) => self.passed += 1,
                Err(error) => self.fail(vm, &title, error)?,
            }
        }
        end_line(vm)
    }

    /// Only Ctrl-C, or output that cannot be written, stops the other tests.
    fn fail(&mut self, vm: &mut Vm, title: &str, mut error: Error) -> Result<()> {
        match error.kind {
            ErrorKind::Interrupt => return Err(error),
            ErrorKind::Exit(status) => error.message = format!("it quit with status {status}"),
            _ => {}
        }
        self.failed += 1;
        end_line(vm)?;
        let report = render_as(Severity::Error, &error, is_coloured(&io::stdout()));
        vm.output.write(format!("FAILED {title}\n{report}\n"))?;
        vm.output.flush()
    }
}

/// In the order of their definitions, with any that a later one of the same name hides.
fn tests(vm: &mut Vm) -> Vec<Gc<Word>> {
    let mut words = davit::own_definitions(vm);
    words.retain(|word| word.name.starts_with(WORD_PREFIX));
    words
}

fn end_line(vm: &mut Vm) -> Result<()> {
    if vm.output.is_in_line() {
        vm.output.write("\n")?;
    }
    vm.output.flush()
}
