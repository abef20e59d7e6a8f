//! `davit build` and `davit link-flags`.

mod header;
mod library;
mod output;

use std::io;
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum, ValueHint};
use davit_frontend::build::{self, Declaration};
use davit_jit::object::{self, Target};
use davit_runtime::Error;
use davit_runtime::host::Output;

use super::arguments::Arguments;
use super::status::{Failure, Outcome};
use super::{machine, process, run};
use header::Header;

#[derive(Args)]
pub struct Build {
    /// The program, which is loaded now
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    file: PathBuf,

    /// The file to write [default: FILE's name without its ending, or with .o]
    #[arg(short, long, value_name = "OUT", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,

    /// The word that the program runs [default: main]
    #[arg(long, value_name = "WORD", allow_hyphen_values = true)]
    entry: Option<String>,

    /// An executable, or an object file to link with `davit link-flags`
    #[arg(long, default_value = "exe")]
    emit: Emit,

    /// Offer a word to C, such as 'hypot ( float float -- float )', and write a header
    #[arg(long, value_name = "DECLARATION", allow_hyphen_values = true)]
    export: Vec<Declaration>,

    /// The system that an object is for, such as aarch64-unknown-linux-gnu
    #[arg(long, value_name = "TRIPLE", value_parser = Target::named)]
    target: Option<Target>,

    /// Any processor of the architecture, or only those like this one
    #[arg(long, default_value = "baseline")]
    cpu: Cpu,

    /// Do not strip the executable, so that debuggers and profilers can name its functions
    #[arg(long)]
    keep_symbols: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Emit {
    Exe,
    Obj,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Cpu {
    Baseline,
    Native,
}

pub fn run(arguments: &Arguments, options: &Build) -> Outcome {
    refuse_unused(arguments).map_err(Failure::Call)?;
    let (target, path) = options.target_and_path().map_err(Failure::Call)?;
    let header = Header::new(&path, &options.export).map_err(Failure::Call)?;
    let source = run::read(&options.file)?;
    let language = arguments.language(Some(&options.file));
    let (mut vm, entry) = (machine::new(arguments)?, options.entry.as_deref());
    arguments.forth.apply(&mut vm, language)?;
    process::within(arguments.limits.timeout, || match &header.exports[..] {
        [] => build::load_program(language, &mut vm, source, entry),
        exports => build::load_library(language, &mut vm, source, entry, exports),
    })?;
    let catalogue = language.catalogue(library::source_digest());
    let object = object::compile(&mut vm, &catalogue, &target, &header.error_symbol())?;
    Ok(match options.emit {
        Emit::Exe => output::link(&object, &path, options.keep_symbols),
        Emit::Obj if header.exports.is_empty() => output::write(&[(&path, &object)]),
        Emit::Obj => {
            output::write(&[(&path, &object), (&header_path(&path), header.text().as_bytes())])
        }
    }?)
}

/// Fails for an option of the command that has no meaning for a build. The others govern the load.
fn refuse_unused(arguments: &Arguments) -> Result<(), Error> {
    let (option, hint) = if arguments.interactive {
        ("-i", "a build runs no REPL")
    } else if arguments.stats {
        ("--stats", "run the script with it instead")
    } else if !arguments.fire.is_empty() {
        ("--fire", "give it to the built page")
    } else {
        return Ok(());
    };
    Err(Error::other(format!("`{option}` cannot be used with `build`")).hint(hint))
}

pub fn print_link_flags() -> Outcome {
    let flags: Vec<_> = library::link_flags()?.iter().map(|it| it.display().to_string()).collect();
    Ok(Output::to(io::stdout()).write(flags.join(" ") + "\n")?)
}

fn header_path(object: &Path) -> PathBuf {
    object.with_extension("h")
}

impl Build {
    /// Fails if the options contradict each other.
    fn target_and_path(&self) -> Result<(Target, PathBuf), Error> {
        let target = self.target.clone().unwrap_or(Target::HOST);
        let path = self.output.clone().unwrap_or_else(|| {
            let mut name = self.file.file_stem().unwrap_or("main".as_ref()).to_owned();
            name.push(if self.emit == Emit::Obj { ".o" } else { "" });
            name.into()
        });
        let is_source = |path: &Path| {
            path.canonicalize().is_ok_and(|it| self.file.canonicalize().is_ok_and(|own| own == it))
        };
        let (fault, hint) = if self.emit == Emit::Exe && !self.export.is_empty() {
            ("only an object file has exports", "add `--emit obj`")
        } else if self.emit == Emit::Obj && self.keep_symbols {
            ("only an executable is stripped", "leave out `--keep-symbols`")
        } else if self.emit == Emit::Exe && !target.is_host() {
            ("cannot link an executable for another system", "add `--emit obj`, and link it there")
        } else if self.cpu == Cpu::Native && !target.is_host() {
            ("`--cpu native` means this computer, and `--target` another", "leave out one of them")
        } else if is_source(&path) || path.is_dir() {
            ("the output would replace the program or a folder", "choose another name with `-o`")
        } else if !self.export.is_empty() && header_path(&path) == path {
            ("the object would replace its own header", "end its name with `.o`")
        } else {
            return Ok((if self.cpu == Cpu::Native { Target::Native } else { target }, path));
        };
        Err(Error::other(fault).hint(hint))
    }
}
