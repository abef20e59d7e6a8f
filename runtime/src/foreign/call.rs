//! Calls a C function of any signature without generating code.
//!
//! On x86-64 and aarch64, integers and floats travel apart, each kind in order, and a function
//! ignores what it has no parameter for. So one signature, with many of each, fits them all.
#![allow(unsafe_code)]

use super::CType;
use crate::{Error, Result};

/// Those beyond the registers go on the stack, a word each.
const INTEGERS: usize = 12;
/// As many as there are registers for.
const FLOATS: usize = 8;

pub fn check_signature(inputs: &[CType], output: Option<CType>) -> Result<()> {
    let floats = inputs.iter().filter(|it| it.is_float()).count();
    let fault = if !cfg!(any(target_arch = "x86_64", target_arch = "aarch64")) {
        "C can be called only on x86-64 and aarch64"
    } else if floats > FLOATS || inputs.len() - floats > INTEGERS {
        &format!("a C function may take at most {FLOATS} floats and {INTEGERS} other arguments")
    } else if output == Some(CType::Addr) {
        "a C function cannot return an `addr`; declare a `ptr`"
    } else {
        return Ok(());
    };
    Err(Error::syntax(fault))
}

#[derive(Default)]
pub struct Arguments {
    integers: [u64; INTEGERS],
    floats: [f64; FLOATS],
    integer_count: usize,
    float_count: usize,
}

/// Calling it as variadic also tells a function such as `printf` that there may be floats.
#[cfg(target_arch = "x86_64")]
type Function<T> = unsafe extern "C" fn(u64, ...) -> T;
#[cfg(not(target_arch = "x86_64"))]
#[rustfmt::skip]
type Function<T> = unsafe extern "C" fn(
    u64, u64, u64, u64, u64, u64, u64, u64, u64, u64, u64, u64,
    f64, f64, f64, f64, f64, f64, f64, f64,
) -> T;

impl Arguments {
    pub fn push(&mut self, kind: CType, bits: u64) {
        if kind.is_float() {
            self.floats[self.float_count] = f64::from_bits(bits);
            self.float_count += 1;
        } else {
            self.integers[self.integer_count] = bits;
            self.integer_count += 1;
        }
    }

    /// Gives the register that holds a result of type `output`.
    ///
    /// # Safety
    /// `address` must be a function that may be called with these arguments.
    pub unsafe fn call(&self, address: usize, output: Option<CType>) -> u64 {
        // SAFETY: passed on from the caller.
        unsafe {
            match output {
                Some(kind) if kind.is_float() => self.call_for::<f64>(address).to_bits(),
                _ => self.call_for(address),
            }
        }
    }

    /// # Safety
    /// As for [`Self::call`].
    #[rustfmt::skip]
    unsafe fn call_for<T>(&self, address: usize) -> T {
        let (i, f) = (&self.integers, &self.floats);
        // SAFETY: passed on from the caller, and see the top of the file.
        unsafe {
            std::mem::transmute::<usize, Function<T>>(address)(
                i[0], i[1], i[2], i[3], i[4], i[5], i[6], i[7], i[8], i[9], i[10], i[11],
                f[0], f[1], f[2], f[3], f[4], f[5], f[6], f[7],
            )
        }
    }
}
