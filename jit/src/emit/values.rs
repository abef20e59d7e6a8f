//! How a value is held in registers. That follows from its types: with one tag it is a bare
//! payload, and with several it is a tag and a payload.

use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use davit_runtime::Value;
use davit_runtime::native::Link;
use davit_runtime::value::{Tag, TypeSet};

use super::Emitter;
use super::memory::Address;
use crate::graph::{Instr, Node};

#[derive(Clone, Copy, Default)]
pub enum Held {
    /// It has no value, or one whose tag says it all. Constants are made where they are used.
    #[default]
    Nothing,
    Bare(ir::Value),
    Tagged {
        tag: ir::Value,
        bits: ir::Value,
    },
    /// A value of which only the tag has been loaded so far.
    InMemory {
        tag: ir::Value,
        address: Address,
    },
}

impl Held {
    /// The registers are those of [`register_types`].
    fn in_registers(registers: Vec<ir::Value>) -> Self {
        match registers[..] {
            [tag, bits] => Self::Tagged { tag, bits },
            [payload] => Self::Bare(payload),
            _ => Self::Nothing,
        }
    }
}

/// The register for a bare payload, if it has one.
pub fn payload_type(tag: Tag) -> Option<ir::Type> {
    match tag {
        Tag::Nil | Tag::Undefined | Tag::Hole => None,
        Tag::Float => Some(F64),
        Tag::Bool => Some(I8),
        _ => Some(I64),
    }
}

pub fn register_types(types: TypeSet) -> Vec<ir::Type> {
    types.tag().map_or(vec![I64, I64], |tag| payload_type(tag).into_iter().collect())
}

impl Emitter<'_, '_> {
    pub(super) fn add_parameter(&mut self, block: ir::Block, types: TypeSet) -> Held {
        let add = |of| self.builder.append_block_param(block, of);
        Held::in_registers(register_types(types).into_iter().map(add).collect())
    }

    /// Adds the registers in which a parameter with these types takes the value.
    pub(super) fn pass(&mut self, value: Node, types: TypeSet, registers: &mut Vec<ir::Value>) {
        match types.tag() {
            Some(tag) => registers.extend(payload_type(tag).map(|_| self.bare(value))),
            None => registers.extend([self.tag(value), self.bits(value)]),
        }
    }

    /// The payload of a value with one tag.
    pub(super) fn bare(&mut self, value: Node) -> ir::Value {
        match (&self.graph[value].instr, self.held[value]) {
            (&Instr::Constant(Value::Float(float)), _) => self.ins().f64const(float),
            (&Instr::Constant(Value::Bool(truth)), _) => self.ins().iconst(I8, i64::from(truth)),
            (&Instr::Constant(constant), _) => self.constant_bits(constant),
            (&Instr::Address(link), _) => self.link(link),
            (_, Held::Bare(payload)) => payload,
            _ => self.int(0),
        }
    }

    pub(super) fn int(&mut self, number: i64) -> ir::Value {
        self.ins().iconst(I64, number)
    }

    pub(super) fn tag(&mut self, value: Node) -> ir::Value {
        match (self.held[value], self.graph[value].types.tag()) {
            (Held::Tagged { tag, .. } | Held::InMemory { tag, .. }, _) => tag,
            (_, tag) => self.int(tag.map_or(0, |tag| tag as i64)),
        }
    }

    /// The payload as a whole word. Of a boolean in a tagged value, only the lowest byte counts.
    pub(super) fn bits(&mut self, value: Node) -> ir::Value {
        match (self.graph.as_constant(value), self.held[value], self.graph[value].types.tag()) {
            (Some(constant), ..) => self.constant_bits(constant),
            (_, Held::Tagged { bits, .. }, _) => bits,
            (_, Held::Bare(float), Some(Tag::Float)) => {
                self.ins().bitcast(I64, MemFlagsData::new(), float)
            }
            (_, Held::Bare(boolean), Some(Tag::Bool)) => self.ins().uextend(I64, boolean),
            _ => self.bare(value),
        }
    }

    pub(super) fn narrow(&mut self, value: Node, tag: Tag) -> Held {
        let Some(register) = payload_type(tag) else { return Held::Nothing };
        if let Held::InMemory { address, .. } = self.held[value] {
            return Held::Bare(self.load_at(register, address.plus(Value::PAYLOAD_OFFSET)));
        }
        let bits = self.bits(value);
        Held::Bare(match tag {
            Tag::Float => self.ins().bitcast(F64, MemFlagsData::new(), bits),
            Tag::Bool => self.ins().ireduce(I8, bits),
            _ => bits,
        })
    }

    pub(super) fn select(&mut self, node: Node) -> Held {
        let (data, mut if_true, mut if_false) = (&self.graph[node], Vec::new(), Vec::new());
        self.pass(data.inputs[1], data.types, &mut if_true);
        self.pass(data.inputs[2], data.types, &mut if_false);
        let condition = self.bare(data.inputs[0]);
        let select = |(a, b)| self.ins().select(condition, a, b);
        Held::in_registers(if_true.into_iter().zip(if_false).map(select).collect())
    }

    fn constant_bits(&mut self, constant: Value) -> ir::Value {
        if constant.tag().is_on_heap() {
            self.link(Link::Value(constant))
        } else {
            self.int(constant.bits() as i64)
        }
    }
}
