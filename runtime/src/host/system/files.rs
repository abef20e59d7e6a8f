//! The system's files.

use std::ffi::OsString;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use super::System;
use super::overwrite::overwrite;
use crate::host::{File, Files, Metadata, OpenOptions, Pending, Sources};

impl Sources for System {
    fn open(&self, path: &Path) -> io::Result<Box<dyn File>> {
        Ok(Box::new(fs::File::open(path)?))
    }

    fn metadata(&self, path: &Path) -> io::Result<Metadata> {
        let metadata = fs::metadata(path)?;
        Ok(Metadata {
            is_file: metadata.is_file(),
            is_folder: metadata.is_dir(),
            is_writable: !metadata.permissions().readonly(),
            len: metadata.len(),
            modified: (metadata.mtime().saturating_mul(1000))
                .saturating_add(metadata.mtime_nsec() / 1_000_000),
        })
    }

    fn canonicalize(&self, path: &Path) -> io::Result<PathBuf> {
        fs::canonicalize(path)
    }

    fn read_link(&self, path: &Path) -> Option<PathBuf> {
        fs::read_link(path).ok()
    }

    fn folders_in(&self, variable: &str) -> Vec<PathBuf> {
        std::env::var_os(variable).iter().flat_map(std::env::split_paths).collect()
    }
}

impl Files for System {
    fn open_with(&self, path: &Path, options: OpenOptions) -> io::Result<Box<dyn File>> {
        Ok(Box::new(system_options(options).open(path)?))
    }

    fn overwrite(
        &self,
        path: &Path,
        options: OpenOptions,
        contents: &[u8],
    ) -> io::Result<Box<dyn File>> {
        Ok(Box::new(overwrite(path, &mut system_options(options), contents)?))
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name())).collect()
    }

    fn remove(&self, file: &Path) -> io::Result<()> {
        fs::remove_file(file)
    }

    fn make_folder(&self, folder: &Path, mode: u32) -> io::Result<()> {
        fs::DirBuilder::new().mode(mode).create(folder)
    }

    fn remove_folder(&self, folder: &Path) -> io::Result<()> {
        fs::remove_dir(folder)
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }
}

fn system_options(options: OpenOptions) -> fs::OpenOptions {
    let OpenOptions { read, write, append, truncate, create, create_new, mode } = options;
    let mut options = fs::OpenOptions::new();
    options.read(read).write(write).append(append).truncate(truncate);
    options.create(create).create_new(create_new).mode(mode);
    options
}

impl File for fs::File {
    fn set_len(&mut self, len: u64) -> io::Result<()> {
        fs::File::set_len(self, len)
    }

    fn sync(&mut self) -> io::Result<()> {
        self.sync_all()
    }

    fn write_buffer(&self) -> Arc<Pending> {
        Pending::bound_for(self)
    }
}
