//! Constant folding and algebraic identities, which look at one node and its inputs.
//!
//! The builder applies them to each node as it is made, and value numbering does so again
//! once more is known. They also bring nodes to one form, with a constant operand last, so
//! that equal computations look equal.

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use davit_runtime::Value;
use davit_runtime::native::{Allocation, Link};
use davit_runtime::value::TypeSet;

use super::operator::compare;
use super::{Access, Arithmetic, FloatOp, Graph, Instr, IntOp, Logic, Node, Operator};

impl Graph {
    /// Rewrites the node in its simplest form, or gives an existing node with the same value.
    pub fn simplify(&mut self, node: Node) -> Option<Node> {
        match self[node].instr {
            Instr::Pure(operator) => self.simplify_pure(node, operator),
            Instr::Checked(operation) => self.simplify_checked(node, operation),
            Instr::Load(_) => {
                self.fold_index(node);
                self.fold_closure_load(node).or_else(|| self.fold_range_load(node))
            }
            Instr::Store { .. } => {
                self.fold_index(node);
                None
            }
            _ => None,
        }
    }

    fn rewrite(&mut self, node: Node, operator: Operator, inputs: &[Node]) -> Option<Node> {
        self[node].instr = Instr::Pure(operator);
        self[node].inputs = inputs.into();
        self.simplify_pure(node, operator)
    }

    fn simplify_pure(&mut self, node: Node, operator: Operator) -> Option<Node> {
        if let Some(value) = self.evaluate(operator, &self[node].inputs) {
            return Some(self.constant(value));
        }
        let a = self[node].inputs[0];
        let b = *self[node].inputs.get(1).unwrap_or(&a);
        let is_misplaced = self.as_constant(a).is_some() && self.as_constant(b).is_none();
        match operator {
            _ if is_misplaced && operator.commutes() => self.rewrite(node, operator, &[b, a]),
            Operator::Compare(condition) if is_misplaced => {
                self.rewrite(node, Operator::Compare(condition.swap_args()), &[b, a])
            }
            Operator::Compare(condition) => self.simplify_comparison(node, condition, a, b),
            Operator::Wrapping(operation) => self.simplify_wrapping(node, operation, a, b),
            Operator::Int(operation) => self.simplify_bits(operation, a, b),
            Operator::Logic(operation) => match (operation, self.as_boolean(b)?) {
                (Logic::And, true) | (Logic::Or | Logic::Xor, false) => Some(a),
                (Logic::And, false) | (Logic::Or, true) => Some(b),
                (Logic::Xor, true) => self.rewrite(node, Operator::Not, &[a]),
            },
            Operator::Not => self.simplify_not(node, a),
            Operator::Select => {
                let if_false = self[node].inputs[2];
                let condition = if b == if_false { true } else { self.as_boolean(a)? };
                Some(if condition { b } else { if_false })
            }
            Operator::HasTag(tag) => {
                let types = self[a].types;
                let is_decided = types.tag().is_some() || !types.meets(TypeSet::of(tag));
                is_decided.then(|| self.boolean(types.tag() == Some(tag)))
            }
            Operator::Narrow(tag) => (self[a].types.tag() == Some(tag)).then_some(a),
            Operator::IsUnsigned | Operator::ToBits => self.simplify_unsigned(node, operator, a),
            Operator::TextEqual => (a == b).then(|| self.boolean(true)),
            _ => None,
        }
    }

    /// The value of an operator on constants.
    fn evaluate(&self, operator: Operator, inputs: &[Node]) -> Option<Value> {
        use Value::{Bool, Float, Int, Symbol, Text};
        let a = self.as_constant(inputs[0])?;
        let b = inputs.get(1).map_or(Some(a), |&input| self.as_constant(input))?;
        Some(match (operator, a, b) {
            (Operator::Wrapping(operation), Int(a), Int(b)) => {
                Int(operation.apply(a.into(), b.into()) as i64)
            }
            (Operator::Overflows(operation), Int(a), Int(b)) => {
                Bool(i64::try_from(operation.apply(a.into(), b.into())).is_err())
            }
            (Operator::Int(operation), Int(a), Int(b)) => Int(operation.apply(a, b)),
            (Operator::Quotient(division), Int(a), Int(b)) => Int(division.apply(a, b)?.0),
            (Operator::Remainder(division), Int(a), Int(b)) => Int(division.apply(a, b)?.1),
            (Operator::Compare(condition), Int(a), Int(b)) => Bool(compare(condition, a, b)),
            (Operator::Logic(operation), Bool(a), Bool(b)) => Bool(operation.apply(a, b)),
            (Operator::Not, Bool(a), _) => Bool(!a),
            (Operator::Flag, Bool(a), _) => Int(-i64::from(a)),
            (Operator::Float(operation), Float(a), Float(b)) => {
                Float(evaluate_floats(operation, a, b)?)
            }
            (Operator::ToFloat, Int(a), _) => Float(a as f64),
            (Operator::TextEqual, Text(a), Text(b)) => Bool(a.same_as(&b)),
            (Operator::Compare(IntCC::Equal), Symbol(a), Symbol(b)) => Bool(a.is(b)),
            (Operator::Compare(IntCC::NotEqual), Symbol(a), Symbol(b)) => Bool(!a.is(b)),
            _ => return None,
        })
    }

    fn simplify_wrapping(
        &mut self,
        node: Node,
        operation: Arithmetic,
        a: Node,
        b: Node,
    ) -> Option<Node> {
        match (operation, self.as_int(b)?) {
            (Arithmetic::Add | Arithmetic::Subtract, 0) | (Arithmetic::Multiply, 1) => Some(a),
            (Arithmetic::Multiply, 0) => Some(b),
            (Arithmetic::Multiply, _) => None,
            (Arithmetic::Subtract, constant) => {
                let negated = self.int(constant.wrapping_neg());
                self.rewrite(node, Operator::ADD, &[a, negated])
            }
            // Constants gather at the end of a sum, where an address can add them for nothing.
            (Arithmetic::Add, constant) => {
                let (base, offset) = self.split_offset(a);
                if base == a || self.operator(a).is_none() {
                    return None;
                }
                let sum = self.int(offset.wrapping_add(constant));
                self.rewrite(node, Operator::ADD, &[base, sum])
            }
        }
    }

    fn simplify_checked(&mut self, node: Node, operation: Arithmetic) -> Option<Node> {
        let (a, b) = (self[node].inputs[0], self[node].inputs[1]);
        match (operation, self.as_int(a), self.as_int(b)) {
            (_, Some(a), Some(b)) => {
                let result = i64::try_from(operation.apply(a.into(), b.into())).ok()?;
                Some(self.int(result))
            }
            (Arithmetic::Add | Arithmetic::Multiply, Some(_), None) => {
                self[node].inputs.swap(0, 1);
                self.simplify_checked(node, operation)
            }
            (Arithmetic::Add | Arithmetic::Subtract, _, Some(0))
            | (Arithmetic::Multiply, _, Some(1)) => Some(a),
            (Arithmetic::Subtract, _, Some(constant)) => {
                self[node].inputs[1] = self.int(constant.checked_neg()?);
                self[node].instr = Instr::Checked(Arithmetic::Add);
                None
            }
            _ => None,
        }
    }

    fn simplify_bits(&mut self, operation: IntOp, a: Node, b: Node) -> Option<Node> {
        use IntOp::{And, Or, ShiftLeft, ShiftRight, ShiftRightUnsigned, Xor};
        match (operation, self.as_int(b)?) {
            (And, -1) | (Or | Xor | ShiftLeft | ShiftRight | ShiftRightUnsigned, 0) => Some(a),
            (And, 0) | (Or, -1) => Some(b),
            _ => None,
        }
    }

    fn simplify_comparison(
        &mut self,
        node: Node,
        condition: IntCC,
        a: Node,
        b: Node,
    ) -> Option<Node> {
        if a == b {
            return Some(self.boolean(compare(condition, 0, 0)));
        }
        let is_address = |node: Node| matches!(self[node].instr, Instr::Address(_));
        let is_equality = matches!(condition, IntCC::Equal | IntCC::NotEqual);
        if is_equality && is_address(a) && is_address(b) {
            return Some(self.boolean(condition == IntCC::NotEqual));
        }
        // Testing a Forth flag is testing the boolean that it was made from.
        if is_equality && self.as_int(b) == Some(0) && self.operator(a) == Some(Operator::Flag) {
            let boolean = self[a].inputs[0];
            return match condition {
                IntCC::NotEqual => Some(boolean),
                _ => self.rewrite(node, Operator::Not, &[boolean]),
            };
        }
        None
    }

    fn simplify_unsigned(&mut self, node: Node, operator: Operator, value: Node) -> Option<Node> {
        let asks = operator == Operator::IsUnsigned;
        if self.operator(value) == Some(Operator::FromBits) {
            return Some(if asks {
                self.boolean(true)
            } else {
                self.resolve(self[value].inputs[0])
            });
        }
        if self[value].types != TypeSet::INT {
            return None;
        }
        if !asks {
            return Some(value);
        }
        let zero = self.int(0);
        self.rewrite(node, Operator::Compare(IntCC::SignedGreaterThanOrEqual), &[value, zero])
    }

    fn simplify_not(&mut self, node: Node, operand: Node) -> Option<Node> {
        let inputs = self[operand].inputs.clone();
        match self.operator(operand)? {
            Operator::Not => Some(inputs[0]),
            Operator::Compare(condition) => {
                self.rewrite(node, Operator::Compare(condition.complement()), &inputs)
            }
            _ => None,
        }
    }

    /// Moves the constant part of an index into the offset.
    fn fold_index(&mut self, node: Node) {
        let index = self[node].inputs[1];
        let (rest, constant) = match self.as_int(index) {
            Some(constant) => (self.int(0), constant),
            None => self.split_offset(index),
        };
        let (Instr::Load(access) | Instr::Store { access, .. }) = &mut self[node].instr else {
            return;
        };
        // Leave room for the offset of a payload within its value.
        let offset = i128::from(access.offset) + i128::from(constant) * i128::from(access.scale);
        if offset.abs() < i128::from(i32::MAX) - size_of::<Value>() as i128 {
            access.offset = offset as i32;
            self[node].inputs[1] = rest;
        }
    }

    /// A closure never changes, so what is loaded from one that is in sight is known.
    fn fold_closure_load(&mut self, node: Node) -> Option<Node> {
        let Instr::Load(access) = self[node].instr else { return None };
        let closure = self[node].inputs[0];
        let capture = access.index_in(Access::CAPTURES);
        match self[closure].instr {
            Instr::New(Allocation::Closure(word)) if access == Access::CLOSURE_WORD => {
                Some(self.address(Link::Word(word)))
            }
            Instr::Constant(Value::Quot(closure)) if access == Access::CLOSURE_WORD => {
                Some(self.address(Link::Word(closure.word)))
            }
            Instr::New(Allocation::Closure(_)) => {
                self[closure].inputs.get(capture?).map(|&input| self.resolve(input))
            }
            Instr::Constant(Value::Quot(closure)) => {
                let captured = *closure.captures().get(capture?)?;
                Some(self.constant(captured))
            }
            _ => None,
        }
    }

    /// Nor does a range.
    fn fold_range_load(&mut self, node: Node) -> Option<Node> {
        let Instr::Load(access) = self[node].instr else { return None };
        let range = &self[self[node].inputs[0]];
        let (Instr::New(Allocation::Range), &[first, _, count]) = (&range.instr, &range.inputs[..])
        else {
            return None;
        };
        match access {
            Access::RANGE_COUNT => Some(self.resolve(count)),
            Access::RANGE_FIRST => Some(self.resolve(first)),
            Access::RANGE_STRIDE => Some(self.int(1)),
            _ => None,
        }
    }
}

/// Which NaN an operation gives is left to the processor that runs it.
fn evaluate_floats(operation: FloatOp, a: f64, b: f64) -> Option<f64> {
    Some(operation.apply(a, b)).filter(|result| !result.is_nan())
}
