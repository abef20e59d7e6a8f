//! Versions, and what their machine code needs.

use strum::VariantArray;

use super::{Keep, Reader, Shared, Writer};
use crate::native::abi::Helper;
use crate::native::{
    Allocation, Compiled, Convention, Entry, Exit, FrameLayout, FrameState, InlinedFrame, Link,
    Origin, Reason, Signature, Version,
};
use crate::value::Tag;
use crate::{Gc, Result, keep};

keep!(Compiled { exits, states, links } reset { inlined });
keep!(Exit { state, reason, blame });
keep!(FrameState { layout, values, objects });
keep!(FrameLayout { depths, frames });
keep!(InlinedFrame { code, pc, locals, outer_returns });
keep!(Signature { stack, floats, locals, returns });
keep!(Convention { takes_closure, arguments, float_arguments, results, float_results });
keep! { enum Entry { Stack, Registers(convention), Loop(head) } }
keep! { enum Origin { Constant(value), Payload { tag, slot }, Tagged { slot }, Object(index) } }
keep! { enum Allocation { Record(shape), List(packing, len), Closure(word), Variable } }
keep! { enum Link {
    Vm, StackLimit, Scratch(slot), DataSpace, FreeRun(size), Header(tag), Value(value),
    Shape(shape), Word(word), Code(code), Version(version), Primitive(primitive), Helper(helper),
} }

/// Keeps an enum that has no fields by its number.
macro_rules! numbered {
    ($($type:ty),*) => {$(
        impl Keep for $type {
            fn save(&self, out: &mut Writer) {
                out.put(&(*self as usize));
            }

            fn restore(from: &mut Reader) -> Result<Self> {
                Self::VARIANTS.get(from.take::<usize>()?).copied().ok_or_else(Reader::damaged)
            }
        }
    )*};
}

numbered!(Reason, Helper, Tag);

impl Shared for Version {
    fn save_shell(this: Gc<Self>, out: &mut Writer) {
        out.put(&this.code);
        out.put(&this.entry);
        out.put(&this.signature);
    }

    fn restore_shell(from: &mut Reader) -> Result<Gc<Self>> {
        let version = Self::new(from.heap, from.take()?, from.take()?);
        version.signature.replace(from.take()?);
        Ok(version)
    }
}
