//! The calling convention of fixed primitives, shared by both tiers.
//!
//! A primitive reads its inputs from a window of slots and writes its outputs over
//! them. The interpreter points the window at the top of its stacks; native code
//! points it at scratch memory.
#![allow(unsafe_code)]

use super::{FromValue, IntoValue};
use crate::error::{Error, Result};
use crate::ir::{Effect, StackId};
use crate::value::{TypeSet, Value};
use crate::vm::Vm;

/// Where an output goes, and what it can be.
#[derive(Clone, Copy)]
pub struct Slot {
    pub stack: StackId,
    pub types: TypeSet,
}

#[derive(Clone, Copy)]
pub struct Fixed {
    /// Returns false after leaving an error in the machine.
    pub routine: extern "C" fn(&mut Vm, Window) -> bool,
    pub effect: Effect,
    pub outputs: &'static [Slot],
}

impl Fixed {
    /// For [`fixed!`](crate::fixed), which gives the routine the same `I` and `O`.
    #[doc(hidden)]
    pub const fn new<I: Inputs, O: Outputs>(
        routine: extern "C" fn(&mut Vm, Window) -> bool,
    ) -> Self {
        let mut effect = Effect::new(0, 0);
        let mut at = 0;
        while at < I::STACKS.len() {
            match I::STACKS[at] {
                StackId::Float => effect.float_inputs += 1,
                _ => effect.inputs += 1,
            }
            at += 1;
        }
        at = 0;
        while at < O::SLOTS.len() {
            match O::SLOTS[at].stack {
                StackId::Float => effect.float_outputs += 1,
                _ => effect.outputs += 1,
            }
            at += 1;
        }
        Self { routine, effect, outputs: O::SLOTS }
    }
}

/// The next slot of the data stack and of the float stack.
#[repr(C)]
pub struct Window {
    data: *mut Value,
    floats: *mut Value,
}

impl Window {
    /// # Safety
    /// Each pointer must lead to the routine's inputs, with room for its outputs.
    #[inline]
    pub(crate) unsafe fn new(data: *mut Value, floats: *mut Value) -> Self {
        Self { data, floats }
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn apply<I: Inputs, O: Outputs>(
        self,
        vm: &mut Vm,
        body: impl FnOnce(&mut Vm, I) -> Result<O>,
    ) -> bool {
        // A panic must not unwind into native code.
        match Error::catch_panic(|| body(vm, I::read(Self { ..self })?)) {
            Ok(outputs) => {
                outputs.write(self);
                true
            }
            Err(error) => {
                vm.hold_error(error);
                false
            }
        }
    }

    #[inline(always)]
    fn advance(&mut self, stack: StackId) -> *mut Value {
        let cursor = if stack == StackId::Float { &mut self.floats } else { &mut self.data };
        std::mem::replace(cursor, cursor.wrapping_add(1))
    }

    #[inline(always)]
    fn take<T: FromValue>(&mut self) -> Result<T> {
        // SAFETY: by the contract of `new`, there is a slot for each input.
        T::from_value(unsafe { crate::value::read_in_halves(self.advance(T::STACK)) })
    }

    #[inline(always)]
    fn give<T: IntoValue>(&mut self, output: T) {
        // SAFETY: by the contract of `new`, there is room for each output.
        unsafe { self.advance(T::SLOT.stack).write(output.into_value()) }
    }
}

pub trait Inputs: Sized {
    const STACKS: &'static [StackId];

    fn read(window: Window) -> Result<Self>;
}

pub trait Outputs {
    const SLOTS: &'static [Slot];

    fn write(self, window: Window);
}

impl<T: IntoValue> Outputs for T {
    const SLOTS: &'static [Slot] = &[T::SLOT];

    #[inline(always)]
    fn write(self, mut window: Window) {
        window.give(self);
    }
}

macro_rules! tuples {
    ($(($($item:ident $at:tt),*))*) => {$(
        #[allow(unused_mut, unused_variables, reason = "the empty tuple uses no window")]
        impl<$($item: FromValue),*> Inputs for ($($item,)*) {
            const STACKS: &'static [StackId] = &[$($item::STACK),*];

            #[inline(always)]
            fn read(mut window: Window) -> Result<Self> {
                Ok(($(window.take::<$item>()?,)*))
            }
        }

        #[allow(unused_mut, unused_variables, reason = "the empty tuple uses no window")]
        impl<$($item: IntoValue),*> Outputs for ($($item,)*) {
            const SLOTS: &'static [Slot] = &[$($item::SLOT),*];

            #[inline(always)]
            fn write(self, mut window: Window) {
                $(window.give(self.$at);)*
            }
        }
    )*};
}

tuples! {
    () (A 0) (A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3) (A 0, B 1, C 2, D 3, E 4)
    (A 0, B 1, C 2, D 3, E 4, F 5)
}

/// The behaviour of a primitive with a fixed effect, written as a closure or named as a function.
///
/// The parameters after the machine are the inputs, deepest first. The result is one
/// output, a tuple of them, or absent. The body may use `?` and `return Err(..)`. A function
/// takes the same parameters, and gives a `Result` of the outputs.
#[macro_export]
macro_rules! fixed {
    (|$vm:tt $(, $input:tt: $type:ty)* $(,)?| -> $outputs:ty $body:block) => {{
        #[allow(unreachable_code, unused_variables)]
        #[allow(clippy::diverging_sub_expression, clippy::needless_question_mark)]
        extern "C" fn routine(vm: &mut $crate::Vm, window: $crate::primitive::Window) -> bool {
            window.apply(vm, |$vm, ($($input,)*): ($($type,)*)| {
                let outputs: $outputs = $body;
                Ok(outputs)
            })
        }
        $crate::primitive::Fixed::new::<($($type,)*), $outputs>(routine)
    }};
    (|$vm:tt $(, $input:tt: $type:ty)* $(,)?| $body:expr) => {
        $crate::fixed!(|$vm $(, $input: $type)*| -> () { $body })
    };
    ($function:path) => {{
        extern "C" fn routine(vm: &mut $crate::Vm, window: $crate::primitive::Window) -> bool {
            window.apply(vm, |vm, inputs| $crate::primitive::Function::call($function, vm, inputs))
        }
        $crate::primitive::Fixed::calling(&$function, routine)
    }};
}
