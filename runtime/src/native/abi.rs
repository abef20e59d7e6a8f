//! The boundary with generated code: the way in, and the helpers that it calls.
//!
//! A version returns a status first. That is [`EXITED`], or else the tags of its
//! results, four bits each from the deepest up, so that one comparison tells a caller
//! both that the callee returned and that its guess of the types was right.
#![allow(unsafe_code)]

use super::{Link, Origin, Version};
use crate::error::Result;
use crate::heap::Gc;
use crate::ir::Word;
use crate::primitive::{Behaviour, Primitive};
use crate::value::{Closure, List, Map, Text, Value};
use crate::vm::Vm;

pub const EXITED: i64 = -1;
pub const TAG_BITS: i64 = 4;
/// The most values that a frame can write out.
pub const SCRATCH_VALUES: usize = 512;
/// The host stack that native frames may use before they move to the heap.
pub(super) const NATIVE_STACK: usize = 512 << 10;

/// Calls the stack or loop version at an address, with the closure if there is one.
pub type Trampoline = unsafe extern "C" fn(usize, Option<Gc<Closure>>) -> i64;

/// Runtime functions for native code. Each takes the machine and two more
/// words, used or not, and returns one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Helper {
    /// `(version, index)` records a side exit.
    Exit,
    /// `(closure)` gives the address of the stack version, or zero.
    StackEntry,
    /// `(version)` gives the address of a register version, or zero.
    RegisterEntry,
    /// `(primitive)` runs one that works on the stacks, and gives zero if it failed.
    StackPrimitive,
    /// `(count)` makes a list of the first scratch values.
    List,
    /// `(word, count)` makes a closure over the first scratch values.
    Closure,
    /// `(map, payload)` gives the address of the value for such a key, or else that
    /// of the nil at [`Native::ABSENT_OFFSET`](super::Native::ABSENT_OFFSET).
    FindInteger,
    FindText,
    FindSymbol,
    /// `()` spends a step of the budget, and gives the stack limit.
    Step,
}

impl Helper {
    pub const ALL: [Self; 10] = {
        use Helper::*;
        [
            Exit,
            StackEntry,
            RegisterEntry,
            StackPrimitive,
            List,
            Closure,
            FindInteger,
            FindText,
            FindSymbol,
            Step,
        ]
    };

    fn address(self) -> usize {
        let function = match self {
            Self::Exit => exit as *const (),
            Self::StackEntry => stack_entry as *const (),
            Self::RegisterEntry => register_entry as *const (),
            Self::StackPrimitive => stack_primitive as *const (),
            Self::List => list as *const (),
            Self::Closure => closure as *const (),
            Self::FindInteger => find_integer as *const (),
            Self::FindText => find_text as *const (),
            Self::FindSymbol => find_symbol as *const (),
            Self::Step => step as *const (),
        };
        function as usize
    }
}

impl Link {
    pub fn address(self, vm: &Vm) -> usize {
        match self {
            Self::Vm => std::ptr::from_ref(vm) as usize,
            Self::StackLimit => std::sync::Arc::as_ptr(&vm.signals) as usize,
            Self::Value(value) => value.bits() as usize,
            Self::Word(word) => word.address(),
            Self::Version(version) => version.address(),
            Self::Primitive(primitive) => match primitive.behaviour {
                Behaviour::Fixed(fixed) => fixed.routine as usize,
                _ => std::ptr::from_ref(primitive) as usize,
            },
            Self::Helper(helper) => helper.address(),
        }
    }
}

impl Vm {
    /// Lets native code use the stack below the caller's frame.
    pub(crate) fn claim_native_stack(&mut self) {
        let marker = 0_u8;
        self.native.stack_limit = (&raw const marker as usize).saturating_sub(NATIVE_STACK);
        self.signals.set_stack_limit(self.native.stack_limit);
    }

    /// Runs a stack or loop version until it returns or leaves.
    pub(super) fn enter(&mut self, address: usize, closure: Option<Gc<Closure>>) -> Result<()> {
        let Some(trampoline) = self.native.backend.as_ref().map(|it| it.trampoline()) else {
            return Ok(());
        };
        // Native code reaches the machine by its address, which the optimiser must know.
        std::hint::black_box(&raw mut *self);
        // SAFETY: the backend made both functions for this machine. The version checks its
        // own arguments and every access, and `closure` belongs to its word.
        let status =
            unsafe { std::mem::transmute::<usize, Trampoline>(trampoline)(address, closure) };
        if status == EXITED {
            return self.finish_exit();
        }
        self.note_result();
        Ok(())
    }
}

extern "C" fn exit(vm: &mut Vm, version: Gc<Version>, index: usize) -> i64 {
    vm.record_exit(version, index, |slot, origin| {
        // SAFETY: the exit's own code wrote the payload, and the tag unless the origin gives it.
        unsafe {
            let words = std::ptr::from_ref(slot).cast::<u64>();
            let tag = if let Origin::Payload(tag) = origin { tag as u64 } else { words.read() };
            Value::from_halves(tag, words.add(1).read())
        }
    });
    EXITED
}

extern "C" fn stack_entry(vm: &mut Vm, closure: Gc<Closure>) -> usize {
    let code = vm.code_of(closure.word);
    vm.stack_entry(code, Some(closure))
}

extern "C" fn register_entry(vm: &mut Vm, version: Gc<Version>) -> usize {
    vm.register_entry(version)
}

extern "C" fn stack_primitive(vm: &mut Vm, primitive: &Primitive) -> usize {
    let Behaviour::Stack(routine) = primitive.behaviour else { return 1 };
    routine(vm).map_err(|error| vm.hold_error(error)).is_ok().into()
}

extern "C" fn list(vm: &mut Vm, count: usize) -> Gc<List> {
    vm.heap.list(&vm.native.scratch[..count])
}

extern "C" fn closure(vm: &mut Vm, word: Gc<Word>, count: usize) -> Gc<Closure> {
    vm.heap.closure(word, &vm.native.scratch[..count])
}

extern "C" fn find_integer(vm: &mut Vm, map: Gc<Map>, key: i64) -> usize {
    map.address_of(Value::Int(key)).unwrap_or(&raw const vm.native.absent as usize)
}

extern "C" fn find_text(vm: &mut Vm, map: Gc<Map>, key: Gc<Text>) -> usize {
    map.address_of(Value::Text(key)).unwrap_or(&raw const vm.native.absent as usize)
}

extern "C" fn find_symbol(vm: &mut Vm, map: Gc<Map>, key: Gc<Text>) -> usize {
    map.address_of(Value::Symbol(key)).unwrap_or(&raw const vm.native.absent as usize)
}

extern "C" fn step(vm: &mut Vm) -> usize {
    if vm.spend_step().is_ok() && vm.signals.only_count() {
        vm.native.stack_limit
    } else {
        usize::MAX
    }
}
