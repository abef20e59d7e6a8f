//! Named functions as the bodies of fixed primitives. Their signatures give the effects.

use super::{Fixed, Inputs, Outputs, Window};
use crate::error::Result;
use crate::vm::Vm;

/// A function of the machine and of the items of the tuple `I`.
pub trait Function<I, O> {
    fn call(self, vm: &mut Vm, inputs: I) -> Result<O>;
}

macro_rules! functions {
    ($(($($input:ident $type:ident),*))*) => {$(
        impl<T, O, $($type),*> Function<($($type,)*), O> for T
        where
            T: FnOnce(&mut Vm, $($type),*) -> Result<O>,
        {
            #[inline(always)]
            fn call(self, vm: &mut Vm, ($($input,)*): ($($type,)*)) -> Result<O> {
                self(vm, $($input),*)
            }
        }
    )*};
}

functions! {
    () (a A) (a A, b B) (a A, b B, c C) (a A, b B, c C, d D) (a A, b B, c C, d D, e E)
    (a A, b B, c C, d D, e E, f F)
}

impl Fixed {
    /// For [`fixed!`](crate::fixed), whose routine calls the function. Only its type is used.
    #[doc(hidden)]
    pub const fn calling<I: Inputs, O: Outputs>(
        _function: &impl Function<I, O>,
        routine: extern "C" fn(&mut Vm, Window) -> bool,
    ) -> Self {
        Self::new::<I, O>(routine)
    }
}
