//! Strings and symbols.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::Value;
use davit_runtime::primitive::Intrinsic;
use davit_runtime::value::{Packing, Tag, Text};

use crate::lower::interval::Interval;
use crate::lower::memory::{Address, Field, PAYLOAD, Region};
use crate::lower::value::Val;
use crate::lower::{Lowered, Lowering};

/// No string in memory is longer.
const LENGTHS: Interval = Interval::new(0, 1 << 48);

impl Lowering<'_, '_> {
    fn text_field(&mut self, text: Val, offset: usize, bytes: u8) -> Val {
        self.field(text, Field { of: Tag::Text, region: Region::Immutable, offset, bytes })
    }

    /// Guards that each character is one byte.
    pub(super) fn ascii_length(&mut self, text: Val) -> Lowered<Val> {
        let is_ascii = self.text_field(text, Text::ASCII_OFFSET, 1);
        self.guard_that(is_ascii, IntCC::NotEqual, Val::int(0))?;
        Ok(Val { range: LENGTHS, ..self.text_field(text, Text::LEN_OFFSET, 8) })
    }

    fn code_at(&mut self, text: Val, index: Val) -> Lowered<Val> {
        let len = self.ascii_length(text)?;
        self.guard_index(index, len)?;
        let bytes = self.text_field(text, Text::BYTES_OFFSET, 8);
        let byte = self.wrapping(Intrinsic::Add, bytes, index, Interval::FULL);
        let byte = Address::new(Region::Immutable, self.payload(byte), 0);
        Ok(self.load_integer(byte, 1, Interval::new(0, 127)))
    }

    pub(super) fn character_at(&mut self) -> Lowered<Val> {
        let [text, index] = self.state.pop();
        let code = self.code_at(text, index)?;
        let characters = Val::constant(Value::List(self.plan.vm.heap.characters()));
        let character = self.item_address(characters, Packing::Mixed, code).plus(PAYLOAD);
        Ok(self.load_payload(Tag::Text, Address { region: Region::Immutable, ..character }))
    }

    pub(super) fn first_code(&mut self) -> Lowered<Val> {
        let [text] = self.state.pop();
        self.code_at(text, Val::int(0))
    }

    /// Decides by the address, or by the first byte and the length, which settles most comparisons.
    pub(super) fn same_text(&mut self, a: Val, b: Val) -> Lowered<Val> {
        let [lead, other_lead] = [a, b].map(|text| match text.as_constant() {
            Some(Value::Text(it) | Value::Symbol(it)) => Val::int(it.lead().into()),
            _ => self.text_field(text, Text::LEAD_OFFSET, 2),
        });
        let alike = self.compare(IntCC::Equal, lead, other_lead);
        let is_short = |it: Val| matches!(it.as_constant(), Some(Value::Text(it) | Value::Symbol(it)) if it.len() <= 1);
        if is_short(a) || is_short(b) {
            return Ok(alike);
        }
        let [a, b, alike] = [a, b, alike].map(|it| self.payload(it));
        let identical = self.ins().icmp(IntCC::Equal, a, b);
        let unsettled = self.ins().bxor(alike, identical);
        self.guard_not(unsettled)?;
        Ok(self.plain(Tag::Bool, identical))
    }
}
