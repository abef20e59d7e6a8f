//! The code of [`ProofChecks`](crate::ProofChecks). With them off, nothing here emits anything.
//!
//! A check neither branches nor changes what is known, so the code around it stays as it would be.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use davit_runtime::value::{Class, Tag};

use super::Lowering;
use super::interval::Interval;
use super::memory::{Address, PAYLOAD, VALUE_SIZE};
use super::value::{Form, Val};

impl Lowering<'_, '_> {
    /// A walk that will be redone needs no checks.
    fn checks_proofs(&self) -> bool {
        self.plan.options.proof_checks.is_some() && !self.lessons.is_new
    }

    /// Records `claim` as false unless `holds` is non-zero.
    fn check(&mut self, holds: ir::Value, claim: &'static str) {
        let Some(checks) = &self.plan.options.proof_checks else { return };
        let number = checks.add_claim(self.plan.code.word.name.clone(), self.pc, claim);
        let number = self.ins().iconst(I64, number as i64);
        let record = self.ins().iconst(I64, checks.record_address() as i64);
        let earlier = self.ins().load(I64, MemFlagsData::trusted(), record, 0);
        let latest = self.ins().select(holds, earlier, number);
        self.ins().store(MemFlagsData::trusted(), latest, record, 0);
    }

    fn check_equal(&mut self, a: ir::Value, b: ir::Value, claim: &'static str) {
        let holds = self.ins().icmp(IntCC::Equal, a, b);
        self.check(holds, claim);
    }

    /// Checks each value on the stacks and in the locals of which something new is believed.
    pub(super) fn check_values(&mut self) {
        if !self.checks_proofs() {
            return;
        }
        let places = self.state.places(self.plan.liveness.at(self.pc));
        let values: Vec<_> = places.into_iter().map(|place| self.state.get(place)).collect();
        let checked = std::mem::replace(&mut self.state.checked, values.clone());
        for &value in &values {
            let is_unchanged = |old: &Val| {
                old.is_held_like(value) && old.class == value.class && old.range == value.range
            };
            if checked.iter().any(is_unchanged) {
                continue;
            }
            self.check_value(value);
            if let Some(&copy) = values.iter().find(|it| it.is(value) && !it.is_held_like(value)) {
                let (tag, tag_of_copy) = (self.tag_of(value), self.tag_of(copy));
                self.check_equal(tag, tag_of_copy, "two values are copies of one");
            }
        }
    }

    fn check_value(&mut self, value: Val) {
        match value.form {
            Form::Plain(payload) if value.class == Class::INT => {
                self.check_range(payload, value.range)
            }
            Form::Tagged { tag, .. } if value.class != Class::ANY => {
                let allowed = value.class.tags().map(|tag| 1 << tag as i64).sum::<i64>();
                let allowed = self.ins().iconst(I64, allowed);
                let shifted = self.ins().ushr(allowed, tag);
                let holds = self.ins().band_imm_s(shifted, 1);
                self.check(holds, "a value has one of the inferred types");
            }
            _ => {}
        }
    }

    pub(super) fn check_range(&mut self, integer: ir::Value, range: Interval) {
        if self.checks_proofs() && range != Interval::FULL {
            let above_low = self.ins().iadd_imm_s(integer, range.low.wrapping_neg());
            let width = range.high.wrapping_sub(range.low);
            let holds = self.ins().icmp_imm_s(IntCC::UnsignedLessThanOrEqual, above_low, width);
            self.check(holds, "an integer lies in the inferred range");
        }
    }

    /// Stands in for a guard that was left out.
    pub(super) fn check_comparison(&mut self, a: Val, condition: IntCC, b: Val) {
        if self.checks_proofs() {
            let (a, b) = (self.payload(a), self.payload(b));
            let holds = self.ins().icmp(condition, a, b);
            self.check(holds, "a guard cannot fail");
        }
    }

    pub(super) fn check_tag(&mut self, at: Address, tag: Tag) {
        if self.checks_proofs() {
            let (found, tag) = (self.load_raw(I64, at), self.ins().iconst(I64, tag as i64));
            self.check_equal(found, tag, "a value in memory has the inferred type");
        }
    }

    /// Stands in for a load of `bytes` that was left out, because it would give `known`.
    pub(super) fn check_memory(&mut self, at: Address, bytes: u8, known: Val) {
        const CLAIM: &str = "memory still holds what was last loaded or stored";
        if !self.checks_proofs() {
            return;
        }
        if i32::from(bytes) == VALUE_SIZE {
            let (found, tag) = (self.load_raw(I64, at), self.tag_of(known));
            self.check_equal(found, tag, CLAIM);
            // The bytes that a type does not use may hold anything.
            match known.tag() {
                None | Some(Tag::Nil | Tag::Undefined) => {}
                Some(Tag::Bool) => self.check_memory(at.plus(PAYLOAD), 1, known),
                Some(_) => self.check_memory(at.plus(PAYLOAD), 8, known),
            }
            return;
        }
        let width = ir::Type::int_with_byte_size(bytes.into()).unwrap_or(I8);
        let (mut found, bits) = (self.load_raw(width, at), self.bits_of(known));
        if width != I64 {
            found = self.ins().uextend(I64, found);
        }
        self.check_equal(found, bits, CLAIM);
    }
}
