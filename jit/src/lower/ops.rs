//! The instructions that move values.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};
use davit_runtime::Value;
use davit_runtime::ir::{Op, StackId, Test};
use davit_runtime::native::abi::{Helper, SCRATCH_VALUES};
use davit_runtime::native::{Link, Reason};
use davit_runtime::value::Tag;

use super::state::Place;
use super::value::Val;
use super::{Lowered, Lowering};

/// The deepest item that is worth loading, with all above it, for one `pick`.
const DEEPEST_PICK: u32 = 64;

impl Lowering<'_, '_> {
    pub(super) fn instruction(&mut self) -> Lowered {
        self.ensure_snapshot();
        self.check_values();
        match self.plan.code.instructions[self.pc].op {
            Op::Lit(value) => self.state.push(Val::constant(value)),
            Op::Shuffle(shuffle) => {
                let taken = self.take(shuffle.stack, shuffle.take())?;
                self.state
                    .stack(shuffle.stack)
                    .extend(shuffle.order().iter().map(|&at| taken[at as usize]));
            }
            Op::Move { from, to } => {
                let value = self.take(from, 1)?[0];
                let value =
                    if to == StackId::Float { self.narrow(value, Tag::Float)? } else { value };
                self.state.stack(to).push(value);
            }
            Op::Pick { depth, .. } if depth > DEEPEST_PICK => {
                return Err(self.leave(Reason::Interpreter));
            }
            Op::Pick { from, depth } => {
                self.need(from, depth as usize + 1)?;
                self.state.push(self.state.get(Place::Item(from as usize, depth as usize)));
            }
            Op::Local(slot) => self.state.push(self.state.get(Place::Local(slot as usize))),
            Op::SetLocal(slot) => {
                self.state.locals[slot as usize] = Some(self.take(StackId::Data, 1)?[0])
            }
            Op::List(count) => self.gather(Tag::List, count as usize, Helper::List, None)?,
            Op::Closure(word) => {
                let link = self.link(Link::Word(word));
                self.gather(Tag::Quot, word.body().captures as usize, Helper::Closure, Some(link))?;
            }
            Op::Prim(primitive) => self.primitive(primitive)?,
            Op::Call(word) => self.call(word, false)?,
            Op::TailCall(word) => self.call(word, true)?,
            Op::Exec => self.exec(false)?,
            Op::TailExec => self.exec(true)?,
            Op::Return => self.lower_return()?,
            Op::Jump(target) => return Err(self.jump(target as usize)),
            Op::Branch(test, target) => {
                let boolean = self.condition(test)?;
                self.branch(boolean, matches!(test, Test::True | Test::NonZero), target as usize)?;
            }
            // The handler itself is only ever reached by the interpreter.
            Op::Try(_) => {
                let mark = Val::constant(Value::Handler(self.pc as u64));
                let items = [self.depth(StackId::Data)?, self.depth(StackId::Float)?, mark];
                self.state.stack(StackId::Return).extend(items);
            }
        }
        Ok(())
    }

    /// Pops the top `count` items, deepest first.
    pub(super) fn take(&mut self, id: StackId, count: usize) -> Lowered<Vec<Val>> {
        self.need(id, count)?;
        Ok(self.state.take(id, count))
    }

    fn condition(&mut self, test: Test) -> Lowered<Val> {
        let operand = self.take(StackId::Data, 1)?[0];
        if matches!(test, Test::True | Test::False) {
            return self.narrow(operand, Tag::Bool);
        }
        let cell = self.narrow(operand, Tag::Int)?;
        Ok(self.compare(IntCC::NotEqual, cell, Val::int(0)))
    }

    /// Has `helper` make an object of the top `count` items.
    fn gather(
        &mut self,
        tag: Tag,
        count: usize,
        helper: Helper,
        first: Option<ir::Value>,
    ) -> Lowered {
        if count > SCRATCH_VALUES {
            return Err(self.leave(Reason::Interpreter));
        }
        let (items, scratch) = (self.take(StackId::Data, count)?, self.scratch());
        items
            .into_iter()
            .enumerate()
            .for_each(|(index, item)| self.store_value(item, scratch.slot(index)));
        let count = self.ins().iconst(I64, count as i64);
        let arguments: Vec<_> = first.into_iter().chain([count]).collect();
        let object = self.call_helper(helper, &arguments);
        self.note_long_step();
        self.allocates = true;
        let object = self.plain(tag, object);
        self.state.push(object);
        Ok(())
    }
}
