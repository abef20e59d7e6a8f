//! Integers that may not fit an `Int`.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};
use davit_runtime::native::abi::Helper;
use davit_runtime::native::{ExactOp, Link, Scratch};
use davit_runtime::value::Tag;

use super::Emitter;
use super::memory::Address;
use super::values::Held;
use crate::graph::{Arithmetic, Division, Format, Node};

// The tag of a 64-bit integer is found by masking its sign.
const _: () = assert!(Tag::Int as u8 == 0);

impl Emitter<'_, '_> {
    /// Asks the runtime, unless the operands and the result all turn out to be `Int`s.
    pub(super) fn exact(&mut self, operation: ExactOp, a: Node, b: Node) -> Held {
        let (done, tag) = self.join_block(I64);
        let bits = self.builder.append_block_param(done, I64);
        let arithmetic = match operation {
            ExactOp::Add => Some(Arithmetic::Add),
            ExactOp::Subtract => Some(Arithmetic::Subtract),
            ExactOp::Multiply => Some(Arithmetic::Multiply),
            _ => None,
        };
        if let Some(arithmetic) = arithmetic {
            let (is_wide, tags) = (self.cold_block(), [a, b].map(|operand| self.tag(operand)));
            let tags = self.ins().bor(tags[0], tags[1]);
            self.branch_if(tags, is_wide);
            let (x, y) = (self.bits(a), self.bits(b));
            let (result, overflows) = self.with_overflow(arithmetic, x, y);
            self.branch_if(overflows, is_wide);
            let int = self.int(Tag::Int as i64);
            self.ins().jump(done, &[int.into(), result.into()]);
            self.builder.switch_to_block(is_wide);
        }
        let window = Address::new(self.link(Link::Scratch(Scratch::DATA_WINDOW)));
        self.store_as(Format::Value, a, window);
        self.store_as(Format::Value, b, window.slot(1));
        let operation = self.int(operation as i64);
        self.call_helper(Helper::Exact, &[operation]);
        let halves = [0, davit_runtime::Value::PAYLOAD_OFFSET]
            .map(|offset| self.load_at(I64, window.plus(offset)).into());
        self.ins().jump(done, &halves);
        self.builder.switch_to_block(done);
        Held::Tagged { tag, bits }
    }

    pub(super) fn unsigned_from_bits(&mut self, bits: Node) -> Held {
        let bits = self.bare(bits);
        Held::Tagged { tag: self.tag_of_unsigned(bits), bits }
    }

    pub(super) fn is_unsigned(&mut self, value: Node) -> ir::Value {
        let (tag, bits) = (self.tag(value), self.bits(value));
        let expected = self.tag_of_unsigned(bits);
        self.ins().icmp(IntCC::Equal, tag, expected)
    }

    pub(super) fn wide_remainder(&mut self, division: Division, inputs: &[Node]) -> ir::Value {
        let operands: Vec<ir::Value> = inputs.iter().map(|&input| self.bare(input)).collect();
        let helper = if division == Division::Unsigned {
            Helper::UnsignedRemainder
        } else {
            Helper::SignedRemainder
        };
        self.call_helper(helper, &operands)
    }

    fn tag_of_unsigned(&mut self, bits: ir::Value) -> ir::Value {
        let sign = self.ins().sshr_imm_s(bits, 63);
        self.ins().band_imm_s(sign, Tag::Unsigned as i64)
    }
}
