//! Values in memory, and moving items between a stack's SSA values and its part in memory.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{self, AliasRegionData, InstBuilder, MemFlagsData};
use davit_runtime::ir::StackId;
use davit_runtime::native::{Entry, Link, Native, Reason};
use davit_runtime::value::{Class, Tag};
use davit_runtime::vm::Stack;
use davit_runtime::{Value, Vm};

use super::interval::Interval;
use super::value::Val;
use super::{Lowered, Lowering};

pub const VALUE_SIZE: i32 = size_of::<Value>() as i32;
pub const PAYLOAD: i32 = 8;

/// Kinds of memory that never overlap, so that a store to one leaves loads of the others valid.
#[derive(Clone, Copy, Debug)]
pub enum Region {
    /// The stacks, the scratch slots and the addresses of code.
    Machine,
    /// The lengths and pointers inside lists, maps and strings.
    Layout,
    /// The contents of lists and maps.
    Items,
    Variables,
    DataSpace,
}

/// A place in memory.
#[derive(Clone, Copy)]
pub struct Address {
    pub region: Region,
    pub base: ir::Value,
    pub offset: i32,
}

impl Address {
    pub fn new(region: Region, base: ir::Value, offset: usize) -> Self {
        Self { region, base, offset: offset as i32 }
    }

    pub fn plus(self, bytes: i32) -> Self {
        Self { offset: self.offset + bytes, ..self }
    }

    /// The `index`th value from here.
    pub fn slot(self, index: usize) -> Self {
        self.plus(index as i32 * VALUE_SIZE)
    }
}

impl Lowering<'_, '_> {
    pub(super) fn flags(&mut self, region: Region) -> MemFlagsData {
        let description =
            ["machine", "layout", "items", "variables", "data space"][region as usize].into();
        let region = self
            .builder
            .func
            .dfg
            .alias_regions
            .insert(AliasRegionData { user_id: region as u32, description });
        MemFlagsData::new().with_notrap().with_alias_region(Some(region))
    }

    pub(super) fn load(&mut self, kind: ir::Type, at: Address) -> ir::Value {
        let flags = self.flags(at.region);
        self.ins().load(kind, flags, at.base, at.offset)
    }

    /// Loads a 32-bit length.
    pub(super) fn load_length(&mut self, object: ir::Value, offset: usize) -> Val {
        let flags = self.flags(Region::Layout);
        let length = self.ins().uload32(flags, object, offset as i32);
        self.integer(length, Interval::LENGTH)
    }

    pub(super) fn store(&mut self, payload: ir::Value, at: Address) {
        let flags = self.flags(at.region);
        self.ins().store(flags, payload, at.base, at.offset);
    }

    /// Loads the payload of a value that is known to have `tag`.
    pub(super) fn load_payload(&mut self, tag: Tag, at: Address) -> Val {
        let kind = match tag {
            Tag::Float => F64,
            Tag::Bool => I8,
            _ => I64,
        };
        let payload = self.load(kind, at);
        self.received(Class::of(tag), Interval::FULL, &mut std::iter::once(payload))
    }

    /// Loads a value. If `guess` is one type, guards that it is right.
    pub(super) fn load_value(&mut self, at: Address, guess: Class) -> Lowered<Val> {
        let tag = self.load(I64, at);
        match guess.tag() {
            Some(expected) => {
                self.guard_imm(IntCC::Equal, tag, expected as i64)?;
                Ok(self.load_payload(expected, at.plus(PAYLOAD)))
            }
            None => {
                let bits = self.load(I64, at.plus(PAYLOAD));
                Ok(self.tagged(tag, bits))
            }
        }
    }

    pub(super) fn store_value(&mut self, value: Val, at: Address) {
        let tag = self.tag_of(value);
        self.store(tag, at);
        self.store_payload(value, at);
    }

    /// All 64 bits are written, so that a later load of them is forwarded.
    pub(super) fn store_payload(&mut self, value: Val, slot: Address) {
        let payload =
            if value.class == Class::FLOAT { self.payload(value) } else { self.bits_of(value) };
        self.store(payload, slot.plus(PAYLOAD));
    }

    pub(super) fn machine(&mut self, offset: usize) -> Address {
        Address::new(Region::Machine, self.link(Link::Vm), offset)
    }

    pub(super) fn scratch(&mut self) -> Address {
        self.machine(offset_of!(Vm, native) + Native::SCRATCH_OFFSET)
    }

    fn stack_field(&mut self, id: StackId, field: usize) -> Address {
        let stacks = [offset_of!(Vm, stack), offset_of!(Vm, returns), offset_of!(Vm, floats)];
        self.machine(stacks[id as usize] + field)
    }

    fn stack_pointer(&mut self, id: StackId, field: usize) -> ir::Value {
        let field = self.stack_field(id, field);
        self.load(I64, field)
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
        let first = Address::new(Region::Machine, first, 0);
        let load = |(index, &guess)| match id {
            StackId::Float => Ok(self.load_payload(Tag::Float, first.slot(index).plus(PAYLOAD))),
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
            self.store_value(item, Address::new(Region::Machine, top, 0).slot(index));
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
            self.store(top, field);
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
