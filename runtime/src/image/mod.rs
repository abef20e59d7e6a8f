//! Images: all that a machine holds, as bytes from which another process makes the same machine.
//!
//! A type that can be part of one implements [`Serialize`], most often through
//! [`serializable!`](crate::serializable). An [`Object`] or a [`State`] must also be named by a
//! [`Kind`] in the [`Catalogue`]. An object that is not makes saving fail. Every state says what
//! becomes of it, as its [`Persistence`](crate::vm::Persistence).
//!
//! Invariant: the bytes depend only on what the machine holds, never on addresses or on the
//! order of a hash table, so the same program always gives the same image.

mod clocks;
mod ir;
mod machine;
mod native;
mod plain;
mod program;
mod stream;
mod values;

pub use clocks::Clocks;
pub use machine::{Image, check_digest, restore, save};
pub use program::{Descriptor, Export, Program};
pub use stream::{Reader, Serialize, Shared, Writer, cannot_keep};

use std::any::{Any, TypeId};

use crate::value::Object;
use crate::vm::State;
use crate::{Error, Result, Vocabulary};

/// The kinds that the runtime itself defines.
pub static KINDS: &[Kind] = &[
    Kind::state::<Program>(),
    Kind::state::<Clocks>(),
    Kind::object::<Error>(),
    Kind::object::<crate::value::Bytes>(),
    crate::tasks::SCHEDULER,
    crate::tasks::PARKED,
    Kind::object::<crate::tasks::Task>(),
    Kind::state::<crate::foreign::Libraries>(),
    Kind::object::<crate::foreign::CFunction>(),
];

/// What an image may name by its position. Saving and restoring must use the same.
pub struct Catalogue {
    /// Of the source of the runtime library, which fixes positions, layouts and formats.
    pub digest: u64,
    /// For restoring, any that the image does not need may be empty.
    pub vocabularies: Vec<&'static Vocabulary>,
    pub kinds: Vec<&'static Kind>,
}

impl Catalogue {
    fn kind_of(&self, thing: &dyn Any) -> Option<(usize, &'static Kind)> {
        self.kinds.iter().copied().enumerate().find(|(_, kind)| kind.id == thing.type_id())
    }
}

/// A type that images keep although they meet it only as a `dyn Object` or a `dyn State`.
pub struct Kind {
    id: TypeId,
    save: fn(&dyn Any, &mut Writer),
    restore: Restorer,
}

enum Restorer {
    Object(fn(&mut Reader) -> Result<Box<dyn Object>>),
    State(fn(&mut Reader) -> Result<Box<dyn State>>),
}

impl Kind {
    pub const fn object<T: Object + Serialize>() -> Self {
        Self::new::<T>(Restorer::Object(|from| Ok(Box::new(T::restore(from)?))))
    }

    pub const fn state<T: State + Serialize>() -> Self {
        Self::new::<T>(Restorer::State(|from| Ok(Box::new(T::restore(from)?))))
    }

    const fn new<T: Any + Serialize>(restore: Restorer) -> Self {
        let save = |thing: &dyn Any, out: &mut Writer| {
            thing.downcast_ref::<T>().expect("a kind is found by its type").save(out);
        };
        Self { id: TypeId::of::<T>(), save, restore }
    }
}

/// Implements [`Serialize`] for a struct or an enum whose parts can be kept.
///
/// Every field must be named, so that a new one is not left out by accident. Those after
/// `reset` are not saved, and come back with their default.
///
/// ```text
/// serializable!(Session { dictionary, latest } reset { input });
/// serializable!(Waiter(value));
/// serializable! { enum Shape { Dot, Circle(radius), Box { width, height } } }
/// ```
#[macro_export]
macro_rules! serializable {
    (enum $type:ty {
        $($variant:ident $(($($item:ident),*))? $({ $($field:ident),* })?),* $(,)?
    }) => {
        impl $crate::image::Serialize for $type {
            fn save(&self, out: &mut $crate::image::Writer) {
                enum Number { $($variant),* }
                match self {$(
                    Self::$variant $(($($item),*))? $({ $($field),* })? => {
                        out.number(Number::$variant as u64);
                        $($(out.put($item);)*)? $($(out.put($field);)*)?
                    }
                )*}
            }

            fn restore(from: &mut $crate::image::Reader) -> $crate::Result<Self> {
                enum Number { $($variant),* }
                let number = from.number()?;
                $(if number == Number::$variant as u64 {
                    $($(let $item = from.take()?;)*)? $($(let $field = from.take()?;)*)?
                    return Ok(Self::$variant $(($($item),*))? $({ $($field),* })?);
                })*
                Err($crate::image::Reader::damaged())
            }
        }
    };
    ($type:ident($($item:ident),*)) => {
        impl $crate::image::Serialize for $type {
            fn save(&self, out: &mut $crate::image::Writer) {
                let Self($($item),*) = self;
                $(out.put($item);)*
            }

            fn restore(from: &mut $crate::image::Reader) -> $crate::Result<Self> {
                $(let $item = from.take()?;)*
                Ok(Self($($item),*))
            }
        }
    };
    ($type:ident { $($field:ident),* $(,)? } $(reset { $($reset:ident),* $(,)? })?) => {
        impl $crate::image::Serialize for $type {
            fn save(&self, out: &mut $crate::image::Writer) {
                $(out.put(&self.$field);)*
            }

            fn restore(from: &mut $crate::image::Reader) -> $crate::Result<Self> {
                Ok(Self { $($field: from.take()?,)* $($($reset: Default::default(),)*)? })
            }
        }
    };
}
