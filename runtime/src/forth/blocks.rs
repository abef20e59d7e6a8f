//! Blocks: a file seen as pages of 1024 bytes, a few of which are in memory at a time.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::exceptions::{coded, exception};
use super::layout::{BLOCK_OFFSET, SCREEN};
use super::printing::print;
use super::{Examples, allocator, bytes, fetch, files, numerals, store};
use crate::vm::{Access, Persistence, State};
use crate::{Error, Result, Trace, Vm, fixed, forth_words};

pub const SIZE: i64 = 1024;
pub const LINE: i64 = 64;
const BUFFERS: usize = 32;
const DEFAULT_FILE: &str = "blocks.fb";

const WRITING: Examples = &[(
    r#"s" /dev/null" open-blocks  7 3 buffer c! update  3 block c@ .  save-buffers empty-buffers  3 block c@ ."#,
    "7 32",
)];

forth_words! { "Blocks":
    "open-blocks" "( addr u -- )" "Chooses the file of blocks, which is otherwise `blocks.fb`." WRITING
        .does(fixed!(|vm, address: i64, length: i64| open(vm, &files::path(vm, address, length)?)?));
    "block" "( u -- addr )" "The contents of a block. Past the end of the file they are spaces." WRITING
        .does(fixed!(|vm, number: i64| -> i64 { block(vm, number)? }));
    "buffer" "( u -- addr )" "A buffer for a block." WRITING .does(fixed!(|vm, number: i64| -> i64 { block(vm, number)? }));
    "update" "( -- )" "Marks the latest block as changed." WRITING
        .does(fixed!(|vm| blocks(vm).buffers.last_mut().ok_or_else(|| exception(-35))?.changed = true));
    "save-buffers" "( -- )" "Writes each changed block." WRITING .does(fixed!(|vm| save_all(vm)?));
    "empty-buffers" "( -- )" "Forgets the blocks in memory, changed or not." WRITING .does(fixed!(|vm| forget_all(vm)));
    "list" "( u -- )" "Prints a block as 16 lines."
        [r#"s" /dev/null" open-blocks  2 ' list s" /dev/null" w/o open-file throw outfile-execute  scr ?"# => "2"]
        .does(fixed!(|vm, number: i64| list(vm, number)?));
}

#[derive(Clone, Copy)]
struct Buffer {
    /// Its place in the file.
    position: Option<u64>,
    address: i64,
    changed: bool,
}

#[derive(Default, Trace)]
#[trace(plain)]
struct Blocks {
    file: Option<File>,
    /// The one used last is last.
    buffers: Vec<Buffer>,
}

impl State for Blocks {
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

fn blocks(vm: &mut Vm) -> &mut Blocks {
    vm.state()
}

fn open(vm: &mut Vm, path: &Path) -> Result<()> {
    vm.permit(Access::Files)?;
    save_all(vm)?;
    forget_all(vm);
    let file = File::options().read(true).write(true).create(true).truncate(false).open(path);
    let file = file.or_else(|_| File::open(path));
    blocks(vm).file = Some(file.map_err(|cause| files::unreadable(path.display(), &cause))?);
    Ok(())
}

/// The address of a buffer that holds the block.
pub fn block(vm: &mut Vm, number: i64) -> Result<i64> {
    let position = u32::try_from(number.wrapping_sub(fetch(vm, BLOCK_OFFSET)?));
    let position = u64::from(position.map_err(|_| exception(-35))?) * SIZE as u64;
    if blocks(vm).file.is_none() {
        open(vm, Path::new(DEFAULT_FILE))?;
    }
    let buffers = &mut blocks(vm).buffers;
    let buffer = match buffers.iter().position(|it| it.position == Some(position)) {
        Some(at) => buffers.remove(at),
        None => {
            let oldest = (buffers.len() == BUFFERS).then(|| buffers.remove(0));
            oldest.map_or(Ok(()), |it| save(vm, it))?;
            let mut contents = [b' '; SIZE as usize];
            let read = blocks(vm).file.as_ref().map(|it| it.read_at(&mut contents, position));
            read.transpose()
                .map_err(|cause| coded(-33, Error::io("cannot read a block", &cause)))?;
            let address = allocator::refill(vm, oldest.map_or(0, |it| it.address), &contents)?;
            Buffer { position: Some(position), address, changed: false }
        }
    };
    blocks(vm).buffers.push(buffer);
    Ok(buffer.address)
}

fn save(vm: &mut Vm, buffer: Buffer) -> Result<()> {
    let Some(position) = buffer.position.filter(|_| buffer.changed) else { return Ok(()) };
    let contents = bytes(vm, buffer.address, SIZE)?.to_vec();
    let written =
        blocks(vm).file.as_ref().map_or(Ok(()), |it| it.write_all_at(&contents, position));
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
