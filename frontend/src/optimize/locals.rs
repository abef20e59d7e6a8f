//! What passes need to know about locals, and the pass that takes `=>` variables off the heap.

use davit_runtime::ir::{Body, LocalAccess, Op};
use davit_runtime::primitive::Intrinsic;

use super::edit::{compact, intrinsic, labels};

/// For each local, whether it is written in one place, before every read.
pub fn constant_locals(body: &Body) -> Vec<bool> {
    let mut written: Vec<_> = (0..body.locals).map(|slot| slot < body.captures).collect();
    let mut constant = vec![true; written.len()];
    for op in &body.ops {
        match op.effect().local {
            Some(LocalAccess::Read(slot)) => constant[slot as usize] &= written[slot as usize],
            Some(LocalAccess::Write(slot)) => {
                constant[slot as usize] &= !written[slot as usize];
                written[slot as usize] = true;
            }
            None => {}
        }
    }
    constant
}

/// For each op that a jump lands on, the earliest place that control may have come from.
/// What was learnt about a local after that place does not hold there.
pub fn earliest_arrivals(ops: &[Op]) -> Vec<Option<usize>> {
    let mut earliest = vec![None; ops.len()];
    let jumps = || ops.iter().enumerate().filter_map(|(pc, op)| Some((pc, op.target()?)));
    for (pc, target) in jumps() {
        earliest[target].get_or_insert(pc);
    }
    // A jump into the middle of a loop reaches its head too.
    for (pc, head) in jumps().filter(|&(pc, head)| head <= pc) {
        earliest[head] = earliest[head..=pc].iter().flatten().copied().min();
    }
    earliest
}

/// Makes a plain local of each variable whose address only ever goes straight to `@` or `!`.
pub fn unbox_variables(mut body: Body) -> Body {
    if !body.ops.iter().any(|op| intrinsic(Some(op)) == Some(Intrinsic::NewRef)) {
        return body;
    }
    let labels = labels(&body.ops);
    let mut private: Vec<_> = (0..body.locals).map(|slot| slot >= body.captures).collect();
    for (pc, op) in body.ops.iter().enumerate() {
        match *op {
            Op::SetLocal(slot) => {
                let before = intrinsic(body.ops.get(pc.wrapping_sub(1)));
                private[slot as usize] &= before == Some(Intrinsic::NewRef) && !labels[pc];
            }
            Op::Local(slot) => {
                let after = intrinsic(body.ops.get(pc + 1));
                private[slot as usize] &=
                    matches!(after, Some(Intrinsic::Fetch | Intrinsic::Store)) && !labels[pc + 1];
            }
            _ => {}
        }
    }
    let mut dead = vec![false; body.ops.len()];
    for pc in 0..body.ops.len() {
        match body.ops[pc] {
            Op::SetLocal(slot) if private[slot as usize] && !dead[pc] => dead[pc - 1] = true,
            Op::Local(slot) if private[slot as usize] => {
                // The access keeps its place, so that an underflow is reported there.
                let store = intrinsic(body.ops.get(pc + 1)) == Some(Intrinsic::Store);
                body.ops[pc] = if store { Op::SetLocal(slot) } else { Op::Local(slot) };
                body.sites.swap(pc, pc + 1);
                dead[pc + 1] = true;
            }
            _ => {}
        }
    }
    compact(body, &dead)
}
