//! Moving items between a stack's SSA values and its part in memory.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder};
use davit_runtime::Vm;
use davit_runtime::ir::StackId;
use davit_runtime::native::{Entry, Reason};
use davit_runtime::value::{Class, Tag};
use davit_runtime::vm::Stack;

use super::interval::Interval;
use super::memory::{Address, Region, VALUE_SIZE};
use super::value::Val;
use super::{Lowered, Lowering};

impl Lowering<'_, '_> {
    fn stack_field(&mut self, id: StackId, field: usize) -> Address {
        let stacks = [offset_of!(Vm, stack), offset_of!(Vm, returns), offset_of!(Vm, floats)];
        self.machine(stacks[id as usize] + field)
    }

    fn stack_pointer(&mut self, id: StackId, field: usize) -> ir::Value {
        let field = self.stack_field(id, field);
        self.load_word(field)
    }

    /// A caller that passes registers keeps items of its own above the memory.
    fn require_memory(&mut self, id: StackId) -> Lowered {
        if id == StackId::Return || matches!(self.plan.version.entry, Entry::Registers(_)) {
            return Err(self.leave(Reason::Interpreter));
        }
        Ok(())
    }

    /// Makes sure that the top `count` items are SSA values.
    pub(super) fn need(&mut self, id: StackId, count: usize) -> Lowered {
        let Some(missing) = count.checked_sub(self.state.stack(id).len()).filter(|&it| it > 0)
        else {
            return Ok(());
        };
        self.require_memory(id)?;
        let guesses = self.guess_stack_items(id, missing);
        let items = self.load_items(id, &guesses)?;
        self.commit_load(id, items);
        self.refresh_snapshot();
        Ok(())
    }

    /// Reads the top items in memory, without yet removing them. `guesses` is deepest first.
    pub(super) fn load_items(&mut self, id: StackId, guesses: &[Class]) -> Lowered<Vec<Val>> {
        if guesses.is_empty() {
            return Ok(Vec::new());
        }
        let (top, base) =
            (self.stack_pointer(id, Stack::TOP_OFFSET), self.stack_pointer(id, Stack::BASE_OFFSET));
        let first = self.ins().iadd_imm_s(top, -i64::from(VALUE_SIZE) * guesses.len() as i64);
        let present = self.ins().icmp(IntCC::SignedGreaterThanOrEqual, first, base);
        self.guard(present)?;
        let first = Address::new(Region::Transient, first, 0);
        let load = |(index, &guess)| match id {
            StackId::Float => Ok(self.load_typed_value(Tag::Float, first.slot(index))),
            _ => self.load_value(first.slot(index), guess),
        };
        guesses.iter().enumerate().map(load).collect()
    }

    pub(super) fn commit_load(&mut self, id: StackId, items: Vec<Val>) {
        self.move_top(id, -(items.len() as i64));
        self.state.stack(id).splice(0..0, items);
    }

    /// Stores all but the top `keep` SSA items.
    pub(super) fn flush(&mut self, id: StackId, keep: usize) -> Lowered {
        let Some(count) = self.state.stack(id).len().checked_sub(keep).filter(|&it| it > 0) else {
            return Ok(());
        };
        self.require_memory(id)?;
        // The margin beyond the native end is far more than one frame can hold.
        let (top, end) = (
            self.stack_pointer(id, Stack::TOP_OFFSET),
            self.stack_pointer(id, Stack::NATIVE_END_OFFSET),
        );
        let has_room = self.ins().icmp(IntCC::UnsignedLessThan, top, end);
        self.guard(has_room)?;
        let items: Vec<_> = self.state.stack(id).drain(..count).collect();
        for (index, item) in items.into_iter().enumerate() {
            self.store_value(item, Address::new(Region::Transient, top, 0).slot(index));
        }
        self.move_top(id, count as i64);
        self.refresh_snapshot();
        Ok(())
    }

    /// Stores everything, for code that works on the stacks in memory.
    pub(super) fn flush_all(&mut self, keep: usize) -> Lowered {
        self.require_memory(StackId::Data)?;
        self.flush(StackId::Data, keep)?;
        self.flush(StackId::Float, 0)
    }

    fn move_top(&mut self, id: StackId, items: i64) {
        if items != 0 {
            let (top, field) = (
                self.stack_pointer(id, Stack::TOP_OFFSET),
                self.stack_field(id, Stack::TOP_OFFSET),
            );
            let top = self.ins().iadd_imm_s(top, items * i64::from(VALUE_SIZE));
            let top = self.plain(Tag::Int, top);
            self.store(top, 8, field);
            self.state.loaded[id as usize] -= items;
        }
    }

    /// The depth of the whole stack.
    pub(super) fn depth(&mut self, id: StackId) -> Lowered<Val> {
        self.require_memory(id)?;
        let (top, base) =
            (self.stack_pointer(id, Stack::TOP_OFFSET), self.stack_pointer(id, Stack::BASE_OFFSET));
        let bytes = self.ins().isub(top, base);
        let stored = self.ins().ushr_imm_s(bytes, i64::from(VALUE_SIZE.ilog2()));
        let held = self.state.stack(id).len() as i64;
        let depth = self.ins().iadd_imm_s(stored, held);
        Ok(self.integer(depth, Interval::LENGTH))
    }
}
