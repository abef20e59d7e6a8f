//! Loads and stores. A load is not repeated while nothing can have changed its place,
//! and takes the value of an earlier store to it.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use davit_runtime::native::{Link, Native};
use davit_runtime::value::{Class, Tag};
use davit_runtime::{Value, Vm};

use super::interval::Interval;
use super::known::Location;
use super::value::Val;
use super::{Lowered, Lowering};

pub const VALUE_SIZE: i32 = size_of::<Value>() as i32;
pub const PAYLOAD: i32 = 8;
const FLAGS: MemFlagsData = MemFlagsData::new().with_notrap();

/// Kinds of memory that never overlap, so that a store to one leaves loads of the others valid.
#[derive(Clone, Copy, PartialEq)]
pub enum Region {
    /// Read once at most, so not worth remembering: scratch slots, stack items, code addresses.
    Transient,
    /// Strings, ranges and closures.
    Immutable,
    /// The stack pointers, and the extent of the data space.
    Machine,
    /// Where lists and maps keep their items, and how. Only the runtime changes it.
    Layout,
    Lengths,
    /// The items of lists that are packed.
    Packed,
    /// The items of other lists, and of maps.
    Items,
    Variables,
    DataSpace,
}

impl Region {
    /// What a call can change.
    pub const MUTABLE: u16 = !Self::Immutable.bit();

    pub const fn bit(self) -> u16 {
        1 << self as u16
    }
}

/// A place in memory.
#[derive(Clone, Copy)]
pub struct Address {
    pub region: Region,
    pub base: ir::Value,
    pub offset: i32,
}

impl Address {
    pub fn new(region: Region, base: ir::Value, offset: usize) -> Self {
        Self { region, base, offset: offset as i32 }
    }

    pub fn plus(self, bytes: i32) -> Self {
        Self { offset: self.offset + bytes, ..self }
    }

    /// The `index`th value from here.
    pub fn slot(self, index: usize) -> Self {
        self.plus(index as i32 * VALUE_SIZE)
    }
}

/// A field that every object of a type has, so that it is safe to load early.
#[derive(Clone, Copy, PartialEq)]
pub struct Field {
    pub of: Tag,
    pub region: Region,
    pub offset: usize,
    /// A field of four bytes is a length.
    pub bytes: u8,
}

impl Lowering<'_, '_> {
    fn location(&mut self, at: Address, bytes: u8) -> Option<Location> {
        let region = at.region;
        (region != Region::Transient).then(|| Location {
            region,
            address: self.term(at.base).plus(at.offset.into()),
            bytes,
        })
    }

    /// What is known to be at `at`, if it is `usable`, or else what `load` gives.
    fn load_once(
        &mut self,
        at: Address,
        bytes: u8,
        usable: Class,
        load: impl FnOnce(&mut Self) -> Lowered<Val>,
    ) -> Lowered<Val> {
        let Some(location) = self.location(at, bytes) else { return load(self) };
        if let Some(known) =
            self.state.known.loaded(location).filter(|it| usable.contains(it.class))
        {
            self.check_memory(at, bytes, known);
            return Ok(known);
        }
        let value = load(self)?;
        self.state.known.loads.retain(|it| it.0 != location);
        self.state.known.remember(location, value);
        Ok(value)
    }

    pub(super) fn load_raw(&mut self, kind: ir::Type, at: Address) -> ir::Value {
        self.ins().load(kind, FLAGS, at.base, at.offset)
    }

    /// Loads an integer of so many bytes, which must lie in `range` if read without a sign.
    pub(super) fn load_integer(&mut self, at: Address, bytes: u8, range: Interval) -> Val {
        let load = |this: &mut Self| {
            let loaded = match bytes {
                1 => this.ins().uload8(I64, FLAGS, at.base, at.offset),
                2 => this.ins().uload16(I64, FLAGS, at.base, at.offset),
                4 => this.ins().uload32(FLAGS, at.base, at.offset),
                _ => this.load_raw(I64, at),
            };
            Ok(this.integer(loaded, range))
        };
        self.load_once(at, bytes, Class::INT, load).unwrap_or(Val::int(0))
    }

    pub(super) fn load_word(&mut self, at: Address) -> ir::Value {
        let word = self.load_integer(at, 8, Interval::FULL);
        self.payload(word)
    }

    pub(super) fn field(&mut self, object: Val, field: Field) -> Val {
        self.consider_hoisting(object, field);
        let range = if field.bytes == 4 {
            Interval::LENGTH
        } else {
            Interval::of_width(field.bytes, false)
        };
        let at = Address::new(field.region, self.payload(object), field.offset);
        self.load_integer(at, field.bytes, range)
    }

    /// Loads the payload of a value that is known to have `tag`.
    pub(super) fn load_payload(&mut self, tag: Tag, at: Address) -> Val {
        let bytes = if tag == Tag::Bool { 1 } else { 8 };
        let load = |this: &mut Self| Ok(this.read_payload(tag, at));
        self.load_once(at, bytes, Class::of(tag), load).unwrap_or(Val::int(0))
    }

    /// Loads a whole value that is known to have `tag`, so that the tag need not be read.
    pub(super) fn load_typed_value(&mut self, tag: Tag, at: Address) -> Val {
        self.check_tag(at, tag);
        self.load_payload(tag, at.plus(PAYLOAD))
    }

    fn read_payload(&mut self, tag: Tag, at: Address) -> Val {
        let kind = match tag {
            Tag::Float => F64,
            Tag::Bool => I8,
            _ => I64,
        };
        let payload = self.load_raw(kind, at);
        self.received(Class::of(tag), Interval::FULL, &mut std::iter::once(payload))
    }

    /// Loads a value. If `guess` is one type, guards that it is right.
    pub(super) fn load_value(&mut self, at: Address, guess: Class) -> Lowered<Val> {
        let value = self.load_once(at, VALUE_SIZE as u8, Class::ANY, |this| {
            let tag = this.load_raw(I64, at);
            let Some(expected) = guess.tag() else {
                let bits = this.load_raw(I64, at.plus(PAYLOAD));
                return Ok(this.tagged(tag, bits));
            };
            this.guard_imm(IntCC::Equal, tag, expected as i64)?;
            Ok(this.read_payload(expected, at.plus(PAYLOAD)))
        })?;
        match guess.tag() {
            Some(tag) if value.class.meets(guess) => self.narrow(value, tag),
            _ => Ok(value),
        }
    }

    /// Stores the low `bytes` of a payload.
    pub(super) fn store(&mut self, value: Val, bytes: u8, at: Address) {
        let mut payload = self.payload(value);
        let is_whole = self.builder.func.dfg.value_type(payload).bytes() == u32::from(bytes);
        if let Some(narrow) = ir::Type::int_with_byte_size(bytes.into()).filter(|_| !is_whole) {
            payload = match value.as_int() {
                Some(constant) => {
                    self.ins().iconst(narrow, constant & Interval::of_width(bytes, false).high)
                }
                None => self.ins().ireduce(narrow, payload),
            };
        }
        self.ins().store(FLAGS, payload, at.base, at.offset);
        let reads_back = is_whole || value.range.is_within(Interval::of_width(bytes, false));
        self.note_store(at, bytes, reads_back.then_some(value));
    }

    pub(super) fn store_value(&mut self, value: Val, at: Address) {
        let old = self.location(at, VALUE_SIZE as u8).and_then(|it| self.state.known.loaded(it));
        if value.tag().is_none() || old.and_then(Val::tag) != value.tag() {
            let tag = self.tag_of(value);
            self.ins().store(FLAGS, tag, at.base, at.offset);
        } else if let Some(tag) = value.tag() {
            self.check_tag(at, tag);
        }
        self.store_payload(value, at);
        self.note_store(at, VALUE_SIZE as u8, Some(value));
    }

    /// All 64 bits are written, so that the processor can forward them to a later load.
    pub(super) fn store_payload(&mut self, value: Val, slot: Address) {
        let payload =
            if value.class == Class::FLOAT { self.payload(value) } else { self.bits_of(value) };
        self.ins().store(FLAGS, payload, slot.base, slot.offset + PAYLOAD);
    }

    fn note_store(&mut self, at: Address, bytes: u8, value: Option<Val>) {
        if let Some(location) = self.location(at, bytes) {
            self.note_writes(at.region.bit());
            self.state.known.overwrite(location);
            value.inspect(|&value| self.state.known.remember(location, value));
        }
    }

    pub(super) fn machine(&mut self, offset: usize) -> Address {
        Address::new(Region::Machine, self.link(Link::Vm), offset)
    }

    pub(super) fn scratch(&mut self) -> Address {
        Address::new(
            Region::Transient,
            self.link(Link::Vm),
            offset_of!(Vm, native) + Native::SCRATCH_OFFSET,
        )
    }
}
