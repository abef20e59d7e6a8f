//! The keyboard, and the size of the screen.

use std::time::Duration;

use davit_runtime::host::TerminalSize;
use davit_runtime::ir::Op;
use davit_runtime::{Error, Result, Vm, fixed};

use super::layout::INPUT_FILE;
use super::printing::print;
use super::streams::{self, STDIN, streams};
use super::{Examples, exceptions, fetch, flag, write};
use crate::forth_words;

/// What a terminal sends for the end of the input, and so what `key` gives there.
const END_OF_INPUT: i64 = 4;

const FIRST_SPECIAL: i64 = 0x8000_0000;
const SHIFT: i64 = 0x0100_0000;
/// How the escape sequences of the special keys end, in the order of their codes.
const SPECIAL: [&str; 22] = [
    "D", "C", "A", "B", "H", "F", "5~", "6~", "2~", "3~", "P", "Q", "R", "S", "15~", "17~", "18~",
    "19~", "20~", "21~", "23~", "24~",
];

const KEY: Examples = &[("k-left k-shift-mask or ekey>fkey . k-left = .", "-1 0")];

forth_words! { "Keyboard":
    "key" "( -- c )" "Waits for one byte of input, and does not show it." ["key ." => "4"]
        .does(fixed!(|vm| -> i64 { key(vm, fetch(vm, INPUT_FILE)?)? }));
    "ekey" "( -- event )" "Like `key`, but a key that sends several bytes is one event."
        ["ekey ." => "4"]
        .does(fixed!(|vm| -> i64 { event(vm)? }));
    "key-file" "( file -- c )" "`key` from a file." ["stdin key-file ." => "4"]
        .does(fixed!(|vm, file: i64| -> i64 { key(vm, file)? }));
    "key?" "( -- flag )" "Whether `key` would answer at once." ["key? ." => "-1"]
        .does(fixed!(|vm| -> i64 { flag(has_key(vm)?) }));
    "accept" "( addr n -- n' )"
        "Reads a line, keeps up to n bytes of it, and shows them. \
         Asking twice at the end of the input ends the program."
        ["pad 80 accept ." => "0"]
        .does(fixed!(accept));
    "form" "( -- rows columns )" "The size of the terminal." ["form . ." => "80 24"]
        .does(fixed!(|vm| -> (i64, i64) { size(vm) }));
    "k-left" "( -- key )" "The left arrow." KEY .ops(special::<0>);
    "k-right" "( -- key )" "The right arrow." KEY .ops(special::<1>);
    "k-up" "( -- key )" "The up arrow." KEY .ops(special::<2>);
    "k-down" "( -- key )" "The down arrow." KEY .ops(special::<3>);
    "k-home" "( -- key )" "Home." KEY .ops(special::<4>);
    "k-end" "( -- key )" "End." KEY .ops(special::<5>);
    "k-prior" "( -- key )" "Page Up." KEY .ops(special::<6>);
    "k-next" "( -- key )" "Page Down." KEY .ops(special::<7>);
    "k-insert" "( -- key )" "Insert." KEY .ops(special::<8>);
    "k-delete" "( -- key )" "Delete." KEY .ops(special::<9>);
    "k-f1" "( -- key )" "F1." KEY .ops(special::<10>);
    "k-f2" "( -- key )" "F2." KEY .ops(special::<11>);
    "k-f3" "( -- key )" "F3." KEY .ops(special::<12>);
    "k-f4" "( -- key )" "F4." KEY .ops(special::<13>);
    "k-f5" "( -- key )" "F5." KEY .ops(special::<14>);
    "k-f6" "( -- key )" "F6." KEY .ops(special::<15>);
    "k-f7" "( -- key )" "F7." KEY .ops(special::<16>);
    "k-f8" "( -- key )" "F8." KEY .ops(special::<17>);
    "k-f9" "( -- key )" "F9." KEY .ops(special::<18>);
    "k-f10" "( -- key )" "F10." KEY .ops(special::<19>);
    "k-f11" "( -- key )" "F11." KEY .ops(special::<20>);
    "k-f12" "( -- key )" "F12." KEY .ops(special::<21>);
    "k-shift-mask" "( -- mask )" "Set in a key that was pressed with Shift." KEY
        .ops(|_| vec![Op::int(SHIFT)]);
    "k-alt-mask" "( -- mask )" "Set in a key that was pressed with Alt." KEY
        .ops(|_| vec![Op::int(SHIFT << 1)]);
    "k-ctrl-mask" "( -- mask )" "Set in a key that was pressed with Ctrl." KEY
        .ops(|_| vec![Op::int(SHIFT << 2)]);
}

/// `accept`
fn accept(vm: &mut Vm, address: i64, room: i64) -> Result<i64> {
    super::files::expect_buffer(vm, address, room)?;
    let file = fetch(vm, INPUT_FILE)?;
    let had_ended = streams(vm).is_at_end(STDIN);
    let Some(mut line) = line(vm, file)? else {
        return if had_ended && file == STDIN { Err(Error::exit(0)) } else { Ok(0) };
    };
    line.truncate(room.max(0) as usize);
    write(vm, address, &line)?;
    if file != STDIN || !vm.host.input()?.is_terminal() {
        print(vm, &[&line[..], b" "].concat())?;
    }
    Ok(line.len() as i64)
}

/// A whole line of a file, or `None` at its end.
pub fn line(vm: &mut Vm, file: i64) -> Result<Option<Vec<u8>>> {
    let line = streams::read_line(vm, file, vm.heap.room() / 4)?;
    exceptions::check(streams::result(&line))?;
    Ok(line.ok().flatten())
}

/// The terminal goes on delivering single keys afterwards, until a line is read or the run ends.
/// Otherwise a key that came between two calls would be shown, or taken as an edit of a line.
fn listen_for_keys(vm: &mut Vm) -> Result<()> {
    let input = vm.host.input()?;
    if streams(vm).input_ahead == 0 {
        input.use_single_keys();
        streams(vm).keyboard = Some(input);
    }
    Ok(())
}

fn has_key(vm: &mut Vm) -> Result<bool> {
    listen_for_keys(vm)?;
    vm.output.flush()?;
    Ok(streams(vm).input_ahead > 0 || vm.host.input()?.is_ready(Duration::ZERO))
}

fn key(vm: &mut Vm, file: i64) -> Result<i64> {
    if file == STDIN {
        listen_for_keys(vm)?;
    }
    let mut key = None;
    _ = streams::read_keys(vm, file, |ahead| {
        key = ahead.first().copied();
        (ahead.len().min(1), true)
    })?;
    Ok(key.map_or(END_OF_INPUT, i64::from))
}

fn special<const INDEX: i64>(_: &mut Vm) -> Vec<Op> {
    vec![Op::int(FIRST_SPECIAL + INDEX)]
}

/// A terminal sends a whole escape sequence at once, which tells it from the Escape key.
fn event(vm: &mut Vm) -> Result<i64> {
    let file = fetch(vm, INPUT_FILE)?;
    let mut event = key(vm, file)?;
    if event == 0x1B && file == STDIN && streams(vm).input_ahead > 0 {
        _ = streams::read_keys(vm, file, |ahead| {
            let Some((key, length)) = special_key(ahead) else { return (0, true) };
            event = key;
            (length, true)
        })?;
    }
    Ok(event)
}

/// The key that a sequence such as `[1;5C` stands for, and its length.
fn special_key(sequence: &[u8]) -> Option<(i64, usize)> {
    let [b'[' | b'O', rest @ ..] = sequence else { return None };
    let length = rest.iter().position(|it| !it.is_ascii_digit() && *it != b';')?;
    let (numbers, last) = (str::from_utf8(&rest[..length]).ok()?, char::from(rest[length]));
    let (number, modifiers) = numbers.split_once(';').unwrap_or((numbers, "1"));
    let name = if last == '~' { format!("{number}~") } else { last.into() };
    let index = SPECIAL.iter().position(|&it| it == name)? as i64;
    let modifiers = i64::from(modifiers.parse::<u8>().ok()?.checked_sub(1)? & 7);
    Some((FIRST_SPECIAL + index + modifiers * SHIFT, length + 2))
}

fn size(vm: &Vm) -> (i64, i64) {
    let size = vm.host.terminal_size().unwrap_or(TerminalSize { rows: 24, columns: 80 });
    (size.rows.into(), size.columns.into())
}
