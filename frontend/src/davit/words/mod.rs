//! The Davit words that read source, or that are written in Davit.

pub mod calculator;
pub mod combinators;
pub mod compiler;
pub mod control;
pub mod defining;
pub mod foreign;
pub mod literals;
pub mod locals;
pub mod shorthands;
