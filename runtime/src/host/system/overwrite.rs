//! Replacing a file's contents so that a failed write leaves the old ones.
//!
//! The file is written in place, and put back if that fails. Renaming a new file over it would
//! part it from its hard links, its owner, its access lists and whoever has it open, and
//! cannot be done at all to a device, or in a folder that may not be changed.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;

/// Makes `contents` all that the file at `path` holds. `options` say how to open or create it.
pub fn overwrite(path: &Path, options: &mut fs::OpenOptions, contents: &[u8]) -> io::Result<File> {
    let is_new = fs::symlink_metadata(path).is_err();
    let mut file = options.write(true).truncate(false).open(path)?;
    let before = file.metadata()?;
    if !before.is_file() {
        return file.write_all(contents).map(|()| file);
    }
    let (old_len, new_len) = (before.len(), contents.len() as u64);
    let covered = read_start(path, old_len.min(new_len));
    let Err(cause) = file.write_all(contents) else {
        if new_len < old_len {
            file.set_len(new_len)?;
        }
        return Ok(file);
    };
    let undone = if is_new { fs::remove_file(path) } else { put_back(&mut file, covered, old_len) };
    match undone {
        Ok(()) => Err(cause),
        Err(_) => Err(io::Error::new(cause.kind(), format!("its old contents are lost: {cause}"))),
    }
}

fn read_start(path: &Path, len: u64) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    if len > 0 {
        File::open(path)?.take(len).read_to_end(&mut start)?;
    }
    Ok(start)
}

/// Undoes a write that went from the start of `file` to its position.
fn put_back(file: &mut File, covered: io::Result<Vec<u8>>, old_len: u64) -> io::Result<()> {
    let written = file.stream_position()?;
    if written > old_len {
        file.set_len(old_len)?;
    }
    if written == 0 {
        return Ok(());
    }
    let covered = covered?;
    file.write_all_at(&covered[..covered.len().min(written as usize)], 0)
}
