//! Writing characters to the present output file.

use std::fmt::Write;

use davit_runtime::{Result, Vm, fixed};

use super::layout::OUTPUT_FILE;
use super::streams::{self, STDOUT};
use super::{bytes, exceptions, fetch, strings};
use crate::forth_words;

forth_words! { "Output":
    "emit" "( c -- )" "Writes one byte." ["65 emit" => "A"]
        .does(fixed!(|vm, byte: i64| print(vm, &[byte as u8])?));
    "xemit" "( xc -- )" "Writes a code point as UTF-8." ["233 xemit" => "é"]
        .does(fixed!(|vm, code: i64| print(vm, strings::encode_character(code).as_bytes())?));
    "type" "( addr u -- )" "Writes a string." [r#"s" hi" type"# => "hi"]
        .does(fixed!(print_string));
    "spaces" "( n -- )" "Writes n spaces." ["2 spaces 1 ." => "  1"]
        .does(fixed!(|vm, count: i64| spaces(vm, count)?));
    "at-xy" "( column row -- )" "Moves the terminal's cursor; the corner is 0 0."
        ["3 4 at-xy" => "\x1b[5;4H"]
        .does(fixed!(move_cursor));
    "page" "( -- )" "Clears the terminal." ["page" => "\x1b[2J\x1b[1;1H"]
        .does(fixed!(|vm| print(vm, b"\x1b[2J\x1b[1;1H")?));
    "dump" "( addr u -- )" "Shows memory in hexadecimal and as text." ["pad 0 dump 1 ." => "\n1"]
        .does(fixed!(dump));
}

/// `type`
fn print_string(vm: &mut Vm, address: i64, length: i64) -> Result<()> {
    if fetch(vm, OUTPUT_FILE)? == STDOUT {
        vm.output.write(vm.linear_memory.bytes(address, length as usize)?)?
    } else {
        let text = bytes(vm, address, length)?.to_vec();
        print(vm, &text)?
    }
    Ok(())
}

/// `at-xy`
fn move_cursor(vm: &mut Vm, column: i64, row: i64) -> Result<()> {
    print(vm, format!("\x1b[{};{}H", row.wrapping_add(1), column.wrapping_add(1)).as_bytes())
}

/// `dump`
fn dump(vm: &mut Vm, address: i64, length: i64) -> Result<()> {
    bytes(vm, address, length)?;
    print(vm, b"\n")?;
    for start in (0..length).step_by(16) {
        let row = dump_row(address + start, bytes(vm, address + start, (length - start).min(16))?);
        print(vm, row.as_bytes()).and_then(|()| vm.signals.check())?;
    }
    Ok(())
}

#[inline]
pub fn print(vm: &mut Vm, text: &[u8]) -> Result<()> {
    match fetch(vm, OUTPUT_FILE)? {
        STDOUT => vm.output.write(text),
        file => exceptions::check(streams::write(vm, file, text)?),
    }
}

pub(super) fn spaces(vm: &mut Vm, mut count: i64) -> Result<()> {
    while count > 0 {
        print(vm, &[b' '; 256][..count.min(256) as usize])?;
        vm.signals.check()?;
        count -= 256;
    }
    Ok(())
}

fn dump_row(address: i64, bytes: &[u8]) -> String {
    let mut row = format!("{address:X}: ");
    for at in 0..16 {
        _ = match bytes.get(at) {
            Some(byte) => write!(row, "{byte:02X} "),
            None => write!(row, "   "),
        };
        row += match at {
            7 => "- ",
            3 | 11 | 15 => " ",
            _ => "",
        };
    }
    let shown = |&byte: &u8| if (32..127).contains(&byte) { char::from(byte) } else { '.' };
    row.extend(bytes.iter().map(shown).chain(['\n']));
    row
}
