//! Versions, and what their machine code needs.

use super::{Keep, Reader, Shared, Writer};
use crate::native::abi::Helper;
use crate::native::{Compiled, Entry, Exit, Link, Origin, Reason, Signature, Version};
use crate::{Gc, Result, keep};

keep!(Compiled { exits, links } reset { address });
keep!(Exit { pc, reason, stacks, locals });
keep!(Signature { stack, floats, locals, returns });
keep! { enum Entry { Stack, Registers(classes), Loop(head) } }
keep! { enum Origin { Constant(value), Payload(tag), Tagged } }
keep! { enum Link {
    Vm, StackLimit, Value(value), Word(word), Version(version), Primitive(primitive),
    Helper(helper),
} }

/// Keeps an enum by its place in its `ALL`.
macro_rules! listed {
    ($($type:ty),*) => {$(
        impl Keep for $type {
            fn save(&self, out: &mut Writer) {
                out.put(&Self::ALL.iter().position(|it| it == self));
            }

            fn restore(from: &mut Reader) -> Result<Self> {
                let place = from.take::<Option<usize>>()?;
                place.and_then(|at| Self::ALL.get(at).copied()).ok_or_else(Reader::damaged)
            }
        }
    )*};
}

listed!(Reason, Helper);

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
