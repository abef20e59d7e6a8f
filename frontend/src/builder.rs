//! Assembles the body of one word, for any language.

use davit_runtime::ir::{Body, Flags, Op, Word};
use davit_runtime::source::Span;
use davit_runtime::{Gc, Primitive, Trace};

/// The target of a jump that is still open. One never resolved leaves the word.
const OPEN: u32 = u32::MAX;

#[derive(Clone, Default, Trace)]
pub struct Builder {
    body: Body,
    /// The latest place that a jump lands on. No op before it may be taken back.
    last_label: usize,
    /// Where the ops that follow come from.
    pub span: Option<Span>,
}

impl Builder {
    /// The position of the next op.
    pub fn len(&self) -> usize {
        self.body.ops.len()
    }

    pub fn is_empty(&self) -> bool {
        self.body.ops.is_empty()
    }

    pub fn ops(&self) -> &[Op] {
        &self.body.ops
    }

    pub fn emit(&mut self, op: Op) {
        self.body.push(op, self.span.clone().into());
    }

    pub fn emit_all(&mut self, ops: impl IntoIterator<Item = Op>) {
        ops.into_iter().for_each(|op| self.emit(op));
    }

    /// Compiles a use of `word`. A primitive or a constant becomes its one instruction.
    pub fn call(&mut self, word: Gc<Word>) {
        let direct =
            word.primitive.get().and_then(Primitive::op).or_else(|| match word.body().ops[..] {
                [op @ Op::Lit(_), Op::Return] if word.has(Flags::LIBRARY) => Some(op),
                _ => None,
            });
        self.emit(direct.unwrap_or(Op::Call(word)));
    }

    /// The last op, if control can only have come through it.
    pub fn last(&self) -> Option<Op> {
        self.body.ops[self.last_label..].last().copied()
    }

    /// Takes back [`Self::last`].
    pub fn pop(&mut self) -> Option<Op> {
        self.last()?;
        self.body.sites.pop();
        self.body.ops.pop()
    }

    pub fn replace(&mut self, at: usize, op: Op) {
        self.body.ops[at] = op;
    }

    /// Marks the next op as the target of a jump, and returns its position.
    pub fn label(&mut self) -> u32 {
        self.last_label = self.len();
        self.len() as u32
    }

    /// Emits a jump whose target [`Self::resolve`] will give, and returns its position.
    pub fn forward(&mut self, jump: impl FnOnce(u32) -> Op) -> usize {
        self.emit(jump(OPEN));
        self.len() - 1
    }

    /// Makes the open jump at `jump` land on the next op. False if there is none there.
    pub fn resolve(&mut self, jump: usize) -> bool {
        let here = self.label();
        let open = self.body.ops.get_mut(jump).and_then(Op::target_mut).filter(|it| **it == OPEN);
        open.map(|target| *target = here).is_some()
    }

    /// A fresh local. Write it before reading it: once inlined, it is not cleared on each call.
    pub fn new_local(&mut self) -> u32 {
        self.body.locals += 1;
        self.body.locals - 1
    }

    /// Ends the body. `captures` are the locals that a closure supplies, in that order.
    pub fn finish(mut self, captures: &[u32]) -> Body {
        let end = self.len() as u32;
        self.emit(Op::Return);
        let mut body = self.body;
        for target in body.ops.iter_mut().filter_map(Op::target_mut) {
            *target = end.min(*target);
        }
        if !captures.is_empty() {
            let mut slots = vec![0; body.locals as usize];
            let others = (0..body.locals).filter(|slot| !captures.contains(slot));
            for (new, old) in (0..).zip(captures.iter().copied().chain(others)) {
                slots[old as usize] = new;
            }
            for op in &mut body.ops {
                if let Op::Local(slot) | Op::SetLocal(slot) = op {
                    *slot = slots[*slot as usize];
                }
            }
            body.captures = captures.len() as u32;
        }
        body
    }
}
