//! Lists and ranges, and the size of any collection.

use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::ir::{ListForm, StackId};
use davit_runtime::native::{Allocation, Reason};
use davit_runtime::value::{Packing, Tag, TypeSet};

use crate::build::{Builder, Built, Place};
use crate::graph::{Access, Arithmetic, IntOp, Node, Operator};

impl Builder<'_> {
    pub(super) fn list_item(&mut self, list: Node, packing: Packing, index: Node) -> Built<Node> {
        let place = self.checked_item(list, packing, index)?;
        let item = self.load_from(place);
        self.narrow_loaded(item)
    }

    pub(super) fn put_item(
        &mut self,
        list: Node,
        packing: Packing,
        index: Node,
        value: Node,
    ) -> Built {
        let place = self.checked_item(list, packing, index)?;
        self.store_in(list, place, value);
        Ok(())
    }

    /// A list grows or is repacked too often for that to be an exit.
    pub(super) fn append(&mut self, list: Node, packing: Packing, value: Node) -> Built {
        self.failure_paths.never_exit = true;
        let anchor = self.guard_packing(list, packing)?;
        let len = self.load(Access::list_length(packing), list);
        let capacity = self.load(Access::LIST_CAPACITY, list);
        let has_room = self.compare(len, IntCC::UnsignedLessThan, capacity);
        self.guard_or_call(has_room)?;
        let place = self.item_place(list, packing, len, anchor);
        self.store_in(list, place, value);
        let longer = self.with_constant(Operator::ADD, len, 1);
        self.store(Access::list_length(packing), list, longer);
        Ok(())
    }

    pub(super) fn pop_item(&mut self, list: Node, packing: Packing) -> Built<Node> {
        let len = self.load(Access::list_length(packing), list);
        let has_items = self.compare_with(len, IntCC::NotEqual, 0);
        let anchor = self.guard(has_items, Reason::Bounds)?;
        let shorter = self.with_constant(Operator::ADD, len, -1);
        let place = self.item_place(list, packing, shorter, anchor);
        let item = self.load_from(place);
        let item = self.narrow_loaded(item)?;
        self.store(Access::list_length(packing), list, shorter);
        Ok(item)
    }

    /// Replaces the list on top by its items. Its length is part of the word's expected effect,
    /// so another is as much of a surprise as an unknown callee.
    pub(in crate::build) fn spread(&mut self, ListForm { packing, len }: ListForm) -> Built {
        let list = self.peek(StackId::Data)?;
        let list = self.narrow_or(list, Tag::List, Reason::Target)?;
        let present = self.load(Access::list_length(packing), list);
        let is_usual = self.compare_with(present, IntCC::Equal, len as i64);
        let anchor = self.guard(is_usual, Reason::Target)?;
        self.state.take(StackId::Data, 1);
        for index in 0..len {
            let index = self.graph.int(index as i64);
            let place = self.item_place(list, packing, index, anchor);
            let item = self.load_from(place);
            self.state.push(item);
        }
        Ok(())
    }

    pub(super) fn size(&mut self, collection: Node) -> Built<Node> {
        match self.types(collection).tag() {
            Some(Tag::Range) => self.range_count(collection),
            Some(Tag::Text) => self.ascii_length(collection),
            Some(Tag::Map) => Ok(self.map_size(collection)),
            Some(Tag::Object) => self.byte_count(collection),
            _ => self.list_size(collection),
        }
    }

    pub(super) fn items(&mut self, collection: Node) -> Built<Node> {
        if self.types(collection).tag() != Some(Tag::List) {
            // Its guards turn away what cannot be walked as it is.
            self.size(collection)?;
        }
        Ok(collection)
    }

    pub(super) fn new_range(&mut self, first: Node, last: Node) -> Built<Node> {
        let (distance, one) =
            (self.arithmetic(Arithmetic::Subtract, last, first)?, self.graph.int(1));
        let count = self.arithmetic(Arithmetic::Add, distance, one)?;
        let count = self.with_constant(Operator::Int(IntOp::Max), count, 0);
        Ok(self.new_object(Allocation::Range, &[first, last, count]))
    }

    pub(super) fn range_item(&mut self, range: Node, index: Node) -> Built<Node> {
        let count = self.range_count(range)?;
        self.guard_index(index, count)?;
        let first = self.load(Access::RANGE_FIRST, range);
        let stride = self.load(Access::RANGE_STRIDE, range);
        let distance = self.pure(Operator::MULTIPLY, &[index, stride]);
        Ok(self.pure(Operator::ADD, &[first, distance]))
    }

    pub(super) fn guard_index(&mut self, index: Node, len: Node) -> Built<Option<Node>> {
        let is_inside = self.compare(index, IntCC::UnsignedLessThan, len);
        self.guard(is_inside, Reason::Bounds)
    }

    /// With the packing guessed, the size is the very length that an index is checked against.
    fn list_size(&mut self, list: Node) -> Built<Node> {
        let seen = self.profile().inputs[0].get() & TypeSet::LIST;
        let usual = Packing::ALL.into_iter().find(|&packing| seen == TypeSet::packed(packing));
        if let Some(packing) = usual.filter(|_| !self.failure_paths.never_exit) {
            self.guard_packing(list, packing)?;
            return Ok(self.load(Access::list_length(packing), list));
        }
        let index = self.load(Access::LIST_PACKING, list);
        Ok(self.load_from(Place { access: Access::LIST_LENGTHS, base: list, index, anchor: None }))
    }

    fn guard_packing(&mut self, list: Node, packing: Packing) -> Built<Option<Node>> {
        let present = self.load(Access::LIST_PACKING, list);
        let is_same = self.compare_with(present, IntCC::Equal, packing as i64);
        self.guard(is_same, Reason::Type)
    }

    /// Guards that the range holds machine integers.
    fn range_count(&mut self, range: Node) -> Built<Node> {
        let count = self.load(Access::RANGE_COUNT, range);
        let is_counted = self.compare_with(count, IntCC::SignedGreaterThanOrEqual, 0);
        self.guard(is_counted, Reason::Operand)?;
        Ok(count)
    }

    /// One comparison guards both the packing and the bounds.
    fn checked_item(&mut self, list: Node, packing: Packing, index: Node) -> Built<Place> {
        let len = self.load(Access::list_length(packing), list);
        let anchor = self.guard_index(index, len)?;
        Ok(self.item_place(list, packing, index, anchor))
    }

    fn item_place(
        &mut self,
        list: Node,
        packing: Packing,
        index: Node,
        anchor: Option<Node>,
    ) -> Place {
        let base = self.load(Access::LIST_ITEMS, list);
        Place { access: Access::list_item(packing), base, index, anchor }
    }
}
