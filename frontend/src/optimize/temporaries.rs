//! Lets arithmetic on whole lists overwrite an operand that nothing else holds.
//!
//! A *temporary* is the result of a primitive that always makes a new one. The pass follows each
//! over the stack, through straight-line code. If a primitive with an in-place form takes the last
//! copies of one, and nothing else has taken any, no program can see whether it is overwritten.

use davit_runtime::ir::{Arity, Body, Op, StackId};
use davit_runtime::primitive::Behaviour;

use super::edit::labels;

/// Following only this many items keeps the pass linear.
const DEEPEST: usize = 32;

/// The top of the data stack: for each item, the op that made it if it is a temporary.
#[derive(Default)]
struct Temporaries(Vec<Option<usize>>);

impl Temporaries {
    /// Deepest first. Nothing is known of what lies deeper than the pass has seen.
    fn take(&mut self, count: usize) -> Vec<Option<usize>> {
        let mut taken = vec![None; count.saturating_sub(self.0.len())];
        taken.extend(self.0.drain(self.0.len().saturating_sub(count)..));
        taken
    }

    /// Takes items that may be kept elsewhere, so that their copies are no temporaries any more.
    fn give_away(&mut self, count: usize) {
        let given = self.take(count);
        self.0.iter_mut().filter(|item| given.contains(item)).for_each(|item| *item = None);
    }
}

pub fn reuse_temporaries(mut body: Body) -> Body {
    if !body.ops.iter().any(|op| matches!(op, Op::Prim(it) if !it.in_place.is_empty())) {
        return body;
    }
    let labels = labels(&body.ops);
    let mut stack = Temporaries::default();
    for (pc, op) in body.ops.iter_mut().enumerate() {
        if labels[pc] || stack.0.len() > DEEPEST {
            stack.0.clear();
        }
        let Arity { inputs, outputs } = op.effect().stacks[StackId::Data];
        match *op {
            Op::Prim(primitive) if primitive.makes_temporary && outputs == 1 => {
                let operands = stack.take(inputs);
                let is_spare = |item: &Option<usize>| item.is_some() && !stack.0.contains(item);
                let spare = operands.iter().position(is_spare);
                if let Some(in_place) = spare.and_then(|index| primitive.in_place.get(index)) {
                    *op = Op::Prim(in_place);
                }
                stack.0.push(Some(pc));
            }
            Op::Shuffle(shuffle) if shuffle.stack == StackId::Data => {
                let taken = stack.take(inputs);
                stack.0.extend(shuffle.order().iter().map(|&index| taken[usize::from(index)]));
            }
            op if only_sees_its_inputs(op) => {
                stack.give_away(inputs);
                stack.0.extend(std::iter::repeat_n(None, outputs));
            }
            _ => stack.0.clear(),
        }
    }
    body
}

/// Whether control goes straight on, and the rest of the stack is neither read nor copied.
fn only_sees_its_inputs(op: Op) -> bool {
    match op {
        Op::Lit(_) | Op::Local(_) | Op::SetLocal(_) | Op::List(_) | Op::Pick { .. } => true,
        Op::Prim(primitive) => matches!(primitive.behaviour, Behaviour::Fixed(_)),
        _ => false,
    }
}
