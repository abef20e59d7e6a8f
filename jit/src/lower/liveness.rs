//! Which locals may still be read at each instruction. The rest need no register,
//! and a side exit need not write them.

use davit_runtime::ir::{Code, Op};

pub struct Liveness {
    /// A row of bits for each instruction, and one past the end.
    bits: Vec<u64>,
    row: usize,
}

impl Liveness {
    pub fn of(code: &Code) -> Self {
        let (row, len) = (code.locals.div_ceil(64), code.instructions.len());
        let mut liveness = Self { bits: vec![0; row * (len + 1)], row };
        // An error anywhere in a protected region goes to its handler.
        let regions: Vec<_> = (code.instructions.iter().enumerate())
            .filter_map(|(pc, it)| {
                if let Op::Try(handler) = it.op { Some(pc..handler as usize) } else { None }
            })
            .collect();
        let mut changed = row > 0;
        while std::mem::take(&mut changed) {
            for (pc, instruction) in code.instructions.iter().enumerate().rev() {
                let handlers = regions.iter().filter(|it| it.contains(&pc)).map(|it| it.end);
                changed |= liveness.update(pc, instruction.op, handlers);
            }
        }
        liveness
    }

    fn update(&mut self, pc: usize, op: Op, handlers: impl Iterator<Item = usize> + Clone) -> bool {
        let mut changed = false;
        for word in 0..self.row {
            let at = |pc: usize| self.bits[pc * self.row + word];
            let bit = |slot: u32| if slot as usize / 64 == word { 1 << (slot % 64) } else { 0 };
            let next = op.falls_through().then_some(pc + 1);
            let after = next.into_iter().chain(op.target()).fold(0, |live, pc| live | at(pc));
            let live = match op {
                Op::Local(slot) => after | bit(slot),
                Op::SetLocal(slot) => after & !bit(slot),
                _ => after,
            };
            let live = handlers.clone().fold(live, |live, pc| live | at(pc));
            changed |= live != at(pc);
            self.bits[pc * self.row + word] = live;
        }
        changed
    }

    /// The slots that are live before the instruction at `pc`.
    pub fn at(&self, pc: usize) -> impl Iterator<Item = usize> {
        let words = self.bits[pc * self.row..][..self.row].iter().enumerate();
        words.flat_map(|(word, &bits)| {
            let rest = std::iter::successors(Some(bits), |bits| Some(bits & bits.wrapping_sub(1)));
            rest.take_while(|&bits| bits != 0)
                .map(move |bits| 64 * word + bits.trailing_zeros() as usize)
        })
    }
}
