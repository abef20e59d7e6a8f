//! The boundary with generated code: the way in, and the helpers that it calls.
//!
//! A version returns a status first. That is [`EXITED`], or else the tags of its results,
//! [`TAG_BITS`] each from the deepest up. Their payloads follow in registers of their own.
//!
//! While native code runs, [`Vm::enter`] has lent the machine out as a raw pointer, and no
//! reference to it is in use. Each helper borrows it from there for the length of one call.
#![allow(unsafe_code)]

use std::cell::Cell;

use strum::VariantArray;

use super::tiering::Caller;
use super::{Convention, EntryKind, ExactOp, Scratch, Version};
use crate::error::{Error, Result};
use crate::heap::{Container, Gc, Trace};
use crate::ir::{Effect, StackId};
use crate::primitive::{Behaviour, Primitive};
use crate::value::{Closure, List, Map, Shape, Tag, Text, Value, Variable};
use crate::vm::Vm;

pub const EXITED: i64 = -1;
pub const TAG_BITS: usize = 5;
/// The host stack that native frames may use before they move to the heap.
pub(super) const NATIVE_STACK: usize = 512 << 10;

// No set of tags can be mistaken for `EXITED`.
const _: () = assert!(Tag::VARIANTS.len() < 1 << TAG_BITS && Effect::WIDEST * TAG_BITS < 64);

/// Calls the stack or loop version at an address, with the closure if there is one. It is given
/// the machine only to show that the call may change it.
pub type Trampoline = unsafe extern "C" fn(usize, Option<Gc<Closure>>, *mut Vm) -> i64;

/// Runtime functions for native code. Each takes the machine and the words in its comment, and
/// returns one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Trace, VariantArray)]
pub enum Helper {
    /// `(version, index)` records a side exit, and gives [`EXITED`].
    Exit,
    /// `(version, index, items, floats)` tries to catch the error that would cause that exit.
    /// On success the scratch values are that many items and floats, and then what was caught.
    Catch,
    /// `(version)` gives the address of a register version, or zero.
    VersionEntry,
    /// `(closure)` gives the address of the stack version, or zero.
    StackEntry,
    /// `(closure, key)` gives the address of the version with that convention, or zero.
    RegisterEntry,
    /// `(primitive)` runs one that works on the stacks, and gives zero if it failed.
    StackPrimitive,
    /// `(size)` gives a slot of the heap, for an object.
    Allocate,
    /// `(container, tag, payload)` is the write barrier, for a value that has been stored.
    RecordListStore,
    RecordMapStore,
    RecordVariableStore,
    /// `(map, payload)` gives the address of the value for such a key, or else that of the nil
    /// at [`Scratch::ABSENT`].
    FindInteger,
    FindText,
    FindSymbol,
    /// `(record, shape)` gives it a shape with one more key, whose value is nil.
    AddField,
    /// `(text, text)` says whether they are equal.
    TextEqual,
    /// `(operation)` applies an [`ExactOp`] to the first two slots of the data window, and leaves
    /// the result in the first.
    Exact,
    /// `(high, low, divisor)` gives the remainder of a 128-bit integer, with its sign or without.
    SignedRemainder,
    UnsignedRemainder,
    /// `()` spends a step of the budget, and gives the stack limit.
    Step,
    /// `(rarity)` gives 1 once in about that many calls. Tests make guards fail with it.
    Chance,
}

impl Helper {
    pub(super) fn address(self) -> usize {
        let function = match self {
            Self::Exit => exit as *const (),
            Self::Catch => catch as *const (),
            Self::VersionEntry => version_entry as *const (),
            Self::StackEntry => stack_entry as *const (),
            Self::RegisterEntry => register_entry as *const (),
            Self::StackPrimitive => stack_primitive as *const (),
            Self::Allocate => allocate as *const (),
            Self::RecordListStore => record_store::<List> as *const (),
            Self::RecordMapStore => record_store::<Map> as *const (),
            Self::RecordVariableStore => record_store::<Variable> as *const (),
            Self::FindInteger => find_integer as *const (),
            Self::FindText => find_text as *const (),
            Self::FindSymbol => find_symbol as *const (),
            Self::AddField => add_field as *const (),
            Self::TextEqual => text_equal as *const (),
            Self::Exact => exact as *const (),
            Self::SignedRemainder => signed_remainder as *const (),
            Self::UnsignedRemainder => unsigned_remainder as *const (),
            Self::Step => step as *const (),
            Self::Chance => chance as *const (),
        };
        function as usize
    }
}

impl Vm {
    /// Lets native code use the stack below the caller's frame.
    pub(crate) fn claim_native_stack(&mut self) {
        let marker = 0_u8;
        self.native.stack_limit = (&raw const marker as usize).saturating_sub(NATIVE_STACK);
        self.signals.set_stack_limit(self.native.stack_limit);
    }

    /// Runs a stack or loop version until it returns or leaves. The address must be that of the
    /// version's present machine code.
    pub(super) fn enter(&mut self, address: usize, closure: Option<Gc<Closure>>) -> Result<()> {
        let (trampoline, home) = (self.native.trampoline, self.native.home);
        let machine = std::ptr::from_mut(self);
        assert!(machine.expose_provenance() == home, "the machine has moved since it compiled");
        // SAFETY: the backend made both functions for this machine, at this address. The version
        // checks its own arguments and every access, and `closure` belongs to its word.
        let status = unsafe {
            std::mem::transmute::<usize, Trampoline>(trampoline)(address, closure, machine)
        };
        if status == EXITED {
            return self.finish_exit();
        }
        self.note_result();
        Ok(())
    }
}

unsafe extern "C" fn exit(vm: &mut Vm, version: Gc<Version>, index: usize) -> i64 {
    // SAFETY: the exit's own code has just written its values to the scratch memory.
    unsafe { vm.record_exit(version, index) };
    EXITED
}

unsafe extern "C" fn catch(
    vm: &mut Vm,
    version: Gc<Version>,
    index: usize,
    items: usize,
    floats: usize,
) -> usize {
    let wanted = [(StackId::Data, items), (StackId::Float, floats)];
    // SAFETY: native code calls this straight after the call that has failed.
    unsafe { vm.catch_in_native_code(version, index, wanted) }.into()
}

extern "C" fn version_entry(vm: &mut Vm, version: Gc<Version>) -> usize {
    vm.native_callee(version)
}

extern "C" fn stack_entry(vm: &mut Vm, closure: Gc<Closure>) -> usize {
    let code = vm.code_of(closure.word);
    vm.stack_entry(code, Caller::Native)
}

extern "C" fn register_entry(vm: &mut Vm, closure: Gc<Closure>, key: u64) -> usize {
    let (word, entry) = (closure.word, EntryKind::Registers(Convention::from_key(key)));
    let address = vm.native_callee(Version::exactly(&vm.heap, vm.code_of(word), entry));
    if address != 0 {
        word.entries.key.set(key);
        word.entries.in_registers.set(address);
    }
    address
}

extern "C" fn stack_primitive(vm: &mut Vm, primitive: &Primitive) -> usize {
    let Behaviour::Stack(routine) = primitive.behaviour else { return 1 };
    Error::catch_panic(|| routine(vm)).map_err(|error| vm.hold_error(error)).is_ok().into()
}

extern "C" fn allocate(vm: &mut Vm, size: usize) -> usize {
    vm.heap.allocate_slot(size).expose_provenance().get()
}

unsafe extern "C" fn record_store<T: Container>(
    vm: &mut Vm,
    container: Gc<T>,
    tag: u64,
    payload: u64,
) -> usize {
    // SAFETY: native code passes the halves of the value that it has stored.
    vm.heap.record_store(&*container, unsafe { Value::from_halves(tag, payload) });
    0
}

extern "C" fn find_integer(vm: &mut Vm, map: Gc<Map>, key: i64) -> usize {
    find(vm, map, move || Value::Int(key))
}

extern "C" fn find_text(vm: &mut Vm, map: Gc<Map>, key: Gc<Text>) -> usize {
    match map.find_by_hint(&key) {
        Some(place) => address_of_value(vm, Some(place)),
        None => search_for_text(vm, map, key),
    }
}

#[inline(never)]
extern "C" fn search_for_text(vm: &mut Vm, map: Gc<Map>, key: Gc<Text>) -> usize {
    find(vm, map, move || Value::Text(key))
}

extern "C" fn find_symbol(vm: &mut Vm, map: Gc<Map>, key: Gc<Text>) -> usize {
    find(vm, map, move || Value::Symbol(key))
}

/// The key is a closure so that each type of key gets a search of its own.
#[inline(always)]
fn find(vm: &Vm, map: Gc<Map>, key: impl Fn() -> Value) -> usize {
    match map.find_at_first_try(key()) {
        Some(place) => address_of_value(vm, place),
        None => find_thoroughly(vm, map, key),
    }
}

#[inline(never)]
fn find_thoroughly(vm: &Vm, map: Gc<Map>, key: impl Fn() -> Value) -> usize {
    address_of_value(vm, map.find(&vm.heap, key()))
}

#[inline(always)]
fn address_of_value(vm: &Vm, place: Option<&Cell<Value>>) -> usize {
    match place {
        Some(place) => place.as_ptr().expose_provenance(),
        None => vm.native.scratch.address_of(Scratch::ABSENT),
    }
}

extern "C" fn add_field(vm: &mut Vm, record: Gc<Map>, extended: Gc<Shape>) -> usize {
    record.add_field(&vm.heap, extended, Value::Nil);
    vm.heap.record_new_storage(&*record);
    0
}

extern "C" fn text_equal(_: &mut Vm, a: Gc<Text>, b: Gc<Text>) -> usize {
    a.same_as(&b).into()
}

unsafe extern "C" fn exact(vm: &mut Vm, operation: usize) -> usize {
    // SAFETY: native code has just written both operands.
    let [a, b] =
        [0, 1].map(|index| unsafe { vm.native.scratch.read(Scratch::DATA_WINDOW + index, None) });
    let result = ExactOp::VARIANTS[operation].apply(&vm.heap, a, b);
    vm.native.scratch.write(Scratch::DATA_WINDOW, result);
    0
}

extern "C" fn signed_remainder(_: &mut Vm, high: i64, low: u64, divisor: i64) -> i64 {
    (i128::from(high) << 64 | i128::from(low)).checked_rem(divisor.into()).unwrap_or(0) as i64
}

extern "C" fn unsigned_remainder(_: &mut Vm, high: u64, low: u64, divisor: u64) -> u64 {
    (u128::from(high) << 64 | u128::from(low)).checked_rem(divisor.into()).unwrap_or(0) as u64
}

extern "C" fn step(vm: &mut Vm) -> usize {
    if vm.spend_step().is_ok() && vm.signals.only_count() {
        vm.native.stack_limit
    } else {
        usize::MAX
    }
}

extern "C" fn chance(vm: &mut Vm, rarity: u64) -> usize {
    // A linear congruential generator, so that a test fails in the same places on every run.
    let seed = &mut vm.native.chance_seed;
    *seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
    (*seed >> 33).is_multiple_of(rarity).into()
}
