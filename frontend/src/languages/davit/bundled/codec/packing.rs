//! Numbers of a fixed width, to and from bytes.

use davit_runtime::value::Bytes;
use davit_runtime::{Error, ErrorKind, Result, Value, Vm};
use num_traits::ToPrimitive;

use crate::languages::davit::fields::name_of;
use crate::languages::davit::words::collections::count;

/// How a number is laid out in bytes.
struct Layout {
    kind: Kind,
    len: usize,
    is_big_endian: bool,
}

enum Kind {
    Unsigned,
    Signed,
    Float,
}

impl Layout {
    fn named(name: Value) -> Result<Self> {
        name_of(&name).and_then(Self::parse).ok_or_else(|| {
            Error::expected("the type of a number", name)
                .hint("the types are like 'u8', 'i16le', 'u32be' and 'f64le'")
        })
    }

    fn parse(name: &str) -> Option<Self> {
        let (letter, rest) = name.split_at_checked(1)?;
        let (bits, order) = rest.split_at(rest.find(['l', 'b']).unwrap_or(rest.len()));
        let len = match (bits, order) {
            ("8", "") => 1,
            ("16", "le" | "be") => 2,
            ("32", "le" | "be") => 4,
            ("64", "le" | "be") => 8,
            _ => return None,
        };
        let kind = match letter {
            "u" => Kind::Unsigned,
            "i" => Kind::Signed,
            "f" if len >= 4 => Kind::Float,
            _ => return None,
        };
        Some(Self { kind, len, is_big_endian: order == "be" })
    }

    /// Turns the lowest byte first into this order, or back.
    fn reorder(&self, bytes: &mut [u8]) {
        if self.is_big_endian {
            bytes[..self.len].reverse();
        }
    }

    /// How many of 64 bits it does not use.
    fn spare_bits(&self) -> u32 {
        u64::BITS - 8 * self.len as u32
    }

    /// `None` if the number does not fit.
    fn bits_of(&self, number: Value) -> Result<Option<u64>> {
        let spare = self.spare_bits();
        Ok(match self.kind {
            Kind::Unsigned => number.to_big()?.to_u64().filter(|it| it << spare >> spare == *it),
            Kind::Signed => {
                let integer = number.to_big()?.to_i64().filter(|it| it << spare >> spare == *it);
                integer.map(i64::cast_unsigned)
            }
            Kind::Float if self.len == 8 => Some(number.to_float()?.to_bits()),
            Kind::Float => {
                let (double, single) = (number.to_float()?, number.to_float()? as f32);
                (single.is_finite() == double.is_finite()).then_some(single.to_bits().into())
            }
        })
    }

    fn number_of(&self, bits: u64) -> Value {
        let spare = self.spare_bits();
        match self.kind {
            Kind::Unsigned => Value::from_unsigned(bits),
            Kind::Signed => Value::Int(bits.cast_signed() << spare >> spare),
            Kind::Float if self.len == 8 => Value::Float(f64::from_bits(bits)),
            Kind::Float => Value::Float(f32::from_bits(bits as u32).into()),
        }
    }
}

/// `codec.pack`
pub fn pack(vm: &mut Vm, number: Value, name: Value) -> Result<Value> {
    let layout = Layout::named(name)?;
    let misfit = || Error::new(ErrorKind::Range, format!("{number:?} does not fit {name:?}"));
    let mut bytes = layout.bits_of(number)?.ok_or_else(misfit)?.to_le_bytes();
    layout.reorder(&mut bytes);
    vm.heap.bytes(bytes[..layout.len].to_vec())
}

/// `codec.unpack`
pub fn unpack(_: &mut Vm, data: Value, offset: Value, name: Value) -> Result<Value> {
    let (layout, data) = (Layout::named(name)?, data.expect::<Bytes>("bytes")?.contents());
    let Some(part) = data.get(count(offset)?..).and_then(|rest| rest.get(..layout.len)) else {
        let message = format!("no {name:?} fits at offset {offset:?}: the size is {}", data.len());
        return Err(Error::new(ErrorKind::Index, message));
    };
    let mut bytes = [0; 8];
    bytes[..layout.len].copy_from_slice(part);
    layout.reorder(&mut bytes);
    Ok(layout.number_of(u64::from_le_bytes(bytes)))
}
