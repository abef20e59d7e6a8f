//! A host whose files, input and output are in memory, and which offers nothing else.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::{self, BufRead, Cursor, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use davit_runtime::Result;
use davit_runtime::host::{
    File, Files, Host, Metadata, OpenOptions, Output, Sources, StandardInput,
};

use crate::inside::Captured;

pub struct MemoryHost {
    pub files: Arc<MemoryFiles>,
    pub output: Captured,
    input: Arc<MemoryInput>,
}

impl MemoryHost {
    pub fn new(files: &[(&str, &str)], input: &str) -> Self {
        let entry = |&(path, text): &(&str, &str)| {
            (absolute(path.as_ref()), Arc::new(Mutex::new(text.into())))
        };
        Self {
            files: Arc::new(MemoryFiles(Mutex::new(files.iter().map(entry).collect()))),
            output: Captured::default(),
            input: Arc::new(MemoryInput(Mutex::new(Cursor::new(input.into())))),
        }
    }
}

impl Host for MemoryHost {
    fn output(&self) -> Output {
        Output::to(self.output.clone())
    }

    fn input(&self) -> Result<Arc<dyn StandardInput>> {
        Ok(self.input.clone())
    }

    fn sources(&self) -> Result<Arc<dyn Sources>> {
        Ok(self.files.clone())
    }

    fn files(&self) -> Result<Arc<dyn Files>> {
        Ok(self.files.clone())
    }
}

type Contents = Arc<Mutex<Vec<u8>>>;

/// By absolute path. A folder exists while there is a file in it.
pub struct MemoryFiles(Mutex<BTreeMap<PathBuf, Contents>>);

/// The working folder is the root.
fn absolute(path: &Path) -> PathBuf {
    let mut whole = PathBuf::from("/");
    for part in path.components() {
        match part {
            Component::Normal(name) => whole.push(name),
            Component::ParentDir => _ = whole.pop(),
            _ => {}
        }
    }
    whole
}

impl MemoryFiles {
    pub fn text(&self, path: &str) -> Option<String> {
        io::read_to_string(self.open(path.as_ref()).ok()?).ok()
    }

    fn table(&self) -> MutexGuard<'_, BTreeMap<PathBuf, Contents>> {
        self.0.lock().unwrap()
    }
}

impl Sources for MemoryFiles {
    fn open(&self, path: &Path) -> io::Result<Box<dyn File>> {
        self.open_with(path, OpenOptions { read: true, ..OpenOptions::default() })
    }

    fn metadata(&self, path: &Path) -> io::Result<Metadata> {
        let len = self.table().get(&absolute(path)).map(|it| it.lock().unwrap().len() as u64);
        let (is_file, len) = (len.is_some(), len.unwrap_or(0));
        self.canonicalize(path)?;
        Ok(Metadata { is_file, is_folder: !is_file, is_writable: true, len, modified: 0 })
    }

    fn canonicalize(&self, path: &Path) -> io::Result<PathBuf> {
        let path = absolute(path);
        let exists = self.table().keys().any(|file| file.starts_with(&path));
        if exists { Ok(path) } else { Err(ErrorKind::NotFound.into()) }
    }

    fn read_link(&self, _: &Path) -> Option<PathBuf> {
        None
    }
}

impl Files for MemoryFiles {
    fn open_with(&self, path: &Path, options: OpenOptions) -> io::Result<Box<dyn File>> {
        let (mut table, path) = (self.table(), absolute(path));
        if options.create {
            table.entry(path.clone()).or_default();
        }
        let contents = table.get(&path).ok_or(ErrorKind::NotFound)?.clone();
        let mut file = MemoryFile { contents, position: 0 };
        if options.truncate {
            file.set_len(0)?;
        }
        if options.append {
            file.seek(SeekFrom::End(0))?;
        }
        Ok(Box::new(file))
    }

    fn overwrite(
        &self,
        path: &Path,
        options: OpenOptions,
        contents: &[u8],
    ) -> io::Result<Box<dyn File>> {
        let mut file = self.open_with(path, OpenOptions { truncate: true, ..options })?;
        file.write_all(contents).map(|()| file)
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        let folder = self.canonicalize(folder)?;
        let name = |file: &PathBuf| Some(file.strip_prefix(&folder).ok()?.iter().next()?.into());
        let mut names: Vec<OsString> = self.table().keys().filter_map(name).collect();
        names.dedup();
        Ok(names)
    }

    fn remove(&self, file: &Path) -> io::Result<()> {
        self.table().remove(&absolute(file)).map(drop).ok_or(ErrorKind::NotFound.into())
    }

    fn make_folder(&self, _: &Path, _: u32) -> io::Result<()> {
        Ok(())
    }

    fn remove_folder(&self, _: &Path) -> io::Result<()> {
        Ok(())
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let contents = self.table().remove(&absolute(from)).ok_or(ErrorKind::NotFound)?;
        self.table().insert(absolute(to), contents);
        Ok(())
    }
}

struct MemoryFile {
    contents: Contents,
    position: u64,
}

impl MemoryFile {
    fn with_cursor<T>(&mut self, act: impl FnOnce(&mut Cursor<&mut Vec<u8>>) -> T) -> T {
        let mut contents = self.contents.lock().unwrap();
        let mut cursor = Cursor::new(&mut *contents);
        cursor.set_position(self.position);
        let outcome = act(&mut cursor);
        self.position = cursor.position();
        outcome
    }
}

impl Read for MemoryFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.with_cursor(|cursor| cursor.read(buffer))
    }
}

impl Write for MemoryFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.with_cursor(|cursor| cursor.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for MemoryFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.with_cursor(|cursor| cursor.seek(to))
    }
}

impl File for MemoryFile {
    fn set_len(&mut self, len: u64) -> io::Result<()> {
        self.contents.lock().unwrap().resize(len as usize, 0);
        Ok(())
    }

    fn sync(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct MemoryInput(Mutex<Cursor<Vec<u8>>>);

impl StandardInput for MemoryInput {
    fn reader(&self) -> Box<dyn BufRead + '_> {
        Box::new(InputReader(self.0.lock().unwrap()))
    }

    fn is_ready(&self, _: Duration) -> bool {
        true
    }
}

struct InputReader<'a>(MutexGuard<'a, Cursor<Vec<u8>>>);

impl Read for InputReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl BufRead for InputReader<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.0.fill_buf()
    }

    fn consume(&mut self, amount: usize) {
        self.0.consume(amount);
    }
}
