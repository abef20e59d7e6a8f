//! Strings and symbols.

use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::Value;
use davit_runtime::native::Reason;
use davit_runtime::value::{Tag, Text};

use crate::build::{Builder, Built, Place};
use crate::graph::{Access, Format, Instr, IntOp, Node, Operator, Regions};

const fn constant_field(format: Format, offset: usize) -> Access {
    Access::new(Regions::NONE, format, offset)
}

const IS_ASCII: Access = constant_field(Format::Payload(Tag::Bool), Text::ASCII_OFFSET);
const LEN: Access = constant_field(Format::Length { bytes: 8 }, Text::LEN_OFFSET);
const BYTES: Access = constant_field(Format::WORD, Text::BYTES_OFFSET);
const LEAD: Access = constant_field(Format::Narrow { bytes: 2, signed: false }, Text::LEAD_OFFSET);
/// In the items of [`Heap::characters`](davit_runtime::Heap::characters).
const CHARACTERS: Access = Access {
    scale: size_of::<Value>() as u8,
    ..constant_field(Format::Payload(Tag::Text), Value::PAYLOAD_OFFSET)
};

impl Builder<'_> {
    /// Guards that each character is one byte.
    pub(super) fn ascii_length(&mut self, text: Node) -> Built<Node> {
        let is_ascii = self.load(IS_ASCII, text);
        self.guard(is_ascii, Reason::Operand)?;
        Ok(self.load(LEN, text))
    }

    pub(super) fn character_at(&mut self, text: Node, index: Node) -> Built<Node> {
        let code = self.code_at(text, index)?;
        let characters = self.graph.constant(Value::List(self.request.vm.heap.characters()));
        let base = self.load(Access { regions: Regions::NONE, ..Access::LIST_ITEMS }, characters);
        Ok(self.load_from(Place { access: CHARACTERS, base, index: code, anchor: None }))
    }

    pub(super) fn first_code(&mut self, text: Node) -> Built<Node> {
        let first = self.graph.int(0);
        self.code_of_character(text).map_or_else(|| self.code_at(text, first), Ok)
    }

    pub(super) fn type_name(&mut self, value: Node) -> Built<Node> {
        let Some(tag) = self.types(value).tag() else { return Err(self.call_instead()) };
        let name = self.request.vm.heap.shared_text(tag.type_name());
        Ok(self.graph.constant(Value::Symbol(name)))
    }

    pub(super) fn same_text(&mut self, a: Node, b: Node) -> Node {
        for (text, other) in [(a, b), (b, a)] {
            let Some(Value::Text(constant) | Value::Symbol(constant)) =
                self.graph.as_constant(other)
            else {
                continue;
            };
            if let (Some(code), &[byte]) = (self.code_of_character(text), constant.as_bytes()) {
                return self.compare_with(code, IntCC::Equal, byte.into());
            }
            if constant.len() <= 1 && self.graph.as_constant(text).is_none() {
                let lead = self.load(LEAD, text);
                return self.compare_with(lead, IntCC::Equal, constant.lead().into());
            }
        }
        self.pure(Operator::TextEqual, &[a, b])
    }

    /// The code that a one-character string was made from, if it was.
    fn code_of_character(&self, text: Node) -> Option<Node> {
        let data = &self.graph[text];
        matches!(data.instr, Instr::Load(CHARACTERS)).then(|| data.inputs[1])
    }

    fn code_at(&mut self, text: Node, index: Node) -> Built<Node> {
        let len = self.ascii_length(text)?;
        let anchor = self.guard_index(index, len)?;
        let base = self.load(BYTES, text);
        let byte =
            self.load_from(Place { access: constant_field(Format::BYTE, 0), base, index, anchor });
        // The mask keeps the code a valid index even if it is loaded ahead of the first guard.
        Ok(self.with_constant(Operator::Int(IntOp::And), byte, 0x7F))
    }
}
