//! A definition while it is being compiled, and the control-flow stack.
//!
//! As in Gforth, control-flow items lie on the data stack, three cells each, and a
//! definition's own item has four. Programs can spoil them, so an item is only the number of
//! a [`Mark`], and any mark is safe to use.

use std::rc::Rc;

use davit_runtime::ir::{Body, Flags, Op, Word};
use davit_runtime::source::Span;
use davit_runtime::{Error, Gc, Result, Trace, Value, Vm};

use super::entry::{self, Kind, entry};
use super::primitives::exceptions::coded;
use super::primitives::layout::{HERE, STATE};
use super::primitives::{fetch, store};
use super::words::closures::Captures;
use super::words::locals::{self, Locals};
use super::words::undocumented;
use super::{input, reader, returns, search, session};
use crate::builder::Builder;

/// Definitions that errors abandoned are dropped beyond this.
const MOST_OPEN: usize = 64;
const DEEPEST: usize = 4096;
pub const ITEM_CELLS: usize = 3;

#[derive(Trace)]
pub struct Definition {
    pub word: Gc<Word>,
    pub token: i64,
    pub purpose: Purpose,
    pub opened: Option<Span>,
    /// Whether it is the code after a `does>`.
    pub is_action: bool,
    pub builder: Builder,
    pub locals: Locals,
    marks: Vec<Mark>,
    /// What it captures, if it is the code of a closure.
    pub captures: Option<Captures>,
    /// The jumps out of loops that have not ended. Any that is left at `;` leaves the word.
    pub leaves: Vec<usize>,
    /// Where each open `case` starts.
    pub cases: Vec<u32>,
    /// The most return addresses that any word it calls may take.
    pub callee_reach: u8,
    /// The literal that must come to say where the data after the last call ends.
    pub open_return_point: Option<usize>,
    /// The local that keeps its caller's `outfile-id`, if it uses `>stderr`.
    pub outer_output: Option<u32>,
}

#[derive(Clone, Copy, Trace)]
pub enum Purpose {
    Library,
    /// When it ends, this token goes into this word list.
    Named(i64, i64),
    /// It has no name, or that has been revealed.
    Plain,
    /// With `state` and the latest token from around it.
    Quotation(i64, i64),
}

/// The top cell of a control-flow item.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Definition = 0x0DEF_0000,
    /// A jump that awaits its target.
    Origin,
    /// The target of a backward jump.
    Destination,
    /// The head of a counted loop.
    Do,
    Scope,
}

#[derive(Clone, Trace)]
pub struct Mark {
    pub position: usize,
    /// The newest local that is visible there.
    pub local: Option<usize>,
    /// The local that holds the step of a loop over memory.
    pub stride: Option<u32>,
    opener: Option<Span>,
}

impl Definition {
    pub fn new(word: Gc<Word>, token: i64, purpose: Purpose, opened: Option<Span>) -> Self {
        Self {
            word,
            token,
            purpose,
            opened,
            is_action: false,
            builder: Builder::default(),
            locals: Locals::default(),
            marks: Vec::new(),
            captures: None,
            leaves: Vec::new(),
            cases: Vec::new(),
            callee_reach: 0,
            open_return_point: None,
            outer_output: None,
        }
    }
}

/// The innermost definition, ready for code that comes from the present token.
pub fn definition(vm: &mut Vm) -> Result<&mut Definition> {
    let (place, here) = (input::position(vm), fetch(vm, HERE)?);
    let length = session(vm).definitions.last().map_or(0, |it| it.builder.len() + it.marks.len());
    vm.heap.admit(256 * length)?;
    let Some(definition) = session(vm).definitions.last_mut() else {
        return Err(reader::compile_only(place.as_ref().map_or("this", Span::text)));
    };
    if !matches!(definition.purpose, Purpose::Library) {
        definition.builder.span = place;
    }
    if let Some(at) = definition.open_return_point.take() {
        definition.builder.replace(at, Op::int(here));
    }
    Ok(definition)
}

/// Starts to compile a colon definition, which `label` names in messages. Gives its token.
pub fn begin(
    vm: &mut Vm,
    name: &[u8],
    label: Option<Rc<str>>,
    purpose: impl FnOnce(i64) -> Purpose,
) -> Result<i64> {
    let token = entry::add(vm, name, Kind::Colon, |vm, name, _| {
        Ok(vm.heap.word(label.unwrap_or(name), Flags::CELLS, Body::of([])))
    })?;
    let definition =
        Definition::new(entry(vm, token)?.word, token, purpose(token), input::position(vm));
    let is_nested = fetch(vm, STATE)? != 0;
    let open = &mut session(vm).definitions;
    if !is_nested {
        open.drain(..open.len().saturating_sub(MOST_OPEN));
    }
    if open.len() > DEEPEST {
        return Err(Error::syntax(format!("definitions are nested more than {DEEPEST} deep")));
    }
    open.push(definition);
    store(vm, STATE, -1).map(|()| token)
}

/// Starts to compile the code after a `does>`. Gives its token.
pub fn begin_action(vm: &mut Vm, label: Rc<str>, purpose: Purpose) -> Result<i64> {
    let token = begin(vm, b"", Some(label), |_| purpose)?;
    if let Some(action) = session(vm).definitions.last_mut() {
        action.is_action = true;
    }
    Ok(token)
}

/// Pushes the item that [`end`] expects.
pub fn push_own_item(vm: &mut Vm, token: i64) -> Result<()> {
    vm.stack.extend([0, 0, token, Role::Definition as i64].map(Value::Int))
}

/// Takes the definition's item, and leaves that definition innermost.
pub fn pop_own_item(vm: &mut Vm) -> Result<()> {
    definition(vm)?;
    let item = vm.stack.last(4).ok().map(|it| (it[2].bits() as i64, it[3].bits() as i64));
    let open = &mut session(vm).definitions;
    let own = item.filter(|&(_, role)| role == Role::Definition as i64);
    let Some(at) = own.and_then(|(token, _)| open.iter().rposition(|it| it.token == token)) else {
        return Err(mismatch(vm, ":"));
    };
    open.truncate(at + 1);
    vm.stack.truncate(vm.stack.len() - 4);
    Ok(())
}

/// Gives the innermost definition's word its body. Returns its token and its purpose.
pub fn end(vm: &mut Vm) -> Result<(i64, Purpose)> {
    let closed = input::position(vm);
    let Some(mut this) = session(vm).definitions.pop() else {
        return Err(reader::compile_only(";"));
    };
    let builder = std::mem::take(&mut this.builder);
    this.word
        .definition
        .replace(this.opened.as_ref().zip(closed).map(|(first, last)| first.to(&last)));
    give_body(vm, &this, builder).map(|()| (this.token, this.purpose))
}

/// Some programs end a definition with `exit [`, and never with `;`. So code that cannot run off
/// its end becomes the word's body whenever compiling pauses.
pub fn pause(vm: &mut Vm) -> Result<()> {
    let is_whole = |it: &mut Definition| it.builder.last().is_some_and(|op| !op.falls_through());
    let Some(this) = session(vm).definitions.pop_if(is_whole) else { return Ok(()) };
    let outcome = give_body(vm, &this, this.builder.clone());
    session(vm).definitions.push(this);
    outcome
}

fn give_body(vm: &mut Vm, this: &Definition, builder: Builder) -> Result<()> {
    let body = locals::with_frame(builder.finish(&[]), &this.locals);
    let body = undocumented::with_output_restored(body, this.outer_output);
    let (body, reach) = returns::rewrite(vm, this, body);
    this.word.set_body(&vm.heap, body);
    // A marker may have removed it meanwhile.
    entry(vm, this.token)?.reach = reach;
    Ok(())
}

/// Makes the name of the innermost definition known. Other words are known from the start.
pub fn reveal(vm: &mut Vm) -> Result<()> {
    let Some(this) = session(vm).definitions.last_mut() else { return Ok(()) };
    let Purpose::Named(token, list) = this.purpose else { return Ok(()) };
    this.purpose = Purpose::Plain;
    search::reveal(vm, token, list)
}

pub fn push_mark(vm: &mut Vm, role: Role, position: usize) -> Result<()> {
    push_mark_with_stride(vm, role, position, None)
}

pub fn push_mark_with_stride(
    vm: &mut Vm,
    role: Role,
    position: usize,
    stride: Option<u32>,
) -> Result<()> {
    let this = definition(vm)?;
    this.marks.push(Mark {
        position,
        local: this.locals.newest,
        stride,
        opener: this.builder.span.clone(),
    });
    let item = [this.token, this.marks.len() as i64 - 1, role as i64];
    vm.stack.extend(item.map(Value::Int))
}

/// The item on top, if it belongs to the innermost definition, and its role.
fn top_mark(vm: &mut Vm) -> Option<(Mark, i64)> {
    let [token, index, role] =
        vm.stack.last(ITEM_CELLS).ok()?.as_array()?.map(|it| it.bits() as i64);
    let this = session(vm).definitions.last().filter(|it| it.token == token)?;
    let roles = Role::Origin as i64..=Role::Scope as i64;
    Some((this.marks.get(index as usize).filter(|_| roles.contains(&role))?.clone(), role))
}

/// Takes the item on top, which a word such as `opener` must have left.
pub fn pop_mark(vm: &mut Vm, role: Role, opener: &str) -> Result<Mark> {
    definition(vm)?;
    match top_mark(vm) {
        Some((_, found)) if found == role as i64 => pop_any_mark(vm, opener),
        _ => Err(mismatch(vm, opener)),
    }
}

/// Takes the item on top, whatever has left it.
pub fn pop_any_mark(vm: &mut Vm, opener: &str) -> Result<Mark> {
    definition(vm)?;
    let (mark, _) = top_mark(vm).ok_or_else(|| mismatch(vm, opener))?;
    vm.stack.truncate(vm.stack.len() - ITEM_CELLS);
    Ok(mark)
}

/// The code is Gforth's, which aborts.
pub fn mismatch(vm: &mut Vm, opener: &str) -> Error {
    let closer = input::position(vm);
    let closer = closer.as_ref().map_or("", Span::text);
    let error = match top_mark(vm).and_then(|(mark, _)| mark.opener) {
        Some(open) => {
            Error::syntax(format!("`{}` is still open at `{closer}`", open.text())).at(open)
        }
        None if opener == ":" => {
            Error::syntax(format!("the stack at `{closer}` is not as `:` left it"))
        }
        None => Error::syntax(format!("`{closer}` has no matching `{opener}`")),
    };
    coded(-2, error)
}
