//! The words that read source or compile, and those written in Forth so that they inline.

pub mod c_library;
pub mod compiling;
pub mod control;
pub mod data;
pub mod defining;
pub mod doubles;
pub mod exceptions;
pub mod floats;
pub mod foreign;
pub mod literals;
pub mod loading;
pub mod locals;
pub mod loops;
pub mod numbers;
pub mod parsing;
pub mod paths;
pub mod search;
pub mod structures;
pub mod text;
pub mod tools;

/// The behaviour of a word that stands for one number.
macro_rules! constant {
    ($number:expr) => {
        |_| vec![davit_runtime::ir::Op::int($number)]
    };
}

pub(super) use constant;
