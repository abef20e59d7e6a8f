//! The map of the data space: the system's variables and buffers, the dictionary, then the heap.
//!
//! A program may store anything anywhere in it, so the system trusts nothing that it reads there.

use davit_runtime::vm::LinearMemory;
use davit_runtime::{Result, Vm};

use super::{allocator, exceptions, fetch, stack_pointers, store, streams};

pub const CELL: i64 = 8;

const fn variable(index: i64) -> i64 {
    LinearMemory::ORIGIN + index * CELL
}

pub const BASE: i64 = variable(0);
pub const STATE: i64 = variable(1);
/// The address that `here` gives.
pub const HERE: i64 = variable(2);
/// Digits after the point in the last number read, or -1.
pub const DECIMALS: i64 = variable(3);
pub const PRECISION: i64 = variable(4);
pub const WARNINGS: i64 = variable(5);
pub const ASSERT_LEVEL: i64 = variable(6);
pub const OUTPUT_FILE: i64 = variable(7);
pub const INPUT_FILE: i64 = variable(8);
pub const ARGUMENT_COUNT: i64 = variable(9);
pub const ARGUMENTS: i64 = variable(10);
pub const SCREEN: i64 = variable(11);
pub const BLOCK_OFFSET: i64 = variable(12);
/// The first character of the pictured number, and the place after its last.
pub const HOLD_START: i64 = variable(13);
pub const HOLD_END: i64 = variable(14);
/// The lowest byte in use by locals that have an address.
pub const LOCALS_POINTER: i64 = variable(15);
pub const STACK_BASE: i64 = variable(16);
pub const SEARCH_PATH: i64 = variable(17);
/// How the last command ended.
pub const COMMAND_STATUS: i64 = variable(18);

/// These four describe the input, and are saved together when sources nest.
pub const SOURCE_LENGTH: i64 = variable(20);
pub const SOURCE_ADDRESS: i64 = variable(21);
pub const TO_IN: i64 = variable(22);
pub const BLOCK: i64 = variable(23);

/// These describe the search order, and a marker saves them together.
pub const CURRENT: i64 = variable(24);
pub const ORDER_DEPTH: i64 = variable(25);
pub const ORDER: i64 = variable(26);
pub const MOST_WORD_LISTS: i64 = 16;
pub const ORDER_END: i64 = ORDER + MOST_WORD_LISTS * CELL;

/// With [`STACK_BASE`], the variables that hold each stack's pointer when it is empty.
pub const LOCALS_BASE: i64 = variable(51);
pub const RETURN_STACK_BASE: i64 = variable(52);
pub const FLOAT_STACK_BASE: i64 = variable(53);
/// How many items `.s` and `f.s` show.
pub const SHOWN_DEPTH: i64 = variable(54);
/// The token of the closure that was last called, from which its code finds its data.
pub const CALLED_CLOSURE: i64 = variable(55);
/// These four are zero until a program names the words that change how names are read.
pub const RECOGNISER: i64 = variable(56);
pub const RECOGNISER_STACK: i64 = variable(57);
pub const INTERPRET_UNKNOWN: i64 = variable(58);
pub const COMPILE_UNKNOWN: i64 = variable(59);
/// The token of `bootmessage`, or zero until a program names that.
pub const BOOT_HOOK: i64 = variable(60);

pub const HOLD_BUFFER: i64 = variable(128);
pub const HOLD_BUFFER_END: i64 = HOLD_BUFFER + 1024;
pub const LOCALS: i64 = LinearMemory::ORIGIN + (68 << 10);
pub const DICTIONARY: i64 = LinearMemory::ORIGIN + (1 << 20);

/// Untouched memory costs nothing, and growing costs recompiling, so both start large.
const DICTIONARY_SIZE: usize = 64 << 20;
const FIRST_HEAP_SIZE: usize = 192 << 20;

/// Lays out an empty data space, with room for at least `dictionary` bytes of definitions.
pub fn prepare(vm: &mut Vm, dictionary: usize) -> Result<()> {
    let share = vm.heap.limit() / 4;
    vm.heap.admit(dictionary)?;
    let end = (1 << 20) + DICTIONARY_SIZE.min(share).max(dictionary).next_multiple_of(4096);
    if !vm.linear_memory.grow_to(end + FIRST_HEAP_SIZE.min(share)) {
        return Err(vm.heap.exhausted());
    }
    allocator::start_at(vm, LinearMemory::ORIGIN + end as i64);
    stack_pointers::prepare(vm)?;
    let settings = [
        (BASE, 10),
        (HERE, DICTIONARY),
        (DECIMALS, -1),
        (PRECISION, 15),
        (WARNINGS, -1),
        (SHOWN_DEPTH, 9),
        (ASSERT_LEVEL, 1),
        (OUTPUT_FILE, streams::STDOUT),
        (INPUT_FILE, streams::STDIN),
        (HOLD_START, HOLD_BUFFER_END),
        (HOLD_END, HOLD_BUFFER_END),
        (LOCALS_POINTER, DICTIONARY),
        (LOCALS_BASE, DICTIONARY),
    ];
    settings.into_iter().try_for_each(|(address, value)| store(vm, address, value))
}

pub fn aligned(address: i64) -> i64 {
    address.wrapping_add(CELL - 1) & -CELL
}

/// Moves `here`, and gives its old value.
pub fn allot(vm: &mut Vm, size: i64) -> Result<i64> {
    let here = fetch(vm, HERE)?;
    let end = here.wrapping_add(size);
    // A program may point `dp` at memory of its own.
    let limit = match allocator::first_address(vm) {
        heap if here <= heap => heap,
        _ => LinearMemory::ORIGIN + vm.linear_memory.extent() as i64,
    };
    if !(DICTIONARY..=limit).contains(&end) {
        return Err(exceptions::exception(-8).hint("`-m SIZE` gives the dictionary more room"));
    }
    store(vm, HERE, end).map(|()| here)
}

/// Pads with spaces, as Gforth does.
pub fn align(vm: &mut Vm) -> Result<()> {
    let here = fetch(vm, HERE)?;
    append(vm, &[b' '; CELL as usize][..aligned(here).wrapping_sub(here) as usize]).map(drop)
}

/// Adds bytes to the dictionary, and gives their address.
pub fn append(vm: &mut Vm, bytes: &[u8]) -> Result<i64> {
    let address = allot(vm, bytes.len() as i64)?;
    super::write(vm, address, bytes).map(|()| address)
}
