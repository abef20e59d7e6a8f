//! Return addresses as cells, for the few words that reach for them.
//!
//! Calls live in frames, not on the return stack. Before a word takes more from that stack
//! than it put there, `(reach)` turns its callers' frames into cells; before it returns,
//! `(return)` turns the cells that are left back into frames. Dropping, copying, swapping
//! and moving return addresses then mean what they do in a threaded Forth.

use std::collections::BTreeMap;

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
