//! The write barrier. The heap is called only for a pointer that goes into a watched container.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};
use davit_runtime::heap::Flag;
use davit_runtime::native::abi::Helper;
use davit_runtime::value::{Tag, TypeSet};

use super::Emitter;
use super::memory::Address;
use crate::graph::{Instr, Node};

impl Emitter<'_, '_> {
    pub(super) fn write_barrier(&mut self, container: Node, value: Node) {
        let types = self.graph[value].types;
        // A collection ends every native frame, so none has seen what this frame has made.
        let is_fresh = matches!(self.graph[self.graph.unnarrowed(container)].instr, Instr::New(_));
        if is_fresh || TypeSet::SCALARS.contains(types) {
            return;
        }
        let helper = match self.graph[container].types.tag() {
            Some(Tag::List) => Helper::RecordListStore,
            Some(Tag::Map) => Helper::RecordMapStore,
            Some(Tag::Ref) => Helper::RecordVariableStore,
            tag => unreachable!("{tag:?} is no container"),
        };
        let (record, done) = (self.cold_block(), self.new_block());
        if types.meets(TypeSet::SCALARS) {
            let tag = self.tag(value);
            let first_on_heap = self.int(Tag::FIRST_ON_HEAP as i64);
            let is_scalar = self.ins().icmp(IntCC::UnsignedLessThan, tag, first_on_heap);
            self.branch_if(is_scalar, done);
        }
        let container = self.bare(container);
        let is_watched = self.is_watched(container);
        self.ins().brif(is_watched, record, &[], done, &[]);

        self.builder.switch_to_block(record);
        let (tag, payload) = (self.tag(value), self.bits(value));
        self.call_helper(helper, &[container, tag, payload]);
        self.ins().jump(done, &[]);
        self.builder.switch_to_block(done);
    }

    /// Reads a small object's bit in its arena's bitmap.
    fn is_watched(&mut self, object: ir::Value) -> ir::Value {
        let [arena_mask, offset_mask, word_shift, word_size, bit_shift, one] = [
            !Flag::ARENA_MASK as i64,
            Flag::ARENA_MASK as i64,
            Flag::WORD_SHIFT.into(),
            size_of::<u64>().ilog2().into(),
            Flag::BIT_SHIFT.into(),
            1,
        ]
        .map(|number| self.int(number));
        let arena = self.ins().band(object, arena_mask);
        let offset = self.ins().band(object, offset_mask);
        let index = self.ins().ushr(offset, word_shift);
        let distance = self.ins().ishl(index, word_size);
        let word = Address::new(self.ins().iadd(arena, distance));
        let word = self.load_at(I64, word.plus(Flag::Watched.bitmap_offset()));
        // A shift takes only the low bits of its count.
        let bit = self.ins().ushr(object, bit_shift);
        let shifted = self.ins().ushr(word, bit);
        self.ins().band(shifted, one)
    }
}
