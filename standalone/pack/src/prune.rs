//! Cutting a static library down to what its `davit_rt_` symbols reach.
//!
//! rustc puts every crate in whole, with the standard library's debug information and bitcode. It
//! also leaves every symbol global, so a shared library would export them all, and they could
//! clash with those of another Rust library in the same program.
//!
//! This takes GNU binutils or their like. The library works without it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fs, io};

const PREFIX: &str = "davit_rt_";

/// Gives a library in the folder `scratch`. `linker` is the C compiler that links for the target.
pub fn prune(library: &Path, linker: &str, scratch: &Path) -> io::Result<PathBuf> {
    let (object, pruned) = (scratch.join("davit.o"), scratch.join("libdavit.a"));
    let entries = entry_symbols(&fs::read(library)?)?;
    // Sections stay apart, so that linking a program can still drop those that it does not reach.
    run(Command::new(linker)
        .args(["-r", "-nostdlib", "-Wl,--gc-sections,--unique,--force-group-allocation,-S"])
        .args(entries.iter().map(|symbol| format!("-Wl,--undefined={symbol}")))
        .arg(library)
        .arg("-o")
        .arg(&object))?;
    run(tool(linker, "objcopy")?
        .args(["--wildcard", &format!("--keep-global-symbol={PREFIX}*")])
        .args(["--remove-section=.llvmbc", "--remove-section=.llvmcmd"])
        .arg(&object))?;
    run(tool(linker, "ar")?.arg("rcsD").arg(&pruned).arg(&object))?;
    Ok(pruned)
}

/// The `davit_rt_` symbols, from the index that is the first member of a GNU archive.
fn entry_symbols(archive: &[u8]) -> io::Result<Vec<String>> {
    const START: &[u8] = b"!<arch>\n/ ";
    /// The archive's mark and the member's header come first.
    const INDEX_AT: usize = 68;
    const NUMBER_LEN: usize = size_of::<u32>();

    // The index is a count, that many offsets, and as many names, each ended by a zero.
    let index = archive.get(INDEX_AT..).filter(|_| archive.starts_with(START));
    let (count, rest) = (index.and_then(|it| it.split_first_chunk::<NUMBER_LEN>()))
        .ok_or_else(|| io::Error::other("it is not a GNU archive"))?;
    let count = u32::from_be_bytes(*count) as usize;
    let names = rest.get(count * NUMBER_LEN..).unwrap_or_default().split(|&it| it == 0);
    let entries = names.take(count).filter(|name| name.starts_with(PREFIX.as_bytes()));
    Ok(entries.map(|name| String::from_utf8_lossy(name).into()).collect())
}

/// A cross compiler knows which of the tools of that name is for its target.
fn tool(linker: &str, name: &str) -> io::Result<Command> {
    let path = run(Command::new(linker).arg(format!("-print-prog-name={name}")))?;
    Ok(Command::new(path.trim()))
}

/// Gives what the command prints.
fn run(command: &mut Command) -> io::Result<String> {
    let name = command.get_program().display().to_string();
    let failed = |cause: &str| io::Error::other(format!("`{name}` failed: {}", cause.trim()));
    let output = command.output().map_err(|cause| failed(&cause.to_string()))?;
    if !output.status.success() {
        return Err(failed(&String::from_utf8_lossy(&output.stderr)));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into())
}
