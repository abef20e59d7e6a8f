//! Variables: numbered cells, and the addresses of `=>` locals.

use std::cell::Cell;

use davit_runtime::primitive::Intrinsic;
use davit_runtime::{Error, ErrorKind, Gc, Primitive, Result, Value, Vm, Vocabulary, fixed};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Variables",
    words: &[
        Primitive::new("@", "( address -- x )", "The value at an address.")
            .examples(&[("var: n  n @ .", "0")])
            .does(fixed!(fetch_variable))
            .fast(Intrinsic::Fetch),
        Primitive::new("!", "( x address -- )", "Stores any value at an address.")
            .examples(&[("var: n  'x' n !  n @ .", "x")])
            .does(fixed!(|vm, value: Value, address: Value| match address {
                Value::Ref(variable) => variable.set(value),
                _ => vm.cells.set(&vm.heap, cell_index(vm, address)?, value)?,
            }))
            .fast(Intrinsic::Store),
        Primitive::new("here", "( -- address )", "The address of the next free cell.")
            .examples(&[("here 1 allot drop here swap - .", "1")])
            .does(fixed!(|vm| -> i64 { vm.cells.len() as i64 })),
        Primitive::new(
            "allot",
            "( n -- address )",
            "Reserves n cells holding 0, and leaves the first address.",
        )
        .examples(&[("3 allot val: a  7 a 2 + !  a 2 + @ .", "7")])
        .does(fixed!(|vm, count: i64| -> i64 {
            let size = usize::try_from(count)
                .map_err(|_| Error::expected("a size of 0 or more", Value::Int(count)))?;
            allot(vm, size)?
        })),
        Primitive::new("(variable)", "( x -- address )", "A new variable on the heap.")
            .does(fixed!(|vm, value: Value| -> Gc<Cell<Value>> { vm.heap.alloc(Cell::new(value)) }))
            .fast(Intrinsic::NewRef)
            .hidden(),
    ],
};

/// `@`
fn fetch_variable(vm: &mut Vm, address: Value) -> Result<Value> {
    Ok(match address {
        Value::Ref(variable) => variable.get(),
        _ => vm.cells.get(cell_index(vm, address)?).unwrap_or(Value::Nil),
    })
}

/// Returns the address of the first new cell.
pub fn allot(vm: &Vm, count: usize) -> Result<i64> {
    vm.heap.admit(count.saturating_mul(size_of::<Value>()))?;
    let first = vm.cells.len() as i64;
    (0..count).try_for_each(|_| vm.cells.push(&vm.heap, Value::Int(0)))?;
    Ok(first)
}

#[inline]
fn cell_index(vm: &Vm, address: Value) -> Result<usize> {
    match address {
        Value::Int(at) if (at as usize) < vm.cells.len() => Ok(at as usize),
        Value::Int(at) => {
            Err(Error::new(ErrorKind::Address, format!("no cell has the address {at}")))
        }
        _ => Err(Error::expected("an address", address)),
    }
}
