//! Locals. Most are locals of the IR; those that have an address lie in the data space.

use davit_runtime::ir::{Body, Op};
use davit_runtime::source::Span;
use davit_runtime::{Error, Result, Trace, Vm, fixed};

use super::assigning::Access;
use crate::forth_words;
use crate::languages::forth::definition::{Role, definition, pop_mark, push_mark};
use crate::languages::forth::entry::{Kind, entry};
use crate::languages::forth::parse::Parsed;
use crate::languages::forth::primitives::layout::{CELL, LOCALS_POINTER, aligned};
use crate::languages::forth::primitives::stack::{FROM_FLOATS, TO_FLOATS};
use crate::languages::forth::primitives::{Examples, arithmetic, fetch, floats, memory, numerals};
use crate::languages::forth::{library, parse, search, session};
use crate::observer::{Meaning, tell_definition, tell_reference};
use crate::optimize::insert_before;

/// The most bytes that the locals of one word may take in the data space.
const LARGEST_FRAME: i64 = 512 << 10;

const SCOPE: Examples = &[(": f { a } scope 2 { a } a . endscope a . ;  1 f", "2 1")];

forth_words! { "Locals":
    "{:" "( .. \"names :}\" -- )"
        "Declares locals, the last from the top of the stack. Those after `|` start as zero; \
         `--` starts a comment."
        [": f {: a b | c -- d :} a b - to c  c . ;  5 3 f" => "2"]
        .syntax(|vm| declare(vm, ":}")).parses();
    "{" "( .. \"names }\" -- )"
        "Likewise. Before a name, `f:` `d:` or `c:` gives its type, `w^` `f^` `d^` or `c^` makes \
         it an address, and `xt:` makes it run the token that it holds."
        [": f { f: r d: n w^ v xt: show } r f. n d. v show ;  1e 2. 3 ' ? f" => "1. 2 3"]
        .syntax(|vm| declare(vm, "}")).parses();
    "locals|" "( .. \"names |\" -- )" "Declares locals, the first from the top of the stack."
        [": f locals| a b | a b - . ;  5 3 f" => "-2"]
        .syntax(declare_from_top).parses();
    "(local)" "( addr u -- )"
        "Declares a local that takes the top item. An empty name ends the declarations."
        [r#": it s" it" (local) 0 0 (local) ; immediate  : f it it it * . ;  5 f"# => "25"]
        .does(fixed!(declare_named));
    "scope" "( -- )" "Starts a part with locals of its own." SCOPE
        .syntax(|vm| push_mark(vm, Role::Scope, 0));
    "endscope" "( -- )" "Ends it." SCOPE
        .syntax(end_scope);
}

/// `locals|`
fn declare_from_top(vm: &mut Vm) -> Result<()> {
    loop {
        let (name, parsed) = parse::name_before(vm, "|")?;
        if name == "|" {
            return Ok(());
        }
        let declared = parsed.followed_span(vm);
        declare_cell(vm, &name, declared)?;
    }
}

/// `(local)`
fn declare_named(vm: &mut Vm, address: i64, length: i64) -> Result<()> {
    let name = parse::spelling(vm, address, length)?;
    if length != 0 {
        declare_cell(vm, &search::folded(&name), None)?
    }
    Ok(())
}

/// `endscope`
fn end_scope(vm: &mut Vm) -> Result<()> {
    let outside = pop_mark(vm, Role::Scope, "scope")?.local;
    definition(vm).map(|it| it.locals.join(outside, true))
}

#[derive(Clone, Copy, PartialEq, Trace)]
pub enum Type {
    Cell,
    /// A cell that is run when it is named.
    Token,
    Byte,
    Double,
    Float,
}

/// The Forth code that acts on a local of each type.
impl Type {
    fn zero(self) -> &'static str {
        match self {
            Self::Cell | Self::Token | Self::Byte => "0",
            Self::Double => "0 0",
            Self::Float => "0e",
        }
    }

    fn add_word(self) -> &'static str {
        match self {
            Self::Cell | Self::Token | Self::Byte => "+",
            Self::Double => "d+",
            Self::Float => "f+",
        }
    }

    pub fn size(self) -> i64 {
        if self == Self::Double { 2 * CELL } else { CELL }
    }

    pub fn fetch_word(self) -> &'static str {
        match self {
            Self::Cell | Self::Token => "@",
            Self::Byte => "c@",
            Self::Double => "2@",
            Self::Float => "f@",
        }
    }

    pub fn store_word(self) -> &'static str {
        match self {
            Self::Cell | Self::Token => "!",
            Self::Byte => "c!",
            Self::Double => "2!",
            Self::Float => "f!",
        }
    }
}

#[derive(Clone, Copy, Trace)]
enum Place {
    /// The first of its slots.
    Slot(u32),
    /// It stands for the address at this offset in the frame.
    Frame(i64),
}

#[derive(Clone, Trace)]
pub struct Local {
    name: String,
    /// Its name in the source, if the observer has been told of that.
    declared: Option<Span>,
    pub kind: Type,
    place: Place,
    /// The newest local that was visible when it was declared.
    outer: Option<usize>,
}

#[derive(Default, Trace)]
pub struct Locals {
    all: Vec<Local>,
    /// The newest that is visible, which leads to the others.
    pub newest: Option<usize>,
    /// The slot that holds the frame's address, and the frame's size.
    frame: Option<(u32, i64)>,
    mirrors: Vec<Mirror>,
}

/// The place in the frame of a slot whose local `addr` has been applied to. Each use of the slot
/// goes through memory, even one that was compiled before that.
#[derive(Clone, Copy, Trace)]
struct Mirror {
    slot: u32,
    kind: Type,
    offset: i64,
}

impl Mirror {
    /// The ops that must come before `op`. `frame` is the slot that holds the frame's address.
    fn before(self, op: Op, frame: u32) -> Vec<Op> {
        let at = address_in_frame(frame, self.offset).to_vec();
        let (fetch, store) = match self.kind {
            Type::Float => (vec![floats::WORDS.op("f@"), FROM_FLOATS], floats::WORDS.op("f!")),
            Type::Byte => (vec![memory::WORDS.op("c@")], memory::WORDS.op("c!")),
            _ => (vec![memory::WORDS.op("@")], memory::WORDS.op("!")),
        };
        match op {
            Op::Local(slot) if slot == self.slot => [at, fetch, vec![Op::SetLocal(slot)]].concat(),
            Op::SetLocal(slot) if slot == self.slot => {
                let to_floats = (self.kind == Type::Float).then_some(TO_FLOATS);
                [Op::DUP].into_iter().chain(to_floats).chain(at).chain([store]).collect()
            }
            _ => Vec::new(),
        }
    }
}

fn address_in_frame(frame: u32, offset: i64) -> [Op; 3] {
    [Op::Local(frame), Op::int(offset), arithmetic::WORDS.op("+")]
}

impl Locals {
    fn visible(&self) -> impl Iterator<Item = &Local> {
        let get = |index: Option<usize>| self.all.get(index?);
        std::iter::successors(get(self.newest), move |local| get(local.outer))
    }

    pub fn names(&self) -> Vec<String> {
        self.visible().map(|local| local.name.clone()).collect()
    }

    /// A jump lands here, from where `other` was newest. Only locals that every path has stay.
    pub fn join(&mut self, mut other: Option<usize>, falls_in: bool) {
        while falls_in && other != self.newest {
            let later = if other > self.newest { &mut other } else { &mut self.newest };
            *later = later.and_then(|index| self.all[index].outer);
        }
        self.newest = other;
    }
}

/// Takes the word's frame on entry and gives it back at each exit, if it has one.
pub fn with_frame(body: Body, locals: &Locals) -> Body {
    let Some((slot, size)) = locals.frame else { return body };
    let take = [Op::int(size), memory::WORDS.op("(locals)"), Op::SetLocal(slot)];
    let give_back =
        [&address_in_frame(slot, size)[..], &[Op::int(LOCALS_POINTER), memory::WORDS.op("!")]]
            .concat();
    insert_before(body, &take, |op| match op {
        Op::Return => give_back.clone(),
        Op::Local(used) | Op::SetLocal(used) => {
            let mirror = locals.mirrors.iter().find(|it| it.slot == used);
            mirror.map(|it| it.before(op, slot)).unwrap_or_default()
        }
        _ => Vec::new(),
    })
}

/// Takes room in the frame of the word being compiled, and gives its offset.
pub fn reserve(vm: &mut Vm, size: i64) -> Result<i64> {
    let this = definition(vm)?;
    let (_, used) = this.locals.frame.get_or_insert_with(|| (this.builder.new_local(), 0));
    if !(0..=LARGEST_FRAME - *used).contains(&size) {
        return Err(Error::syntax(format!("the locals of a word may take {LARGEST_FRAME} bytes")));
    }
    Ok(std::mem::replace(used, *used + aligned(size)))
}

/// Compiles the address of what [`reserve`] has given.
pub fn compile_address(vm: &mut Vm, offset: i64) -> Result<()> {
    let this = definition(vm)?;
    let (frame, _) = this.locals.frame.unwrap_or_default();
    this.builder.emit_all(address_in_frame(frame, offset));
    Ok(())
}

/// `size` is given if it has an address.
fn add(
    vm: &mut Vm,
    name: &str,
    declared: Option<Span>,
    kind: Type,
    size: Option<i64>,
) -> Result<Local> {
    if let Some(span) = &declared {
        tell_definition(vm, span, Meaning::Local(span.clone()));
    }
    let offset = size.map(|size| reserve(vm, size)).transpose()?;
    let this = definition(vm)?;
    let place = offset.map_or_else(|| Place::Slot(this.builder.new_local()), Place::Frame);
    if kind == Type::Double {
        this.builder.new_local();
    }
    let local = Local { name: name.into(), declared, kind, place, outer: this.locals.newest };
    this.locals.newest = Some(this.locals.all.len());
    this.locals.all.push(local.clone());
    Ok(local)
}

pub fn declare_cell(vm: &mut Vm, name: &str, declared: Option<Span>) -> Result<()> {
    add(vm, name, declared, Type::Cell, None).and_then(|local| assign(vm, &local))
}

fn declare(vm: &mut Vm, closer: &str) -> Result<()> {
    let is_end = |name: &str| matches!(name, "}" | ":}").then_some(());
    let (taken, ()) = parse_declarations(vm, closer, is_end)?;
    assign_all(vm, &taken)
}

/// Compiles code that fills locals from the stacks, the last from the top.
pub fn assign_all(vm: &mut Vm, locals: &[Local]) -> Result<()> {
    locals.iter().rev().try_for_each(|local| assign(vm, local))
}

/// Declares locals, up to a name for which `ending` has an answer. Gives those that are still to be
/// filled from the stacks, and that answer. `closer` is such a name, for messages.
pub fn parse_declarations<T>(
    vm: &mut Vm,
    closer: &str,
    ending: impl Fn(&str) -> Option<T>,
) -> Result<(Vec<Local>, T)> {
    let (mut taken, mut from_stack, mut in_comment) = (Vec::new(), true, false);
    let (mut kind, mut has_address) = (Type::Cell, false);
    definition(vm)?;
    loop {
        let (name, parsed) = parse::name_before(vm, closer)?;
        if let Some(end) = ending(&name) {
            return Ok((taken, end));
        }
        match name.as_bytes() {
            _ if in_comment => {}
            b"--" => in_comment = true,
            b"|" => from_stack = false,
            b"\\" => super::parsing::skip_line(vm)?,
            b"(" => super::parsing::skip_comment(vm)?,
            b"xt:" | b"xta:" => kind = Type::Token,
            [letter @ (b'w' | b'c' | b'd' | b'f'), flavour @ (b':' | b'^')]
            | [letter @ (b'w' | b'c' | b'd' | b'f'), b'a', flavour @ b':'] => {
                kind = match letter {
                    b'c' => Type::Byte,
                    b'd' => Type::Double,
                    b'f' => Type::Float,
                    _ => Type::Cell,
                };
                has_address = *flavour == b'^';
            }
            [_, .., b'['] => {
                let declared = parsed.followed_span(vm);
                let size = buffer_size(vm)?;
                add(vm, &name, declared, Type::Byte, Some(size))?;
            }
            _ => {
                let size = has_address.then_some(kind.size());
                let declared = parsed.followed_span(vm);
                let local = add(vm, &name, declared, kind, size)?;
                if from_stack {
                    taken.push(local);
                } else {
                    library::append(vm, kind.zero())?;
                    assign(vm, &local)?;
                }
                (kind, has_address) = (Type::Cell, false);
            }
        }
    }
}

/// Reads what follows `name[`: numbers and constants, with `cells`, `+` and `*`, up to `]`.
fn buffer_size(vm: &mut Vm) -> Result<i64> {
    let mut sizes: Vec<i64> = Vec::new();
    loop {
        let (text, name) = parse::name_before(vm, "]")?;
        let constant = search::find(vm, &text)?.and_then(|token| {
            entry(vm, token).ok().filter(|it| it.kind == Kind::Constant).map(|it| it.body)
        });
        let mut pop = || sizes.pop().unwrap_or(0);
        let size = match (text.as_str(), constant) {
            (_, Some(body)) => fetch(vm, body)?,
            ("]", _) => return Ok(pop()),
            ("chars", _) => pop(),
            ("cells" | "floats", _) => pop().saturating_mul(8),
            ("+", _) => pop().saturating_add(pop()),
            ("*", _) => pop().saturating_mul(pop()),
            _ => numerals::read(vm, name.address, name.length)?
                .map(|it| it.value as i64)
                .ok_or_else(|| {
                    Error::syntax(format!("`{text}` cannot be part of the size of a local buffer"))
                })?,
        };
        sizes.push(size);
    }
}

fn find(vm: &mut Vm, name: &str) -> Option<Local> {
    let locals = &session(vm).definitions.last()?.locals;
    locals.visible().find(|local| local.name.eq_ignore_ascii_case(name)).cloned()
}

/// Tells the observer of a use of the local that is spelt `text`.
pub fn tell_use(vm: &mut Vm, text: &str, name: &Parsed) {
    if let Some(span) = name.followed_span(vm)
        && let Some(local) = find(vm, text)
    {
        // One that `(local)` has named is declared nowhere in the source.
        let declared = local.declared.unwrap_or_else(|| span.clone());
        tell_reference(vm, &span, Meaning::Local(declared));
    }
}

pub fn is_visible(vm: &mut Vm, name: &str) -> bool {
    find(vm, name).is_some()
}

/// Compiles a use of `name`, if it is a local.
pub fn compile_use(vm: &mut Vm, name: &str) -> Result<bool> {
    let Some(local) = find(vm, name) else { return Ok(false) };
    read(vm, &local)?;
    if local.kind == Type::Token {
        library::append(vm, "execute")?;
    }
    Ok(true)
}

/// Compiles code that compiles what `name` then holds, if it is a local.
pub fn postpone_use(vm: &mut Vm, name: &str) -> Result<bool> {
    let Some(local) = find(vm, name) else { return Ok(false) };
    read(vm, &local)?;
    let compiler = match (local.place, local.kind) {
        (Place::Slot(_), Type::Token) => "compile,",
        (Place::Slot(_), Type::Double) => "postpone 2literal",
        (Place::Slot(_), Type::Float) => "postpone fliteral",
        _ => "postpone literal",
    };
    library::append(vm, compiler).map(|()| true)
}

/// Compiles `to name` or one of its kin, if it is a local.
pub fn compile_access(vm: &mut Vm, name: &str, access: Access) -> Result<bool> {
    let Some(local) = find(vm, name) else { return Ok(false) };
    match (local.place, access) {
        (Place::Frame(_), _) => {
            read(vm, &local)?;
            library::append(vm, access.word(local.kind.store_word()))?;
        }
        (_, Access::Store) => assign(vm, &local)?,
        (_, Access::Add) => {
            read(vm, &local)?;
            library::append(vm, local.kind.add_word())?;
            assign(vm, &local)?;
        }
        (Place::Slot(slot), Access::Address) => {
            let offset = mirror(vm, slot, local.kind)?;
            compile_address(vm, offset)?;
        }
        (_, Access::Fetch) => read(vm, &local)?,
    }
    Ok(true)
}

/// Gives a local a place in the frame, unless it has one, and gives its offset.
fn mirror(vm: &mut Vm, first_slot: u32, kind: Type) -> Result<i64> {
    // The high cell of a double is its second slot, and comes first in memory.
    let slot = first_slot + u32::from(kind == Type::Double);
    if let Some(known) = definition(vm)?.locals.mirrors.iter().find(|it| it.slot == slot) {
        return Ok(known.offset);
    }
    let offset = reserve(vm, kind.size())?;
    let mirrors = &mut definition(vm)?.locals.mirrors;
    mirrors.push(Mirror { slot, kind, offset });
    if kind == Type::Double {
        mirrors.push(Mirror { slot: first_slot, kind, offset: offset + CELL });
    }
    Ok(offset)
}

fn read(vm: &mut Vm, local: &Local) -> Result<()> {
    let ops = match (local.place, local.kind) {
        (Place::Frame(offset), _) => return compile_address(vm, offset),
        (Place::Slot(slot), Type::Double) => vec![Op::Local(slot), Op::Local(slot + 1)],
        (Place::Slot(slot), Type::Float) => vec![Op::Local(slot), TO_FLOATS],
        (Place::Slot(slot), _) => vec![Op::Local(slot)],
    };
    definition(vm).map(|it| it.builder.emit_all(ops))
}

fn assign(vm: &mut Vm, local: &Local) -> Result<()> {
    let Place::Slot(slot) = local.place else {
        return read(vm, local).and_then(|()| library::append(vm, local.kind.store_word()));
    };
    let first = match local.kind {
        Type::Cell | Type::Token => vec![],
        Type::Byte => vec![Op::int(255), arithmetic::WORDS.op("and")],
        Type::Double => vec![Op::SetLocal(slot + 1)],
        Type::Float => vec![FROM_FLOATS],
    };
    definition(vm).map(|it| it.builder.emit_all(first.into_iter().chain([Op::SetLocal(slot)])))
}
