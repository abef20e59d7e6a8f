//! Finds the definitions that reach for return addresses, and makes them work.
//!
//! Such a word gets the primitives of [`super::primitives::returns`], and runs in the
//! interpreter. It and the callers that it can reach keep frames of their own. Every other
//! word pays nothing.

use davit_runtime::Vm;
use davit_runtime::ir::{Arity, Body, Flags, Op, StackId, Word};

use super::definition::Definition;
use super::primitives::returns::WORDS;
use super::session;
use crate::optimize::insert_before;

/// How a body uses the return stack.
struct Usage {
    /// The word's own items before each op that can be reached, on the first path there.
    depths: Vec<Option<i64>>,
    /// Some paths disagree about that.
    is_uneven: bool,
}

fn on_returns(op: Op) -> Arity {
    op.effect().stacks[StackId::Return]
}

fn follow(ops: &[Op]) -> Usage {
    let mut usage = Usage { depths: vec![None; ops.len()], is_uneven: false };
    let mut pending = vec![(0, 0)];
    while let Some((pc, depth)) = pending.pop() {
        if let Some(known) = usage.depths[pc] {
            usage.is_uneven |= known != depth;
            continue;
        }
        usage.depths[pc] = Some(depth);
        pending.extend(ops[pc].target().map(|target| (target, depth)));
        pending.extend(
            ops[pc].falls_through().then(|| (pc + 1, depth + on_returns(ops[pc]).growth())),
        );
    }
    usage
}

/// Gives the body to run, and how many return addresses it may take.
pub fn rewrite(vm: &mut Vm, definition: &Definition, body: Body) -> (Body, u8) {
    let sets_pointer = uses(&body, "rp!");
    // Through a pointer, a word sees at least its own return address.
    let has_pointer = sets_pointer || uses(&body, "rp@");
    let inherited = definition.callee_reach.saturating_sub(1).max(has_pointer.into());
    let is_reached =
        definition.callee_reach > 0 || (session(vm).exposes_callers && executes(&body));
    if has_pointer || is_reached {
        definition.word.add_flags(Flags::OWN_FRAME);
    }
    let Usage { depths, is_uneven } = follow(&body.ops);
    let reached = || body.ops.iter().zip(&depths).filter_map(|(&op, &depth)| Some((op, depth?)));
    let reach = reached()
        .filter(|&(op, _)| on_returns(op).inputs > 0)
        .map(|(op, depth)| on_returns(op).inputs as i64 - depth)
        .fold(0, i64::max);
    let leaves_items = reached().any(|(op, depth)| matches!(op, Op::Return) && depth != 0);
    // These move as many items as they are told to.
    let counts = uses(&body, "n>r") || uses(&body, "nr>");
    let is_balanced = counts || (reach == 0 && !leaves_items && !is_uneven);
    if is_balanced && !sets_pointer {
        return (body, inherited);
    }
    definition.word.add_flags(Flags::OWN_FRAME);
    let body = insert_before(body, &[], |op| match (op, on_returns(op).inputs as i64) {
        (Op::Return, _) => vec![WORDS.op("(return)")],
        (_, 0) => Vec::new(),
        (_, needed) => vec![Op::int(needed), WORDS.op("(reach)")],
    });
    (body, inherited.max(reach.try_into().unwrap_or(u8::MAX)))
}

fn uses(body: &Body, primitive: &str) -> bool {
    body.ops.iter().any(|op| matches!(op, Op::Prim(it) if it.name == primitive))
}

fn executes(body: &Body) -> bool {
    body.ops.iter().any(|op| matches!(op, Op::Exec))
}

/// The program is given this token. If its word reaches for return addresses, then from now
/// on any word that runs a token may be reached.
pub fn expose(vm: &mut Vm, token: i64) {
    let reaches = super::entry::entry(vm, token).is_ok_and(|it| it.reach > 0);
    if reaches && !std::mem::replace(&mut session(vm).exposes_callers, true) {
        for word in vm.heap.objects::<Word>() {
            if word.has(Flags::CELLS) && !word.has(Flags::LIBRARY) && executes(&word.body()) {
                word.add_flags(Flags::OWN_FRAME);
            }
            word.forget_code();
        }
    }
}
