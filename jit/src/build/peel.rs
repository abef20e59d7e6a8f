//! Peels the base case of a recursion into its caller.
//!
//! Most calls of a recursive word reach its base case at once, and there the call costs more than
//! the work: Cranelift saves every register that any path needs. So the caller makes the word's
//! first test itself, and builds the base case in place. On the other path it makes the call,
//! which tests again, so the test must change nothing.

use davit_runtime::Gc;
use davit_runtime::ir::{Code, Op};
use davit_runtime::native::EntryKind;
use davit_runtime::primitive::{CellOp, Intrinsic};

use super::calls::Site;
use super::flow::{BasicBlock, ENTRY, Flow, Target};
use super::joins::Edge;
use super::{Activation, Builder, Built, effects};

/// The most ops of the test and the base case together.
const LONGEST: usize = 24;

/// The part of a word that is being peeled.
pub struct Peeled {
    /// The basic blocks of the test and the base case.
    pub blocks: Vec<usize>,
    /// The paths that lead to any other block.
    pub declined: Vec<Edge>,
}

impl Builder<'_> {
    /// If the call is a recursive one, builds the base case and adds its paths to `returned`.
    /// Goes on where the call must still be made, with the stacks as they were.
    pub(super) fn peel_base_case(
        &mut self,
        code: Gc<Code>,
        site: Site,
        returned: &mut Vec<Edge>,
    ) -> Built {
        let version = self.request.version;
        // The outline of a loop's version does not start where the word does.
        let is_whole_word = !matches!(version.entry, EntryKind::Loop(_));
        if !code.is(version.code) || !is_whole_word || self.inlining_room() < LONGEST {
            return Ok(());
        }
        let outline = self.activations[0].outline.clone();
        let fits = outline.effect().is_some_and(|own| effects::fits(own, site.effect));
        let Some(blocks) = base_case(&code, &outline.flow).filter(|_| fits) else { return Ok(()) };

        let before = self.suspend();
        let peeled = Some(Peeled { blocks, declined: Vec::new() });
        self.inlined_ops += LONGEST;
        let callee =
            self.build_callee(Activation { peeled, ..Activation::new(code, outline) }, site);
        returned.extend(callee.returned);
        let declined = callee.peeled.into_iter().flat_map(|peeled| peeled.declined);
        let rewind =
            |edge: Edge| Edge { state: before.state.clone(), snapshot: before.snapshot, ..edge };
        self.join(declined.map(rewind).collect(), self.activation().pc)
    }
}

/// The word's first basic block, which ends in a test, and those from there to a quick return.
fn base_case(code: &Code, flow: &Flow) -> Option<Vec<usize>> {
    let test = &flow.blocks[ENTRY];
    let is_test = matches!(code.instructions[test.end - 1].op, Op::Branch(..))
        && ops(code, test).all(is_repeatable);
    let arms = [test.next, test.jump].into_iter().flatten();
    arms.filter(|_| is_test).find_map(|arm| path_to_return(code, flow, arm))
}

/// The entry and the blocks from `target` on, if they run straight to a return and call nothing.
fn path_to_return(code: &Code, flow: &Flow, mut target: Target) -> Option<Vec<usize>> {
    let mut path = vec![ENTRY];
    let mut size = ops(code, &flow.blocks[ENTRY]).count();
    loop {
        let Target::Block(index) = target else { return None };
        let block = &flow.blocks[index];
        size += ops(code, block).count();
        if size > LONGEST || path.contains(&index) || flow.cycles[index].is_some() {
            return None;
        }
        path.push(index);
        target = match code.instructions[block.end - 1].op {
            Op::Return => return Some(path),
            Op::Jump(_) => block.jump?,
            op if op.effect().is_call() || op.target().is_some() => return None,
            _ => block.next?,
        };
    }
}

fn ops<'a>(code: &'a Code, block: &BasicBlock) -> impl Iterator<Item = Op> + use<'a> {
    code.instructions[block.start..block.end].iter().map(|instruction| instruction.op)
}

/// Whether the op changes nothing but the stacks and the locals.
fn is_repeatable(op: Op) -> bool {
    use Intrinsic::{Add, And, AtOrNil, Cell, Compare, Fetch, Is, Not, Or, Size, Subtract, Truthy};
    match op {
        Op::Prim(primitive) => match primitive.intrinsic {
            Some(Cell(operation)) => !matches!(operation, CellOp::Store { .. }),
            Some(Add | Subtract | And | Or | Not | Compare(_) | Truthy | Is(_)) => true,
            Some(Size | AtOrNil | Fetch) => true,
            _ => false,
        },
        Op::Lit(_) | Op::Shuffle(_) | Op::Move { .. } | Op::Pick { .. } => true,
        Op::Local(_) | Op::SetLocal(_) | Op::Branch(..) => true,
        _ => false,
    }
}
