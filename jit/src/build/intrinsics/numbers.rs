//! Exact integers, floats and booleans.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use davit_runtime::Value;
use davit_runtime::native::Reason;
use davit_runtime::primitive::{Intrinsic, Order};
use davit_runtime::value::{Tag, TypeSet};

use crate::build::{Builder, Built};
use crate::graph::{Arithmetic, FloatOp, Instr, IntOp, Logic, Node, NodeData, Operator};

/// Floats below this magnitude fit a machine integer.
const LARGEST_WHOLE: f64 = 9e18;
/// Integers up to this magnitude are exact as floats.
const LARGEST_EXACT: i64 = 1 << 53;

pub fn signed(order: Order) -> IntCC {
    match order {
        Order::Equal => IntCC::Equal,
        Order::NotEqual => IntCC::NotEqual,
        Order::Less => IntCC::SignedLessThan,
        Order::Greater => IntCC::SignedGreaterThan,
        Order::AtMost | Order::NotGreater => IntCC::SignedLessThanOrEqual,
        Order::AtLeast | Order::NotLess => IntCC::SignedGreaterThanOrEqual,
    }
}

impl Builder<'_> {
    fn is_integer(&self, value: Node) -> bool {
        self.types(value) == TypeSet::INT
    }

    pub(super) fn float(&mut self, number: f64) -> Node {
        self.graph.constant(Value::Float(number))
    }

    pub(super) fn on_floats(&mut self, operation: FloatOp, operands: &[Node]) -> Node {
        self.pure(Operator::Float(operation), operands)
    }

    pub(super) fn arithmetic(&mut self, operation: Arithmetic, a: Node, b: Node) -> Built<Node> {
        if !self.is_integer(a) || !self.is_integer(b) {
            let operands = [a, b].map(|number| self.as_float(number));
            let operation = match operation {
                Arithmetic::Add => FloatOp::Add,
                Arithmetic::Subtract => FloatOp::Subtract,
                Arithmetic::Multiply => FloatOp::Multiply,
            };
            return Ok(self.on_floats(operation, &operands));
        }
        if self.failure_paths.never_exit {
            let overflows = self.pure(Operator::Overflows(operation), &[a, b]);
            let fits = self.pure(Operator::Not, &[overflows]);
            self.guard_or_call(fits)?;
            return Ok(self.pure(Operator::Wrapping(operation), &[a, b]));
        }
        let exit = self.exit(Reason::Overflow);
        Ok(self.add(NodeData::new(Instr::Checked(operation), &[a, b]).exiting(exit)))
    }

    pub(super) fn float_division(&mut self, a: Node, b: Node) -> Node {
        let operands = [a, b].map(|number| self.as_float(number));
        self.on_floats(FloatOp::Divide, &operands)
    }

    /// A quotient or a remainder. The divisors 0 and -1 are left to the primitive.
    pub(super) fn divide(&mut self, operator: Operator, a: Node, b: Node) -> Built<Node> {
        let shifted = self.with_constant(Operator::ADD, b, 1);
        let is_safe = self.compare_with(shifted, IntCC::UnsignedGreaterThan, 1);
        let anchor = self.guard(is_safe, Reason::Operand)?;
        Ok(self.add(NodeData::pure(operator, &[a, b]).anchored(anchor)))
    }

    pub(super) fn comparison(&mut self, order: Order, a: Node, b: Node) -> Node {
        let is_equal = match (self.types(a).tag(), self.types(b).tag()) {
            (Some(Tag::Int), Some(Tag::Int)) => return self.compare(a, signed(order), b),
            (_, Some(Tag::Nil)) => self.pure(Operator::HasTag(Tag::Nil), &[a]),
            (Some(Tag::Nil), _) => self.pure(Operator::HasTag(Tag::Nil), &[b]),
            (Some(Tag::Text), _) => self.same_text(a, b),
            (Some(Tag::Symbol), _) => self.compare(a, IntCC::Equal, b),
            (Some(Tag::Bool), _) => {
                let differs = self.pure(Operator::Logic(Logic::Xor), &[a, b]);
                self.pure(Operator::Not, &[differs])
            }
            _ => {
                let (a, b) = self.comparable_floats(a, b);
                return self.compare_floats(order, a, b);
            }
        };
        if order == Order::Equal { is_equal } else { self.pure(Operator::Not, &[is_equal]) }
    }

    /// Two floats that compare as the two numbers do. No integer is rounded to meet a float.
    fn comparable_floats(&mut self, a: Node, b: Node) -> (Node, Node) {
        let may_round = |this: &Self, number: Node| {
            let is_exact = |it: i64| (-LARGEST_EXACT..=LARGEST_EXACT).contains(&it);
            this.is_integer(number) && !this.graph.as_int(number).is_some_and(is_exact)
        };
        if may_round(self, a) {
            (self.pure(Operator::Excess, &[a, b]), self.float(0.0))
        } else if may_round(self, b) {
            (self.float(0.0), self.pure(Operator::Excess, &[b, a]))
        } else {
            (self.as_float(a), self.as_float(b))
        }
    }

    pub(super) fn compare_floats(&mut self, order: Order, a: Node, b: Node) -> Node {
        let condition = match order {
            Order::Equal => FloatCC::Equal,
            Order::NotEqual => FloatCC::NotEqual,
            Order::Less | Order::NotLess => FloatCC::LessThan,
            Order::Greater | Order::NotGreater => FloatCC::GreaterThan,
            Order::AtMost => FloatCC::LessThanOrEqual,
            Order::AtLeast => FloatCC::GreaterThanOrEqual,
        };
        let answer = self.pure(Operator::CompareFloats(condition), &[a, b]);
        let is_negated = matches!(order, Order::NotLess | Order::NotGreater);
        if is_negated { self.pure(Operator::Not, &[answer]) } else { answer }
    }

    /// On two integers, two booleans or two Forth flags.
    pub(super) fn bitwise(&mut self, intrinsic: Intrinsic, a: Node, b: Node) -> Node {
        let (on_integers, on_booleans) = match intrinsic {
            Intrinsic::And => (IntOp::And, Logic::And),
            Intrinsic::Or => (IntOp::Or, Logic::Or),
            _ => (IntOp::Xor, Logic::Xor),
        };
        if [a, b].iter().all(|&it| self.graph.operator(it) == Some(Operator::Flag)) {
            let booleans = [a, b].map(|flag| self.graph[flag].inputs[0]);
            let combined = self.pure(Operator::Logic(on_booleans), &booleans);
            return self.pure(Operator::Flag, &[combined]);
        }
        let operator = if self.is_integer(a) {
            Operator::Int(on_integers)
        } else {
            Operator::Logic(on_booleans)
        };
        self.pure(operator, &[a, b])
    }

    fn guard_shift_count(&mut self, count: Node) -> Built {
        let is_small = self.compare_with(count, IntCC::UnsignedLessThan, 64);
        self.guard(is_small, Reason::Operand).map(drop)
    }

    pub(super) fn exact_left_shift(&mut self, a: Node, count: Node) -> Built<Node> {
        if let Some(count @ 0..63) = self.graph.as_int(count) {
            let factor = self.graph.int(1 << count);
            return self.arithmetic(Arithmetic::Multiply, a, factor);
        }
        self.guard_shift_count(count)?;
        let shifted = self.pure(Operator::Int(IntOp::ShiftLeft), &[a, count]);
        let back = self.pure(Operator::Int(IntOp::ShiftRight), &[shifted, count]);
        let is_exact = self.compare(back, IntCC::Equal, a);
        self.guard(is_exact, Reason::Overflow)?;
        Ok(shifted)
    }

    pub(super) fn exact_right_shift(&mut self, a: Node, count: Node) -> Built<Node> {
        self.guard_shift_count(count)?;
        Ok(self.pure(Operator::Int(IntOp::ShiftRight), &[a, count]))
    }

    pub(super) fn extreme(&mut self, is_min: bool, a: Node, b: Node) -> Node {
        if self.is_integer(a) && self.is_integer(b) {
            return self.pure(Operator::Int(if is_min { IntOp::Min } else { IntOp::Max }), &[a, b]);
        }
        let (if_less, otherwise) = if is_min { (a, b) } else { (b, a) };
        let is_less = self.comparison(Order::Less, a, b);
        let chosen = self.pure(Operator::Select, &[is_less, if_less, otherwise]);
        if self.is_integer(if_less) {
            return chosen;
        }
        // A NaN on the other side fails the comparison, and so is chosen already.
        let is_nan = self.pure(Operator::CompareFloats(FloatCC::Unordered), &[if_less, if_less]);
        self.pure(Operator::Select, &[is_nan, if_less, chosen])
    }

    pub(super) fn magnitude(&mut self, a: Node) -> Built<Node> {
        if !self.is_integer(a) {
            return Ok(self.on_floats(FloatOp::Abs, &[a]));
        }
        let can_negate = self.compare_with(a, IntCC::NotEqual, i64::MIN);
        self.guard(can_negate, Reason::Overflow)?;
        Ok(self.pure(Operator::Abs, &[a]))
    }

    pub(super) fn square_root(&mut self, a: Node) -> Node {
        let float = self.as_float(a);
        self.on_floats(FloatOp::Sqrt, &[float])
    }

    pub(super) fn truthiness(&mut self, a: Node) -> Node {
        match self.types(a).tag() {
            Some(Tag::Int) => self.compare_with(a, IntCC::NotEqual, 0),
            Some(Tag::Float) => {
                let (magnitude, zero) = (self.on_floats(FloatOp::Abs, &[a]), self.float(0.0));
                self.pure(Operator::CompareFloats(FloatCC::GreaterThan), &[magnitude, zero])
            }
            _ => a,
        }
    }

    /// The floor, or the nearest integer with halves going up.
    pub(super) fn whole_number(&mut self, a: Node, to_nearest: bool) -> Built<Node> {
        if self.is_integer(a) {
            return Ok(a);
        }
        let floor = self.on_floats(FloatOp::Floor, &[a]);
        let whole = self.truncate(floor)?;
        if !to_nearest {
            return Ok(whole);
        }
        let (fraction, half) = (self.on_floats(FloatOp::Subtract, &[a, floor]), self.float(0.5));
        let goes_up =
            self.pure(Operator::CompareFloats(FloatCC::GreaterThanOrEqual), &[fraction, half]);
        let minus_one_if_so = self.pure(Operator::Flag, &[goes_up]);
        Ok(self.pure(Operator::SUBTRACT, &[whole, minus_one_if_so]))
    }

    /// A float as a machine integer, if it fits one.
    pub(super) fn truncate(&mut self, float: Node) -> Built<Node> {
        let (magnitude, largest) =
            (self.on_floats(FloatOp::Abs, &[float]), self.float(LARGEST_WHOLE));
        let fits = self.pure(Operator::CompareFloats(FloatCC::LessThan), &[magnitude, largest]);
        self.guard(fits, Reason::Overflow)?;
        Ok(self.pure(Operator::ToInt, &[float]))
    }
}
