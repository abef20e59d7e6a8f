//! The instructions that move values and control.

use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::heap::FreeRun;
use davit_runtime::ir::{Op, StackId, Test};
use davit_runtime::native::{Allocation, Reason, Scratch};
use davit_runtime::value::{Tag, TypeSet};

use super::flow::{BasicBlock, Target};
use super::joins::Edge;
use super::{Builder, Built, Dead};
use crate::graph::{Inputs, Instr, Node, NodeData, Operator};

/// The deepest item that is worth loading, with all above it, for one `pick`.
const DEEPEST_PICK: u32 = 64;

impl Builder<'_> {
    /// Builds one basic block, and sends its paths on.
    pub(super) fn basic_block(&mut self, index: usize) -> Built {
        let code = self.activation().code;
        let block = self.activation().outline.flow.blocks[index].clone();
        for pc in block.start..block.end {
            self.activation_mut().pc = pc;
            self.age_snapshot();
            if !self.bracket_of_literal(index)? {
                self.instruction(code.instructions[pc].op, &block)?;
            }
        }
        Err(self.go_on(block.next))
    }

    fn instruction(&mut self, op: Op, block: &BasicBlock) -> Built {
        match op {
            Op::Lit(value) => {
                let constant = self.graph.constant(value);
                self.state.push(constant);
            }
            Op::Shuffle(shuffle) => {
                let taken = self.take(shuffle.stack, shuffle.take())?;
                let given = shuffle.order().iter().map(|&index| taken[usize::from(index)]);
                self.state.stack(shuffle.stack).extend(given);
            }
            Op::Move { from, to } => {
                let mut value = self.peek(from)?;
                if to == StackId::Float {
                    value = self.number_as_float(value)?;
                }
                self.state.take(from, 1);
                self.state.stack(to).push(value);
            }
            Op::Pick { depth, .. } if depth > DEEPEST_PICK => {
                return Err(self.deoptimise(Reason::Interpreter));
            }
            Op::Pick { from, depth } => {
                self.need(from, depth as usize + 1)?;
                self.state.push(self.state.top(from, depth as usize + 1)[0]);
            }
            Op::Local(slot) => self.state.push(self.state.locals[slot as usize]),
            Op::SetLocal(slot) => {
                self.state.locals[slot as usize] = self.take(StackId::Data, 1)?[0]
            }
            Op::List(count) => self.list_literal(count as usize)?,
            Op::Closure(word) => self.allocate(Allocation::Closure(word))?,
            Op::Prim(primitive) => self.primitive(primitive)?,
            Op::Call(_) | Op::TailCall(_) | Op::Exec | Op::TailExec => {
                for returned in self.call(op) {
                    self.resume(returned);
                    self.go_on(block.next);
                }
                return Err(Dead);
            }
            Op::Return if self.activations.len() == 1 => return Err(self.return_from_version()),
            Op::Return => {
                let edge = self.suspend();
                self.activation_mut().returned.push(edge);
                return Err(Dead);
            }
            Op::Jump(_) => return Err(self.go_on(block.jump)),
            Op::Branch(test, _) => self.branch(test, block)?,
            Op::Try(..) => self.open_region(),
            Op::EndTry => {}
        }
        Ok(())
    }

    fn go_on(&mut self, target: Option<Target>) -> Dead {
        match target {
            Some(target) => self.jump(target),
            None => self.deoptimise(Reason::Interpreter),
        }
    }

    pub(super) fn peek(&mut self, stack: StackId) -> Built<Node> {
        self.need(stack, 1)?;
        Ok(self.state.top(stack, 1)[0])
    }

    /// Pops the top `count` items, deepest first.
    fn take(&mut self, stack: StackId, count: usize) -> Built<Inputs> {
        self.need(stack, count)?;
        Ok(self.state.take(stack, count))
    }

    fn number_as_float(&mut self, value: Node) -> Built<Node> {
        let is_integer = self.likely(value) == TypeSet::INT;
        let number = self.narrow(value, if is_integer { Tag::Int } else { Tag::Float })?;
        Ok(self.as_float(number))
    }

    fn branch(&mut self, test: Test, block: &BasicBlock) -> Built {
        let operand = self.peek(StackId::Data)?;
        let is_true = match test {
            Test::True | Test::False => self.narrow(operand, Tag::Bool)?,
            Test::NonZero | Test::Zero => {
                let cell = self.narrow(operand, Tag::Int)?;
                self.compare_with(cell, IntCC::NotEqual, 0)
            }
        };
        self.state.take(StackId::Data, 1);
        let jumps_if = matches!(test, Test::True | Test::NonZero);
        if let Some(is_true) = self.graph.as_boolean(is_true) {
            return if is_true == jumps_if { Err(self.go_on(block.jump)) } else { Ok(()) };
        }
        let (taken, not_taken) = (self.new_block(), self.new_block());
        let (if_true, if_false) = if jumps_if { (taken, not_taken) } else { (not_taken, taken) };
        self.terminate(NodeData::new(Instr::Branch { if_true, if_false }, &[is_true]));
        let onward = Edge { block: not_taken, ..self.suspend() };
        self.block = taken;
        self.go_on(block.jump);
        self.resume(onward);
        Ok(())
    }

    /// Makes an object of the top items.
    pub(super) fn allocate(&mut self, allocation: Allocation) -> Built {
        let is_large = FreeRun::step(allocation.size()).is_none();
        if is_large || allocation.content_count() > Scratch::VALUES {
            return Err(self.deoptimise(Reason::Interpreter));
        }
        let contents = self.take(StackId::Data, allocation.content_count())?;
        let object = self.add(NodeData::new(Instr::New(allocation), &contents));
        self.state.push(object);
        Ok(())
    }

    /// An integer or a float, as a float.
    pub(super) fn as_float(&mut self, number: Node) -> Node {
        if self.types(number) == TypeSet::INT {
            self.pure(Operator::ToFloat, &[number])
        } else {
            number
        }
    }
}
