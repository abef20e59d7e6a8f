//! The words for files and folders.

use std::ffi::OsStr;
use std::io::{self, SeekFrom};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use davit_runtime::host::OpenOptions;
use davit_runtime::{Error, Result, Vm, fixed};

use super::exceptions::{coded, result_of};
use super::streams::{self, Disk, STDERR, STDIN, STDOUT, Stream, bad_file, result, streams};
use super::{Examples, allocator, bytes, flag, join, split, write};
use crate::forth_words;

/// The access methods, as Gforth numbers them. `bin` sets the lowest bit.
pub const READ_ONLY: i64 = 0;
pub const READ_WRITE: i64 = 2;
pub const WRITE_ONLY: i64 = 4;

pub const READING: Examples = &[(
    r#"s" /dev/zero" r/o bin open-file throw value f  pad 3 f read-file . .  f close-file ."#,
    "0 3 0",
)];
const POSITION: Examples = &[(
    concat!(
        r#"s" /dev/null" r/w open-file throw value f  "#,
        r#"0. f reposition-file .  f file-position . d.  f file-size . d."#
    ),
    "0 0 0 0 0",
)];
const FOLDER: Examples =
    &[(r#"s" /" open-dir throw value d  pad 256 d read-dir . . drop  d close-dir ."#, "0 -1 0")];

forth_words! { "Files":
    "open-file" "( addr u method -- file ior )" "Opens a file, relative to the working folder."
        READING
        .does(fixed!(|vm, address: i64, length: i64, method: i64| -> (i64, i64) {
            open(vm, address, length, options_for(method))?
        }));
    "create-file" "( addr u method -- file ior )" "Makes an empty file, and opens it."
        [r#"s" /dev/null" w/o create-file . close-file ."# => "0 0"]
        .does(fixed!(create_file));
    "close-file" "( file -- ior )" "Closes a file." READING
        .does(fixed!(|vm, file: i64| -> i64 { result(&streams(vm).close(file)) }));
    "read-file" "( addr u file -- u' ior )" "Reads up to u bytes." READING
        .does(fixed!(read_file));
    "read-line" "( addr u file -- u' flag ior )"
        "Reads up to u bytes of a line. The flag is false at the end of the file."
        ["pad 80 stdin read-line . . ." => "0 0 0"]
        .does(fixed!(read_line));
    "write-file" "( addr u file -- ior )" "Writes a string."
        [r#"s" hi" stdout write-file ."# => "hi0"]
        .does(fixed!(write_file));
    "emit-file" "( c file -- ior )" "Writes one byte." ["65 stdout emit-file ." => "A0"]
        .does(fixed!(|vm, byte: i64, file: i64| -> i64 {
            streams::write(vm, file, &[byte as u8])?
        }));
    "flush-file" "( file -- ior )" "Writes whatever waits in the file's buffer."
        ["stdout flush-file ." => "0"]
        .does(fixed!(flush_file));
    "file-eof?" "( file -- flag )" "Whether the last read met the end of this file."
        ["pad 1 stdin read-file 2drop  stdin file-eof? ." => "-1"]
        .does(fixed!(|vm, file: i64| -> i64 { flag(streams(vm).is_at_end(file)) }));
    "key?-file" "( file -- flag )" "Whether a file has a byte to read."
        [r#"s" /dev/null" r/o open-file throw key?-file ."# => "0"]
        .source("dup stdin = if drop key? else (more?) then");
    "(more?)" "( file -- flag )" "Likewise, for a file that has been opened." hidden
        .does(fixed!(|vm, file: i64| -> i64 { flag(streams::has_more(vm, file)) }));
    "file-position" "( file -- ud ior )" "Where the next read or write will be." POSITION
        .does(fixed!(file_position));
    "reposition-file" "( ud file -- ior )" "Moves to a position." POSITION
        .does(fixed!(reposition_file));
    "file-size" "( file -- ud ior )" "The length of a file." POSITION
        .does(fixed!(file_size));
    "resize-file" "( ud file -- ior )" "Sets the length of a file."
        ["0. stdin resize-file 0< ." => "-1"]
        .does(fixed!(resize_file));
    "file-status" "( addr u -- method ior )" "Whether a file exists, and how it may be opened."
        [r#"s" /no/such" file-status . drop"# => "-514"]
        .does(fixed!(file_status));
    "delete-file" "( addr u -- ior )" "Removes a file." [r#"s" /no/such" delete-file ."# => "-514"]
        .does(fixed!(delete_file));
    "rename-file" "( addr1 u1 addr2 u2 -- ior )" "Gives a file the second name."
        [r#"s" /no/such" s" /no/other" rename-file ."# => "-514"]
        .does(fixed!(rename_file));
    "slurp-fid" "( file -- addr u )" "The rest of a file, in allocated memory."
        ["stdin slurp-fid nip ." => "0"]
        .does(fixed!(|vm, file: i64| -> (i64, i64) { slurp(vm, file, "a file")? }));
    "slurp-file" "( addr u -- addr' u' )" "A whole file, in allocated memory."
        [r#"s" /dev/null" slurp-file nip ."# => "0"]
        .does(fixed!(slurp_file));
    "open-dir" "( addr u -- folder ior )" "Starts to list a folder." FOLDER
        .does(fixed!(open_folder));
    "read-dir" "( addr u folder -- u' flag ior )"
        "Reads the next name. The flag is false after the last." FOLDER
        .does(fixed!(read_folder));
    "close-dir" "( folder -- ior )" "Ends the listing." FOLDER
        .does(fixed!(|vm, folder: i64| -> i64 { result(&streams(vm).close(folder)) }));
}

/// `create-file`
fn create_file(vm: &mut Vm, address: i64, length: i64, method: i64) -> Result<(i64, i64)> {
    let method = if method & !1 == READ_ONLY { READ_WRITE } else { method };
    open(vm, address, length, OpenOptions { create: true, truncate: true, ..options_for(method) })
}

/// `read-file`
fn read_file(vm: &mut Vm, address: i64, room: i64, file: i64) -> Result<(i64, i64)> {
    let read = streams::read_bytes(vm, file, bytes(vm, address, room)?.len())?;
    Ok((deliver(vm, address, read.as_deref().ok())?, result(&read)))
}

/// `read-line`
fn read_line(vm: &mut Vm, address: i64, room: i64, file: i64) -> Result<(i64, i64, i64)> {
    expect_buffer(vm, address, room)?;
    let read = streams::read_line(vm, file, (room as usize).min(vm.linear_memory.extent()))?;
    let line = read.as_ref().ok().and_then(Option::as_deref);
    Ok((deliver(vm, address, line)?, flag(line.is_some()), result(&read)))
}

/// `write-file`
fn write_file(vm: &mut Vm, address: i64, length: i64, file: i64) -> Result<i64> {
    let text = bytes(vm, address, length)?.to_vec();
    streams::write(vm, file, &text)
}

/// `flush-file`
fn flush_file(vm: &mut Vm, file: i64) -> Result<i64> {
    Ok(match file {
        STDIN | STDOUT | STDERR => vm.output.flush().map(|()| 0)?,
        _ => result(&streams(vm).get(file).and_then(Stream::reader)),
    })
}

/// `file-position`
fn file_position(vm: &mut Vm, file: i64) -> Result<(i64, i64, i64)> {
    Ok(offset(contents(vm, file).and_then(|it| it.stream_position())))
}

/// `reposition-file`
fn reposition_file(vm: &mut Vm, low: i64, high: i64, file: i64) -> Result<i64> {
    Ok(result(&size(low, high).and_then(|it| streams(vm).reposition(file, it))))
}

/// `file-size`
fn file_size(vm: &mut Vm, file: i64) -> Result<(i64, i64, i64)> {
    Ok(offset(contents(vm, file).and_then(|it| {
        let (position, end) = (it.stream_position()?, it.seek(SeekFrom::End(0))?);
        it.seek(SeekFrom::Start(position)).map(|_| end)
    })))
}

/// `resize-file`
fn resize_file(vm: &mut Vm, low: i64, high: i64, file: i64) -> Result<i64> {
    Ok(result(&streams(vm).get(file).and_then(|stream| match stream {
        Stream::Disk(disk) => disk.settled()?.get_mut().set_len(size(low, high)?),
        _ => Err(bad_file()),
    })))
}

/// `file-status`
fn file_status(vm: &mut Vm, address: i64, length: i64) -> Result<(i64, i64)> {
    let status = vm.host.files()?.metadata(&path(vm, address, length)?);
    let is_writable = status.as_ref().is_ok_and(|it| it.is_writable);
    Ok((if is_writable { READ_WRITE } else { READ_ONLY }, result(&status)))
}

/// `delete-file`
fn delete_file(vm: &mut Vm, address: i64, length: i64) -> Result<i64> {
    Ok(result(&vm.host.files()?.remove(&path(vm, address, length)?)))
}

/// `rename-file`
fn rename_file(vm: &mut Vm, from: i64, from_length: i64, to: i64, to_length: i64) -> Result<i64> {
    Ok(result(&vm.host.files()?.rename(&path(vm, from, from_length)?, &path(vm, to, to_length)?)))
}

/// `slurp-file`
fn slurp_file(vm: &mut Vm, address: i64, length: i64) -> Result<(i64, i64)> {
    let files = vm.host.files()?;
    let path = path(vm, address, length)?;
    let file = files.open(&path).map_err(|cause| unreadable(path.display(), &cause))?;
    let file = streams(vm).add(Stream::Disk(Disk::new(file, false)));
    let contents = slurp(vm, file, path.display());
    _ = streams(vm).close(file);
    contents
}

/// `open-dir`
fn open_folder(vm: &mut Vm, address: i64, length: i64) -> Result<(i64, i64)> {
    let names = vm.host.files()?.list(&path(vm, address, length)?);
    Ok(add(vm, names.map(Stream::folder)))
}

/// `read-dir`
fn read_folder(vm: &mut Vm, address: i64, room: i64, folder: i64) -> Result<(i64, i64, i64)> {
    expect_buffer(vm, address, room)?;
    let Ok(Stream::Folder(names)) = streams(vm).get(folder) else {
        return Ok((0, 0, result_of(&bad_file())));
    };
    let name = names.pop();
    let whole = name.as_deref().map(OsStr::as_bytes);
    let fitting = whole.map(|it| &it[..it.len().min(room as usize)]);
    let result = if fitting == whole { 0 } else { -512 - i64::from(libc::ENAMETOOLONG) };
    Ok((deliver(vm, address, fitting)?, flag(name.is_some()), result))
}

/// The path that a program names.
pub(super) fn path(vm: &Vm, address: i64, length: i64) -> Result<PathBuf> {
    Ok(expand(vm, Path::new(OsStr::from_bytes(bytes(vm, address, length)?))))
}

/// `~` is the home folder, and `~+` the working folder.
pub fn expand(vm: &Vm, path: &Path) -> PathBuf {
    let home = || vm.host.environment().ok()?.home_folder();
    match (path.strip_prefix("~+"), path.strip_prefix("~").ok().zip(home())) {
        (Ok(rest), _) => Path::new(".").join(rest),
        (_, Some((rest, home))) => home.join(rest),
        _ => path.into(),
    }
}

pub fn unreadable(name: impl std::fmt::Display, cause: &io::Error) -> Error {
    coded(result_of(cause), Error::io(format!("cannot read {name}"), cause))
}

fn options_for(method: i64) -> OpenOptions {
    let access = method & !1;
    OpenOptions { read: access != WRITE_ONLY, write: access != READ_ONLY, ..OpenOptions::default() }
}

fn open(vm: &mut Vm, address: i64, length: i64, options: OpenOptions) -> Result<(i64, i64)> {
    let file = vm.host.files()?.open_with(&path(vm, address, length)?, options);
    Ok(add(vm, file.map(|file| Stream::Disk(Disk::new(file, options.write)))))
}

pub(super) fn add(vm: &mut Vm, stream: io::Result<Stream>) -> (i64, i64) {
    let result = result(&stream);
    (stream.map_or(0, |stream| streams(vm).add(stream)), result)
}

fn contents(vm: &mut Vm, file: i64) -> io::Result<&mut dyn streams::Seekable> {
    streams(vm).get(file)?.contents()
}

/// A buffer outside the data space must be paged in before any input is taken. Inside it, a
/// program may claim more room than there is.
pub(super) fn expect_buffer(vm: &Vm, address: i64, room: i64) -> Result<()> {
    vm.linear_memory.pointer_to(address).map(drop).or_else(|_| bytes(vm, address, room).map(drop))
}

/// Stores what was read, and gives its length.
fn deliver(vm: &mut Vm, address: i64, read: Option<&[u8]>) -> Result<i64> {
    let read = read.unwrap_or_default();
    write(vm, address, read).map(|()| read.len() as i64)
}

fn offset(outcome: io::Result<u64>) -> (i64, i64, i64) {
    let (low, high) = split(outcome.as_ref().map_or(0, |&it| it.into()));
    (low, high, result(&outcome))
}

fn size(low: i64, high: i64) -> io::Result<u64> {
    join(low, high).try_into().map_err(|_| io::ErrorKind::InvalidInput.into())
}

fn slurp(vm: &mut Vm, file: i64, name: impl std::fmt::Display) -> Result<(i64, i64)> {
    let most = vm.heap.room() / 2;
    let contents =
        streams::read_bytes(vm, file, most)?.map_err(|cause| unreadable(name, &cause))?;
    if contents.len() == most { Err(vm.heap.exhausted()) } else { allocator::keep(vm, &contents) }
}
