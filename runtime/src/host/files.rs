//! Files and folders, as a host offers them.

use std::ffi::OsString;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::host::Pending;

/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

/// Finding and reading files, which is all that loading a program takes.
pub trait Sources: Send + Sync {
    /// Opens a file for reading.
    fn open(&self, path: &Path) -> io::Result<Box<dyn File>>;

    /// Of whatever the path leads to, past any symbolic link.
    fn metadata(&self, path: &Path) -> io::Result<Metadata>;

    /// The one spelling that all the paths of an existing file share.
    fn canonicalize(&self, path: &Path) -> io::Result<PathBuf>;

    /// What the symbolic link at `path` holds, if there is one.
    fn read_link(&self, path: &Path) -> Option<PathBuf>;

    /// The folders of sources that an environment variable lists.
    fn folders_in(&self, _variable: &str) -> Vec<PathBuf> {
        Vec::new()
    }

    fn exists(&self, path: &Path) -> bool {
        self.metadata(path).is_ok()
    }

    fn is_file(&self, path: &Path) -> bool {
        self.metadata(path).is_ok_and(|metadata| metadata.is_file)
    }

    fn is_folder(&self, path: &Path) -> bool {
        self.metadata(path).is_ok_and(|metadata| metadata.is_folder)
    }

    /// What `path` leads to. Unlike a canonical path it stays relative, and so short in messages.
    fn follow_links(&self, mut path: PathBuf) -> PathBuf {
        for _ in 0..MAX_LINKS {
            let Some(target) = self.read_link(&path) else { break };
            path.set_file_name(target);
        }
        path
    }
}

pub trait Files: Sources {
    fn open_with(&self, path: &Path, options: OpenOptions) -> io::Result<Box<dyn File>>;

    /// Makes `contents` all that a file holds, or else leaves it as it was. `options` say how to
    /// open or create it.
    fn overwrite(
        &self,
        path: &Path,
        options: OpenOptions,
        contents: &[u8],
    ) -> io::Result<Box<dyn File>>;

    /// The names in a folder, in no particular order and without `.` and `..`.
    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>>;

    fn remove(&self, file: &Path) -> io::Result<()>;

    /// Fails if anything is at the path. `mode` is as in [`OpenOptions`].
    fn make_folder(&self, folder: &Path, mode: u32) -> io::Result<()>;

    /// It must be empty.
    fn remove_folder(&self, folder: &Path) -> io::Result<()>;

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;
}

pub trait File: Read + Write + Seek + Send {
    fn set_len(&mut self, len: u64) -> io::Result<()>;

    /// Waits until what has been written would survive a loss of power.
    fn sync(&mut self) -> io::Result<()>;

    /// A new buffer for writes, which reach the file even if a signal ends the process. Drop it
    /// no later than the file.
    fn write_buffer(&self) -> Arc<Pending> {
        Pending::none()
    }
}

/// A device is neither a file nor a folder.
pub struct Metadata {
    pub is_file: bool,
    pub is_folder: bool,
    pub is_writable: bool,
    pub len: u64,
    /// In milliseconds since 1970 began.
    pub modified: i64,
}

/// Each field means what the method of [`std::fs::OpenOptions`] with its name does.
#[derive(Clone, Copy)]
pub struct OpenOptions {
    pub read: bool,
    pub write: bool,
    pub append: bool,
    pub truncate: bool,
    pub create: bool,
    pub create_new: bool,
    /// The permissions of a file that is made, before the umask.
    pub mode: u32,
}

impl Default for OpenOptions {
    fn default() -> Self {
        Self {
            read: false,
            write: false,
            append: false,
            truncate: false,
            create: false,
            create_new: false,
            mode: 0o666,
        }
    }
}
