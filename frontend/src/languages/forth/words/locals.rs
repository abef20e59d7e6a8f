//! Locals. Most are locals of the IR; those that have an address lie in the data space.

use davit_runtime::ir::{Body, Op};
use davit_runtime::source::Span;
use davit_runtime::{Error, Result, Trace, Vm, fixed};

use crate::forth_words;
use crate::languages::forth::definition::{Role, definition, pop_mark, push_mark};
use crate::languages::forth::entry::{Kind, entry};
use crate::languages::forth::parse::Parsed;
use crate::languages::forth::primitives::layout::{LOCALS_POINTER, aligned};
use crate::languages::forth::primitives::stack::{FROM_FLOATS, TO_FLOATS};
use crate::languages::forth::primitives::{Examples, arithmetic, fetch, memory, numerals};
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
        "Likewise. Before a name, `f:` `d:` or `c:` gives its type, and `w^` `f^` `d^` or `c^` \
         makes it an address."
        [": f { f: r d: n w^ v } r f. n d. v ? ;  1e 2. 3 f" => "1. 2 3"]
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
enum Type {
    Cell,
    Byte,
    Double,
    Float,
}

/// The Forth code that acts on a local of each type.
impl Type {
    fn zero(self) -> &'static str {
        match self {
            Self::Cell | Self::Byte => "0",
            Self::Double => "0 0",
            Self::Float => "0e",
        }
    }

    fn add_word(self) -> &'static str {
        match self {
            Self::Cell | Self::Byte => "+",
            Self::Double => "d+",
            Self::Float => "f+",
        }
    }

    fn store_word(self) -> &'static str {
        match self {
            Self::Cell => "!",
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
struct Local {
    name: String,
    /// Its name in the source, if the observer has been told of that.
    declared: Option<Span>,
    kind: Type,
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
    let end = [Op::Local(slot), Op::int(size), arithmetic::WORDS.op("+")];
    let give_back = [&end[..], &[Op::int(LOCALS_POINTER), memory::WORDS.op("!")]].concat();
    insert_before(body, &take, |op| {
        if matches!(op, Op::Return) { give_back.clone() } else { Vec::new() }
    })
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
    let this = definition(vm)?;
    let place = match size {
        Some(size) => {
            let (_, used) = this.locals.frame.get_or_insert_with(|| (this.builder.new_local(), 0));
            if !(0..=LARGEST_FRAME - *used).contains(&size) {
                return Err(Error::syntax(format!(
                    "the locals of a word may take {LARGEST_FRAME} bytes"
                )));
            }
            Place::Frame(std::mem::replace(used, *used + aligned(size)))
        }
        None => Place::Slot(this.builder.new_local()),
    };
    if kind == Type::Double {
        this.builder.new_local();
    }
    let local = Local { name: name.into(), declared, kind, place, outer: this.locals.newest };
    this.locals.newest = Some(this.locals.all.len());
    this.locals.all.push(local.clone());
    Ok(local)
}

fn declare_cell(vm: &mut Vm, name: &str, declared: Option<Span>) -> Result<()> {
    add(vm, name, declared, Type::Cell, None).and_then(|local| assign(vm, &local))
}

fn declare(vm: &mut Vm, closer: &str) -> Result<()> {
    let (mut taken, mut from_stack, mut in_comment) = (Vec::new(), true, false);
    let (mut kind, mut has_address) = (Type::Cell, false);
    definition(vm)?;
    loop {
        let (name, parsed) = parse::name_before(vm, closer)?;
        match name.as_bytes() {
            b"}" | b":}" => return taken.iter().rev().try_for_each(|local| assign(vm, local)),
            _ if in_comment => {}
            b"--" => in_comment = true,
            b"|" => from_stack = false,
            b"\\" => super::parsing::skip_line(vm)?,
            b"(" => super::parsing::skip_comment(vm)?,
            [letter @ (b'w' | b'c' | b'd' | b'f'), flavour @ (b':' | b'^')] => {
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
                let size = has_address.then_some(if kind == Type::Double { 16 } else { 8 });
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

/// Compiles a use of `name`, if it is a local.
pub fn compile_use(vm: &mut Vm, name: &str) -> Result<bool> {
    find(vm, name).map_or(Ok(false), |local| read(vm, &local).map(|()| true))
}

/// Compiles `to name` or `+to name`, if it is a local.
pub fn compile_assignment(vm: &mut Vm, name: &str, adds: bool) -> Result<bool> {
    let Some(local) = find(vm, name) else { return Ok(false) };
    if adds {
        read(vm, &local)?;
        library::append(vm, local.kind.add_word())?;
    }
    assign(vm, &local).map(|()| true)
}

fn read(vm: &mut Vm, local: &Local) -> Result<()> {
    let this = definition(vm)?;
    let ops = match (local.place, local.kind) {
        (Place::Frame(offset), _) => {
            let frame = this.locals.frame.unwrap_or_default().0;
            vec![Op::Local(frame), Op::int(offset), arithmetic::WORDS.op("+")]
        }
        (Place::Slot(slot), Type::Double) => vec![Op::Local(slot), Op::Local(slot + 1)],
        (Place::Slot(slot), Type::Float) => vec![Op::Local(slot), TO_FLOATS],
        (Place::Slot(slot), _) => vec![Op::Local(slot)],
    };
    this.builder.emit_all(ops);
    Ok(())
}

fn assign(vm: &mut Vm, local: &Local) -> Result<()> {
    let Place::Slot(slot) = local.place else {
        return read(vm, local).and_then(|()| library::append(vm, local.kind.store_word()));
    };
    let first = match local.kind {
        Type::Cell => vec![],
        Type::Byte => vec![Op::int(255), arithmetic::WORDS.op("and")],
        Type::Double => vec![Op::SetLocal(slot + 1)],
        Type::Float => vec![FROM_FLOATS],
    };
    definition(vm).map(|it| it.builder.emit_all(first.into_iter().chain([Op::SetLocal(slot)])))
}
