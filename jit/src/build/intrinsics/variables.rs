//! Variables on the heap, and globals.

use davit_runtime::value::{List, Packing, Tag, TypeSet};
use davit_runtime::{Gc, Value};

use crate::build::{Builder, Built, Place};
use crate::graph::{Access, Format, Node, Regions};
use crate::request::Purpose;

impl Builder<'_> {
    pub(super) fn fetch(&mut self, address: Node) -> Built<Node> {
        let place = self.variable_place(address)?;
        let value = self.load_from(place);
        let present = match self.graph.as_constant(address) {
            Some(Value::Ref(variable)) => Some(variable.get()),
            Some(Value::Int(index)) => self.request.vm.globals.get(index as usize),
            _ => None,
        };
        // What the variable holds now stands in for an observation, while a mistake can be mended.
        // An object file will have nothing but observations to go by.
        let may_peek = self.request.explores() && self.request.purpose != Purpose::Rehearsal;
        match present.filter(|_| may_peek && !self.profile().has_types()) {
            Some(present) => self.narrow_to_likely(value, TypeSet::of(present.tag())),
            None => self.narrow_loaded(value),
        }
    }

    pub(super) fn store_variable(&mut self, address: Node, value: Node) -> Built {
        let place = self.variable_place(address)?;
        self.store_in(address, place, value);
        Ok(())
    }

    fn variable_place(&mut self, address: Node) -> Built<Place> {
        if self.types(address).tag() == Some(Tag::Ref) {
            return Ok(self.place(Access::VARIABLE, address));
        }
        let index = self.graph.as_int(address).and_then(|index| usize::try_from(index).ok());
        let regions = index.map_or(Regions::ALL_GLOBALS, Regions::global);
        self.table_place(self.request.vm.globals, address, regions)
    }

    /// An item of one of the machine's own lists, which are never packed.
    pub(super) fn table_place(
        &mut self,
        table: Gc<List>,
        index: Node,
        regions: Regions,
    ) -> Built<Place> {
        // Globals are never taken back, so one that exists now needs no check.
        let is_present = |index: i64| (index as usize) < table.len();
        let exists =
            table.is(self.request.vm.globals) && self.graph.as_int(index).is_some_and(is_present);
        let table = self.graph.constant(Value::List(table));
        let of_table = |access| Access { regions: Regions::DICTIONARY, ..access };
        let anchor = if exists {
            None
        } else {
            let len = self.load(of_table(Access::list_length(Packing::Mixed)), table);
            self.guard_index(index, len)?
        };
        let base = self.load(of_table(Access::LIST_ITEMS), table);
        Ok(Place { access: Access::new(regions, Format::Value, 0), base, index, anchor })
    }
}
