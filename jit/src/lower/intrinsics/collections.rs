//! Lists, ranges and maps.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{self, InstBuilder};
use davit_runtime::Value;
use davit_runtime::value::{Class, Entry, List, Map, Packing, Range, Tag, Text};

use crate::lower::interval::Interval;
use crate::lower::memory::{Address, PAYLOAD, Region};
use crate::lower::state::Checked;
use crate::lower::value::Val;
use crate::lower::{Lowered, Lowering};

/// Bounds checks are remembered up to this many, since each join compares them all.
const MOST_CHECKED: usize = 24;

impl Lowering<'_, '_> {
    pub(super) fn item_at(&mut self, packing: Option<Packing>) -> Lowered<Val> {
        let [collection, key] = self.state.pop();
        match packing {
            Some(packing) => {
                let item = self.checked_item(collection, packing, key)?;
                self.load_item(item, packing)
            }
            None if collection.tag() == Some(Tag::Map) => {
                let value = self.entry_value(collection, key)?;
                self.load_value(value, self.likely_result())
            }
            None => {
                let count = self.range_count(collection)?;
                self.guard_that(key, IntCC::UnsignedLessThan, count)?;
                let [first, stride] = [offset_of!(Range, first), offset_of!(Range, stride)]
                    .map(|it| self.field(collection, it));
                let index = self.payload(key);
                let distance = self.ins().imul(index, stride);
                let item = self.ins().iadd(first, distance);
                Ok(self.plain(Tag::Int, item))
            }
        }
    }

    pub(super) fn put_item(&mut self, packing: Option<Packing>) -> Lowered {
        let [collection, key, value] = self.state.pop();
        let place = match packing {
            Some(packing) => self.checked_item(collection, packing, key)?,
            None => self.entry_value(collection, key)?,
        };
        self.store_item(value, place, packing.unwrap_or(Packing::Mixed));
        Ok(())
    }

    pub(super) fn append(&mut self, packing: Packing) -> Lowered {
        let [list, value] = self.state.pop();
        let list = self.payload(list);
        let (len, capacity) = (
            self.load_length(list, List::length_offset(packing)),
            self.load_length(list, List::CAPACITY_OFFSET),
        );
        // A length of zero may mean another packing.
        self.guard_that(len, IntCC::NotEqual, Val::int(0))?;
        self.guard_that(len, IntCC::UnsignedLessThan, capacity)?;
        let item = self.item_address(list, Region::Items, packing, len);
        self.store_item(value, item, packing);
        let len = self.payload(len);
        let longer = self.ins().iadd_imm_s(len, 1);
        self.set_length(list, packing, longer);
        Ok(())
    }

    pub(super) fn pop_item(&mut self, packing: Packing) -> Lowered<Val> {
        let [list] = self.state.pop();
        let list = self.payload(list);
        let len = self.load_length(list, List::length_offset(packing));
        let len = self.payload(len);
        self.guard(len)?;
        let shorter = self.ins().iadd_imm_s(len, -1);
        let last = self.integer(shorter, Interval::LENGTH);
        let item = self.item_address(list, Region::Items, packing, last);
        let item = self.load_item(item, packing)?;
        self.set_length(list, packing, shorter);
        self.state.checked.clear();
        Ok(item)
    }

    pub(super) fn size(&mut self) -> Lowered<Val> {
        let [collection] = self.state.pop();
        let object = self.payload(collection);
        match collection.tag() {
            Some(Tag::Range) => self.range_count(collection),
            Some(Tag::Map) => Ok(self.load_length(object, Map::LEN_OFFSET)),
            Some(Tag::Text) => {
                let is_ascii =
                    self.load(I8, Address::new(Region::Layout, object, Text::ASCII_OFFSET));
                self.guard(is_ascii)?;
                let len = self.field(collection, Text::LEN_OFFSET);
                Ok(self.integer(len, Interval::new(0, 1 << 48)))
            }
            _ => {
                let packing =
                    self.load(I8, Address::new(Region::Layout, object, List::PACKING_OFFSET));
                let packing = self.ins().uextend(I64, packing);
                let offset = self.ins().imul_imm_s(packing, size_of::<u32>() as i64);
                let lengths = self.ins().iadd(object, offset);
                Ok(self.load_length(lengths, List::length_offset(Packing::Ints)))
            }
        }
    }

    pub(super) fn items(&mut self) -> Lowered<Val> {
        let [collection] = self.state.pop();
        if collection.tag() == Some(Tag::Range) {
            self.range_count(collection)?;
        }
        Ok(collection)
    }

    /// The position to try first for a literal key.
    pub(super) fn known_entry(&self, key: Val) -> Option<usize> {
        let is_literal = matches!(key.as_constant(), Some(Value::Text(_) | Value::Symbol(_)));
        self.seen().position.get().filter(|_| is_literal).map(usize::from)
    }

    /// The value of the entry that had this very key when the interpreter looked.
    fn entry_value(&mut self, map: Val, key: Val) -> Lowered<Address> {
        let Some(position) = self.known_entry(key) else { return Err(self.miss()) };
        let object = self.payload(map);
        let used = self.load_length(object, Map::USED_OFFSET);
        self.guard_that(used, IntCC::UnsignedGreaterThan, Val::int(position as i64))?;
        let entry = Address::new(
            Region::Items,
            self.field(map, Map::ENTRIES_OFFSET),
            position * size_of::<Entry>(),
        );
        for (offset, wanted) in [(0, self.tag_of(key)), (PAYLOAD, self.payload(key))] {
            let found = self.load(I64, entry.plus(offset));
            let same = self.ins().icmp(IntCC::Equal, found, wanted);
            self.guard(same)?;
        }
        Ok(entry.plus(offset_of!(Entry, value) as i32))
    }

    fn field(&mut self, object: Val, offset: usize) -> ir::Value {
        let object = self.payload(object);
        self.load(I64, Address::new(Region::Layout, object, offset))
    }

    /// Guards that the range holds machine integers.
    fn range_count(&mut self, range: Val) -> Lowered<Val> {
        let count = self.field(range, offset_of!(Range, count));
        self.guard_imm(IntCC::SignedGreaterThanOrEqual, count, 0)?;
        Ok(self.integer(count, Interval::NATURAL))
    }

    /// Guards the packing and the bounds in one comparison, unless an earlier one has.
    fn checked_item(&mut self, list: Val, packing: Packing, index: Val) -> Lowered<Address> {
        let (object, check) = (self.payload(list), Checked { list, packing, index });
        if !self.state.checked.iter().any(|earlier| earlier.implies(&check)) {
            let len = self.load_length(object, List::length_offset(packing));
            self.guard_that(index, IntCC::UnsignedLessThan, len)?;
            if self.state.checked.len() < MOST_CHECKED {
                self.state.checked.push(check);
            }
        }
        Ok(self.item_address(object, Region::Items, packing, index))
    }

    pub(super) fn item_address(
        &mut self,
        list: ir::Value,
        region: Region,
        packing: Packing,
        index: Val,
    ) -> Address {
        let items = self.load(I64, Address::new(Region::Layout, list, List::ITEMS_OFFSET));
        if let Some(index) = index.as_int().and_then(|it| u16::try_from(it).ok()) {
            return Address::new(region, items, usize::from(index) * packing.item_size());
        }
        let index = self.payload(index);
        let offset = self.ins().ishl_imm_s(index, i64::from(packing.item_size().ilog2()));
        Address::new(region, self.ins().iadd(items, offset), 0)
    }

    fn load_item(&mut self, item: Address, packing: Packing) -> Lowered<Val> {
        match packing.class().tag() {
            Some(tag) => Ok(self.load_payload(tag, item)),
            None => self.load_value(item, self.likely_result()),
        }
    }

    fn store_item(&mut self, value: Val, item: Address, packing: Packing) {
        if packing.class() == Class::ANY {
            self.store_value(value, item);
        } else {
            let payload = self.payload(value);
            self.store(payload, item);
        }
        self.changed_memory();
    }

    fn set_length(&mut self, list: ir::Value, packing: Packing, len: ir::Value) {
        let len = self.ins().ireduce(I32, len);
        self.store(len, Address::new(Region::Layout, list, List::length_offset(packing)));
        self.changed_memory();
    }
}
