//! Narrows wide arithmetic: a result that is masked or reduced is computed in registers.
//!
//! The low 64 bits of a sum, a difference, a product or a bitwise operation depend only on the
//! low 64 bits of the operands, in two's complement. So where a mask keeps no more than those, the
//! whole expression can wrap. The remainder of a product takes 128 bits, which are two registers.
//! The exact nodes that are left without uses are dead code.

use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::Value;
use davit_runtime::native::ExactOp;
use davit_runtime::value::TypeSet;
use foldhash::HashMap;

use crate::graph::{Block, Division, Dominators, Graph, IntOp, Node, NodeData, Operator};

pub fn arithmetic(graph: &mut Graph) {
    for block in Dominators::of(graph).order {
        let is_exact = |&node: &Node| matches!(graph.operator(node), Some(Operator::Exact(_)));
        if !graph[block].nodes.iter().any(is_exact) {
            continue;
        }
        let mut narrower = Narrower { graph, block, low_bits: HashMap::default() };
        for node in std::mem::take(&mut narrower.graph[block].nodes) {
            narrower.graph.resolve_operands(node);
            match narrower.narrowed(node) {
                Some(narrowed) => narrower.graph.replace(node, narrowed),
                None => narrower.graph[block].nodes.push(node),
            }
        }
    }
    graph.apply_replacements();
}

struct Narrower<'a> {
    graph: &'a mut Graph,
    block: Block,
    low_bits: HashMap<Node, Option<Node>>,
}

/// A 128-bit integer.
struct Wide {
    high: Node,
    low: Node,
}

impl Narrower<'_> {
    fn narrowed(&mut self, node: Node) -> Option<Node> {
        let (operation, a, b) = self.exact(node)?;
        let (is_a_unsigned, is_b_unsigned) = (self.is_unsigned(a), self.is_unsigned(b));
        let bits = match operation {
            ExactOp::And if is_a_unsigned || is_b_unsigned => self.low(node)?,
            ExactOp::Or | ExactOp::Xor if is_a_unsigned && is_b_unsigned => self.low(node)?,
            ExactOp::ShiftRight if is_a_unsigned => {
                let bits = self.low(a)?;
                self.pure(Operator::Int(IntOp::ShiftRightUnsigned), &[bits, b])
            }
            // The divisor is a positive `Int`, or a constant.
            ExactOp::Quotient | ExactOp::Remainder
                if is_a_unsigned && (is_b_unsigned || self.is_int(b)) =>
            {
                let operator = if operation == ExactOp::Quotient {
                    Operator::Quotient
                } else {
                    Operator::Remainder
                };
                let operands = [self.low(a)?, self.low(b)?];
                let division = NodeData::pure(operator(Division::Unsigned), &operands);
                let bits = self
                    .graph
                    .append_simplified(self.block, division.anchored(self.graph[node].anchor));
                if operation == ExactOp::Remainder && self.is_int(b) {
                    return Some(bits);
                }
                bits
            }
            ExactOp::Remainder if self.is_word_size(b) && self.is_natural(a, 0) => self.low(a)?,
            ExactOp::Remainder if self.is_int(b) => return self.wide_remainder(a, b),
            _ => return None,
        };
        Some(if self.is_natural_int(bits) { bits } else { self.pure(Operator::FromBits, &[bits]) })
    }

    fn exact(&self, node: Node) -> Option<(ExactOp, Node, Node)> {
        let Operator::Exact(operation) = self.graph.operator(node)? else { return None };
        let [a, b] = [0, 1].map(|index| self.graph.resolve(self.graph[node].inputs[index]));
        Some((operation, a, b))
    }

    fn pure(&mut self, operator: Operator, inputs: &[Node]) -> Node {
        self.graph.append_simplified(self.block, NodeData::pure(operator, inputs))
    }

    fn is_int(&self, value: Node) -> bool {
        self.graph[value].types == TypeSet::INT
    }

    /// Whether it is an `Int` that plainly is not negative. Ranges are not known yet.
    fn is_natural_int(&self, value: Node) -> bool {
        let data = &self.graph[value];
        if let Some(Operator::Narrow(_)) = self.graph.operator(value) {
            return self.is_int(value) && self.is_unsigned(self.graph.unnarrowed(value));
        }
        let operand_range =
            |index: usize| data.inputs.get(index).map_or(data.range, |&it| self.graph[it].range);
        let range = self
            .graph
            .operator(value)
            .map_or(data.range, |it| it.range(operand_range(0), operand_range(1)));
        self.is_int(value) && range.low >= 0
    }

    /// Whether it is known to lie from 0 to 2⁶⁴ − 1.
    fn is_unsigned(&self, value: Node) -> bool {
        matches!(self.graph.as_constant(value), Some(Value::Unsigned(_)))
            || self.graph.operator(value) == Some(Operator::FromBits)
            || self.is_natural_int(value)
    }

    fn is_natural(&self, value: Node, depth: usize) -> bool {
        match self.exact(value) {
            Some((ExactOp::Subtract, ..)) => false,
            Some((_, a, b)) => {
                depth < 4 && self.is_natural(a, depth + 1) && self.is_natural(b, depth + 1)
            }
            None => self.is_unsigned(value),
        }
    }

    /// Whether it is the constant 2⁶⁴.
    fn is_word_size(&self, value: Node) -> bool {
        let constant = self.graph.as_constant(value);
        matches!(constant, Some(Value::Big(it)) if u128::try_from(&*it) == Ok(1 << 64))
    }

    /// The low 64 bits of an integer, if they can be had without making it.
    fn low(&mut self, value: Node) -> Option<Node> {
        if let Some(&known) = self.low_bits.get(&value) {
            return known;
        }
        let bits = match (self.graph.as_constant(value), self.exact(value)) {
            _ if self.is_int(value) => Some(value),
            (Some(Value::Unsigned(bits)), _) => Some(self.graph.int(bits as i64)),
            (Some(Value::Big(big)), _) => {
                i128::try_from(&*big).ok().map(|it| self.graph.int(it as i64))
            }
            (_, Some((operation, a, b))) => self.low_of_operation(operation, a, b),
            _ => self.is_unsigned(value).then(|| self.pure(Operator::ToBits, &[value])),
        };
        self.low_bits.insert(value, bits);
        bits
    }

    fn low_of_operation(&mut self, operation: ExactOp, a: Node, b: Node) -> Option<Node> {
        let operator = match operation {
            ExactOp::Add => Operator::ADD,
            ExactOp::Subtract => Operator::SUBTRACT,
            ExactOp::Multiply => Operator::MULTIPLY,
            ExactOp::And => Operator::Int(IntOp::And),
            ExactOp::Or => Operator::Int(IntOp::Or),
            ExactOp::Xor => Operator::Int(IntOp::Xor),
            ExactOp::ShiftLeft => Operator::Int(IntOp::ShiftLeft),
            ExactOp::ShiftRight | ExactOp::Quotient | ExactOp::Remainder => return None,
        };
        let operands = [self.low(a)?, self.low(b)?];
        Some(self.pure(operator, &operands))
    }

    fn wide_remainder(&mut self, dividend: Node, divisor: Node) -> Option<Node> {
        let (division, wide) = [Division::Truncated, Division::Unsigned]
            .into_iter()
            .find_map(|division| Some((division, self.wide(dividend, division)?)))?;
        Some(self.pure(Operator::WideRemainder(division), &[wide.high, wide.low, divisor]))
    }

    /// A product of two words, or one with a word added, or a sum of two. None of these can pass
    /// 128 bits, whether all the words have a sign or none has.
    fn wide(&mut self, value: Node, division: Division) -> Option<Wide> {
        let (operation, a, b) = self.exact(value)?;
        if operation == ExactOp::Multiply {
            return self.product(a, b, division);
        }
        let (larger, word) = if self.exact(b).is_some() { (b, a) } else { (a, b) };
        let addend = self.word(word, division).filter(|_| operation == ExactOp::Add)?;
        let first = match self.exact(larger) {
            Some((ExactOp::Multiply, a, b)) => self.product(a, b, division)?,
            _ => self.word(larger, division)?,
        };
        let low = self.pure(Operator::ADD, &[first.low, addend.low]);
        let carries = self.pure(Operator::Compare(IntCC::UnsignedLessThan), &[low, first.low]);
        let minus_carry = self.pure(Operator::Flag, &[carries]);
        let high = self.pure(Operator::ADD, &[first.high, addend.high]);
        Some(Wide { high: self.pure(Operator::SUBTRACT, &[high, minus_carry]), low })
    }

    fn product(&mut self, a: Node, b: Node, division: Division) -> Option<Wide> {
        let factors = [self.word(a, division)?.low, self.word(b, division)?.low];
        let high = if division == Division::Unsigned {
            IntOp::MultiplyHighUnsigned
        } else {
            IntOp::MultiplyHigh
        };
        Some(Wide {
            high: self.pure(Operator::Int(high), &factors),
            low: self.pure(Operator::MULTIPLY, &factors),
        })
    }

    /// A value that fits one word, extended to two.
    fn word(&mut self, value: Node, division: Division) -> Option<Wide> {
        if division == Division::Unsigned {
            let low = self.is_unsigned(value).then(|| self.low(value))??;
            return Some(Wide { high: self.graph.int(0), low });
        }
        let sign_bit = self.is_int(value).then(|| self.graph.int(63))?;
        Some(Wide {
            high: self.pure(Operator::Int(IntOp::ShiftRight), &[value, sign_bit]),
            low: value,
        })
    }
}
