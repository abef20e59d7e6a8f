//! Lists and ranges, and the size of any collection.

use std::mem::offset_of;

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::primitive::Intrinsic;
use davit_runtime::value::{Class, List, Packing, Range, Tag};

use super::maps;
use crate::lower::interval::Interval;
use crate::lower::known::Fact;
use crate::lower::memory::{Address, Field, Region};
use crate::lower::value::Val;
use crate::lower::{Lowered, Lowering};

const ITEMS: Field = list_field(Region::Layout, List::ITEMS_OFFSET, 8);
const CAPACITY: Field = list_field(Region::Layout, List::CAPACITY_OFFSET, 4);
const PACKING: Field = list_field(Region::Layout, List::PACKING_OFFSET, 1);

const fn list_field(region: Region, offset: usize, bytes: u8) -> Field {
    Field { of: Tag::List, region, offset, bytes }
}

/// Zero unless the list is packed this way.
pub const fn length(packing: Packing) -> Field {
    list_field(Region::Lengths, List::length_offset(packing), 4)
}

impl Lowering<'_, '_> {
    pub(super) fn item_at(&mut self, packing: Option<Packing>) -> Lowered<Val> {
        let [collection, index] = self.state.pop();
        if let Some(packing) = packing {
            let item = self.checked_item(collection, packing, index)?;
            return self.load_item(item, packing);
        }
        let count = self.range_count(collection)?;
        // A range can be far longer than memory, so being inside one proves no loop short.
        self.guard_that(index, IntCC::UnsignedLessThan, count)?;
        let [first, stride] = [offset_of!(Range, first), offset_of!(Range, stride)]
            .map(|it| self.range_field(collection, it));
        let distance = self.wrapping(Intrinsic::Multiply, index, stride, Interval::FULL);
        Ok(self.wrapping(Intrinsic::Add, first, distance, Interval::FULL))
    }

    pub(super) fn put_item(&mut self, packing: Packing) -> Lowered {
        let [list, index, value] = self.state.pop();
        let place = self.checked_item(list, packing, index)?;
        self.store_item(value, place, packing);
        Ok(())
    }

    pub(super) fn append(&mut self, packing: Packing) -> Lowered {
        let [list, value] = self.state.pop();
        let (len, capacity) = (self.field(list, length(packing)), self.field(list, CAPACITY));
        // A length of zero may mean another packing.
        self.guard_that(len, IntCC::NotEqual, Val::int(0))?;
        self.guard_that(len, IntCC::UnsignedLessThan, capacity)?;
        let item = self.item_address(list, packing, len);
        self.store_item(value, item, packing);
        let longer = self.wrapping(Intrinsic::Add, len, Val::int(1), Interval::LENGTH);
        self.set_length(list, packing, longer);
        Ok(())
    }

    pub(super) fn pop_item(&mut self, packing: Packing) -> Lowered<Val> {
        let [list] = self.state.pop();
        let len = self.field(list, length(packing));
        self.guard_that(len, IntCC::NotEqual, Val::int(0))?;
        let shorter = self.wrapping(Intrinsic::Subtract, len, Val::int(1), Interval::LENGTH);
        let item = self.item_address(list, packing, shorter);
        let item = self.load_item(item, packing)?;
        self.set_length(list, packing, shorter);
        Ok(item)
    }

    pub(super) fn size(&mut self) -> Lowered<Val> {
        let [collection] = self.state.pop();
        match collection.tag() {
            Some(Tag::Range) => self.range_count(collection),
            Some(Tag::Map) => Ok(self.field(collection, maps::LEN)),
            Some(Tag::Text) => self.ascii_length(collection),
            _ => self.list_size(collection),
        }
    }

    /// With the packing guessed, the size is the very length that an index is checked against.
    fn list_size(&mut self, list: Val) -> Lowered<Val> {
        let (packing, seen) =
            (self.field(list, PACKING), self.seen().inputs[0].get() & Class::LIST);
        if let Some(likely) =
            Packing::ALL.into_iter().find(|&it| seen == Class::packed(it) && self.plan.guesses)
        {
            self.guard_that(packing, IntCC::Equal, Val::int(likely as i64))?;
            return Ok(self.field(list, length(likely)));
        }
        let offset = self.wrapping(
            Intrinsic::Multiply,
            packing,
            Val::int(size_of::<u32>() as i64),
            Interval::FULL,
        );
        let [list, offset] = [list, offset].map(|it| self.payload(it));
        let lengths = Address::new(
            Region::Transient,
            self.ins().iadd(list, offset),
            length(Packing::Ints).offset,
        );
        Ok(self.load_integer(lengths, 4, Interval::LENGTH))
    }

    pub(super) fn items(&mut self) -> Lowered<Val> {
        let [collection] = self.state.pop();
        if collection.tag() == Some(Tag::Range) {
            self.range_count(collection)?;
        }
        Ok(collection)
    }

    fn range_field(&mut self, range: Val, offset: usize) -> Val {
        self.field(range, Field { of: Tag::Range, region: Region::Immutable, offset, bytes: 8 })
    }

    /// Guards that the range holds machine integers.
    fn range_count(&mut self, range: Val) -> Lowered<Val> {
        let count = self.range_field(range, offset_of!(Range, count));
        self.guard_that(count, IntCC::SignedGreaterThanOrEqual, Val::int(0))?;
        Ok(Val { range: count.range.meet(Interval::NATURAL).unwrap_or(count.range), ..count })
    }

    /// Guards an index into something that lies in memory.
    pub(super) fn guard_index(&mut self, index: Val, len: Val) -> Lowered {
        self.guard_that(index, IntCC::UnsignedLessThan, len)?;
        let index = self.term_of(index);
        self.state.known.learn(Fact::InBounds(index));
        Ok(())
    }

    /// One comparison guards both the packing and the bounds.
    fn checked_item(&mut self, list: Val, packing: Packing, index: Val) -> Lowered<Address> {
        let len = self.field(list, length(packing));
        self.guard_index(index, len)?;
        Ok(self.item_address(list, packing, index))
    }

    pub(super) fn item_address(&mut self, list: Val, packing: Packing, index: Val) -> Address {
        let region = if packing == Packing::Mixed { Region::Items } else { Region::Packed };
        let items = self.field(list, ITEMS);
        if let Some(index) = index.as_int().and_then(|it| u16::try_from(it).ok()) {
            return Address::new(
                region,
                self.payload(items),
                usize::from(index) * packing.item_size(),
            );
        }
        let offset = self.wrapping(
            Intrinsic::Multiply,
            index,
            Val::int(packing.item_size() as i64),
            Interval::FULL,
        );
        let item = self.wrapping(Intrinsic::Add, items, offset, Interval::FULL);
        Address::new(region, self.payload(item), 0)
    }

    fn load_item(&mut self, item: Address, packing: Packing) -> Lowered<Val> {
        match packing.class().tag() {
            Some(tag) => Ok(self.load_payload(tag, item)),
            None => self.load_value(item, self.likely_result()),
        }
    }

    fn store_item(&mut self, value: Val, item: Address, packing: Packing) {
        match packing {
            Packing::Mixed => self.store_value(value, item),
            _ => self.store(value, packing.item_size() as u8, item),
        }
        self.changed_memory();
    }

    fn set_length(&mut self, list: Val, packing: Packing, len: Val) {
        let Field { region, offset, bytes, .. } = length(packing);
        let at = Address::new(region, self.payload(list), offset);
        self.store(len, bytes, at);
        self.changed_memory();
    }
}
