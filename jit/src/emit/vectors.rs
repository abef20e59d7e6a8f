//! Instructions on vectors.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::types::{F64X2, I8, I8X16, I64X2};

use super::Emitter;
use super::values::Held;
use crate::graph::{Lanes, Node, VectorOp};

impl Emitter<'_, '_> {
    pub(super) fn vector(&mut self, lanes: Lanes, operation: VectorOp, inputs: &[Node]) -> Held {
        let vector_type = match lanes {
            Lanes::Ints => I64X2,
            Lanes::Floats => F64X2,
            Lanes::Bytes => I8X16,
        };
        Held::Bare(match operation {
            VectorOp::Splat => {
                let mut scalar = self.bare(inputs[0]);
                if self.builder.func.dfg.value_type(scalar) != vector_type.lane_type() {
                    scalar = self.ins().ireduce(I8, scalar);
                }
                self.ins().splat(vector_type, scalar)
            }
            VectorOp::Load(access) => {
                let address = self.address(access, inputs);
                self.load_at(vector_type, address)
            }
            VectorOp::Store(access) => {
                let (address, vector) = (self.address(access, inputs), self.bare(inputs[2]));
                self.store_at(vector, address);
                return Held::Nothing;
            }
            VectorOp::Apply(operator) => self.pure(operator, inputs),
            VectorOp::Extract(lane) => {
                let vector = self.bare(inputs[0]);
                self.ins().extractlane(vector, lane)
            }
        })
    }
}
