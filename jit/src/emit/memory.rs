//! Loads and stores.

use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use davit_runtime::Value;
use davit_runtime::native::Link;
use davit_runtime::value::Tag;

use super::Emitter;
use super::values::{Held, payload_type};
use crate::graph::{Access, Block, Format, Graph, Instr, Node, Operator, Regions};

#[derive(Clone, Copy)]
pub struct Address {
    base: ir::Value,
    offset: i32,
}

impl Address {
    pub fn new(base: ir::Value) -> Self {
        Self { base, offset: 0 }
    }

    #[must_use]
    pub fn plus(self, bytes: usize) -> Self {
        Self { offset: self.offset + bytes as i32, ..self }
    }

    /// The place of a value in an array of them.
    #[must_use]
    pub fn slot(self, index: usize) -> Self {
        self.plus(index * size_of::<Value>())
    }
}

/// The loads of whole values that are only tested and narrowed, before anything is written. Their
/// payloads are loaded after the test, and straight into the right kind of register.
pub fn loads_to_split(graph: &Graph, order: &[Block]) -> SecondaryMap<Node, bool> {
    let mut is_split = SecondaryMap::new();
    // Nodes with the same number have no store or end of a block between them.
    let mut stretches = SecondaryMap::<Node, usize>::new();
    let mut stretch = 0;
    for &node in order.iter().flat_map(|&block| &graph[block].nodes) {
        let data = &graph[node];
        stretches[node] = stretch;
        is_split[node] = matches!(data.instr, Instr::Load(Access { format: Format::Value, .. }));
        for &input in &data.inputs {
            is_split[input] &= match data.instr {
                Instr::Pure(Operator::HasTag(_)) => true,
                Instr::Pure(Operator::Narrow(_)) => stretches[input] == stretch,
                _ => false,
            };
        }
        stretch += usize::from(data.instr.is_terminator() || data.instr.writes() != Regions::NONE);
    }
    is_split
}

/// Every access has been checked. Those of the linear memory need not be aligned.
fn flags() -> MemFlagsData {
    MemFlagsData::new().with_notrap()
}

fn integer_type(bytes: u8) -> ir::Type {
    ir::Type::int_with_byte_size(bytes.into()).unwrap_or(I64)
}

impl Emitter<'_, '_> {
    pub(super) fn load(&mut self, node: Node, access: Access) -> Held {
        let address = self.address(access, &self.graph[node].inputs);
        if self.is_loaded_late[node] {
            return Held::InMemory { tag: self.load_at(I64, address), address };
        }
        self.load_as(access.format, address)
    }

    pub(super) fn load_as(&mut self, format: Format, address: Address) -> Held {
        let (bytes, signed) = match format {
            Format::Value => {
                let tag = self.load_at(I64, address);
                return Held::Tagged {
                    tag,
                    bits: self.load_at(I64, address.plus(Value::PAYLOAD_OFFSET)),
                };
            }
            Format::Payload(tag) => {
                return payload_type(tag)
                    .map_or(Held::Nothing, |of| Held::Bare(self.load_at(of, address)));
            }
            Format::Narrow { bytes, signed } => (bytes, signed),
            Format::Length { bytes } => (bytes, false),
        };
        let Address { base, offset } = address;
        Held::Bare(match (bytes, signed) {
            (1, false) => self.ins().uload8(I64, flags(), base, offset),
            (1, true) => self.ins().sload8(I64, flags(), base, offset),
            (2, false) => self.ins().uload16(I64, flags(), base, offset),
            (2, true) => self.ins().sload16(I64, flags(), base, offset),
            (4, false) => self.ins().uload32(flags(), base, offset),
            (4, true) => self.ins().sload32(flags(), base, offset),
            _ => self.load_at(I64, address),
        })
    }

    pub(super) fn store(&mut self, access: Access, inputs: &[Node], keeps_tag: bool) {
        let (address, value) = (self.address(access, inputs), inputs[2]);
        if keeps_tag {
            self.store_payload(value, address.plus(Value::PAYLOAD_OFFSET));
        } else {
            self.store_as(access.format, value, address);
        }
        if access.needs_barrier() {
            self.write_barrier(inputs[3], value);
        }
    }

    pub(super) fn store_as(&mut self, format: Format, value: Node, address: Address) {
        match format {
            Format::Value => {
                let tag = self.tag(value);
                self.store_at(tag, address);
                self.store_payload(value, address.plus(Value::PAYLOAD_OFFSET));
            }
            Format::Payload(_) | Format::Length { bytes: 8 } => {
                let payload = self.bare(value);
                self.store_at(payload, address);
            }
            Format::Narrow { bytes, .. } | Format::Length { bytes } => {
                let narrow = match self.graph.as_int(value) {
                    Some(number) => {
                        self.ins().iconst(integer_type(bytes), number & ((1 << (8 * bytes)) - 1))
                    }
                    None => {
                        let whole = self.bare(value);
                        self.ins().ireduce(integer_type(bytes), whole)
                    }
                };
                self.store_at(narrow, address);
            }
        }
    }

    /// Writes the second word of a value.
    pub(super) fn store_payload(&mut self, value: Node, address: Address) {
        let payload = match (self.held[value], self.graph[value].types.tag()) {
            (_, Some(tag)) if payload_type(tag).is_none() => return,
            (Held::Bare(float), Some(Tag::Float)) => float,
            _ => self.bits(value),
        };
        self.store_at(payload, address);
    }

    pub(super) fn load_at(&mut self, of: ir::Type, address: Address) -> ir::Value {
        self.ins().load(of, flags(), address.base, address.offset)
    }

    pub(super) fn store_at(&mut self, value: ir::Value, address: Address) {
        self.ins().store(flags(), value, address.base, address.offset);
    }

    pub(super) fn store_int(&mut self, number: i64, address: Address) {
        let number = self.int(number);
        self.store_at(number, address);
    }

    /// An address cannot scale an index by the size of a value, so that is done only once.
    fn scaled(&mut self, index: Node, scale: u8) -> ir::Value {
        if let Some(&distance) = self.scaled_indexes.get(&(index, scale)) {
            return distance;
        }
        let bare = self.bare(index);
        let distance = if scale == 1 { bare } else { self.multiply_by(bare, scale.into()) };
        self.scaled_indexes.insert((index, scale), distance);
        distance
    }

    /// `inputs` start with the base and the index.
    pub(super) fn address(&mut self, access: Access, inputs: &[Node]) -> Address {
        let (base, index, offset) = (inputs[0], inputs[1], access.offset);
        if self.graph.as_int(index) == Some(0) {
            return Address { base: self.bare(base), offset };
        }
        let distance = self.scaled(index, access.scale);
        let is_linear_memory = matches!(self.graph[base].instr, Instr::Address(Link::LinearMemory));
        if is_linear_memory && self.has_real_linear_addresses() {
            return Address { base: distance, offset };
        }
        let base = self.bare(base);
        Address { base: self.ins().iadd(base, distance), offset }
    }
}
