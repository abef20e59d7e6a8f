//! Strings and symbols.

use cranelift_codegen::ir::condcodes::IntCC;
use davit_runtime::Value;
use davit_runtime::native::Reason;
use davit_runtime::value::{Tag, Text};

use crate::build::{Builder, Built, Place};
use crate::graph::{Access, Format, Instr, IntOp, Interval, Node, Operator, Regions};

const fn constant_field(format: Format, offset: usize) -> Access {
    Access::new(Regions::NONE, format, offset)
}

const IS_ASCII: Access = constant_field(Format::Payload(Tag::Bool), Text::ASCII_OFFSET);
const INLINE_LEN: Access =
    constant_field(Format::Narrow { bytes: 2, signed: false }, Text::INLINE_LEN_OFFSET);
const LEAD: Access = constant_field(Format::Narrow { bytes: 4, signed: false }, Text::LEAD_OFFSET);
/// This may be loaded from any string, but means something only in a long one.
const LONG_LEN: Access = constant_field(Format::WORD, Text::LONG_LEN_OFFSET);
/// Indexed by the byte. Only a long string is sure to have more than the first word.
const TAIL_WORD: Access = Access { scale: 1, ..constant_field(Format::WORD, Text::TAIL_OFFSET) };
/// Indexed by the offset in the string, plus the distance if the string is long.
const BYTES: Access = constant_field(Format::BYTE, Text::TAIL_OFFSET);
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
        let inline_len = self.load(INLINE_LEN, text);
        let long_len = self.load(LONG_LEN, text);
        let len = self.if_long(text, long_len, inline_len);
        // The mask changes no length. It tells the passes that this is one.
        Ok(self.with_constant(Operator::Int(IntOp::And), len, Interval::BYTE_COUNT.high))
    }

    fn if_long(&mut self, text: Node, then: Node, otherwise: Node) -> Node {
        let inline_len = self.load(INLINE_LEN, text);
        let is_long = self.compare_with(inline_len, IntCC::Equal, Text::LONG.into());
        self.pure(Operator::Select, &[is_long, then, otherwise])
    }

    /// From a string's tail to its bytes.
    fn distance(&mut self, text: Node) -> Node {
        let zero = self.graph.int(0);
        let offset = self.graph.int((Text::DISTANCE_OFFSET - Text::TAIL_OFFSET) as i64);
        let index = self.if_long(text, offset, zero);
        let word = self.load_from(Place { access: TAIL_WORD, base: text, index, anchor: None });
        self.if_long(text, word, zero)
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
            let Some(Value::Text(constant)) = self.graph.as_constant(other) else { continue };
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
        let distance = self.distance(text);
        let index = self.pure(Operator::ADD, &[distance, index]);
        let byte = self.load_from(Place { access: BYTES, base: text, index, anchor });
        // The mask keeps the code a valid index even if it is loaded ahead of the first guard.
        Ok(self.with_constant(Operator::Int(IntOp::And), byte, 0x7F))
    }
}
