//! Versions, and what their machine code needs.

use strum::VariantArray;

use super::{Reader, Serialize, Shared, Writer};
use crate::native::abi::Helper;
use crate::native::{
    Allocation, Compiled, Convention, EntryKind, Exit, FrameLayout, FrameState, InlinedFrame, Link,
    Origin, Reason, Signature, Version,
};
use crate::value::Tag;
use crate::{Gc, Result, serializable};

serializable!(Compiled { exits, states, links } reset { inlined });
serializable!(Exit { state, reason, blame });
serializable!(FrameState { layout, values, objects });
serializable!(FrameLayout { depths, frames });
serializable!(InlinedFrame { code, pc, locals, outer_returns });
serializable!(Signature { stack, floats, locals, returns });
serializable!(Convention { takes_closure, arguments, float_arguments, results, float_results });
serializable! { enum EntryKind { Stack, Registers(convention), Loop(head) } }
serializable! { enum Origin {
    Constant(value), Payload { tag, slot }, Tagged { slot }, Object(index),
} }
serializable! { enum Allocation { Record(shape), List(packing, len), Closure(word), Variable, Range } }
serializable! { enum Link {
    Vm, StackLimit, Scratch(slot), LinearMemory, FreeRun(size), Value(value),
    Shape(shape), Word(word), Code(code), Version(version), Primitive(primitive), Helper(helper),
} }

/// Keeps an enum that has no fields by its number.
macro_rules! numbered {
    ($($type:ty),*) => {$(
        impl Serialize for $type {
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
