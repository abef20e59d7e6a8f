//! The words that read source or compile, and those written in Forth so that they inline.

pub mod assigning;
pub mod bits;
pub mod c_library;
pub mod cell_stacks;
pub mod characters;
pub mod closures;
pub mod compiling;
pub mod control;
pub mod data;
pub mod debugging;
pub mod defining;
pub mod doubles;
pub mod exceptions;
pub mod file_names;
pub mod floats;
pub mod foreign;
pub mod headers;
pub mod literals;
pub mod loading;
pub mod locals;
pub mod loops;
pub mod numbers;
pub mod parsing;
pub mod paths;
pub mod recognisers;
pub mod search;
pub mod string_variables;
pub mod structures;
pub mod text;
pub mod tools;
pub mod undocumented;

use davit_runtime::Vm;
use davit_runtime::ir::Op;

use super::library;
use super::primitives::{allocator, memory, store};

/// The behaviour of a word that stands for one number.
macro_rules! constant {
    ($number:expr) => {
        |_| vec![davit_runtime::ir::Op::int($number)]
    };
}

pub(super) use constant;

/// Cells that start as zero. They are taken from the heap when their word is first named.
fn reserve(vm: &mut Vm, cells: usize) -> i64 {
    allocator::keep(vm, &vec![0; cells * size_of::<i64>()]).unwrap_or_default().0
}

/// The behaviour of a word that gives the address of so many cells.
fn variable<const CELLS: usize>(vm: &mut Vm) -> Vec<Op> {
    vec![Op::int(reserve(vm, CELLS))]
}

/// The code that runs the token which is kept at `address`.
fn perform(address: i64) -> Vec<Op> {
    vec![Op::int(address), memory::WORDS.op("@"), memory::WORDS.op("(token)"), Op::Exec]
}

/// The behaviour of a built-in deferred word, which keeps its token at `address`.
fn deferred_at(vm: &mut Vm, address: i64, default: &str) -> Vec<Op> {
    _ = library::token(vm, default).and_then(|token| store(vm, address, token));
    perform(address)
}

/// Likewise, if only Forth code needs to find the token.
fn deferred(vm: &mut Vm, default: &str) -> Vec<Op> {
    let address = reserve(vm, 1);
    deferred_at(vm, address, default)
}
