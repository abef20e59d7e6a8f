//! Entries that a map already has.
//!
//! Records with the same keys have them in the same places, so for a literal key the
//! place where the interpreter found it is tried first. Other keys are searched for.

use std::mem::offset_of;

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::Vm;
use davit_runtime::native::Native;
use davit_runtime::native::abi::Helper;
use davit_runtime::value::{Entry, Map, Tag};

use crate::lower::interval::Interval;
use crate::lower::known::Search;
use crate::lower::memory::{Address, Field, PAYLOAD, Region};
use crate::lower::value::Val;
use crate::lower::{Lowered, Lowering};

pub const LEN: Field = map_field(Map::LEN_OFFSET, 4);
const USED: Field = map_field(Map::USED_OFFSET, 4);
const ENTRIES: Field = map_field(Map::ENTRIES_OFFSET, 8);

const fn map_field(offset: usize, bytes: u8) -> Field {
    Field { of: Tag::Map, region: Region::Layout, offset, bytes }
}

impl Lowering<'_, '_> {
    pub(super) fn map_value(&mut self, absent_is_nil: bool) -> Lowered<Val> {
        let [map, key] = self.state.pop();
        let value = self.entry_value(map, key, absent_is_nil)?;
        self.load_value(value, self.likely_result())
    }

    pub(super) fn put_map_value(&mut self) -> Lowered {
        let [map, key, value] = self.state.pop();
        let place = self.entry_value(map, key, false)?;
        self.store_value(value, place);
        self.changed_memory();
        Ok(())
    }

    fn entry_value(&mut self, map: Val, key: Val, may_be_absent: bool) -> Lowered<Address> {
        let (helper, tag) = match key.tag() {
            Some(Tag::Text) => (Helper::FindText, Tag::Text),
            Some(Tag::Symbol) => (Helper::FindSymbol, Tag::Symbol),
            _ => (Helper::FindInteger, Tag::Int),
        };
        let is_field =
            tag != Tag::Int && key.as_constant().is_some() && !self.seen().irregular.get();
        if let Some(position) = self.seen().position.get().filter(|_| is_field) {
            return self.expected_entry(map, key, tag, position.into());
        }
        // Reading an entry and then writing it takes one search.
        let search = Search { map: self.term_of(map), key: self.term_of(key), tag };
        let value = self.state.known.found(search).unwrap_or_else(|| {
            let arguments = [map, key].map(|it| self.payload(it));
            let value = self.call_helper(helper, &arguments);
            self.state.known.remember_search(search, value);
            value
        });
        if !may_be_absent {
            let absent = self.machine(offset_of!(Vm, native) + Native::ABSENT_OFFSET);
            let absent = self.ins().iadd_imm_s(absent.base, i64::from(absent.offset));
            let is_present = self.ins().icmp(IntCC::NotEqual, value, absent);
            self.guard(is_present)?;
        }
        Ok(Address::new(Region::Items, value, 0))
    }

    fn expected_entry(
        &mut self,
        map: Val,
        key: Val,
        tag: Tag,
        position: usize,
    ) -> Lowered<Address> {
        let used = self.field(map, USED);
        self.guard_that(Val::int(position as i64), IntCC::UnsignedLessThan, used)?;
        let entries = self.field(map, ENTRIES);
        let entry =
            Address::new(Region::Layout, self.payload(entries), position * size_of::<Entry>());
        let found = self.load_integer(entry, 8, Interval::FULL);
        self.guard_that(found, IntCC::Equal, Val::int(tag as i64))?;
        let (found, wanted) =
            (self.load_integer(entry.plus(PAYLOAD), 8, Interval::FULL), self.address_of(key));
        self.guard_that(found, IntCC::Equal, wanted)?;
        Ok(Address { region: Region::Items, ..entry.plus(offset_of!(Entry, value) as i32) })
    }

    /// A heap value's address, as an integer.
    pub(super) fn address_of(&mut self, object: Val) -> Val {
        let address = self.payload(object);
        let term = self.term(address);
        self.integer(address, term.root.map_or(Interval::point(term.offset), |_| Interval::FULL))
    }
}
