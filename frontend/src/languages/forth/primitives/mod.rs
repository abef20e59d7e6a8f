//! The Forth words that read no source: cells, floats, the data space, files and exceptions.
//!
//! A cell is a wrapping [`Value::Int`](davit_runtime::Value), and the data space is the machine's
//! [`LinearMemory`](davit_runtime::vm::LinearMemory). The hot words name an intrinsic; `words`
//! builds most others out of those, so that they inline.

pub mod allocator;
pub mod arguments;
pub mod arithmetic;
pub mod blocks;
pub mod exceptions;
pub mod files;
pub mod float_text;
pub mod floats;
pub mod layout;
pub mod memory;
pub mod numerals;
pub mod paging;
pub mod pipes;
pub mod printing;
pub mod returns;
pub mod sockets;
pub mod stack;
pub mod stack_pointers;
pub mod streams;
pub mod string_variables;
pub mod strings;
pub mod system;
pub mod tasks;
pub mod terminal;

use davit_runtime::{Result, Vm};

/// A [`Vocabulary`](davit_runtime::Vocabulary) with a row for each word: its name, effect and
/// documentation; then `["example" => "output"]`, a constant that holds examples, or
/// `hidden`; then the methods of [`Primitive`](davit_runtime::Primitive) that give its behaviour.
#[macro_export]
macro_rules! forth_words {
    ($title:literal: $(
        $name:literal $effect:literal $doc:literal $examples:tt
        $(.$method:ident($($argument:expr),*))+;
    )*) => {
        pub static WORDS: davit_runtime::Vocabulary = davit_runtime::Vocabulary {
            title: $title,
            words: &[$(
                $crate::forth_words!(
                    @show $examples davit_runtime::Primitive::new($name, $effect, $doc)
                )
                $(.$method($($argument),*))+
            ),*],
        };
    };
    (@show hidden $word:expr) => { $word.hidden() };
    (@show [$($code:expr => $output:literal),+] $word:expr) => {
        $word.examples(&[$(($code, $output)),+])
    };
    (@show $examples:ident $word:expr) => { $word.examples($examples) };
}

/// Programs with what they print, for words that only make sense together.
pub type Examples = &'static [(&'static str, &'static str)];

pub fn flag(condition: bool) -> i64 {
    -i64::from(condition)
}

/// A double-cell number from its two cells.
pub fn join(low: i64, high: i64) -> i128 {
    i128::from(high) << 64 | i128::from(low as u64)
}

/// The low cell, then the high.
pub fn split(double: i128) -> (i64, i64) {
    (double as i64, (double >> 64) as i64)
}

/// The string `( address length )`.
pub fn bytes(vm: &Vm, address: i64, length: i64) -> Result<&[u8]> {
    vm.linear_memory.bytes(address, length as usize)
}

/// Likewise, for a message or a path.
pub fn text(vm: &Vm, address: i64, length: i64) -> Result<String> {
    Ok(String::from_utf8_lossy(bytes(vm, address, length)?).into_owned())
}

pub fn write(vm: &mut Vm, address: i64, bytes: &[u8]) -> Result<()> {
    vm.linear_memory.bytes_mut(address, bytes.len()).map(|place| place.copy_from_slice(bytes))
}

#[inline]
fn load<const N: usize>(vm: &Vm, address: i64) -> Result<[u8; N]> {
    let mut item = [0; N];
    item.copy_from_slice(vm.linear_memory.bytes(address, N)?);
    Ok(item)
}

#[inline]
pub fn fetch(vm: &Vm, address: i64) -> Result<i64> {
    load(vm, address).map(i64::from_le_bytes)
}

#[inline]
pub fn store(vm: &mut Vm, address: i64, cell: i64) -> Result<()> {
    write(vm, address, &cell.to_le_bytes())
}
