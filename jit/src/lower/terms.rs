//! Value numbering: recognising that two integers are equal, or a constant apart.
//!
//! Equal terms let a load or a check be reused. The arithmetic itself is simply
//! emitted again, which costs less than the register that would keep it.

use cranelift_codegen::ir::{self, DataFlowGraph, InstructionData, Opcode};
use foldhash::HashMap;

use super::Lowering;
use super::value::Val;

/// How far back through the instructions a term is followed.
const DEEPEST: u32 = 8;

/// `root + offset`, in wrapping arithmetic.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Term {
    /// The first value that was met with this shape, standing for the shape; none in a constant.
    pub root: Option<ir::Value>,
    pub offset: i64,
}

impl Term {
    pub fn constant(offset: i64) -> Self {
        Self { root: None, offset }
    }

    pub fn plus(self, offset: i64) -> Self {
        Self { offset: self.offset.wrapping_add(offset), ..self }
    }

    /// How far above `other` it lies, if that is known.
    pub fn above(self, other: Self) -> Option<i64> {
        (self.root == other.root).then(|| self.offset.wrapping_sub(other.offset))
    }
}

/// How a root is made from other roots.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Shape {
    Sum(ir::Value, ir::Value),
    Scaled(ir::Value, i64),
    /// An entry of the table of links.
    Link(usize),
}

#[derive(Default)]
pub struct Terms {
    of_value: HashMap<ir::Value, Term>,
    roots: HashMap<Shape, ir::Value>,
    shapes: HashMap<ir::Value, Shape>,
}

impl Terms {
    /// Says that `value` was loaded from this entry of the table of links.
    pub fn name_link(&mut self, value: ir::Value, index: usize) {
        let root = self.root(Shape::Link(index), value);
        self.of_value.insert(value, Term { root, offset: 0 });
    }

    /// How far `root` moves when `counter` moves by one, if it does move, and depends on nothing
    /// else that changes in the loop whose own values start at `first`.
    pub fn scale(&self, root: ir::Value, counter: ir::Value, first: ir::Value) -> Option<i64> {
        let scale = |root| self.scale(root, counter, first);
        match self.shapes.get(&root) {
            _ if root == counter => Some(1),
            Some(&Shape::Sum(moving, fixed) | &Shape::Sum(fixed, moving))
                if self.is_fixed(fixed, first) =>
            {
                scale(moving)
            }
            Some(&Shape::Scaled(moving, by)) if by > 0 => scale(moving)?.checked_mul(by),
            _ => None,
        }
    }

    /// Whether `root` stays the same in the loop whose own values start at `first`.
    pub fn is_fixed(&self, root: ir::Value, first: ir::Value) -> bool {
        root < first || matches!(self.shapes.get(&root), Some(Shape::Link(_)))
    }

    /// What is added to `counter` to give `root`.
    pub fn step(&self, root: ir::Value, counter: ir::Value) -> Option<ir::Value> {
        match *self.shapes.get(&root)? {
            Shape::Sum(a, step) | Shape::Sum(step, a) if a == counter => Some(step),
            _ => None,
        }
    }

    fn root(&mut self, shape: Shape, value: ir::Value) -> Option<ir::Value> {
        let root = *self.roots.entry(shape).or_insert(value);
        self.shapes.insert(root, shape);
        Some(root)
    }

    fn term(&mut self, dfg: &DataFlowGraph, value: ir::Value, depth: u32) -> Term {
        if let Some(&known) = self.of_value.get(&value) {
            return known;
        }
        let opaque = Term { root: Some(value), offset: 0 };
        let term = match dfg.value_def(value).inst().filter(|_| depth > 0).map(|it| dfg.insts[it]) {
            Some(InstructionData::UnaryImm { opcode: Opcode::Iconst, imm }) => {
                Term::constant(imm.bits())
            }
            Some(InstructionData::Binary { opcode, args }) => {
                let operands = args.map(|it| self.term(dfg, it, depth - 1));
                self.combine(opcode, operands, value).unwrap_or(opaque)
            }
            _ => opaque,
        };
        *self.of_value.entry(value).or_insert(term)
    }

    fn combine(&mut self, opcode: Opcode, [a, b]: [Term; 2], value: ir::Value) -> Option<Term> {
        let mut scaled = |by: i64| Term {
            root: a.root.and_then(|root| self.root(Shape::Scaled(root, by), value)),
            offset: a.offset.wrapping_mul(by),
        };
        match (opcode, a.root, b.root) {
            (Opcode::Iadd, Some(x), Some(y)) => {
                let root = self.root(Shape::Sum(x.min(y), x.max(y)), value);
                Some(Term { root, offset: a.offset.wrapping_add(b.offset) })
            }
            (Opcode::Iadd, x, y) => Some(Term { root: x.or(y), ..a.plus(b.offset) }),
            (Opcode::Isub, _, None) => Some(a.plus(b.offset.wrapping_neg())),
            (Opcode::Imul, _, None) => Some(scaled(b.offset)),
            (Opcode::Ishl, _, None) => Some(scaled(1 << (b.offset & 63))),
            _ => None,
        }
    }
}

impl Lowering<'_, '_> {
    pub(super) fn term(&mut self, value: ir::Value) -> Term {
        self.terms.term(&self.builder.func.dfg, value, DEEPEST)
    }

    pub(super) fn term_of(&mut self, integer: Val) -> Term {
        let payload = self.payload(integer);
        self.term(payload)
    }
}
