//! The stacks as a program sees them through `sp@`, `rp@` and `fp@`.
//!
//! Each stack has addresses of its own below the data space, and grows down through them. No
//! memory lies there: an access is [paged in](super::paging) from the machine's real stack. So
//! items stay in registers until some word does use such an address.

use std::ops::Range;

use davit_runtime::ir::{Effect, PerStack, StackId};
use davit_runtime::vm::{Pager, Persistence, Stack, State, Window};
use davit_runtime::{Error, ErrorKind, Result, Trace, Value, Vm};

use super::layout::{CELL, FLOAT_STACK_BASE, LOCALS_BASE, RETURN_STACK_BASE, STACK_BASE, aligned};
use super::{Examples, paging, returns, store};
use crate::forth_words;
use crate::languages::forth::words::constant;

/// The addresses of the three stacks start here, and each has this many.
const FIRST_ADDRESS: i64 = 0x4000_0000;
const SPAN: i64 = 64 << 20;
/// How many cells beyond the top of a stack a program may use.
const SLACK: usize = 1024;
/// How many of the top items are noted when a pointer is taken, for `sp!` to bring back.
const NOTED: usize = 64;

const DATA: Examples = &[("1 2 sp@ 9 over ! >r 3 4 r> sp! .s", "<2> 1 9")];
const FLOATS: Examples = &[("1e fp@ 2e dup f@ f. fp! fdepth .", "1. 1")];
const RETURNS: Examples = &[(": f 7 >r rp@ 8 >r dup ? rp! r> . ;  f", "7 7")];
const LOCALS: Examples = &[(": f { w^ a } lp@ a = . lp@ lp! ;  1 f  lp@ lp0 @ = .", "-1 -1")];

forth_words! { "Stack pointers":
    "sp@" "( -- addr )" "The address of the top item. Deeper items have higher addresses." DATA
        .on_stack(|vm| push_pointer(vm, StackId::Data));
    "sp!" "( .. addr -- .. )" "Drops or adds items, until the top one has this address." DATA
        .on_stack(|vm| set_pointer(vm, StackId::Data));
    "sp0" "( -- addr )" "A variable: what `sp@` gives on an empty stack."
        ["7 sp@ sp0 @ swap - ." => "8"]
        .ops(constant!(STACK_BASE));
    "fp@" "( -- addr )" "The address of the top float." FLOATS
        .on_stack(|vm| push_pointer(vm, StackId::Float));
    "fp!" "( addr -- ) ( F: .. -- .. )" "Like `sp!`, for the float stack." FLOATS
        .on_stack(|vm| set_pointer(vm, StackId::Float));
    "fp0" "( -- addr )" "A variable: what `fp@` gives on an empty float stack."
        ["1e fp0 @ fp@ - ." => "8"]
        .ops(constant!(FLOAT_STACK_BASE));
    "rp@" "( -- addr )" "The address of the top of the return stack." RETURNS
        .control(Some(Effect::new(0, 1)), push_return_pointer);
    "rp!" "( addr -- ) ( R: .. -- .. )"
        "Like `sp!`, for the return stack. It abandons the calls whose return addresses it drops."
        RETURNS
        .control(None, set_return_pointer);
    "rp0" "( -- addr )" "A variable: the address of the bottom of the return stack."
        [": f rp0 @ rp@ - ;  : g 1 >r f rdrop ;  g f - ." => "16"]
        .ops(constant!(RETURN_STACK_BASE));
    "lp@" "( -- addr )" "The lowest address in use by locals that have an address." LOCALS
        .source("(lp) @");
    "lp!" "( addr -- )" "Changes that." LOCALS .source("(lp) !");
    "lp0" "( -- addr )" "A variable: what `lp@` gives when there are no such locals." LOCALS
        .ops(constant!(LOCALS_BASE));
}

/// For each stack, what lies at the positions beyond its top, which count from its bottom.
#[derive(Default, Trace)]
#[trace(weight = Self::weight)]
pub(crate) struct Vacated(PerStack<Vec<i64>>);

davit_runtime::serializable!(Vacated(cells));

impl State for Vacated {
    fn persistence(&self) -> Persistence {
        Persistence::Kept
    }

    fn pager(&self) -> Option<Pager> {
        Some(paging::PAGER)
    }
}

impl Vacated {
    fn get(&self, stack: StackId, position: usize) -> i64 {
        self.0[stack].get(position).copied().unwrap_or(0)
    }

    fn set(&mut self, stack: StackId, position: usize, cell: i64) {
        let cells = &mut self.0[stack];
        cells.resize(cells.len().max(position + 1), 0);
        cells[position] = cell;
    }

    fn weight(&self) -> usize {
        StackId::ALL.iter().map(|&stack| size_of_val(self.0[stack].as_slice())).sum()
    }
}

pub(super) fn prepare(vm: &mut Vm) -> Result<()> {
    vm.state::<Vacated>();
    store(vm, STACK_BASE, pointer(StackId::Data, 0))?;
    store(vm, RETURN_STACK_BASE, pointer(StackId::Return, 0))?;
    store(vm, FLOAT_STACK_BASE, pointer(StackId::Float, 0))
}

/// The address of the top item when the stack has this depth.
fn pointer(stack: StackId, depth: usize) -> i64 {
    FIRST_ADDRESS + SPAN * (stack as i64 + 1) - CELL * depth as i64
}

/// The stack that has this address.
pub fn stack_at(address: i64) -> Option<StackId> {
    let has_it = |&stack: &StackId| (1..=SPAN).contains(&pointer(stack, 0).wrapping_sub(address));
    StackId::ALL.into_iter().find(has_it)
}

fn depth(vm: &Vm, stack: StackId) -> usize {
    if stack == StackId::Return { returns::depth(vm) } else { vm.stack_of(stack).len() }
}

fn item(vm: &mut Vm, stack: StackId, position: usize) -> Option<Value> {
    match stack {
        StackId::Return => returns::item(vm, position),
        _ => vm.stack_of(stack).as_slice().get(position).copied(),
    }
}

fn cell(vm: &mut Vm, stack: StackId, position: usize) -> i64 {
    match item(vm, stack, position) {
        Some(number @ (Value::Int(_) | Value::Float(_))) => number.bits() as i64,
        // What an embedder has pushed may be a pointer into the heap.
        Some(_) => 0,
        None => vm.state::<Vacated>().get(stack, position),
    }
}

fn set_cell(vm: &mut Vm, stack: StackId, position: usize, cell: i64) -> Result<()> {
    let Some(old) = item(vm, stack, position) else {
        vm.state::<Vacated>().set(stack, position, cell);
        return Ok(());
    };
    let new = value_of(cell, matches!(old, Value::Float(_)));
    match stack {
        StackId::Return => returns::set_item(vm, position, new)?,
        _ => vm.stack_mut(stack).as_mut_slice()[position] = new,
    }
    Ok(())
}

fn value_of(cell: i64, is_float: bool) -> Value {
    if is_float { Value::Float(f64::from_bits(cell as u64)) } else { Value::Int(cell) }
}

/// The position of the item that lies at an aligned address, unless that is below the bottom.
fn position_at(stack: StackId, address: i64) -> Option<usize> {
    usize::try_from((pointer(stack, 1) - address) / CELL).ok()
}

/// The whole cells of a stack that hold these addresses.
pub(super) fn read(vm: &mut Vm, stack: StackId, addresses: Range<i64>) -> Option<Window> {
    let address = addresses.start & -CELL;
    let end = Some(addresses.end).filter(|&end| end <= pointer(stack, 0))?;
    let (top, deepest) = (position_at(stack, address)?, position_at(stack, aligned(end) - CELL)?);
    if top >= depth(vm, stack) + SLACK {
        return None;
    }
    let cells = (deepest..=top).rev().map(|position| cell(vm, stack, position));
    Some(Window { address, bytes: cells.flat_map(i64::to_le_bytes).collect() })
}

/// Stores the cells of a window that have changed.
pub(super) fn write(vm: &mut Vm, stack: StackId, window: &Window, bytes: &[u8]) -> Result<()> {
    let addresses = (window.address..).step_by(CELL as usize);
    let cells = window.bytes.as_chunks().0.iter().zip(bytes.as_chunks().0);
    for (address, (old, new)) in addresses.zip(cells) {
        if let Some(position) = position_at(stack, address).filter(|_| old != new) {
            set_cell(vm, stack, position, i64::from_le_bytes(*new))?;
        }
    }
    Ok(())
}

/// `sp@` and `fp@`
fn push_pointer(vm: &mut Vm, stack: StackId) -> Result<()> {
    let depth = depth(vm, stack);
    for position in (0..depth).rev().take(NOTED) {
        let cell = cell(vm, stack, position);
        vm.state::<Vacated>().set(stack, position, cell);
    }
    vm.push(pointer(stack, depth))
}

/// `sp!`, `fp!` and `rp!`
fn set_pointer(vm: &mut Vm, stack: StackId) -> Result<()> {
    let wanted = vm.pop().and_then(|address| depth_at(stack, address))?;
    match stack {
        StackId::Return => returns::truncate(vm, wanted)?,
        _ => vm.stack_mut(stack).truncate(wanted),
    }
    for position in depth(vm, stack)..wanted {
        let cell = vm.state::<Vacated>().get(stack, position);
        vm.stack_mut(stack).push(value_of(cell, stack == StackId::Float))?;
    }
    Ok(())
}

/// The depth at which a stack has this pointer.
fn depth_at(stack: StackId, address: i64) -> Result<usize> {
    let bytes = pointer(stack, 0).wrapping_sub(address);
    let (depth, is_aligned) = (bytes / CELL, bytes % CELL == 0);
    if is_aligned && (0..=Stack::capacity(stack) as i64).contains(&depth) {
        Ok(depth as usize)
    } else if is_aligned && (-(SLACK as i64)..0).contains(&depth) {
        let message = format!("{address} lies below the bottom of the {stack} stack");
        Err(Error::new(ErrorKind::Underflow(stack), message))
    } else {
        let message = format!("{address} is not the address of an item of the {stack} stack");
        Err(Error::new(ErrorKind::Address, message))
    }
}

/// `rp@`
fn push_return_pointer(vm: &mut Vm) -> Result<()> {
    leave_own_frame(vm);
    vm.push(pointer(StackId::Return, returns::depth(vm)))
}

/// `rp!`
fn set_return_pointer(vm: &mut Vm) -> Result<()> {
    leave_own_frame(vm);
    set_pointer(vm, StackId::Return)
}

/// A primitive that is run by its token has a frame, with nothing left to do. A threaded Forth
/// has no return address for that.
fn leave_own_frame(vm: &mut Vm) {
    if let [_, .., running] = vm.frames[..]
        && running.code.word.primitive.get().is_some()
    {
        vm.pop_frame();
    }
}
