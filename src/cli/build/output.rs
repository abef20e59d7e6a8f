//! Writing and linking, so that a file is either whole or not there.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, io};

use davit_runtime::{Error, Result};
use tempfile::TempDir;

use super::library;

const STRIP: &str = if cfg!(target_vendor = "apple") { "-Wl,-S,-x" } else { "-Wl,--strip-all" };

/// A file that takes its place only when it is finished.
struct Draft<'a> {
    destination: &'a Path,
    /// Beside the destination, since a file cannot be renamed from one disk to another.
    folder: TempDir,
}

impl<'a> Draft<'a> {
    fn new(destination: &'a Path) -> Result<Self> {
        let beside = destination.parent().unwrap_or(Path::new("."));
        let made = if is_special(destination) {
            TempDir::new()
        } else {
            TempDir::with_prefix_in(".davit", beside)
        };
        // The cause names the temporary folder, which would only confuse.
        let folder = made.map_err(|cause| unwritable(destination, &cause.kind().into()))?;
        Ok(Self { destination, folder })
    }

    fn path(&self) -> PathBuf {
        self.folder.path().join("draft")
    }

    fn write(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        fs::write(path, bytes).map_err(|cause| unwritable(self.destination, &cause))
    }

    fn finish(self) -> Result<()> {
        let moved = if is_special(self.destination) {
            fs::read(self.path()).and_then(|bytes| fs::write(self.destination, bytes))
        } else {
            fs::rename(self.path(), self.destination)
        };
        moved.map_err(|cause| unwritable(self.destination, &cause))
    }
}

/// A device or a pipe must be written to, never replaced.
fn is_special(path: &Path) -> bool {
    path.metadata().is_ok_and(|it| !it.is_file())
}

fn unwritable(path: &Path, cause: &io::Error) -> Error {
    Error::io(format!("cannot write {}", path.display()), cause)
}

pub fn write(files: &[(&Path, &[u8])]) -> Result<()> {
    let drafts = files.iter().map(|&(path, bytes)| {
        let draft = Draft::new(path)?;
        draft.write(&draft.path(), bytes).map(|()| draft)
    });
    drafts.collect::<Result<Vec<_>>>()?.into_iter().try_for_each(Draft::finish)
}

/// Makes an executable of `object`, with the C compiler that `CC` names, or `cc`.
pub fn link(object: &[u8], destination: &Path, keep_symbols: bool) -> Result<()> {
    let draft = Draft::new(destination)?;
    let object_path = draft.folder.path().join("program.o");
    draft.write(&object_path, object)?;
    // An account without a home can still build.
    let flags =
        library::link_flags().or_else(|_| library::link_flags_in(draft.folder.path().into()))?;
    // The unwinder is small, and loading it as a shared library takes a tenth of the start-up.
    let flags =
        flags.into_iter().map(|it| if it == "-lgcc_s" { "-static-libgcc".into() } else { it });

    let chosen = env::var("CC").unwrap_or_default();
    let mut words = chosen.split_whitespace();
    let linker = words.next().unwrap_or("cc");
    let mut command = Command::new(linker);
    command.args(words).arg(object_path).args(flags).arg("-o").arg(draft.path());
    if !keep_symbols {
        command.arg(STRIP);
    }
    let output = command.stdin(Stdio::null()).output().map_err(|cause| {
        Error::io(format!("cannot run the linker `{linker}`"), &cause)
            .hint("install a C compiler, or name one in the environment variable CC")
    })?;
    if !output.status.success() || !draft.path().exists() {
        let said = String::from_utf8_lossy(&output.stderr);
        let message = format!("the linker `{linker}` failed ({})\n{said}", output.status);
        return Err(Error::other(message.trim_end()));
    }
    draft.finish()
}
