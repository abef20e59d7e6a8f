//! A value as the compiler sees it. Where its type is known, its tag is not there.

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use davit_runtime::Value;
use davit_runtime::native::Link;
use davit_runtime::value::{Class, Tag};
use foldhash::HashMap;

use super::interval::Interval;
use super::known::Fact;
use super::{Lowered, Lowering};

#[derive(Clone, Copy)]
pub enum Form {
    Constant(Value),
    /// The payload of the class's one tag, in [`payload_type`].
    Plain(ir::Value),
    /// A Forth flag that is still the condition it came from.
    Flag(ir::Value),
    Tagged {
        tag: ir::Value,
        bits: ir::Value,
    },
}

#[derive(Clone, Copy)]
pub struct Val {
    /// Shared by copies, so that what a guard proves of one is known of all. Zero in a constant.
    pub id: u32,
    pub form: Form,
    pub class: Class,
    /// Where it lies, if it is an integer.
    pub range: Interval,
    /// The bound that a comparison last put on it. A loop counter's range widens to this.
    pub tested: Interval,
}

impl Val {
    pub fn constant(value: Value) -> Self {
        let range = if let Value::Int(it) = value { Interval::point(it) } else { Interval::FULL };
        Self {
            id: 0,
            form: Form::Constant(value),
            class: Class::of(value.tag()),
            range,
            tested: Interval::FULL,
        }
    }

    pub fn int(number: i64) -> Self {
        Self::constant(Value::Int(number))
    }

    pub fn tag(self) -> Option<Tag> {
        self.class.tag()
    }

    pub fn as_constant(self) -> Option<Value> {
        match self.form {
            Form::Constant(value) => Some(value),
            _ => self.as_int().map(Value::Int),
        }
    }

    pub fn as_int(self) -> Option<i64> {
        self.range.as_point().filter(|_| self.class == Class::INT)
    }

    /// Whether the two are one value, whatever has been learnt about either.
    pub fn is(self, other: Self) -> bool {
        match (self.form, other.form) {
            (Form::Constant(a), Form::Constant(b)) => a.is(b),
            _ => self.id == other.id,
        }
    }

    /// Whether the two are also held in the same registers.
    pub fn is_held_like(self, other: Self) -> bool {
        self.is(other)
            && match (self.form, other.form) {
                (Form::Plain(a), Form::Plain(b)) | (Form::Flag(a), Form::Flag(b)) => {
                    a == b && self.class == other.class
                }
                (Form::Tagged { tag, bits }, Form::Tagged { tag: b_tag, bits: b_bits }) => {
                    (tag, bits) == (b_tag, b_bits)
                }
                (a, b) => matches!((a, b), (Form::Constant(_), Form::Constant(_))),
            }
    }
}

/// The registers that carry a value of this class.
pub fn register_types(class: Class) -> &'static [ir::Type] {
    match class.tag() {
        None => &[I64, I64],
        Some(Tag::Nil | Tag::Undefined) => &[],
        Some(Tag::Float) => &[F64],
        Some(Tag::Bool) => &[I8],
        Some(_) => &[I64],
    }
}

fn payload_type(tag: Tag) -> ir::Type {
    register_types(Class::of(tag)).first().copied().unwrap_or(I64)
}

/// A comparison of two integers.
#[derive(Clone, Copy)]
pub struct Comparison {
    pub condition: IntCC,
    pub operands: [Val; 2],
}

#[derive(Default)]
pub struct Values {
    last_id: u32,
    /// What each condition compared, so that a branch on it can narrow the operands.
    comparisons: HashMap<ir::Value, Comparison>,
}

impl Lowering<'_, '_> {
    pub(super) fn fresh(&mut self, form: Form, class: Class, range: Interval) -> Val {
        self.values.last_id += 1;
        Val { id: self.values.last_id, form, class, range, tested: Interval::FULL }
    }

    pub(super) fn plain(&mut self, tag: Tag, payload: ir::Value) -> Val {
        self.fresh(Form::Plain(payload), Class::of(tag), Interval::FULL)
    }

    pub(super) fn integer(&mut self, payload: ir::Value, range: Interval) -> Val {
        self.check_range(payload, range);
        range
            .as_point()
            .map_or_else(|| self.fresh(Form::Plain(payload), Class::INT, range), Val::int)
    }

    pub(super) fn tagged(&mut self, tag: ir::Value, bits: ir::Value) -> Val {
        self.fresh(Form::Tagged { tag, bits }, Class::ANY, Interval::FULL)
    }

    /// A value of `class` from the next of `registers`; the inverse of [`Self::registers`].
    pub(super) fn received(
        &mut self,
        class: Class,
        range: Interval,
        registers: &mut impl Iterator<Item = ir::Value>,
    ) -> Val {
        let parts: Vec<_> = registers.take(register_types(class).len()).collect();
        match parts[..] {
            [tag, bits] => self.fresh(Form::Tagged { tag, bits }, class, range),
            [payload] => self.fresh(Form::Plain(payload), class, range),
            _ => Val::constant(if class.tag() == Some(Tag::Nil) {
                Value::Nil
            } else {
                Value::Undefined
            }),
        }
    }

    /// Appends what carries `value` as a member of `class`, which must include it.
    pub(super) fn registers(&mut self, value: Val, class: Class, out: &mut Vec<ir::Value>) {
        match register_types(class).len() {
            2 => out.extend([self.tag_of(value), self.bits_of(value)]),
            1 => out.push(self.payload(value)),
            _ => {}
        }
    }

    /// The payload of a value whose tag is known.
    pub(super) fn payload(&mut self, value: Val) -> ir::Value {
        match value.as_constant().map_or(value.form, Form::Constant) {
            Form::Constant(Value::Float(it)) => self.ins().f64const(it),
            Form::Constant(it) if it.tag().is_on_heap() => self.link(Link::Value(it)),
            Form::Constant(it) => self.ins().iconst(payload_type(it.tag()), it.bits() as i64),
            Form::Plain(payload) | Form::Tagged { bits: payload, .. } => payload,
            Form::Flag(condition) => self.ins().bmask(I64, condition),
        }
    }

    pub(super) fn tag_of(&mut self, value: Val) -> ir::Value {
        match (value.form, value.tag()) {
            (Form::Tagged { tag, .. }, _) => tag,
            (_, tag) => self.ins().iconst(I64, tag.map_or(0, |it| it as i64)),
        }
    }

    /// The payload as a 64-bit integer.
    pub(super) fn bits_of(&mut self, value: Val) -> ir::Value {
        if let Form::Constant(it @ (Value::Float(_) | Value::Bool(_))) = value.form {
            return self.ins().iconst(I64, it.bits() as i64);
        }
        let payload = self.payload(value);
        match self.builder.func.dfg.value_type(payload) {
            F64 => self.ins().bitcast(I64, MemFlagsData::new(), payload),
            I8 => self.ins().uextend(I64, payload),
            _ => payload,
        }
    }

    /// The value with this tag and these 64 bits.
    pub(super) fn unboxed(&mut self, tag: Tag, bits: ir::Value) -> Val {
        let payload = match payload_type(tag) {
            F64 => self.ins().bitcast(F64, MemFlagsData::new(), bits),
            I8 => self.ins().ireduce(I8, bits),
            _ => bits,
        };
        self.received(Class::of(tag), Interval::FULL, &mut std::iter::once(payload))
    }

    /// Guards that `value` has `tag`, and from then on knows so of every copy.
    pub(super) fn narrow(&mut self, value: Val, tag: Tag) -> Lowered<Val> {
        match value.form {
            _ if value.tag() == Some(tag) => Ok(value),
            Form::Tagged { tag: actual, bits } if value.class.meets(Class::of(tag)) => {
                self.guard_imm(IntCC::Equal, actual, tag as i64)?;
                let mut narrowed = self.unboxed(tag, bits);
                // Nil becomes the constant. With an id it would be the same as every other nil
                // and also as `value`, and a join would take those two for one.
                if !matches!(narrowed.form, Form::Constant(_)) {
                    narrowed = Val { id: value.id, range: value.range, ..narrowed };
                }
                self.state.update(value, |copy| *copy = narrowed);
                Ok(narrowed)
            }
            _ => Err(self.miss()),
        }
    }

    /// A number of known type, as a float.
    pub(super) fn float(&mut self, number: Val) -> ir::Value {
        if let Some(it) = number.as_int() {
            return self.ins().f64const(it as f64);
        }
        let payload = self.payload(number);
        if number.class == Class::INT { self.ins().fcvt_from_sint(F64, payload) } else { payload }
    }

    /// Compares two integers, giving a boolean.
    pub(super) fn compare(&mut self, condition: IntCC, a: Val, b: Val) -> Val {
        if let Some(answer) = a.range.decide(condition, b.range).filter(|_| self.may_fold()) {
            return Val::constant(Value::Bool(answer));
        }
        if let (Form::Flag(flag), Some(0), IntCC::Equal | IntCC::NotEqual) =
            (a.form, b.as_int(), condition)
        {
            let flag = self.plain(Tag::Bool, flag);
            return if condition == IntCC::Equal { self.not(flag) } else { flag };
        }
        let (x, y) = (self.payload(a), self.payload(b));
        let answer = self.ins().icmp(condition, x, y);
        self.values.comparisons.insert(answer, Comparison { condition, operands: [a, b] });
        self.plain(Tag::Bool, answer)
    }

    pub(super) fn not(&mut self, boolean: Val) -> Val {
        if let Form::Constant(it) = boolean.form {
            return Val::constant(Value::Bool(it.bits() == 0));
        }
        let payload = self.payload(boolean);
        if let Some(&Comparison { condition, operands: [a, b] }) =
            self.values.comparisons.get(&payload)
        {
            return self.compare(condition.complement(), a, b);
        }
        let dfg = &self.builder.func.dfg;
        let opposite = match dfg.value_def(payload).inst().map(|it| dfg.insts[it]) {
            Some(ir::InstructionData::FloatCompare { cond, args: [x, y], .. }) => {
                self.ins().fcmp(cond.complement(), x, y)
            }
            _ => self.ins().icmp_imm_s(IntCC::Equal, payload, 0),
        };
        self.plain(Tag::Bool, opposite)
    }

    /// Narrows the integers that `boolean` compared, on the path where it is `truth`.
    pub(super) fn assume(&mut self, boolean: Val, truth: bool) {
        let Form::Plain(answer) = boolean.form else { return };
        let Some(&Comparison { condition, operands: [a, b] }) =
            self.values.comparisons.get(&answer)
        else {
            return;
        };
        let condition = if truth { condition } else { condition.complement() };
        self.restrict(a, b.range.bound(condition, a.range));
        self.restrict(b, a.range.bound(condition.swap_args(), b.range));
        let (lesser, greater) = match (condition, b.as_int()) {
            (IntCC::SignedLessThan, _) => (a, b),
            (IntCC::UnsignedLessThan, _) if b.range.low >= 0 => (a, b),
            (IntCC::SignedGreaterThan, _) => (b, a),
            // A Forth loop counts up until it equals its limit.
            (IntCC::NotEqual, Some(limit)) if a.range.high < limit => {
                return self
                    .state
                    .update(a, |copy| copy.tested = Interval::new(i64::MIN, limit - 1));
            }
            _ => return,
        };
        let fact = Fact::Less(self.term_of(lesser), self.term_of(greater));
        self.state.known.learn(fact);
    }

    /// Notes that an integer lies within `bound`.
    pub(super) fn restrict(&mut self, integer: Val, bound: Interval) {
        self.state.update(integer, |copy| {
            copy.range = copy.range.meet(bound).unwrap_or(copy.range);
            copy.tested = bound;
        });
    }
}
