//! Comparing strings. The runtime is asked only about long ones of one length.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I16, I32, I64};
use cranelift_codegen::ir::{self, InstBuilder};
use davit_runtime::Value;
use davit_runtime::native::abi::Helper;
use davit_runtime::value::Text;

use super::Emitter;
use super::memory::Address;
use crate::graph::Node;

const WORD: usize = size_of::<u64>();
const _: () = assert!(Text::LONGEST_PADDED == 2 * WORD);

impl Emitter<'_, '_> {
    /// The address, or the first byte and the length, settle most comparisons.
    pub(super) fn text_equal(&mut self, a: Node, b: Node) -> ir::Value {
        let [lead, other_lead] = [a, b].map(|text| self.lead(text));
        let (a, b) = (self.bare(a), self.bare(b));
        let are_alike = self.ins().icmp(IntCC::Equal, lead, other_lead);
        let are_identical = self.ins().icmp(IntCC::Equal, a, b);
        let is_unsettled = self.ins().bxor(are_alike, are_identical);
        let (unsettled, (done, answer)) = (self.cold_block(), self.join_block(I8));
        self.branch_if(is_unsettled, unsettled);
        self.ins().jump(done, &[are_identical.into()]);

        self.builder.switch_to_block(unsettled);
        self.compare_contents(a, b, done);
        self.builder.switch_to_block(done);
        answer
    }

    fn lead(&mut self, text: Node) -> ir::Value {
        if let Some(Value::Text(constant)) = self.graph.as_constant(text) {
            return self.ins().iconst(I32, i64::from(constant.lead()));
        }
        let text = self.bare(text);
        self.load_at(I32, Address::new(text).plus(Text::LEAD_OFFSET))
    }

    /// Goes to `done` with whether two strings of one inline length are equal. Short ones are
    /// padded with zeros to one word or two.
    fn compare_contents(&mut self, a: ir::Value, b: ir::Value, done: ir::Block) {
        let [long, padded, two_words] = [(); 3].map(|()| self.cold_block());
        let len = self.load_at(I16, Address::new(a).plus(Text::INLINE_LEN_OFFSET));
        let is_longer = |this: &mut Self, bytes: usize| {
            this.ins().icmp_imm_s(IntCC::UnsignedGreaterThan, len, bytes as i64)
        };
        let is_long = is_longer(self, Text::LONGEST_PADDED);
        self.ins().brif(is_long, long, &[], padded, &[]);

        self.builder.switch_to_block(padded);
        let (start_agrees, has_more) = (self.words_agree(a, b, 0), is_longer(self, WORD));
        let goes_on = self.ins().band(start_agrees, has_more);
        self.ins().brif(goes_on, two_words, &[], done, &[start_agrees.into()]);

        self.builder.switch_to_block(two_words);
        let rest_agrees = self.words_agree(a, b, WORD);
        self.ins().jump(done, &[rest_agrees.into()]);

        self.builder.switch_to_block(long);
        let are_equal = self.call_helper(Helper::TextEqual, &[a, b]);
        let are_equal = self.ins().ireduce(I8, are_equal);
        self.ins().jump(done, &[are_equal.into()]);
    }

    fn words_agree(&mut self, a: ir::Value, b: ir::Value, offset: usize) -> ir::Value {
        let [a, b] = [a, b]
            .map(|text| self.load_at(I64, Address::new(text).plus(Text::TAIL_OFFSET + offset)));
        self.ins().icmp(IntCC::Equal, a, b)
    }
}
