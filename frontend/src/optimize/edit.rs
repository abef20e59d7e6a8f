//! Small tools for passes that rewrite a body.

use davit_runtime::ir::{Body, Op};
use davit_runtime::primitive::Intrinsic;

pub fn intrinsic(op: Option<&Op>) -> Option<Intrinsic> {
    match op? {
        Op::Prim(primitive) => primitive.intrinsic,
        _ => None,
    }
}

/// For each op, whether a jump lands on it.
pub fn labels(ops: &[Op]) -> Vec<bool> {
    let mut labels = vec![false; ops.len()];
    ops.iter().filter_map(|op| op.target()).for_each(|target| labels[target] = true);
    labels
}

/// Removes the ops marked `dead`, and then the locals that nothing names.
pub fn compact(body: Body, dead: &[bool]) -> Body {
    let mut kept = 0;
    let mut positions = Vec::with_capacity(dead.len());
    for &is_dead in dead {
        positions.push(kept);
        kept += u32::from(!is_dead);
    }
    let mut slots: Vec<_> =
        (0..body.locals).map(|slot| (slot < body.captures).then_some(slot)).collect();
    let mut result = Body { locals: body.captures, captures: body.captures, ..Body::default() };
    result.ops.reserve(kept as usize);
    result.sites.reserve(kept as usize);
    for ((mut op, site), &is_dead) in body.ops.into_iter().zip(body.sites).zip(dead) {
        if is_dead {
            continue;
        }
        if let Some(target) = op.target_mut() {
            *target = positions[*target as usize];
        }
        if let Op::Local(slot) | Op::SetLocal(slot) = &mut op {
            let renumbered = &mut slots[*slot as usize];
            *slot = renumbered.unwrap_or(result.locals);
            if renumbered.is_none() {
                *renumbered = Some(result.locals);
                result.locals += 1;
            }
        }
        result.push(op, site);
    }
    result
}

/// Puts `prologue` first, and `before(op)` in front of each op. Jumps land on what was added.
pub fn insert_before(body: Body, prologue: &[Op], before: impl Fn(Op) -> Vec<Op>) -> Body {
    let mut result = Body { locals: body.locals, captures: body.captures, ..Body::default() };
    prologue.iter().for_each(|&op| result.push(op, body.sites[0].clone()));
    let mut positions = Vec::with_capacity(body.ops.len());
    for (op, site) in body.ops.into_iter().zip(body.sites) {
        positions.push(result.ops.len() as u32);
        before(op).into_iter().chain([op]).for_each(|op| result.push(op, site.clone()));
    }
    for target in result.ops.iter_mut().filter_map(Op::target_mut) {
        *target = positions[*target as usize];
    }
    result
}
