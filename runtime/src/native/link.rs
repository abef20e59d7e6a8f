//! The addresses that machine code needs. The JIT writes them into the code; an object file
//! reads them from a table that is filled in when the program starts.

use std::mem::{Discriminant, discriminant};
use std::sync::Arc;

use super::Version;
use super::abi::Helper;
use crate::heap::{Gc, Trace};
use crate::ir::{Code, Word};
use crate::primitive::{Behaviour, Primitive};
use crate::value::{Shape, Value};
use crate::vm::{LinearMemory, Vm};

#[derive(Clone, Copy, Trace)]
pub enum Link {
    Vm,
    /// The stack limit in [`Signals`](crate::signals::Signals).
    StackLimit,
    /// A slot of the [`Scratch`](super::Scratch) memory.
    Scratch(usize),
    /// What must be added to an address in the linear memory to make it a real one.
    LinearMemory,
    /// The [`FreeRun`](crate::heap::FreeRun) for allocations of this size.
    FreeRun(usize),
    /// A heap object.
    Value(Value),
    Shape(Gc<Shape>),
    Word(Gc<Word>),
    Code(Gc<Code>),
    Version(Gc<Version>),
    /// The routine of a fixed primitive, or the declaration of any other.
    Primitive(&'static Primitive),
    Helper(Helper),
}

impl Link {
    pub fn address(self, vm: &Vm) -> usize {
        match self {
            Self::Vm => std::ptr::from_ref(vm).addr(),
            Self::StackLimit => Arc::as_ptr(&vm.signals).expose_provenance(),
            Self::Scratch(slot) => vm.native.scratch.address_of(slot),
            Self::LinearMemory => {
                vm.linear_memory.base().wrapping_sub(LinearMemory::ORIGIN as usize)
            }
            Self::FreeRun(size) => vm.heap.free_run_address(size),
            Self::Primitive(primitive) => match primitive.behaviour {
                Behaviour::Fixed(fixed) => fixed.routine as usize,
                _ => std::ptr::from_ref(primitive).expose_provenance(),
            },
            Self::Helper(helper) => helper.address(),
            _ => self.identity().1,
        }
    }

    /// Equal only for links that mean the same.
    pub fn identity(self) -> (Discriminant<Self>, usize) {
        let number = match self {
            Self::Vm | Self::StackLimit | Self::LinearMemory => 0,
            Self::Scratch(number) | Self::FreeRun(number) => number,
            Self::Value(value) => value.bits() as usize,
            Self::Shape(shape) => shape.address(),
            Self::Word(word) => word.address(),
            Self::Code(code) => code.address(),
            Self::Version(version) => version.address(),
            Self::Primitive(primitive) => std::ptr::from_ref(primitive).addr(),
            Self::Helper(helper) => helper as usize,
        };
        (discriminant(&self), number)
    }
}
