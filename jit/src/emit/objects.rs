//! Making objects, and searching maps.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{self, InstBuilder};
use davit_runtime::heap::FreeRun;
use davit_runtime::native::abi::Helper;
use davit_runtime::native::{Allocation, Link, Scratch};
use davit_runtime::value::{Closure, List, Map, Packing, Range, Shape, Tag};
use davit_runtime::{Gc, Value};

use super::Emitter;
use super::memory::Address;
use crate::graph::{Field, Format, Location, Node};

impl Emitter<'_, '_> {
    pub(super) fn allocate(&mut self, allocation: Allocation, contents: &[Node]) -> ir::Value {
        let object = self.take_slot(allocation.size());
        let fields = Address::new(object);
        let mut format = Format::Value;
        match allocation {
            Allocation::Record(shape) => {
                let shape = self.link(Link::Shape(shape));
                self.store_at(shape, fields.plus(Map::SHAPE_OFFSET));
                self.store_int(0, fields.plus(Map::OVERFLOW_OFFSET));
            }
            Allocation::List(packing, len) => {
                self.initialise_list(object, allocation, packing, len);
                format = Format::of_item(packing);
            }
            Allocation::Closure(word) => {
                let word = self.link(Link::Word(word));
                self.store_at(word, fields.plus(offset_of!(Closure, word)));
                self.store_int(contents.len() as i64, fields.plus(Closure::COUNT_OFFSET));
            }
            Allocation::Variable => {}
            Allocation::Range => {
                self.initialise_range(fields, contents);
                return object;
            }
        }
        for (index, &value) in contents.iter().enumerate() {
            let offset = allocation.contents_offset() + index * allocation.content_size();
            self.store_as(format, value, fields.plus(offset));
        }
        object
    }

    /// Bumps a pointer, or asks the heap for another run of free slots.
    fn take_slot(&mut self, size: usize) -> ir::Value {
        let step = FreeRun::step(size).expect("the builder makes only small objects");
        let run = Address::new(self.link(Link::FreeRun(size)));
        let start = self.load_at(I64, run.plus(FreeRun::START_OFFSET));
        let end = self.load_at(I64, run.plus(FreeRun::END_OFFSET));
        let is_used_up = self.ins().icmp(IntCC::Equal, start, end);
        let (used_up, (done, slot)) = (self.cold_block(), self.join_block(I64));
        self.branch_if(is_used_up, used_up);
        let next = self.ins().iadd_imm_s(start, step as i64);
        self.store_at(next, run.plus(FreeRun::START_OFFSET));
        self.ins().jump(done, &[start.into()]);

        self.builder.switch_to_block(used_up);
        let size = self.int(size as i64);
        let fresh = self.call_helper(Helper::Allocate, &[size]);
        self.ins().jump(done, &[fresh.into()]);
        self.builder.switch_to_block(done);
        slot
    }

    fn initialise_list(
        &mut self,
        list: ir::Value,
        allocation: Allocation,
        packing: Packing,
        len: usize,
    ) {
        let fields = Address::new(list);
        // The four lengths, two to a word.
        let lengths = (len as u128) << (u32::BITS * packing as u32);
        self.store_int(lengths as i64, fields.plus(List::LENGTHS_OFFSET));
        self.store_int((lengths >> 64) as i64, fields.plus(List::LENGTHS_OFFSET + 8));
        let items = self.ins().iadd_imm_s(list, allocation.contents_offset() as i64);
        self.store_at(items, fields.plus(List::ITEMS_OFFSET));
        let small_fields = [
            (List::CAPACITY_OFFSET, I32, allocation.capacity() as i64),
            (List::PACKING_OFFSET, I8, packing as i64),
            (List::IN_BLOCK_OFFSET, I8, 0),
        ];
        for (offset, of, number) in small_fields {
            let number = self.ins().iconst(of, number);
            self.store_at(number, fields.plus(offset));
        }
    }

    fn initialise_range(&mut self, fields: Address, contents: &[Node]) {
        let &[first, last, count] = contents else { unreachable!("a range has three contents") };
        self.store_as(Format::WORD, count, fields.plus(offset_of!(Range, count)));
        self.store_as(Format::WORD, first, fields.plus(offset_of!(Range, first)));
        self.store_int(1, fields.plus(offset_of!(Range, stride)));
        self.store_as(Format::Value, first, fields.plus(offset_of!(Range, start)));
        self.store_as(Format::Value, last, fields.plus(offset_of!(Range, end)));
        let step = fields.plus(offset_of!(Range, step));
        self.store_int(Tag::Int as i64, step);
        self.store_int(1, step.plus(Value::PAYLOAD_OFFSET));
    }

    pub(super) fn find_entry(&mut self, fields: &[Field], map: Node, key: Node) -> ir::Value {
        let helper = match self.graph[key].types.tag() {
            Some(Tag::Text) => Helper::FindText,
            Some(Tag::Symbol) => Helper::FindSymbol,
            _ => Helper::FindInteger,
        };
        let map = self.bare(map);
        let (found, entry) = self.join_block(I64);
        let present = (!fields.is_empty())
            .then(|| self.load_at(I64, Address::new(map).plus(Map::SHAPE_OFFSET)));
        for (field, present) in fields.iter().filter_map(|field| Some((field, present?))) {
            let shape = self.link(Link::Shape(field.shape));
            let place = self.place_in_record(map, field.location);
            let (is_same, next) = (self.ins().icmp(IntCC::Equal, present, shape), self.new_block());
            self.ins().brif(is_same, found, &[place.into()], next, &[]);
            self.builder.switch_to_block(next);
        }
        let key = self.bare(key);
        let place = self.call_helper(helper, &[map, key]);
        self.ins().jump(found, &[place.into()]);
        self.builder.switch_to_block(found);
        entry
    }

    pub(super) fn add_field(&mut self, map: Node, extended: Gc<Shape>) {
        let (map, extended) = (self.bare(map), self.link(Link::Shape(extended)));
        self.call_helper(Helper::AddField, &[map, extended]);
    }

    /// This only computes an address, so it is harmless for a map of any shape.
    fn place_in_record(&mut self, map: ir::Value, location: Location) -> ir::Value {
        let (base, offset) = match location {
            Location::Inline(slot) => (map, Map::INLINE_OFFSET + slot * size_of::<Value>()),
            Location::Overflow(slot) => {
                let overflow = self.load_at(I64, Address::new(map).plus(Map::OVERFLOW_OFFSET));
                (overflow, slot * size_of::<Value>())
            }
            Location::Absent => return self.link(Link::Scratch(Scratch::ABSENT)),
        };
        self.ins().iadd_imm_s(base, offset as i64)
    }
}
