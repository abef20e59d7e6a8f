//! Which of a word's own locals may still be read at each instruction.

use super::{Code, LocalAccess};
use crate::heap::Trace;

#[derive(Trace)]
pub(super) struct Liveness {
    /// A row of bits for each instruction, and one past the end.
    bits: Vec<u64>,
    row_len: usize,
}

impl Liveness {
    pub fn of(code: &Code) -> Self {
        let row_len = code.protection.declared_locals().div_ceil(64);
        let mut this = Self { bits: vec![0; row_len * (code.instructions.len() + 1)], row_len };
        let mut has_changed = row_len > 0;
        while has_changed {
            has_changed = false;
            for pc in (0..code.instructions.len()).rev() {
                has_changed |= this.update(code, pc);
            }
        }
        this
    }

    /// Works out one row from those that can follow it, and says whether it changed.
    fn update(&mut self, code: &Code, pc: usize) -> bool {
        let op = code.instructions[pc].op;
        let access = op.effect().local;
        let next = op.falls_through().then_some(pc + 1);
        // An error anywhere in a protected region goes to its handler.
        let handler = code.protection.at(pc).map(|region| region.handler);
        let mut has_changed = false;
        for column in 0..self.row_len {
            let live_at = |pc: usize| self.bits[pc * self.row_len + column];
            let bit = |slot: u32| if slot as usize / 64 == column { 1 << (slot % 64) } else { 0 };
            let after = next.into_iter().chain(op.target()).fold(0, |all, pc| all | live_at(pc));
            let before = match access {
                Some(LocalAccess::Read(slot)) => after | bit(slot),
                Some(LocalAccess::Write(slot)) => after & !bit(slot),
                None => after,
            };
            let live = before | handler.map_or(0, live_at);
            has_changed |= live != live_at(pc);
            self.bits[pc * self.row_len + column] = live;
        }
        has_changed
    }

    /// The slots that are live before the instruction at `pc`.
    pub fn at(&self, pc: usize) -> impl Iterator<Item = usize> {
        let row = &self.bits[pc * self.row_len..][..self.row_len];
        row.iter().enumerate().flat_map(|(column, &bits)| {
            let without_lowest = |bits: &u64| Some(bits & bits.wrapping_sub(1));
            std::iter::successors(Some(bits), without_lowest)
                .take_while(|&bits| bits != 0)
                .map(move |bits| 64 * column + bits.trailing_zeros() as usize)
        })
    }
}
