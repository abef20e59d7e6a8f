//! Return addresses as cells, for the few words that reach for them.
//!
//! Calls live in frames, not on the return stack. Before a word takes more from that stack
//! than it put there, `(reach)` turns its callers' frames into cells; before it returns,
//! `(return)` turns the cells that are left back into frames. Dropping, copying, swapping
//! and moving return addresses then mean what they do in a threaded Forth.
//!
//! `rp@` points into the return stack as it would be with every frame turned into a cell. The
//! functions from [`depth`] on find a [`Slot`] of that stack without changing the frames.

use std::collections::BTreeMap;
use std::ops::Range;

use davit_runtime::ir::Op;
use davit_runtime::vm::{Frame, MAX_FRAMES, Persistence, State};
use davit_runtime::{Error, ErrorKind, Result, Trace, Value, Vm, fixed};
use foldhash::HashMap;

use super::layout::{CELL, aligned};
use super::{fetch, memory};
use crate::forth_words;

/// Calls that were not compiled with a `(return-point)` get addresses from here.
const UNMARKED: i64 = 0x3A00_0000;

forth_words! { "Return addresses":
    "(reach)" "( n -- )" "Makes n cells of the return stack this word's own." hidden
        .control(None, reach);
    "(return)" "( -- )" "Makes frames of this word's cells on the return stack." hidden
        .control(None, restore_frames);
    "(return-point)" "( start end -- )"
        "Follows a call: its return address, and the end of the data that lies there." hidden
        .does(fixed!(|_, _: i64, _: i64| ()));
}

/// A caller, as it was when its return address was last taken.
#[derive(Clone, Trace)]
struct Caller {
    frame: Frame,
    locals: Vec<Value>,
    /// The address may be moved up to here, past data.
    end: i64,
}

#[derive(Default, Trace)]
pub(crate) struct Callers {
    by_address: BTreeMap<i64, Caller>,
    /// The address given to each unmarked call, by its code and position.
    unmarked: HashMap<(usize, u32), i64>,
}

davit_runtime::serializable!(Caller { frame, locals, end });
davit_runtime::serializable!(Callers { by_address } reset { unmarked });

impl State for Callers {
    fn persistence(&self) -> Persistence {
        Persistence::Kept
    }
}

impl Callers {
    fn remember(&mut self, frame: Frame, locals: Vec<Value>) -> i64 {
        let next =
            |ahead: usize| frame.code.instructions.get(frame.pc as usize + ahead).map(|it| it.op);
        let (address, end) = match [0, 1, 2].map(next) {
            [
                Some(Op::Lit(Value::Int(start))),
                Some(Op::Lit(Value::Int(end))),
                Some(Op::Prim(mark)),
            ] if mark.name == "(return-point)" => (start, aligned(end)),
            _ => {
                let fresh = UNMARKED + 256 * self.unmarked.len() as i64;
                let address =
                    *self.unmarked.entry((frame.code.address(), frame.pc)).or_insert(fresh);
                (address, address)
            }
        };
        self.by_address.insert(address, Caller { frame, locals, end });
        address
    }

    fn at(&self, address: i64) -> Option<Caller> {
        let (_, caller) = self.by_address.range(..=address).next_back()?;
        (address <= caller.end).then(|| caller.clone())
    }
}

fn take_frame(vm: &mut Vm) -> Result<(Frame, Vec<Value>)> {
    let frame = vm.frames.pop().ok_or_else(|| super::exceptions::exception(-6))?;
    Ok((frame, vm.locals.split_off(vm.locals.len() - frame.code.locals)))
}

fn put_frame(vm: &mut Vm, frame: Frame, locals: Vec<Value>, returns: usize) {
    vm.frames.push(Frame { returns: returns as u32, ..frame });
    vm.locals.extend(locals);
}

/// Runs `work` with the running word's frame out of the way. It is given where that word's
/// cells start on the return stack, and may move that.
fn beneath(vm: &mut Vm, work: impl FnOnce(&mut Vm, &mut usize) -> Result<()>) -> Result<()> {
    let (frame, locals) = take_frame(vm)?;
    let mut own = vm.returns.len().min(frame.returns as usize);
    let outcome = work(vm, &mut own);
    put_frame(vm, frame, locals, own);
    outcome
}

fn reach(vm: &mut Vm) -> Result<()> {
    let wanted = vm.pop::<i64>()? as usize;
    beneath(vm, |vm, own| {
        while vm.returns.len() - *own < wanted {
            let (frame, locals) = take_frame(vm)?;
            if frame.code.sites[(frame.pc as usize).saturating_sub(1)].inlined.is_some() {
                return Err(Error::other("this return address was optimised away with its word")
                    .hint(
                        "call a word that takes return addresses by name, \
                           or get its token with `'`",
                    ));
            }
            let address = vm.state::<Callers>().remember(frame, locals);
            vm.returns.push(Value::Int(address))?;
            vm.returns.as_mut_slice()[*own..].rotate_right(1);
            *own = (*own).min(frame.returns as usize);
        }
        Ok(())
    })
}

fn restore_frames(vm: &mut Vm) -> Result<()> {
    beneath(vm, |vm, own| {
        let cells = vm.returns.split_off(*own);
        for (at, &cell) in cells.iter().enumerate() {
            let address = cell.bits() as i64;
            let caller = match vm.state::<Callers>().at(address) {
                None if at + 1 == cells.len() => Some(start_of_word(vm, address)?),
                caller => caller,
            };
            match caller {
                Some(_) if vm.frames.len() >= MAX_FRAMES => {
                    return Err(super::exceptions::exception(-5));
                }
                Some(Caller { frame, locals, .. }) => {
                    put_frame(vm, frame, locals, std::mem::replace(own, vm.returns.len()));
                }
                None => vm.returns.push(cell)?,
            }
        }
        Ok(())
    })
}

/// A place in the return stack as a program sees it.
enum Slot {
    /// The index of an item of the machine's return stack.
    Item(usize),
    /// The index of the frame to which it returns.
    ReturnAddress(usize),
}

/// The items on the return stack, with a return address for each frame but the running one.
pub(super) fn depth(vm: &Vm) -> usize {
    vm.returns.len() + vm.frames.len().saturating_sub(1)
}

/// `position` counts from the bottom. A return address lies just below the items of the callee.
fn slot_at(vm: &Vm, position: usize) -> Slot {
    for (caller, callee) in vm.frames.iter().skip(1).enumerate().rev() {
        match position.checked_sub(callee.returns as usize + caller) {
            Some(0) => return Slot::ReturnAddress(caller),
            Some(_) => return Slot::Item(position - caller - 1),
            None => {}
        }
    }
    Slot::Item(position)
}

fn locals_of(vm: &Vm, frame: usize) -> Range<usize> {
    let start = vm.locals.len() - vm.frames[frame..].iter().map(|it| it.code.locals).sum::<usize>();
    start..start + vm.frames[frame].code.locals
}

pub(super) fn item(vm: &mut Vm, position: usize) -> Option<Value> {
    match slot_at(vm, position) {
        Slot::Item(index) => vm.returns.as_slice().get(index).copied(),
        Slot::ReturnAddress(index) => {
            let (frame, locals) = (vm.frames[index], vm.locals[locals_of(vm, index)].to_vec());
            Some(Value::Int(vm.state::<Callers>().remember(frame, locals)))
        }
    }
}

pub(super) fn set_item(vm: &mut Vm, position: usize, item: Value) -> Result<()> {
    match slot_at(vm, position) {
        Slot::Item(index) => {
            if let Some(place) = vm.returns.as_mut_slice().get_mut(index) {
                *place = item;
            }
        }
        Slot::ReturnAddress(index) => {
            let address = item.bits() as i64;
            let known = vm.state::<Callers>().at(address);
            let caller = known.map_or_else(|| start_of_word(vm, address), Ok)?;
            vm.locals.splice(locals_of(vm, index), caller.locals);
            vm.frames[index] = Frame { returns: vm.frames[index].returns, ..caller.frame };
        }
    }
    Ok(())
}

/// Drops items and return addresses until at most `depth` are left. The running word takes the
/// place of the outermost caller whose call is dropped, and so returns where that one would have.
pub(super) fn truncate(vm: &mut Vm, depth: usize) -> Result<()> {
    beneath(vm, |vm, own| {
        while *own + vm.frames.len() > depth
            && let Some(caller) = vm.pop_frame()
        {
            vm.returns.truncate(*own);
            *own = (*own).min(caller.returns as usize);
        }
        vm.returns.truncate(depth - vm.frames.len());
        *own = (*own).min(vm.returns.len());
        Ok(())
    })
}

/// The body of a word follows its execution token, and returning there runs the word.
fn start_of_word(vm: &Vm, body: i64) -> Result<Caller> {
    let word = fetch(vm, body.wrapping_sub(CELL)).and_then(|token| memory::code_of(vm, token));
    let word = word.map_err(|_| {
        let message = format!(
            "the word returns with {body} on the return stack, which is not a return address"
        );
        Error::new(ErrorKind::Address, message)
            .hint("each `>r` needs its `r>`, and `exit` in a `do` loop needs `unloop`")
            .hint("code is not in memory, so a return address cannot be moved to other code")
    })?;
    let code = vm.code_of(word.word);
    let frame = Frame { code, pc: 0, returns: 0 };
    Ok(Caller { frame, locals: vec![Value::Int(0); code.locals], end: body })
}
