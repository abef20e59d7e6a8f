//! Variables on the heap, and numbered cells.

use davit_runtime::value::{List, Packing, Tag};
use davit_runtime::{Gc, Value};

use crate::lower::memory::{Address, Region};
use crate::lower::value::Val;
use crate::lower::{Linking, Lowered, Lowering};

impl Lowering<'_, '_> {
    pub(super) fn fetch(&mut self) -> Lowered<Val> {
        let [address] = self.state.pop();
        let present = match address.as_constant() {
            Some(Value::Ref(variable)) => Some(variable.get()),
            Some(Value::Int(index)) => self.plan.vm.cells.get(index as usize),
            _ => None,
        };
        // What the variable holds now stands in for an observation, while a mistake can be mended.
        let guess = match present {
            // An object file will have nothing but observations to go by.
            _ if self.plan.linking == Linking::Counted => self.likely_result(),
            Some(value) if self.seen().is_empty() && self.plan.explores => value.class(),
            _ => self.likely_result(),
        };
        let variable = self.variable(address)?;
        self.load_value(variable, guess)
    }

    pub(super) fn store_variable(&mut self) -> Lowered {
        let [value, address] = self.state.pop();
        let variable = self.variable(address)?;
        self.store_value(value, variable);
        self.changed_memory();
        Ok(())
    }

    fn variable(&mut self, address: Val) -> Lowered<Address> {
        if address.tag() == Some(Tag::Ref) {
            return Ok(Address::new(Region::Variables, self.payload(address), 0));
        }
        // Cells are never taken back, so one that exists now needs no check.
        let cells = self.plan.vm.cells;
        let exists = address.range.low >= 0 && address.range.high < cells.len() as i64;
        self.table_item(cells, address, exists)
    }

    /// An item of one of the machine's own lists, which are never packed.
    pub(super) fn table_item(
        &mut self,
        table: Gc<List>,
        index: Val,
        exists: bool,
    ) -> Lowered<Address> {
        let table = Val::constant(Value::List(table));
        if !exists {
            let len = self.field(table, super::lists::length(Packing::Mixed));
            self.guard_index(index, len)?;
        }
        Ok(Address { region: Region::Variables, ..self.item_address(table, Packing::Mixed, index) })
    }
}
