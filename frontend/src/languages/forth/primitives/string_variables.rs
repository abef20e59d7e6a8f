//! String variables. One holds zero, or else an allocated block: the length, and then the text.

use davit_runtime::{Result, Vm, fixed};

use super::layout::CELL;
use super::{allocator, bytes, exceptions, fetch, store, write};
use crate::forth_words;

/// This plus the address of a string variable is a file id, whose writes are appended there.
pub const AS_FILE: i64 = 1 << 48;

forth_words! { "String variables":
    "$!" "( addr u var -- )" "Stores a copy of a string in a variable, and frees the old one."
        [r#"variable s  "ab" s $!  s $@ 1 /string s $!  s $."# => "b"]
        .does(fixed!(|vm, address: i64, length: i64, variable: i64| {
            splice_string(vm, variable, 0, i64::MAX, address, length)?
        }));
    "$+!" "( addr u var -- )" "Appends a string."
        [r#"variable s  "ab" s $+!  s $@ s $+!  s $."# => "abab"]
        .does(fixed!(|vm, address: i64, length: i64, variable: i64| {
            splice_string(vm, variable, i64::MAX, 0, address, length)?
        }));
    "$ins" "( addr u var offset -- )" "Inserts a string."
        [r#"variable s  "ad" s $!  "bc" s 1 $ins  s $."# => "abcd"]
        .does(fixed!(|vm, address: i64, length: i64, variable: i64, offset: i64| {
            splice_string(vm, variable, offset, 0, address, length)?
        }));
    "$over" "( addr u var offset -- )" "Overwrites a part, which may reach beyond the end."
        [r#"variable s  "abc" s $!  "XYZ" s 1 $over  s $."# => "aXYZ"]
        .does(fixed!(|vm, address: i64, length: i64, variable: i64, offset: i64| {
            splice_string(vm, variable, offset, length, address, length)?
        }));
    "$del" "( var offset u -- )" "Deletes u bytes."
        [r#"variable s  "abcd" s $!  s 1 2 $del  s $."# => "ad"]
        .does(fixed!(|vm, variable: i64, offset: i64, count: i64| {
            splice(vm, variable, offset, count, b"")?
        }));
    "$!len" "( u var -- )" "Changes the length."
        [r#"variable s  "abc" s $!  2 s $!len  s $."# => "ab"]
        .does(fixed!(|vm, length: i64, variable: i64| _ = set_length(vm, variable, length)?));
    "(string-file)" "( var -- file )" "The file id that appends to it." hidden
        .does(fixed!(|_, variable: i64| -> i64 { variable.wrapping_add(AS_FILE) }));
}

/// The string that a variable holds.
pub fn contents(vm: &Vm, variable: i64) -> Result<(i64, i64)> {
    match fetch(vm, variable)? {
        0 => Ok((0, 0)),
        block => Ok((block.wrapping_add(CELL), fetch(vm, block)?)),
    }
}

pub fn append(vm: &mut Vm, variable: i64, text: &[u8]) -> Result<()> {
    splice(vm, variable, i64::MAX, 0, text)
}

/// Gives the address of the text.
fn set_length(vm: &mut Vm, variable: i64, length: i64) -> Result<i64> {
    let (old, size) = (fetch(vm, variable)?, length.saturating_add(CELL));
    let block = (length >= 0).then(|| allocator::resize(vm, old, size)).flatten();
    let block = block.ok_or_else(|| {
        exceptions::exception(allocator::NO_MEMORY)
            .hint("a string variable must hold 0, or what `$!` and its kin have put there")
    })?;
    store(vm, block, length)?;
    store(vm, variable, block).map(|()| block + CELL)
}

/// [`splice`], with a string that may lie in the variable itself.
fn splice_string(
    vm: &mut Vm,
    variable: i64,
    offset: i64,
    removed: i64,
    address: i64,
    length: i64,
) -> Result<()> {
    let text = bytes(vm, address, length)?.to_vec();
    splice(vm, variable, offset, removed, &text)
}

/// Puts `text` in the place of `removed` bytes. Both numbers are cut to what the string has.
fn splice(vm: &mut Vm, variable: i64, offset: i64, removed: i64, text: &[u8]) -> Result<()> {
    let (mut address, length) = contents(vm, variable)?;
    // The program may have spoilt the length.
    bytes(vm, address, length)?;
    let offset = offset.clamp(0, length);
    let removed = removed.clamp(0, length - offset);
    let (added, kept_after) = (text.len() as i64, length - offset - removed);
    if added >= removed {
        address = set_length(vm, variable, length - removed + added)?;
    }
    let place = address + offset;
    vm.linear_memory.copy(place + removed, place + added, kept_after as usize)?;
    write(vm, place, text)?;
    if added < removed {
        set_length(vm, variable, length - removed + added)?;
    }
    Ok(())
}
