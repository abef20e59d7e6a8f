//! Blocks: a file seen as pages of 1024 bytes, a few of which are in memory at a time.

use std::io::SeekFrom;
use std::path::{Path, PathBuf};

use davit_runtime::host::{File, Files, OpenOptions};
use davit_runtime::vm::{Persistence, State};
use davit_runtime::{Error, Result, Trace, Vm, fixed, serializable};

use super::exceptions::{coded, exception};
use super::layout::{BLOCK_OFFSET, SCREEN};
use super::printing::print;
use super::streams::{Disk, Stream, streams};
use super::{Examples, allocator, bytes, fetch, files, flag, numerals, store};
use crate::forth_words;

pub const SIZE: i64 = 1024;
pub const LINE: i64 = 64;
const BUFFERS: usize = 32;
const DEFAULT_FILE: &str = "blocks.fb";

const WRITING: Examples = &[(
    concat!(
        r#"s" /dev/null" open-blocks  7 3 buffer c! update  "#,
        r#"3 block c@ .  save-buffers empty-buffers  3 block c@ ."#
    ),
    "7 32",
)];
const FILE: Examples = &[(
    "use sized.fb  2 block drop update flush  1 block-position  \
     get-block-fid file-position . d.  get-block-fid file-size . d.",
    "0 1024 0 3072",
)];
const RELATIVE: Examples = &[(
    r#"use other.fb  : put block swap move update ;  s" 1 +load 1 2 +thru" 1 put
       s" blk ?" 2 put  s" blk ?" 3 put  use /dev/null  s" other.fb" block-included  1 block c@ ."#,
    "2 2 3 32",
)];

forth_words! { "Blocks":
    "open-blocks" "( addr u -- )" "Chooses the file of blocks, which is otherwise `blocks.fb`."
        WRITING
        .does(fixed!(|vm, address: i64, length: i64| open(vm, address, length)?));
    "block" "( u -- addr )" "The contents of a block. Past the end of the file they are spaces."
        WRITING
        .does(fixed!(|vm, number: i64| -> i64 { block(vm, number)? }));
    "buffer" "( u -- addr )" "A buffer for a block." WRITING
        .does(fixed!(|vm, number: i64| -> i64 { block(vm, number)? }));
    "update" "( -- )" "Marks the latest block as changed." WRITING
        .does(fixed!(mark_changed));
    "updated?" "( u -- flag )" "Whether a block has been changed, and not yet written."
        [r#"s" /dev/null" open-blocks  1 block drop update  1 updated? . 2 updated? ."# => "-1 0"]
        .does(fixed!(is_changed));
    "save-buffers" "( -- )" "Writes each changed block." WRITING .does(fixed!(|vm| save_all(vm)?));
    "empty-buffers" "( -- )" "Forgets the blocks in memory, changed or not." WRITING
        .does(fixed!(|vm| forget_all(vm)));
    "list" "( u -- )" "Prints a block as 16 lines."
        [concat!(
            r#"s" /dev/null" open-blocks  "#,
            r#"2 ' list s" /dev/null" w/o open-file throw outfile-execute  scr ?"#
        )
            => "2"]
        .does(fixed!(|vm, number: i64| list(vm, number)?));
    "get-block-fid" "( -- file )" "The file of blocks, as an open file." FILE
        .does(fixed!(open_as_stream));
    "block-position" "( u -- )" "Moves that to the start of a block." FILE
        .source("block-offset @ - 1024 um* get-block-fid reposition-file throw");
    "l/s" "( -- 16 )" "The lines in a block." ["l/s ." => "16"] .source("16");
    "+load" "( n -- ? )" "Interprets the block n after the present one." RELATIVE
        .source("blk @ + load");
    "+thru" "( n1 n2 -- ? )" "Interprets a range of such blocks." RELATIVE
        .source("swap blk @ + swap blk @ + thru");
    "block-included" "( addr u -- ? )"
        "Interprets block 1 of another file, and then goes back to the present one." RELATIVE
        .source("(blocks-file) 2>r open-blocks 1 ['] load catch 2r> (restore-blocks-file) throw");
    "(blocks-file)" "( -- addr u )" "The name of the file of blocks, in allocated memory." hidden
        .does(fixed!(present_file));
    "(restore-blocks-file)" "( addr u -- )" "Goes back to that file, and frees the name." hidden
        .does(fixed!(restore_file));
}

/// `update`
fn mark_changed(vm: &mut Vm) -> Result<()> {
    blocks(vm).buffers.last_mut().ok_or_else(|| exception(-35))?.changed = true;
    Ok(())
}

/// `updated?`
fn is_changed(vm: &mut Vm, number: i64) -> Result<i64> {
    let position = Some(position_of(vm, number)?);
    Ok(flag(blocks(vm).buffers.iter().any(|it| it.position == position && it.changed)))
}

/// `get-block-fid`
fn open_as_stream(vm: &mut Vm) -> Result<i64> {
    if let Some(stream) = blocks(vm).stream {
        return Ok(stream);
    }
    let path = present_path(vm);
    let file = open_file(&*vm.host.files()?, &path)?;
    let stream = streams(vm).add(Stream::Disk(Disk::new(file, true)));
    Ok(*blocks(vm).stream.insert(stream))
}

/// `(blocks-file)`
fn present_file(vm: &mut Vm) -> Result<(i64, i64)> {
    let path = present_path(vm);
    allocator::keep(vm, path.as_os_str().as_encoded_bytes())
}

/// `(restore-blocks-file)`. The file is opened only if it is needed again, since that creates it.
fn restore_file(vm: &mut Vm, address: i64, length: i64) -> Result<()> {
    let path = files::path(vm, address, length)?;
    allocator::free(vm, address);
    close(vm)?;
    blocks(vm).path = Some(path);
    Ok(())
}

#[derive(Clone, Copy, Trace)]
struct Buffer {
    /// Its place in the file.
    position: Option<u64>,
    address: i64,
    changed: bool,
    /// False for what a build read, since the file may differ by the time its program runs.
    is_current: bool,
}

#[derive(Default, Trace)]
pub(crate) struct Blocks {
    /// The file that `open-blocks` chose.
    path: Option<PathBuf>,
    /// Opened when first needed.
    #[trace(plain)]
    file: Option<Box<dyn File>>,
    /// The id under which the program has the same file open, if it has asked for that.
    stream: Option<i64>,
    /// The one used last is last.
    buffers: Vec<Buffer>,
}

serializable!(Buffer { position, address, changed } reset { is_current });
serializable!(Blocks { path, buffers } reset { file, stream });

impl State for Blocks {
    fn persistence(&self) -> Persistence {
        Persistence::Kept
    }
}

fn blocks(vm: &mut Vm) -> &mut Blocks {
    vm.state()
}

fn open(vm: &mut Vm, address: i64, length: i64) -> Result<()> {
    let files = vm.host.files()?;
    let path = files::path(vm, address, length)?;
    close(vm)?;
    blocks(vm).file = Some(open_file(&*files, &path)?);
    blocks(vm).path = Some(path);
    Ok(())
}

fn close(vm: &mut Vm) -> Result<()> {
    save_all(vm)?;
    forget_all(vm);
    blocks(vm).file = None;
    if let Some(stream) = blocks(vm).stream.take() {
        _ = streams(vm).close(stream);
    }
    Ok(())
}

fn present_path(vm: &mut Vm) -> PathBuf {
    blocks(vm).path.clone().unwrap_or_else(|| DEFAULT_FILE.into())
}

fn open_file(files: &dyn Files, path: &Path) -> Result<Box<dyn File>> {
    let options = OpenOptions { read: true, write: true, create: true, ..OpenOptions::default() };
    // A file that may not be changed can still be read.
    let file = files.open_with(path, options).or_else(|_| files.open(path));
    file.map_err(|cause| files::unreadable(path.display(), &cause))
}

fn file(vm: &mut Vm) -> Result<&mut Box<dyn File>> {
    let file = match blocks(vm).file.take() {
        Some(file) => file,
        None => {
            let path = present_path(vm);
            open_file(&*vm.host.files()?, &path)?
        }
    };
    Ok(blocks(vm).file.insert(file))
}

/// Where a block starts in the file.
fn position_of(vm: &Vm, number: i64) -> Result<u64> {
    let index = u32::try_from(number.wrapping_sub(fetch(vm, BLOCK_OFFSET)?));
    Ok(u64::from(index.map_err(|_| exception(-35))?) * SIZE as u64)
}

/// The address of a buffer that holds the block.
pub fn block(vm: &mut Vm, number: i64) -> Result<i64> {
    let position = position_of(vm, number)?;
    let buffers = &blocks(vm).buffers;
    let holder = buffers.iter().position(|it| it.position == Some(position));
    let oldest = (buffers.len() == BUFFERS).then_some(0);
    let chosen = holder.or(oldest);
    // The old buffer stays in the list until nothing can fail, so that no change is lost.
    let buffer = match chosen.map(|at| buffers[at]) {
        Some(buffer) if holder.is_some() && (buffer.is_current || buffer.changed) => buffer,
        Some(buffer) => {
            save(vm, buffer)?;
            read(vm, position, buffer.address)?
        }
        None => read(vm, position, 0)?,
    };
    if let Some(at) = chosen {
        blocks(vm).buffers.remove(at);
    }
    blocks(vm).buffers.push(buffer);
    Ok(buffer.address)
}

/// Reads a block to `address`, or to new memory if that is zero.
fn read(vm: &mut Vm, position: u64, address: i64) -> Result<Buffer> {
    let mut contents = [b' '; SIZE as usize];
    let file = file(vm)?;
    let read = file.seek(SeekFrom::Start(position)).and_then(|_| file.read(&mut contents));
    read.map_err(|cause| coded(-33, Error::io("cannot read a block", &cause)))?;
    let address = allocator::refill(vm, address, &contents)?;
    Ok(Buffer { position: Some(position), address, changed: false, is_current: true })
}

fn save(vm: &mut Vm, buffer: Buffer) -> Result<()> {
    let Some(position) = buffer.position.filter(|_| buffer.changed) else { return Ok(()) };
    let contents = bytes(vm, buffer.address, SIZE)?.to_vec();
    let file = file(vm)?;
    let written = file.seek(SeekFrom::Start(position)).and_then(|_| file.write_all(&contents));
    written.map_err(|cause| coded(-34, Error::io("cannot write a block", &cause)))
}

fn save_all(vm: &mut Vm) -> Result<()> {
    for (at, buffer) in blocks(vm).buffers.clone().into_iter().enumerate() {
        save(vm, buffer)?;
        blocks(vm).buffers[at].changed = false;
    }
    Ok(())
}

fn forget_all(vm: &mut Vm) {
    blocks(vm).buffers.iter_mut().for_each(|it| it.position = None);
}

fn list(vm: &mut Vm, number: i64) -> Result<()> {
    let address = block(vm, number)?;
    store(vm, SCREEN, number)?;
    let is_changed = blocks(vm).buffers.last().is_some_and(|it| it.changed);
    let state: &[u8] = if is_changed { b" modified     \n" } else { b" not modified     \n" };
    let mut text = [b"Screen ", &numerals::numeral(vm, number)?[..], state].concat();
    for (row, line) in bytes(vm, address, SIZE)?.chunks(LINE as usize).enumerate() {
        text.extend([format!("{row:2} ").as_bytes(), line, b"\n"].concat());
    }
    print(vm, &text)
}
