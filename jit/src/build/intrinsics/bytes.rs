//! Bytes. They share the regions of lists, since the words that change the one change the other.

use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::native::Reason;
use davit_runtime::value::{Bytes, Handle, Packing};

use crate::build::{Builder, Built, Place};
use crate::graph::{Access, Format, Node, Regions};

/// Zero in any other object.
const VIEW: Access = Access::new(Regions::NONE, Format::WORD, Handle::BYTE_VIEW_OFFSET);
const ADDRESS: Access = Access::new(Regions::LIST_LAYOUT, Format::WORD, Bytes::VIEW_ADDRESS_OFFSET);
const LEN: Access =
    Access::new(Regions::LIST_LENGTHS, Format::Length { bytes: 8 }, Bytes::VIEW_LEN_OFFSET);
const CONTENTS: Access = Access::new(Regions::items(Packing::Bools), Format::BYTE, 0);

impl Builder<'_> {
    pub(super) fn byte_count(&mut self, object: Node) -> Built<Node> {
        self.view_field(object, LEN)
    }

    pub(super) fn byte_at(&mut self, object: Node, index: Node) -> Built<Node> {
        let place = self.checked_byte(object, index)?;
        Ok(self.load_from(place))
    }

    pub(super) fn put_byte(&mut self, object: Node, index: Node, byte: Node) -> Built {
        let place = self.checked_byte(object, index)?;
        let is_byte = self.compare_with(byte, IntCC::UnsignedLessThanOrEqual, u8::MAX.into());
        self.guard(is_byte, Reason::Operand)?;
        self.store_to(place, byte);
        Ok(())
    }

    fn checked_byte(&mut self, object: Node, index: Node) -> Built<Place> {
        let len = self.view_field(object, LEN)?;
        let base = self.view_field(object, ADDRESS)?;
        let anchor = self.guard_index(index, len)?;
        Ok(Place { access: CONTENTS, base, index, anchor })
    }

    /// Guards that the object is bytes.
    fn view_field(&mut self, object: Node, field: Access) -> Built<Node> {
        let view = self.load(VIEW, object);
        let is_bytes = self.compare_with(view, IntCC::NotEqual, 0);
        let anchor = self.guard(is_bytes, Reason::Operand)?;
        let place = self.place(field, view);
        Ok(self.load_from(Place { anchor, ..place }))
    }
}
