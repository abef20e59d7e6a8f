//! Moving items between the nodes that a stack holds and its part in memory.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::ir::{Effect, StackId};
use davit_runtime::native::{Link, Reason};
use davit_runtime::value::{Tag, TypeSet};
use davit_runtime::vm::Stack;
use davit_runtime::{Value, Vm};

use super::{Builder, Built, Place};
use crate::graph::{Access, Format, IntOp, Node, Operator, Regions};

const VALUE_SIZE: i64 = size_of::<Value>() as i64;
const ITEMS: Access = Access::new(Regions::STACK_ITEMS, Format::Value, 0).interior();
/// The float stack holds nothing but floats, so their tags need not be read.
const FLOAT_PAYLOADS: Access = Access {
    scale: ITEMS.scale,
    ..Access::new(Regions::STACK_ITEMS, Format::Payload(Tag::Float), Value::PAYLOAD_OFFSET)
        .interior()
};

impl Builder<'_> {
    /// Makes sure that the top `count` items are held.
    pub(super) fn need(&mut self, stack: StackId, count: usize) -> Built {
        let missing = count.saturating_sub(self.state.held(stack));
        self.load_items(stack, missing, Reason::Bounds)?;
        if stack == StackId::Data && self.works_on_cells() && self.speculates() {
            for index in 0..missing {
                self.narrow_to_likely(self.state.stacks[stack][index], TypeSet::INT)?;
            }
        }
        Ok(())
    }

    pub(super) fn need_inputs(&mut self, effect: Effect) -> Built {
        self.need(StackId::Data, effect.inputs)?;
        self.need(StackId::Float, effect.float_inputs)
    }

    /// Takes `count` more items out of memory. If there are too few, exits for `reason`.
    pub(super) fn load_items(&mut self, stack: StackId, count: usize, reason: Reason) -> Built {
        if count == 0 {
            return Ok(());
        }
        self.require_memory(stack)?;
        let top = self.stack_pointer(stack, Stack::TOP_OFFSET);
        let base = self.stack_pointer(stack, Stack::BASE_OFFSET);
        let first = self.with_constant(Operator::ADD, top, -VALUE_SIZE * count as i64);
        let is_present = self.compare(first, IntCC::SignedGreaterThanOrEqual, base);
        let anchor = self.guard(is_present, reason)?;
        let access = if stack == StackId::Float { FLOAT_PAYLOADS } else { ITEMS };
        let load = |index| {
            let place = self.place(access.at(index), first);
            self.load_from(Place { anchor, ..place })
        };
        let items: Vec<Node> = (0..count).map(load).collect();
        self.state.stack(stack).splice(0..0, items);
        self.move_top(stack, top, -(count as i64));
        Ok(())
    }

    /// Stores all but the top `keep` of the items that are held.
    pub(super) fn flush(&mut self, stack: StackId, keep: usize) -> Built {
        let count = self.state.held(stack).saturating_sub(keep);
        if count == 0 {
            return Ok(());
        }
        self.require_memory(stack)?;
        // The margin beyond the native end is far more than one frame can hold.
        let top = self.stack_pointer(stack, Stack::TOP_OFFSET);
        let end = self.stack_pointer(stack, Stack::NATIVE_END_OFFSET);
        let has_room = self.compare(top, IntCC::UnsignedLessThan, end);
        self.guard(has_room, Reason::Interpreter)?;
        let items: Vec<Node> = self.state.stack(stack).drain(..count).collect();
        for (index, item) in items.into_iter().enumerate() {
            self.store(ITEMS.at(index), top, item);
        }
        self.move_top(stack, top, count as i64);
        Ok(())
    }

    /// Stores everything but the top `keep` items, for code that works on the stacks in memory.
    pub(super) fn flush_all(&mut self, keep: usize) -> Built {
        self.require_memory(StackId::Data)?;
        self.flush(StackId::Data, keep)?;
        self.flush(StackId::Float, 0)
    }

    /// The depth of the whole stack, which the interpreter is to find in a local. A version that
    /// takes registers counts only its own items, and its exits add the rest.
    pub(super) fn depth_for_exits(&mut self, stack: StackId) -> Node {
        if !self.may_use_stack_memory() {
            return self.graph.int(self.state.held(stack) as i64);
        }
        let top = self.stack_pointer(stack, Stack::TOP_OFFSET);
        let base = self.stack_pointer(stack, Stack::BASE_OFFSET);
        let bytes = self.pure(Operator::SUBTRACT, &[top, base]);
        let shift = Operator::Int(IntOp::ShiftRightUnsigned);
        let stored = self.with_constant(shift, bytes, VALUE_SIZE.ilog2().into());
        self.with_constant(Operator::ADD, stored, self.state.held(stack) as i64)
    }

    fn require_memory(&mut self, stack: StackId) -> Built {
        if stack == StackId::Return || !self.may_use_stack_memory() {
            return Err(self.deoptimise(Reason::Interpreter));
        }
        Ok(())
    }

    fn move_top(&mut self, stack: StackId, top: Node, items: i64) {
        let moved = self.with_constant(Operator::ADD, top, items * VALUE_SIZE);
        let machine = self.graph.address(Link::Vm);
        self.store(pointer_access(stack, Stack::TOP_OFFSET), machine, moved);
        self.state.in_memory[stack] += items;
    }

    fn stack_pointer(&mut self, stack: StackId, field: usize) -> Node {
        let machine = self.graph.address(Link::Vm);
        self.load(pointer_access(stack, field), machine)
    }
}

fn pointer_access(stack: StackId, field: usize) -> Access {
    let start = match stack {
        StackId::Data => offset_of!(Vm, stack),
        StackId::Return => offset_of!(Vm, returns),
        StackId::Float => offset_of!(Vm, floats),
    };
    let regions = if field == Stack::BASE_OFFSET { Regions::NONE } else { Regions::STACK_POINTERS };
    Access::new(regions, Format::WORD, start + field)
}
