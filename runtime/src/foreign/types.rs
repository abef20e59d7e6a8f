//! The types that cross the border with C, and values in their forms.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char};

use crate::primitive::FromValue;
use crate::value::Text;
use crate::{Error, ErrorKind, Gc, Result, Trace, Value, Vm, serializable};

/// What a program sees of a value at the border. An export's signature spells it in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Trace, strum::Display, strum::EnumString)]
#[strum(serialize_all = "lowercase")]
pub enum Type {
    Int,
    Float,
    Bool,
    Str,
}

/// What C sees.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Trace)]
pub enum CType {
    Integer {
        bits: u32,
        signed: bool,
    },
    F32,
    F64,
    Bool,
    /// `const char *`, in UTF-8.
    Str,
    /// Any pointer, as an integer.
    Ptr,
    /// A pointer into the linear memory, given by its address there.
    Addr,
}

serializable! { enum Type { Int, Float, Bool, Str } }
serializable! { enum CType { Integer { bits, signed }, F32, F64, Bool, Str, Ptr, Addr } }

impl CType {
    pub const U64: Self = Self::Integer { bits: 64, signed: false };

    /// C's own names are refused: `int` and `float` would be taken for wider than they are.
    pub fn named(name: &str) -> Result<Self> {
        let hint = match name.to_ascii_lowercase().as_str() {
            name @ ("i8" | "i16" | "i32" | "i64" | "u8" | "u16" | "u32" | "u64") => {
                let bits = name[1..].parse().unwrap_or(u64::BITS);
                return Ok(Self::Integer { bits, signed: name.starts_with('i') });
            }
            "f32" => return Ok(Self::F32),
            "f64" => return Ok(Self::F64),
            "bool" => return Ok(Self::Bool),
            "str" => return Ok(Self::Str),
            "ptr" => return Ok(Self::Ptr),
            "addr" => return Ok(Self::Addr),
            "int" | "long" | "size_t" => {
                "C's `int` is `i32`, `long` is `i64` and `size_t` is `u64`"
            }
            "float" | "double" => "C's `double` is `f64`, and `float` is `f32`",
            "void" => "leave that side of `--` empty",
            _ => "the types are i8 to i64, u8 to u64, f32, f64, bool, str, ptr and addr",
        };
        Err(Error::syntax(format!("`{name}` is not a type for a C function")).hint(hint))
    }

    pub fn kind(self) -> Type {
        match self {
            Self::Integer { .. } | Self::Ptr | Self::Addr => Type::Int,
            Self::F32 | Self::F64 => Type::Float,
            Self::Bool => Type::Bool,
            Self::Str => Type::Str,
        }
    }

    pub(super) fn is_float(self) -> bool {
        self.kind() == Type::Float
    }

    /// The value as C holds it in a register. A string is added to `strings`, and lasts as they do.
    pub fn encode(self, vm: &mut Vm, value: Value, strings: &mut Vec<CString>) -> Result<u64> {
        Ok(match (self, value) {
            (Self::Integer { bits, signed }, _) => encode_integer(value, bits, signed)?,
            (Self::F32, _) => {
                let single = value.to_float()? as f32;
                refuse_overflow(value, single.is_finite(), "f32")?;
                single.to_bits().into()
            }
            (Self::F64, _) => {
                let double = value.to_float()?;
                refuse_overflow(value, double.is_finite(), "f64")?;
                double.to_bits()
            }
            (Self::Bool, _) => bool::from_value(value)?.into(),
            (Self::Ptr, Value::Nil) | (Self::Addr, Value::Int(0)) => 0,
            (Self::Ptr, _) => i64::from_value(value)? as u64,
            (Self::Addr, _) => vm.linear_memory.pointer_to(i64::from_value(value)?)? as u64,
            (Self::Str, _) => {
                let text = CString::new(Gc::<Text>::from_value(value)?.as_str());
                let text =
                    text.map_err(|_| Error::expected("a string with no zero byte", value))?;
                strings.push_mut(text).as_ptr() as u64
            }
        })
    }

    /// The value in a register, of which only the type's own bits are defined.
    ///
    /// # Safety
    /// A string must be null, or end with a zero.
    pub unsafe fn decode(self, vm: &Vm, register: u64) -> Value {
        match self {
            Self::Integer { bits, signed } => {
                let high = register << (u64::BITS - bits);
                let (extended, plain) = ((high as i64) >> (64 - bits), high >> (64 - bits));
                if signed { Value::Int(extended) } else { Value::from_unsigned(plain) }
            }
            Self::F32 => Value::Float(f32::from_bits(register as u32).into()),
            Self::F64 => Value::Float(f64::from_bits(register)),
            Self::Bool => Value::Bool(register as u8 != 0),
            Self::Ptr | Self::Addr => Value::Int(register as i64),
            Self::Str if register == 0 => Value::Nil,
            Self::Str => {
                // SAFETY: passed on from the caller.
                vm.text(&unsafe { CStr::from_ptr(register as *const c_char) }.to_string_lossy())
            }
        }
    }
}

impl From<Type> for CType {
    /// The widest of its kind.
    fn from(kind: Type) -> Self {
        match kind {
            Type::Int => Self::Integer { bits: 64, signed: true },
            Type::Float => Self::F64,
            Type::Bool => Self::Bool,
            Type::Str => Self::Str,
        }
    }
}

fn encode_integer(value: Value, bits: u32, signed: bool) -> Result<u64> {
    let number: Option<i128> = match value {
        Value::Int(it) => Some(it.into()),
        Value::Unsigned(it) => Some(it.into()),
        Value::Big(it) => (&*it).try_into().ok(),
        _ => return Err(Error::expected("an integer", value)),
    };
    let low = if signed { -(1 << (bits - 1)) } else { 0 };
    let fitting = number.filter(|it| (low..low + (1 << bits)).contains(it));
    let name = || format!("{}{bits}", if signed { 'i' } else { 'u' });
    fitting.map(|it| it as u64).ok_or_else(|| does_not_fit(value, &name()))
}

/// Rounding is part of being a float, but a finite number must not reach C as an infinity.
fn refuse_overflow(value: Value, arrives_finite: bool, name: &str) -> Result<()> {
    let was_finite = !matches!(value, Value::Float(it) if !it.is_finite());
    if was_finite && !arrives_finite { Err(does_not_fit(value, name)) } else { Ok(()) }
}

fn does_not_fit(value: Value, name: &str) -> Error {
    Error::new(ErrorKind::Range, format!("{} does not fit `{name}`", value.describe()))
}
