//! Reading and writing the data space.

use davit_runtime::primitive::CellOp::{Function, Load, Store};
use davit_runtime::primitive::Intrinsic::Cell;
use davit_runtime::value::Closure;
use davit_runtime::{Error, ErrorKind, Gc, Result, Value, Vm, fixed};

use super::layout::{self, CALLED_CLOSURE, HERE, LOCALS, LOCALS_POINTER};
use super::{Examples, allocator, exceptions, fetch, load, store, write};
use crate::forth_words;

macro_rules! load {
    ($type:ty) => {
        fixed!(|vm, address: i64| -> i64 { <$type>::from_le_bytes(load(vm, address)?).into() })
    };
}

macro_rules! store {
    ($bytes:literal) => {
        fixed!(|vm, x: i64, address: i64| write(vm, address, &x.to_le_bytes()[..$bytes])?)
    };
}

const CELL: Examples = &[("variable v  7 v !  v @ .", "7")];
const BYTE: Examples = &[("257 pad c!  pad c@ .", "1")];
const HALF: Examples = &[("-2 pad w!  pad uw@ . pad sw@ .", "65534 -2")];
const LONG: Examples = &[("-2 pad l!  pad ul@ . pad sl@ .", "4294967294 -2")];

/// An execution token is this plus an index into the machine's function table. It is far from any
/// number or address that a program makes by accident, and is no valid token itself.
pub const TOKEN_ORIGIN: i64 = 0x2A00_0000;

forth_words! { "Memory":
    "@" "( addr -- x )" "Fetches a cell." CELL
        .does(load!(i64)).fast(Cell(Load { bytes: 8, signed: false }));
    "!" "( x addr -- )" "Stores a cell." CELL .does(store!(8)).fast(Cell(Store { bytes: 8 }));
    "c@" "( addr -- c )" "Fetches a byte." BYTE
        .does(load!(u8)).fast(Cell(Load { bytes: 1, signed: false }));
    "c!" "( c addr -- )" "Stores a byte." BYTE .does(store!(1)).fast(Cell(Store { bytes: 1 }));
    "uw@" "( addr -- u )" "Fetches 16 bits." HALF
        .does(load!(u16)).fast(Cell(Load { bytes: 2, signed: false }));
    "sw@" "( addr -- n )" "Fetches 16 bits with their sign." HALF
        .does(load!(i16)).fast(Cell(Load { bytes: 2, signed: true }));
    "w!" "( x addr -- )" "Stores 16 bits." HALF .does(store!(2)).fast(Cell(Store { bytes: 2 }));
    "ul@" "( addr -- u )" "Fetches 32 bits." LONG
        .does(load!(u32)).fast(Cell(Load { bytes: 4, signed: false }));
    "sl@" "( addr -- n )" "Fetches 32 bits with their sign." LONG
        .does(load!(i32)).fast(Cell(Load { bytes: 4, signed: true }));
    "l!" "( x addr -- )" "Stores 32 bits." LONG .does(store!(4)).fast(Cell(Store { bytes: 4 }));
    "fill" "( addr u c -- )" "Sets u bytes to c." ["pad 3 '*' fill  pad 3 type" => "***"]
        .does(fixed!(|vm, address: i64, length: i64, byte: i64| {
            vm.linear_memory.bytes_mut(address, length as usize)?.fill(byte as u8)
        }));
    "move" "( from to u -- )" "Copies u bytes, which may overlap."
        [r#"s" abc" pad swap move  pad 3 type"# => "abc"]
        .does(fixed!(|vm, from: i64, to: i64, length: i64| {
            vm.linear_memory.copy(from, to, length as usize)?
        }));
    "cmove" "( from to u -- )" "Copies u bytes one by one, from the lowest."
        ["'a' pad c!  pad pad 1+ 3 cmove  pad 4 type" => "aaaa"]
        .does(fixed!(|vm, from: i64, to: i64, length: i64| {
            copy_bytes(vm, from, to, length, true)?
        }));
    "cmove>" "( from to u -- )" "Copies u bytes one by one, from the highest."
        ["'z' pad 3 + c!  pad 1+ pad 3 cmove>  pad 4 type" => "zzzz"]
        .does(fixed!(|vm, from: i64, to: i64, length: i64| {
            copy_bytes(vm, from, to, length, false)?
        }));
    "allot" "( n -- )" "Reserves n bytes of the dictionary, or gives them back."
        ["here 5 allot here swap - ." => "5"]
        .does(fixed!(|vm, size: i64| _ = layout::allot(vm, size)?));
    "unused" "( -- u )" "The bytes left in the dictionary." ["unused 9 allot unused - ." => "9"]
        .does(fixed!(|vm| -> i64 { allocator::first_address(vm).wrapping_sub(fetch(vm, HERE)?) }));
    "(locals)" "( u -- addr )" "Takes room for locals that have addresses." hidden
        .does(fixed!(push_locals_frame));
    "(token)" "( xt -- quotation )" "The code that an execution token stands for." hidden
        .does(fixed!(code_to_call))
        .fast(Cell(Function { origin: TOKEN_ORIGIN as i32, noted_at: CALLED_CLOSURE as i32 }));
}

/// `(locals)`
fn push_locals_frame(vm: &mut Vm, size: i64) -> Result<i64> {
    let frame = fetch(vm, LOCALS_POINTER)?.wrapping_sub(size);
    if frame < LOCALS {
        return Err(exceptions::exception(-5));
    }
    store(vm, LOCALS_POINTER, frame).map(|()| frame)
}

/// `(token)`. The token of a closure has that of its code in the low half.
fn code_to_call(vm: &mut Vm, token: i64) -> Result<Gc<Closure>> {
    let low_half = i64::from(token as u32);
    if token == low_half {
        return code_of(vm, token);
    }
    let code = code_of(vm, low_half).map_err(|_| not_a_token(token))?;
    store(vm, CALLED_CLOSURE, token).map(|()| code)
}

pub fn code_of(vm: &Vm, token: i64) -> Result<Gc<Closure>> {
    match vm.functions.get(token.wrapping_sub(TOKEN_ORIGIN) as usize) {
        Some(Value::Quot(code)) => Ok(code),
        _ => Err(not_a_token(token)),
    }
}

pub fn not_a_token(cell: i64) -> Error {
    Error::new(ErrorKind::Address, format!("{cell} is not an execution token"))
}

/// Unlike `move`, this repeats a pattern when it runs into what it has written.
fn copy_bytes(vm: &mut Vm, from: i64, to: i64, length: i64, upwards: bool) -> Result<()> {
    let (length, low) = (length as usize, from.min(to));
    let gap = from.abs_diff(to) as usize;
    if gap >= length || (to > from) != upwards {
        return vm.linear_memory.copy(from, to, length);
    }
    let run = vm.linear_memory.bytes_mut(low, length.saturating_add(gap))?;
    if upwards {
        (0..length).for_each(|at| run[at + gap] = run[at]);
    } else {
        (0..length).rev().for_each(|at| run[at] = run[at + gap]);
    }
    Ok(())
}
