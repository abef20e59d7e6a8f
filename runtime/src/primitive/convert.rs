//! Conversions between values and the Rust types in a primitive's signature.

use super::Slot;
use crate::error::{Error, Result};
use crate::heap::Gc;
use crate::ir::StackId;
use crate::value::{Closure, List, Map, Range, Tag, Text, TypeSet, Value, Variable};

/// An item of the float stack. A plain `f64` lives on the data stack.
#[derive(Clone, Copy)]
pub struct Float(pub f64);

pub trait FromValue: Sized {
    const STACK: StackId = StackId::Data;

    fn from_value(value: Value) -> Result<Self>;
}

pub trait IntoValue {
    const SLOT: Slot;

    fn into_value(self) -> Value;
}

macro_rules! convert {
    ($($rust:ty: $tag:ident $(, $wanted:literal)?;)*) => {$(
        $(impl FromValue for $rust {
            #[inline]
            fn from_value(value: Value) -> Result<Self> {
                match value {
                    Value::$tag(it) => Ok(it),
                    _ => Err(Error::expected($wanted, value)),
                }
            }
        })?

        impl IntoValue for $rust {
            const SLOT: Slot = Slot { stack: StackId::Data, types: TypeSet::of(Tag::$tag) };

            #[inline]
            fn into_value(self) -> Value {
                Value::$tag(self)
            }
        }
    )*};
}

convert! {
    i64: Int, "an integer that fits 64 bits";
    f64: Float;
    bool: Bool, "true or false";
    Gc<Text>: Text, "a string";
    Gc<List>: List, "a list";
    Gc<Map>: Map, "a map";
    Gc<Range>: Range, "a range";
    Gc<Closure>: Quot, "a quotation";
    Gc<Variable>: Ref, "an address";
}

/// Any number.
impl FromValue for f64 {
    #[inline]
    fn from_value(value: Value) -> Result<Self> {
        value.to_float()
    }
}

impl FromValue for Value {
    #[inline]
    fn from_value(value: Value) -> Result<Self> {
        Ok(value)
    }
}

impl IntoValue for Value {
    const SLOT: Slot = Slot { stack: StackId::Data, types: TypeSet::ANY };

    #[inline]
    fn into_value(self) -> Value {
        self
    }
}

impl FromValue for Float {
    const STACK: StackId = StackId::Float;

    #[inline]
    fn from_value(value: Value) -> Result<Self> {
        value.to_float().map(Self)
    }
}

impl IntoValue for Float {
    const SLOT: Slot = Slot { stack: StackId::Float, types: TypeSet::FLOAT };

    #[inline]
    fn into_value(self) -> Value {
        Value::Float(self.0)
    }
}
