//! Variables: numbered cells, which are the machine's globals, and the addresses of `=>` locals.

use davit_runtime::primitive::Intrinsic;
use davit_runtime::value::Variable;
use davit_runtime::{Error, ErrorKind, Gc, Primitive, Result, Value, Vm, Vocabulary, fixed};

/// Cells below this are free for scratch use.
const SCRATCH_CELLS: usize = 1024;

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
                Value::Ref(variable) => variable.set(&vm.heap, value),
                _ => vm.globals.set(&vm.heap, cell_index(vm, address)?, value)?,
            }))
            .fast(Intrinsic::Store),
        Primitive::new("here", "( -- address )", "The address of the next free cell.")
            .examples(&[("here 1 allot drop here swap - .", "1")])
            .does(fixed!(|vm| -> i64 { vm.globals.len() as i64 })),
        Primitive::new(
            "allot",
            "( n -- address )",
            "Reserves n cells holding 0, and leaves the first address.",
        )
        .examples(&[("3 allot val: a  7 a 2 + !  a 2 + @ .", "7")])
        .does(fixed!(allot_cells)),
        Primitive::new("(variable)", "( x -- address )", "A new variable on the heap.")
            .does(fixed!(|vm, value: Value| -> Gc<Variable> { vm.heap.variable(value) }))
            .fast(Intrinsic::NewRef)
            .hidden(),
    ],
};

/// Gives the machine its scratch cells, unless it has them.
pub fn prepare(vm: &Vm) -> Result<()> {
    if vm.globals.len() < SCRATCH_CELLS {
        vm.globals.set(&vm.heap, 0, Value::Int(0))?;
        allot(vm, SCRATCH_CELLS - vm.globals.len())?;
    }
    Ok(())
}

/// `allot`
fn allot_cells(vm: &mut Vm, count: i64) -> Result<i64> {
    let negative = |_| Error::expected("a size of 0 or more", Value::Int(count));
    allot(vm, usize::try_from(count).map_err(negative)?)
}

/// `@`
fn fetch_variable(vm: &mut Vm, address: Value) -> Result<Value> {
    Ok(match address {
        Value::Ref(variable) => variable.get(),
        _ => vm.globals.get(cell_index(vm, address)?).unwrap_or(Value::Nil),
    })
}

/// Returns the address of the first new cell.
pub fn allot(vm: &Vm, count: usize) -> Result<i64> {
    vm.heap.admit(count.saturating_mul(size_of::<Value>()))?;
    let first = vm.globals.len() as i64;
    (0..count).try_for_each(|_| vm.globals.push(&vm.heap, Value::Int(0)))?;
    Ok(first)
}

#[inline]
fn cell_index(vm: &Vm, address: Value) -> Result<usize> {
    match address {
        Value::Int(at) if (at as usize) < vm.globals.len() => Ok(at as usize),
        Value::Int(at) => {
            Err(Error::new(ErrorKind::Address, format!("no cell has the address {at}")))
        }
        _ => Err(Error::expected("an address", address)),
    }
}
