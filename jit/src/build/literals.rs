//! List literals.
//!
//! The frontend counts the items of most. In the rest a `Mark` notes the depth of the stack, and a
//! `Gather` takes what lies above that. The expected effects of the calls in between may yet give
//! such a literal a length, and the mark is then needed only by exits.

use davit_runtime::ir::StackId;
use davit_runtime::native::{Allocation, Reason};
use davit_runtime::value::{Packing, TypeSet};

use super::{Builder, Built};
use crate::graph::Node;

impl Builder<'_> {
    /// Builds the current instruction if it is a `Mark`, or a `Gather` that cannot be left to its
    /// primitive, and says whether it did.
    pub(super) fn bracket_of_literal(&mut self, basic_block: usize) -> Built<bool> {
        let (code, pc) = (self.activation().code, self.activation().pc);
        if code.mark_at(pc).is_some() {
            let depth = self.depth_for_exits(StackId::Data);
            self.state.push(depth);
        } else if let Some(len) = self.activation().outline.literal_length(basic_block, pc) {
            self.close_literal(len)?;
        } else if code.gather_at(pc).is_some() && !self.may_use_stack_memory() {
            self.drop_mark();
            return Err(self.deoptimise(Reason::Interpreter));
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn close_literal(&mut self, len: usize) -> Built {
        self.drop_mark();
        self.need(StackId::Data, len)?;
        self.snapshot_before_mark();
        self.list_literal(len)
    }

    /// An exit corrects a literal's depth only in its local, so it must not find it on the stack.
    fn drop_mark(&mut self) {
        self.state.take(StackId::Data, 1);
        self.snapshot_before_mark();
    }

    fn snapshot_before_mark(&mut self) {
        if self.snapshot.is_none() {
            self.take_snapshot(self.activation().pc - 1);
        }
    }

    /// Packs the list as the interpreter would, as far as that can be told. Any packing that can
    /// hold the items is right, but code that meets several is slower.
    pub(super) fn list_literal(&mut self, count: usize) -> Built {
        self.need(StackId::Data, count)?;
        let items = self.state.top(StackId::Data, count);
        let seen = self.profile().result.get();
        let suits = |packing: Packing| {
            let types = packing.item_types();
            let is_usual = seen == TypeSet::packed(packing) && self.speculates();
            let is_likely = |&item: &Node| {
                self.types(item) == types
                    || (is_usual && self.types(item).meets(types))
                    || (seen.is_empty() && self.speculates() && self.likely(item) == types)
            };
            items.iter().all(is_likely)
        };
        let packing = Packing::ALL.into_iter().find(|&it| suits(it)).unwrap_or(Packing::Mixed);
        if let Some(tag) = packing.item_types().tag() {
            for depth in 1..=count {
                self.narrow(self.state.top(StackId::Data, depth)[0], tag)?;
            }
        }
        self.allocate(Allocation::List(packing, count))
    }
}
